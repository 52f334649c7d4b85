// Turns a FROM clause into a tree of joins, and lists the columns that it offers.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <filesystem>
#include <iterator>
#include <optional>
#include <outcore/query/optimize/plan_join.hpp>
#include <outcore/query/sql/value_binder.hpp>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

struct relation {
  node_ptr rows;
  std::vector<scope_column> columns{};
};

/// The same rows, whose first columns have `names`, and all of them new ids.
inline node_ptr renamed(const node_ptr& rows, const std::vector<placed_name>& names) {
  if (names.size() > rows->columns.size()) {
    fail_at(names[rows->columns.size()].offset,
            message({"there are ", names.size(), " names for ", rows->columns.size(), " columns"}));
  }
  std::vector<named_expression> terms = logical::all_columns(rows->columns);
  for (std::size_t index = 0; index < names.size(); ++index) {
    terms[index].name = names[index].text;
  }
  return logical::projected(rows, terms);
}

class from_binder {
 public:
  /// Keeps a reference to `all`.
  explicit from_binder(binding& all) noexcept : all_(&all) {}

  /// `beside` has the columns to the left of `item`, which a lateral subquery may read.
  relation bind(const from_item& item, const scope& outer, const scope& beside) {
    return at_offset(item.source.offset, [&] {
      relation made = item.is == from_item::kind::join
                          ? bind_join(item, outer, beside)
                          : bind_table(item, item.is_lateral ? beside : outer);
      binding::checked(made.rows, item.source.offset);
      return made;
    });
  }

 private:
  relation bind_table(const from_item& item, const scope& outer) {
    relation made{item.query ? all_->subquery(*item.query, outer) : find(item, outer)};
    made.rows = item.column_names.empty() ? made.rows : renamed(made.rows, item.column_names);
    const std::string file = std::filesystem::path(item.source.text).filename().string();
    const std::string table =
        !item.alias.text.empty() ? item.alias.text : table_in(file, all_->options()).value_or(file);
    if (!table.empty() && !tables_.insert(folded_name(table)).second) {
      fail_at(std::max(item.alias.offset, item.source.offset),
              "two tables are called " + shown(table) + "; give one of them an alias");
    }

    // The joins above get only the columns that the statement may use, which keeps the plan small.
    query::schema used;
    for (const traced_column& column : made.rows->columns.internals()) {
      made.columns.push_back({table, column.name, reference_to(column)});
      if (all_->notes().may_use_any_column ||
          all_->notes().column_names.contains(folded_name(column.name))) {
        used.internals().push_back(column);
      }
    }
    made.rows = used.size() < made.columns.size() ? logical::keeping(made.rows, used) : made.rows;
    return made;
  }

  /// A query of WITH hides a table of the same name. Its uses share its rows, unless it is
  /// correlated.
  node_ptr find(const from_item& item, const scope& outer) {
    if (item.is == from_item::kind::path) {
      return all_->tables.by_path(item.source.text);
    }
    for (const scope* level = &outer; level != nullptr; level = level->outer) {
      for (const auto& [name, rows] : level->queries) {
        if (scope::is_same_name(name, item.source.text)) {
          return all_->analysis.of(rows).empty() ? logical::use_of(rows) : renamed(rows, {});
        }
      }
    }
    return all_->tables.by_name(item.source.text);
  }

  relation bind_join(const from_item& item, const scope& outer, const scope& beside) {
    relation left = bind(item.sides[left_side], outer, beside);
    const bool may_read_left = !yields_unmatched_right(item.joins);
    relation right =
        bind(item.sides[right_side], outer, may_read_left ? scope{&beside, left.columns} : beside);
    logical::check_width(all_->ctx(), left.rows->columns.size() + right.rows->columns.size(), 2);

    relation made;
    std::vector<expression_ptr> conditions = merge_shared_columns(item, left, right, made.columns);
    const std::size_t left_end = made.columns.size() + left.columns.size();
    std::ranges::move(left.columns, std::back_inserter(made.columns));
    std::ranges::move(right.columns, std::back_inserter(made.columns));
    const scope names{&outer, made.columns};
    made.columns.resize(yields_pairs(item.joins) ? made.columns.size() : left_end);

    value_binder values(*all_, names, nullptr);
    values.start("ON");
    if (item.joins == join_kind::inner && !item.is_as_of) {
      values.add_filter(item.on);
      made.rows = values.finish(logical::open_join(left.rows, right.rows, item.joins, conditions),
                                item.source.offset);
      return made;
    }
    for (const expression_ptr& part : parts_of(item.on)) {
      conditions.push_back(values.bind_condition(part));
    }
    logical::join_inputs inputs{left.rows, right.rows};
    attach_to_sides(values.take_steps(), inputs);
    made.rows = join_in_place(item, inputs, conditions);
    return made;
  }

