// Binds the expressions of a SELECT that are computed from its groups. They are made of the keys,
// of aggregates, and of columns of outer queries.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <outcore/query/sql/value_binder.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

class group_binder final : public value_binder {
 public:
  /// `rows` binds the keys and the arguments of aggregates. Keeps references to all arguments.
  group_binder(binding& all, const scope& names, const select_clauses& select, value_binder& rows)
      : value_binder(all, names, &select), rows_(&rows) {
    for (const scope_column& column : names.columns) {
      logical::collect_columns(column.value, row_columns_);
    }
  }

  void add_key(const expression_ptr& source) {
    rows_->start("GROUP BY");
    keys_[source] = groups_.add_key(logical::by_value(rows_->bind(source)));
  }

  /// The group-by. Call this when all expressions are bound, with the finished plan of `rows`.
  [[nodiscard]] node_ptr groups_of(const node_ptr& input) const { return groups_.on(input); }

 private:
  expression_ptr bind_own(const expression_ptr& source) override {
    if (const auto key = keys_.find(source); key != keys_.end()) {
      return key->second;
    }
    return is_aggregate(source->kind) ? bind_aggregate(*source) : nullptr;
  }

  expression_ptr bind_aggregate(expression_node call) {
    rows_->start("the argument of another aggregate");
    for (expression_ptr& operand : call.operands) {
      operand = rows_->bind(operand);
    }
    const auto is_outer = [&](const expression_node& each) {
      return is_column(each) && !each.is_computed && !row_columns_.contains(each.source->id);
    };
    if (has_node(call, is_outer) && !logical::reads_any(call, row_columns_)) {
      fail<usage_error>("an aggregate of only an outer query's columns is not supported");
    }
    if (call.is_distinct && call.kind != operation::count_distinct) {
      call.is_distinct = false;
      if (!picks_a_row(call.kind)) {
        call.operands[0] = only_if(
            is_first_with(rows_->windows(), {groups_.keys()}, call.operands[0]), call.operands[0]);
      }
    }
    return groups_.add_call(with_type(std::move(call)));
  }

  /// Puts the column of each key in the place of the parts that are the same as that key.
  expression_ptr complete(const expression_ptr& bound) override {
    if (!logical::reads_any(*bound, row_columns_)) {
      return bound;
    }
    for (std::size_t index = 0; index < groups_.keys().size(); ++index) {
      if (are_alike(*groups_.keys()[index].value, *bound)) {
        return groups_.key_columns()[index];
      }
    }
    if (is_column(*bound)) {
      fail_at(bound->offset, message({shown(bound->text),
                                      " is not in GROUP BY, so it needs an aggregate, as in max(",
                                      name_as_written(bound->text), ")"}));
    }
    expression_node node = *bound;
    for (expression_ptr& operand : node.operands) {
      operand = complete(operand);
    }
    return make_node(std::move(node));
  }

  void check_visible(const expression_ptr& column) override { complete(column); }

  value_binder* rows_;
  logical::column_map row_columns_;  // Those of FROM.
  logical::group_builder groups_;
  std::map<expression_ptr, expression_ptr> keys_;  // The column of each key, by its unbound form.
};

}  // namespace outcore::detail::sql
