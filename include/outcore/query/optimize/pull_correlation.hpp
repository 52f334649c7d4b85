// The quick way to turn a correlated subquery into a join: the conditions that read outer columns
// move up through the subquery, and become the join's.
//
//     where x > (select avg(y) from t where t.k = outer.k)
//
// Here `t.k = outer.k` passes the group-by, which then groups by `t.k`. The subquery no longer
// depends on the outer row, and is computed once for all of them. This works for nearly all
// subqueries that people write. push_domain.hpp has the way that always works.
#pragma once

#include <algorithm>
#include <optional>
#include <outcore/query/logical/outer_columns.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

/// A subquery without outer columns, and the conditions that were taken out of it.
struct pulled_subquery {
  node_ptr rows;
  std::vector<expression_ptr> conditions{};
};

class correlation_puller {
 public:
  /// `outer` are the subquery's outer columns. Keeps references to both arguments.
  correlation_puller(outer_columns& analysis, const column_map& outer) noexcept
      : analysis_(&analysis), outer_(&outer) {}

  /// Returns nothing if an outer column is read in a place from which it cannot be pulled up.
  std::optional<pulled_subquery> pull(const node_ptr& top) {
    if (!analysis_->reads_any(top, *outer_)) {
      return pulled_subquery{top};
    }
    std::optional<pulled_subquery> below = pull(top->inputs[0]);
    if (!below) {
      return std::nullopt;
    }
    if (const auto* const step = top->as<filter>()) {
      std::vector<expression_ptr> staying;
      for (const expression_ptr& part : parts_of(step->condition)) {
        (is_outer(*part) ? below->conditions : staying).push_back(part);
      }
      return pulled_subquery{filtered(below->rows, staying), below->conditions};
    }

    node copy = *top;
    bool reads_outer = false;
    for_each_expression(copy,
                        [&](const expression_ptr& value) { reads_outer |= is_outer(*value); });
    if (reads_outer) {
      return std::nullopt;
    }
    if (top->as<project>() != nullptr) {
      return through_projection(std::move(copy), *std::move(below));
    }
    if (top->as<aggregate>() != nullptr) {
      return through_groups(std::move(copy), *std::move(below));
    }
    if (top->as<sort>() != nullptr && !top->as<sort>()->limit) {
      return pulled_subquery{rebuilt(*top, {below->rows}), below->conditions};
    }
    return top->as<join>() != nullptr ? through_join(*top, *std::move(below)) : std::nullopt;
  }

 private:
  [[nodiscard]] bool is_outer(const expression_node& value) const {
    return reads_any(value, *outer_);
  }

  [[nodiscard]] bool is_inner(const expression_node& value) const {
    return has_node(
        value, [&](const expression_node& each) { return is_column(each) && !is_outer(each); });
  }

  /// The projection gets a column for each inner column that the conditions read.
  [[nodiscard]] pulled_subquery through_projection(node top, pulled_subquery below) const {
    column_map passed;
    for (expression_ptr& condition : below.conditions) {
      for (const auto& [id, column] : columns_in(condition)) {
        if (!outer_->contains(id) && !passed.contains(id)) {
          top.columns.internals().push_back(*(passed[id] = new_column_for(*column))->source);
          std::get<project>(top.step).values.push_back(column);
        }
      }
      condition = replaced(condition, passed);
    }
    return {rebuilt(std::move(top), {below.rows}), std::move(below.conditions)};
  }

  /// Only an equality can pass a group-by. Its inner side becomes a key.
  [[nodiscard]] std::optional<pulled_subquery> through_groups(node top,
                                                              pulled_subquery below) const {
    auto& step = std::get<aggregate>(top.step);
    if (step.keys.empty() && !step.may_skip_empty) {
      return std::nullopt;
    }
    for (expression_ptr& condition : below.conditions) {
      if (!is_inner(*condition)) {
        continue;
      }
      if (condition->kind != operation::equal && condition->kind != operation::is_not_distinct) {
        return std::nullopt;
      }
      expression_node test = *condition;
      const std::size_t side = is_inner(*test.operands[0]) ? 0 : 1;
      expression_ptr& inner = test.operands[side];
      const expression_node& facing = *test.operands[1 - side];
      if (is_outer(*inner) || is_inner(facing)) {
        return std::nullopt;
      }
      // The groups must be told apart as the comparison would tell their rows apart.
      const expression_ptr key =
          facing.type == data_type::text ? make_cast(inner, data_type::text) : inner;
      inner = new_column_for(*key);
      step.keys.insert(step.keys.begin(), by_value(key));
      top.columns.internals().insert(top.columns.internals().begin(), *inner->source);
      condition = make_node(std::move(test));
    }
    return pulled_subquery{rebuilt(std::move(top), {below.rows}), std::move(below.conditions)};
  }

  /// A condition can move above a join only from an input that is not padded with nulls.
  std::optional<pulled_subquery> through_join(const node& top, pulled_subquery left) {
    const join& step = *top.as<join>();
    const bool is_product = step.kind == join_kind::inner && !step.is_as_of;
    const node_ptr& right_input = top.inputs[right_side];
    const std::optional<pulled_subquery> right =
        is_product || !analysis_->reads_any(right_input, *outer_) ? pull(right_input)
                                                                  : std::nullopt;
    if (!right || yields_unmatched_right(step.kind)) {
      return std::nullopt;
    }
    left.conditions.insert(left.conditions.end(), right->conditions.begin(),
                           right->conditions.end());
    return pulled_subquery{rebuilt(top, {left.rows, right->rows}), std::move(left.conditions)};
  }

  outer_columns* analysis_;
  const column_map* outer_;
};

}  // namespace outcore::detail::logical
