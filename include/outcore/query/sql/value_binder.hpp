// Binds the expressions of one SELECT that are computed from the same rows: either those of FROM,
// or the groups.
//
// A subquery or a window function needs steps of its own, which give the rows more columns. The
// binder lists those steps, and `finish` puts them on top of a plan.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <iterator>
#include <map>
#include <outcore/query/plan/window_calls.hpp>
#include <outcore/query/sql/name_lookup.hpp>
#include <outcore/query/sql/subquery_planner.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

inline bool is_subquery(const expression_node& node) noexcept {
  return node.kind >= operation::subquery && node.kind <= operation::any_row;
}

/// A cell where a condition is needed is read as true or false.
inline expression_ptr as_condition(const expression_ptr& value) {
  return value->type == data_type::any ? make_cast(value, data_type::boolean) : value;
}

class value_binder {
 public:
  /// `select`, which may be null, has the aliases and the named windows. Keeps references to all.
  value_binder(binding& all, const scope& names, const select_clauses* select) noexcept
      : all_(&all), names_(&names), select_(select) {}
  value_binder(const value_binder&) = delete;
  value_binder& operator=(const value_binder&) = delete;
  virtual ~value_binder() = default;

  /// Says which clause comes next, such as "WHERE", and whether it may have window functions.
  void start(const char* clause, bool allows_windows = false) noexcept {
    clause_ = clause;
    allows_windows_ = allows_windows;
  }

  expression_ptr bind(const expression_ptr& source) { return complete(bind_tree(source)); }

  expression_ptr bind_condition(const expression_ptr& source) {
    return at_offset(source->offset, [&] {
      expression_ptr bound = as_condition(bind(source));
      require_type(*bound, data_type::boolean, clause_);
      return bound;
    });
  }

  /// Adds the steps that keep the rows for which `condition` is true. The parts with no subquery
  /// come first, so that a subquery is needed for fewer rows.
  void add_filter(const expression_ptr& condition) {
    std::vector<expression_ptr> plain;
    std::vector<expression_ptr> nested;
    for (const expression_ptr& part : parts_of(condition)) {
      has_node(*part, is_subquery) ? nested.push_back(part) : plain.push_back(bind_condition(part));
    }
    add_step({.conditions = std::move(plain)});
    for (const expression_ptr& part : nested) {
      if (!add_as_join(*part, false)) {
        add_step({.conditions = {bind_condition(part)}});
      }
    }
  }

  [[nodiscard]] window_planner& windows() noexcept { return windows_; }

  /// Returns the steps so far, and starts a new list.
  std::vector<pending_step> take_steps() {
    add_step({});
    return std::exchange(steps_, {});
  }

  /// Puts the steps so far on top of `rows`. `offset` is for the message if they are too many.
  node_ptr finish(node_ptr rows, std::size_t offset) {
    for (const pending_step& step : take_steps()) {
      rows = binding::checked(step.on(rows), offset);
    }
    return rows;
  }

 protected:
  /// Returns the value of a node that a derived class binds in its own way, or else null.
  virtual expression_ptr bind_own(const expression_ptr& /*source*/) { return nullptr; }

  /// The last step in binding a whole expression.
  virtual expression_ptr complete(const expression_ptr& bound) { return bound; }

  /// Refuses an outer column of a subquery that these rows do not have.
  virtual void check_visible(const expression_ptr& /*column*/) {}

 private:
  /// An expression that is met again, as through an alias, gets the same columns again.
  expression_ptr bind_tree(const expression_ptr& source) {
    if (const auto known = bound_.find(source); known != bound_.end()) {
      return known->second;
    }
    expression_ptr bound = at_offset(source->offset, [&] {
      if (++all_->depth > query::deepest_expression) {
        fail_too_deep();
      }
      const expression_ptr own = bind_own(source);
      return own ? own : bind_node(source);
    });
    --all_->depth;
    return source->kind <= operation::null ? bound : bound_[source] = bound;
  }

  expression_ptr bind_node(const expression_ptr& source) {
    const expression_node& node = *source;
    if (node.source || node.kind == operation::truth) {
      return source;  // The columns of a star are bound already.
    }
    if (is_column(node)) {
      return bind_name(node);
    }
    if (is_subquery(node)) {
      if (node.operands.size() > 1) {
        fail<usage_error>(
            "IN with several values is supported only as a condition of WHERE or HAVING, and not "
            "after NOT or OR");
      }
      return plan_subquery(node).value(node.kind);
    }
    if (node.kind == operation::window) {
      return bind_window(node);
    }
    if (is_aggregate(node.kind)) {
      fail<usage_error>({"the aggregate ", name_of(node), " is not allowed in ", clause_,
                         std::string_view(clause_) == "WHERE" ? "; use HAVING" : ""});
    }
    if (node.kind == operation::call &&
        std::ranges::count(window_functions::all, node.text, &call_syntax::name) > 0 &&
        functions_named(node.text, all_->functions).empty()) {
      fail<usage_error>({node.text, " is a window function, and needs OVER"});
    }
    if (is_empty_text(node)) {
      // In a plan, `x = ''` is also true if x is null. SQL has no such rule, and the cast keeps it
      // from applying.
      return make_cast(
          make_node({.kind = operation::text, .type = data_type::text, .keeps_empty = true}),
          data_type::text);
    }
    return bind_operation(source);
  }