  /// For USING and NATURAL: returns the conditions, and adds a column for each pair to `merged`.
  /// The last pair of an as-of join has the times.
  static std::vector<expression_ptr> merge_shared_columns(const from_item& item, relation& left,
                                                          relation& right,
                                                          std::vector<scope_column>& merged) {
    std::vector<placed_name> names = item.using_columns;
    for (const scope_column& each : left.columns) {
      if (item.is_natural && !each.needs_table &&
          scope{nullptr, right.columns}.find("", each.name) != nullptr) {
        names.push_back({each.name, item.source.offset});
      }
    }
    std::vector<expression_ptr> conditions;
    conditions.reserve(names.size());
    for (const placed_name& name : names) {
      const scope_column first = take_shared(left, name);
      const scope_column second = take_shared(right, name);
      const bool is_time = item.is_as_of && &name == &names.back();
      at_offset(name.offset, [&] {
        conditions.push_back(typed(is_time ? operation::greater_equal : operation::equal,
                                   {first.value, second.value}));
        merged.push_back({"", first.name,
                          item.joins == join_kind::full_outer
                              ? typed(operation::coalesce, {first.value, second.value})
                              : (item.joins == join_kind::right_outer ? second : first).value});
      });
    }
    return conditions;
  }

  static scope_column take_shared(relation& side, const placed_name& name) {
    const scope names{nullptr, side.columns};
    return at_offset(name.offset, [&] {
      const scope_column* const found = names.find("", name.text);
      if (found == nullptr) {
        fail_unknown_column(names, {operation::column, name.text});
      }
      side.columns[count_between(names.columns.data(), found)].needs_table = true;
      return *found;
    });
  }

  /// Adds the steps for the subqueries in ON to the inputs of a join. Except in an inner join, ON
  /// is tested inside the join, so the columns that those subqueries add must be in one of its
  /// inputs.
  void attach_to_sides(const std::vector<pending_step>& steps, logical::join_inputs& inputs) const {
    for (const pending_step& step : steps) {
      const auto reads = [&](join_side side) {
        return std::ranges::any_of(all_->analysis.of(step.rows), [&](const auto& each) {
          return inputs[side]->has_column(each.first);
        });
      };
      if (reads(left_side) && reads(right_side)) {
        fail<usage_error>(
            "a subquery in ON that reads both tables is supported only in an inner join");
      }
      node_ptr& input = inputs[reads(left_side) ? left_side : right_side];
      input = step.on(input);
    }
  }

  /// A right join is a left join of the exchanged inputs.
  [[nodiscard]] node_ptr join_in_place(const from_item& item, const logical::join_inputs& inputs,
                                       const std::vector<expression_ptr>& conditions) const {
    if (item.is_as_of) {
      check_as_of(item.joins, inputs, conditions);
    }
    if (item.joins == join_kind::right_outer) {
      return logical::open_join(inputs[right_side], inputs[left_side], join_kind::left_outer,
                                conditions);
    }
    node_ptr rows = logical::open_join(inputs[left_side], inputs[right_side], item.joins,
                                       conditions, item.is_as_of);
    if (item.joins == join_kind::full_outer && !all_->analysis.of(rows).empty()) {
      fail<usage_error>("a FULL JOIN that reads columns of an outer query is not supported");
    }
    return rows;
  }

  static void check_as_of(join_kind kind, const logical::join_inputs& inputs,
                          const std::vector<expression_ptr>& conditions) {
    if (yields_unmatched_right(kind)) {
      fail<usage_error>("ASOF RIGHT JOIN and ASOF FULL JOIN are not supported");
    }
    std::size_t orders = 0;
    for (const expression_ptr& condition : conditions) {
      const std::optional<key_comparison> key = logical::as_join_key(inputs, *condition);
      orders += key && is_equality(*key)
                    ? 0U
                    : (key && (says_less(*key) || says_greater(*key)) ? 1U : 2U);
    }
    if (orders != 1) {
      fail<usage_error>(
          "an ASOF JOIN needs exactly one of <, <=, > and >= between its tables, and beside that "
          "only equalities between them");
    }
  }

  binding* all_;
  std::set<std::string> tables_;  // The names that are taken.
};

}  // namespace outcore::detail::sql
