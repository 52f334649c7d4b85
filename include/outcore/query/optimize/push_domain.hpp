// The general way to turn a correlated subquery into a join, after Neumann and Kemper.
//
// The domain is the table of all different values that the subquery's outer columns have. The
// subquery is rewritten to give its rows for the whole domain at once, each with the values that it
// belongs to. For that, the domain is joined in at the bottom, and its columns are carried up: a
// group-by also groups by them, a limit applies to each of their values, and so on. The outer rows
// are then joined with the result.
//
// A subquery can tell 007 from 7, and may have rows for a null. So the values of the domain are
// told apart by their spelling, and null matches null.
#pragma once

#include <cstddef>
#include <outcore/query/logical/outer_columns.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

inline std::string_view unchanged(std::string_view key) noexcept {
  return key;
}

/// A text key that is equal only for values that are spelt the same.
inline expression_ptr identity_of(const expression_ptr& value) {
  static const function_ptr function = [] {
    function_definition made = *define<unchanged>("spelling", failing::never);
    made.takes_key = true;
    return share(std::move(made), failing::never);
  }();
  return bound_call(function, {value});
}

/// Rows that belong to values of the domain.
struct carried_rows {
  node_ptr rows;
  column_map values;  // For each outer column, the column of `rows` that stands for it.

  /// The conditions under which these rows belong to the same values as `others`.
  [[nodiscard]] std::vector<expression_ptr> matching(const column_map& others) const {
    std::vector<expression_ptr> conditions;
    for (const auto& [id, column] : values) {
      conditions.push_back(
          typed(operation::is_not_distinct, {identity_of(others.at(id)), identity_of(column)}));
    }
    return conditions;
  }
};

class domain_pusher {
 public:
  /// `rows` have the columns of `outer`. Keeps references to `analysis` and `outer`.
  domain_pusher(outer_columns& analysis, const column_map& outer, const node_ptr& rows)
      : analysis_(&analysis), outer_(&outer) {
    group_builder values;
    for (const auto& [id, column] : outer) {
      values.add_key({column});
    }
    domain_ = values.on(rows);
  }

  carried_rows push(const node_ptr& top) {
    if (!analysis_->reads_any(top, *outer_)) {
      carried_rows all = fresh_domain();
      return {open_join(top, all.rows, join_kind::inner), std::move(all.values)};
    }
    if (top->as<join>() != nullptr) {
      return through_join(top);
    }
    if (top->as<append>() != nullptr) {
      return through_append(*top);
    }

    const carried_rows below = push(top->inputs[0]);
    node copy = with_values(*top, below.values);
    if (top->as<aggregate>() != nullptr) {
      return through_groups(std::move(copy), below);
    }
    return {top->as<limit>() != nullptr ? through_limit(*top->as<limit>(), below)
                                        : through_step(std::move(copy), below),
            below.values};
  }

 private:
  [[nodiscard]] carried_rows fresh_domain() const {
    carried_rows all{use_of(domain_), {}};
    for (const auto& [id, column] : *outer_) {
      all.values[id] = column_of(all.rows->columns, position_of(domain_->columns, id));
    }
    return all;
  }

  static node with_values(node top, const column_map& values) {
    for_each_expression(top, [&](expression_ptr& value) { value = replaced(value, values); });
    return top;
  }

  /// The keys that keep the rows of each value of the domain together.
  static std::vector<key_expression> keys_of(const carried_rows& below) {
    std::vector<key_expression> keys;
    for (const auto& [id, column] : below.values) {
      keys.push_back({identity_of(column)});
    }
    return keys;
  }