  expression_ptr bind_operation(const expression_ptr& source) {
    std::size_t index = 0;
    expression_ptr bound =
        bind_with(source, all_->functions, [&](const expression_ptr& part) -> expression_ptr {
          if (part == source) {
            return nullptr;
          }
          const bool is_test = is_logic(source->kind) || (source->kind == operation::choice &&
                                                          !is_alternative(*source, index++));
          return is_test ? as_condition(bind_tree(part)) : bind_tree(part);
        });
    if (source->kind == operation::equal &&
        std::ranges::any_of(source->operands,
                            [](const expression_ptr& each) { return is_empty_text(*each); })) {
      for (const expression_ptr& side : bound->operands) {
        if (is_column(*side) && side->source->origin && !side->source->may_be_empty()) {
          all_->warn("an empty cell is null, so " + written(*side) + " = '' is never true; write " +
                     written(*side) + " IS NULL");
        }
      }
    }
    return bound;
  }

  /// A name is a column of FROM, else of an outer query, else the alias of a result column.
  expression_ptr bind_name(const expression_node& name) {
    if (const scope_column* const found = find_column(*names_, name)) {
      expression_node column = *found->value;
      column.offset = name.offset;
      return make_node(std::move(column));
    }
    for (std::size_t index = 0;
         select_ != nullptr && name.operands.empty() && index < select_->items.size(); ++index) {
      const select_item& item = select_->items[index];
      if (item.has_alias && scope::is_same_name(item.name.text, name.text) &&
          std::ranges::count(open_aliases_, &item) == 0) {
        open_aliases_.push_back(&item);
        expression_ptr bound = bind_tree(item.value);
        open_aliases_.pop_back();
        return bound;
      }
    }
    fail_unknown_column(*names_, name);
  }

  expression_ptr bind_window(const expression_node& call) {
    if (!allows_windows_) {
      fail<usage_error>({"a window function is not allowed in ", clause_,
                         "; use QUALIFY, or select it in a subquery"});
    }
    const window_clause window =
        with_base(*call.window, select_ != nullptr
                                    ? std::span(select_->windows)
                                    : std::span<const std::pair<placed_name, window_clause>>());
    return plan_window_call(windows_, window, std::bind_front(&value_binder::bind, this));
  }

  /// Returns false unless `condition` is EXISTS, IN or ANY, and a semi or an anti join can test it.
  bool add_as_join(const expression_node& condition, bool is_negated) {
    if (condition.kind == operation::logical_not) {
      return add_as_join(*condition.operands[0], !is_negated);
    }
    const bool is_plain_in =
        condition.operands.size() == 1 && condition.operands[0]->kind == operation::equal;
    if (condition.kind != operation::exists &&
        (condition.kind != operation::any_row || (is_negated && !is_plain_in))) {
      return false;
    }
    at_offset(condition.offset,
              [&] { plan_subquery(condition).keep_matches(condition.kind, is_negated); });
    return true;
  }

  subquery_planner plan_subquery(const expression_node& node) {
    std::vector<expression_node> tests;
    tests.reserve(node.operands.size());
    for (const expression_ptr& test : node.operands) {
      tests.push_back({test->kind, {}, {bind(test->operands[0])}});
    }
    node_ptr rows = all_->subquery(*all_->notes().subqueries[std::stoul(node.text)], *names_);
    for (const auto& [id, column] : all_->analysis.of(rows)) {
      check_visible(column);
    }
    add_step({});
    return {std::move(rows), std::move(tests), steps_};
  }

  /// The windows so far go first, because the step may read their columns.
  void add_step(pending_step step) {
    step.windows = std::exchange(windows_, {});
    if (!step.windows.empty() || !step.conditions.empty()) {
      steps_.push_back(std::move(step));
    }
  }

  binding* all_;
  const scope* names_;
  const select_clauses* select_;
  const char* clause_ = "";
  bool allows_windows_ = false;
  std::map<expression_ptr, expression_ptr> bound_;
  std::vector<const select_item*> open_aliases_;  // Those whose values are being bound.
  std::vector<pending_step> steps_;
  window_planner windows_;
};

}  // namespace outcore::detail::sql
