// The names that an expression can use, and what the binders of one statement share.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <outcore/query/logical/outer_columns.hpp>
#include <outcore/query/sql/table_finder.hpp>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

using logical::node_ptr;

struct scope_column {
  std::string table;
  std::string name;
  expression_ptr value;
  bool needs_table = false;  // USING has merged it with another, so it is found only as table.name.
};

/// The columns of one FROM, or the queries of one WITH. A name that a scope lacks is looked for in
/// the scope around it.
struct scope {
  const scope* outer = nullptr;
  std::vector<scope_column> columns{};
  std::vector<std::pair<std::string, node_ptr>> queries{};

  /// Two scopes with the same number have the same queries of WITH.
  std::size_t with_number = outer != nullptr ? outer->with_number : 0;

  /// The column of this scope with `name`, or null. `table` may be empty. An exact name is
  /// preferred to one in another case. $2 is the second column.
  [[nodiscard]] const scope_column* find(const std::string& table, const std::string& name) const {
    std::vector<const scope_column*> visible;
    for (const scope_column& each : columns) {
      if (table.empty() ? !each.needs_table : is_same_name(each.table, table)) {
        visible.push_back(&each);
      }
    }
    std::vector<const scope_column*> found = visible;
    std::erase_if(found, [&](const scope_column* each) { return !is_same_name(each->name, name); });
    if (found.size() > 1 &&
        std::ranges::all_of(
            found, [&](const scope_column* each) { return each->table == found[0]->table; }) &&
        std::ranges::count(found, name, &scope_column::name) == 1) {
      return *std::ranges::find(found, name, &scope_column::name);
    }
    if (found.size() > 1) {
      const bool can_qualify = found[0]->table != found[1]->table && !found[0]->table.empty() &&
                               !found[1]->table.empty();
      fail<usage_error>(
          {"more than one column is called ", shown(name),
           can_qualify ? ": write " + qualified(*found[0]) + " or " + qualified(*found[1]) : ""});
    }
    for (std::size_t index = 0; found.empty() && name.starts_with('$') && index < visible.size();
         ++index) {
      if (name == '$' + std::to_string(index + 1)) {
        return visible[index];
      }
    }
    return found.empty() ? nullptr : found.front();
  }

  [[nodiscard]] bool has_table(const std::string& table) const {
    return std::ranges::any_of(
        columns, [&](const scope_column& each) { return is_same_name(each.table, table); });
  }

  static bool is_same_name(const std::string& left, const std::string& right) {
    return left == right || (trimmed(left).size() == trimmed(right).size() &&
                             folded_name(left) == folded_name(right));
  }

 private:
  static std::string qualified(const scope_column& column) {
    return name_as_written(column.table) + '.' + name_as_written(column.name);
  }
};

/// The state of binding one statement. `query_binder` is the one class that derives from it.
class binding {
 public:
  /// Keeps references to its arguments.
  binding(context& ctx, const query::sql_options& options, const statement_notes& notes)
      : tables(ctx, options), ctx_(&ctx), options_(&options), notes_(&notes) {
    for (const query::user_function& each : options.functions) {
      functions.push_back(each.internals());
    }
  }
  binding(const binding&) = delete;
  binding& operator=(const binding&) = delete;
  virtual ~binding() = default;

  /// The plan of a query inside another. Its columns have new ids, and the names of its result.
  virtual node_ptr subquery(const query_tree& tree, const scope& outer) = 0;

  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }
  [[nodiscard]] const query::sql_options& options() const noexcept { return *options_; }
  [[nodiscard]] const statement_notes& notes() const noexcept { return *notes_; }

  void warn(const std::string& text) {
    if (options_->values.on_warning && said_.insert(text).second) {
      options_->values.on_warning({text});
    }
  }

  /// Returns `rows`, or refuses a plan that is too large to optimise and run.
  static node_ptr checked(node_ptr rows, std::size_t offset) {
    constexpr double most_steps = 10 * query::most_query_parts;
    if (rows->height > query::longest_plan || rows->weight > most_steps) {
      fail_at(offset, message({"this query is too large: a row may pass through up to ",
                               query::longest_plan, " steps, of ", 10 * query::most_query_parts,
                               " in all"}));
    }
    return rows;
  }

  table_finder tables;
  function_list functions;
  logical::outer_columns analysis;
  std::size_t depth = 0;  // Of the expression that is being bound, through aliases and subqueries.

 private:
  context* ctx_;
  const query::sql_options* options_;
  const statement_notes* notes_;
  std::set<std::string> said_;
};

}  // namespace outcore::detail::sql
