// The rule that moves the test of a Bloom filter down to where its key is read.
//
// The test goes below joins, group-bys and sorts, but stays above the filters of a file. So those
// filters see the same rows, and give the same errors, whatever the size of the Bloom filter.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/query/logical/building_nodes.hpp>
#include <outcore/query/optimize/push_filters.hpp>
#include <utility>
#include <vector>

namespace outcore::detail::logical {

class bloom_placer {
 public:
  explicit bloom_placer(bloom_test test) noexcept : test_(std::move(test)) {}

  /// The rows of `top` whose `value` passes the test, and perhaps some others.
  [[nodiscard]] node_ptr place(const node_ptr& top, const expression_ptr& value) const {
    if (node_ptr moved = can_fail(*value) ? nullptr : move_below(*top, value)) {
      return moved;
    }
    return on_top_of(top, bloom_test{test_.filter, value, test_.rule, test_.share});
  }

 private:
  /// Returns null if moving the test down would save no work.
  [[nodiscard]] node_ptr move_below(const node& top, const expression_ptr& value) const {
    if (top.as<join>() != nullptr) {
      return below_join(top, value);
    }
    node_ptr moved;
    if (top.as<filter>() != nullptr || top.as<bloom_test>() != nullptr) {
      moved = move_below(*top.inputs[0], value);
    } else if (top.as<project>() != nullptr) {
      const expression_ptr earlier = before_projection(top, value);
      moved = earlier && !can_fail(*earlier) ? move_below(*top.inputs[0], earlier) : nullptr;
    } else if (const sort* const order = top.as<sort>()) {
      moved = order->is_distinct || order->limit ? nullptr : place(top.inputs[0], value);
    } else if (const expression_ptr key = key_behind(top, *value)) {
      moved = place(top.inputs[0], key);
    }
    return moved ? with_inputs(top, {moved}) : nullptr;
  }

  /// If `value` is a key of the group-by `top`, and the test gives one answer for all rows of a
  /// group, returns that key. Otherwise returns null.
  [[nodiscard]] expression_ptr key_behind(const node& top, const expression_node& value) const {
    const aggregate* const step = top.as<aggregate>();
    if (step == nullptr || !is_column(value) ||
        test_.rule != rule_for(value.type, key_rule::value)) {
      return nullptr;
    }
    const std::size_t index = position_of(top.columns, value.source->id);
    const bool is_key = index < step->keys.size() &&
                        step->keys[index].options.collation == query::collation::automatic;
    return is_key && !can_fail(*step->keys[index].value) ? step->keys[index].value : nullptr;
  }

  /// If `value` is a key of the join, the rows of the other input must pass the test too.
  [[nodiscard]] node_ptr below_join(const node& top, const expression_ptr& value) const {
    const join& step = *top.as<join>();
    const join_side side = reads_only(*top.inputs[left_side], *value) ? left_side : right_side;
    const bool is_kept_whole = side == left_side ? !yields_unmatched_right(step.kind)
                                                 : step.kind == join_kind::inner && !step.is_as_of;
    if (!is_kept_whole || !reads_only(*top.inputs[side], *value)) {
      return nullptr;
    }
    std::vector<node_ptr> inputs = top.inputs;
    inputs[side] = place(inputs[side], value);
    const auto same = std::ranges::find_if(step.keys, [&](const key_comparison& key) {
      return is_equality(key) && key.is_by_value && !key.matches_null &&
             rule_in_join(key, side) == test_.rule &&
             are_alike(*key.comparison->operands[side], *value);
    });
    if (same != step.keys.end()) {
      bloom_test facing = test_;
      facing.rule = rule_in_join(*same, other(side));
      inputs[other(side)] =
          bloom_placer(facing).place(inputs[other(side)], same->comparison->operands[other(side)]);
    }
    return with_inputs(top, std::move(inputs));
  }

  bloom_test test_;
};

}  // namespace outcore::detail::logical