  /// For a filter, a projection, a sort or a window.
  static node_ptr through_step(node top, const carried_rows& below) {
    const std::vector<key_expression> keys = keys_of(below);
    node_ptr input = below.rows;
    if (auto* const step = std::get_if<project>(&top.step)) {
      for (const auto& [id, column] : below.values) {
        step->values.push_back(column);
        top.columns.internals().push_back(*column->source);
      }
    } else if (auto* const order = std::get_if<sort>(&top.step)) {
      order->keys.insert(order->keys.begin(), keys.begin(), keys.end());
      order->group_keys += order->limit ? keys.size() : 0;
    } else if (auto* const frames = std::get_if<window>(&top.step)) {
      frames->partition.insert(frames->partition.begin(), keys.begin(), keys.end());
      std::vector<key_expression> all = frames->partition;
      all.insert(all.end(), frames->order.begin(), frames->order.end());
      const bool is_sorted = input->as<sort>() != nullptr && all.size() > keys.size();
      input = is_sorted ? input : on_top_of(input, sort{all});
    }
    return rebuilt(std::move(top), {input});
  }

  static node_ptr through_limit(const limit& step, const carried_rows& below) {
    const std::vector<key_expression> keys = keys_of(below);
    const node_ptr rows = numbered(on_top_of(below.rows, sort{keys}), keys);
    const expression_ptr place =
        typed(operation::subtract, {last_column_of(*rows), number_literal(step.skipped)});
    return on_top_of(rows, filter{typed(operation::between,
                                        {place, number_literal(1), number_literal(step.count)})});
  }

  [[nodiscard]] carried_rows through_groups(node top, const carried_rows& below) const {
    auto& step = std::get<aggregate>(top.step);
    const bool needs_every_value = step.keys.empty() && !step.may_skip_empty;
    const query::schema results = top.columns;
    top.columns = needs_every_value ? with_new_ids(results) : results;
    const std::vector<expression_ptr> calls = step.calls;
    std::vector<expression_ptr> values = references_to(top.columns);
    for (const auto& [id, column] : below.values) {
      step.keys.insert(step.keys.begin(), {column});
      top.columns.internals().insert(top.columns.internals().begin(), *column->source);
    }
    carried_rows groups{rebuilt(std::move(top), {below.rows}), below.values};
    if (!needs_every_value) {
      return groups;
    }

    // With no keys, there is a row even for a value that has no input. Its counts are 0.
    for (std::size_t index = 0; index < calls.size(); ++index) {
      values[index] =
          calls[index]->kind <= operation::count_distinct ? or_zero(values[index]) : values[index];
    }
    carried_rows all = fresh_domain();
    all.rows = open_join(all.rows, groups.rows, join_kind::left_outer, groups.matching(all.values));
    return {through_step({results, {}, project{std::move(values)}}, all), all.values};
  }

  /// If the right input reads outer columns, it is made to read the left input's copies of them. It
  /// is then a correlated subquery of its own, and is turned into a join in its turn.
  carried_rows through_join(const node_ptr& top) {
    const node_ptr& left = top->inputs[left_side];
    const node_ptr& right = top->inputs[right_side];
    const join& step = *top->as<join>();
    const bool is_product = step.kind == join_kind::inner && !step.is_as_of;
    const bool reads_left = std::ranges::any_of(
        analysis_->of(right), [&](const auto& each) { return !outer_->contains(each.first); });
    if (is_product && !reads_left && !analysis_->reads_any(left, *outer_)) {
      carried_rows below = push(right);
      return {rebuilt(*top, {left, below.rows}), std::move(below.values)};
    }
    carried_rows below = push(left);
    below.rows = rebuilt(with_values(*top, below.values),
                         {below.rows, analysis_->replaced(right, below.values)});
    return below;
  }

  carried_rows through_append(node top) {
    for (node_ptr& input : top.inputs) {
      const carried_rows below = push(input);
      input = through_step({input->columns, {}, project{references_to(input->columns)}}, below);
    }
    column_map values;
    for (const auto& [id, column] : *outer_) {
      top.columns.internals().push_back(*(values[id] = new_column_for(*column))->source);
    }
    return {make(std::move(top)), std::move(values)};
  }

  outer_columns* analysis_;
  const column_map* outer_;
  node_ptr domain_;
};

}  // namespace outcore::detail::logical
