// The rule that gives a limit to the sort below it, which then keeps only the first rows.
#pragma once

#include <algorithm>
#include <cstdint>
#include <outcore/query/logical/logical_plan.hpp>

namespace outcore::detail::logical {

/// Returns a node with only the first `count` rows of `top`, or null if `top` is not a sort, a
/// shuffle or a projection of one.
inline node_ptr limited_sort(const node& top, std::uint64_t count) {
  if (const sort* const order = top.as<sort>();
      order != nullptr && !order->is_distinct && order->group_keys == 0) {
    return make({top.columns, top.inputs,
                 sort{order->keys, false, std::min(count, order->limit.value_or(count))}});
  }
  if (const shuffle* const order = top.as<shuffle>()) {
    return make({top.columns, top.inputs,
                 shuffle{order->seed, std::min(count, order->limit.value_or(count))}});
  }
  const node_ptr below =
      top.as<project>() != nullptr ? limited_sort(*top.inputs[0], count) : nullptr;
  return below ? with_inputs(top, {below}) : nullptr;
}

inline node_ptr limit_sorts(const node& top) {
  const limit* const step = top.as<limit>();
  return step != nullptr && step->skipped == 0 ? limited_sort(*top.inputs[0], step->count)
                                               : nullptr;
}

}  // namespace outcore::detail::logical
