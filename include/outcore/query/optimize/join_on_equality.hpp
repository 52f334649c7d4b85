// The rule that makes an equality between the two sides of an inner join into one of its keys. So
// `a.cross(b).where("x = y")` runs as a hash join, and does not try every pair.
#pragma once

#include <outcore/query/logical/make_nodes.hpp>
#include <utility>

namespace outcore::detail::logical {

/// Whether `input` has every column that `value` reads.
inline bool reads_only(const node& input, const expression_node& value) {
  return !has_node(value, [&](const expression_node& each) {
    return is_column(each) && !input.has_column(each.source->id);
  });
}

/// The same expression, with the names that its columns have in `input`.
inline expression_ptr as_named_by(const node& input, const expression_ptr& value) {
  return with_columns(value, [&](const expression_node& column) {
    return column_of(input.columns, position_of(input.columns, column.source->id));
  });
}

/// Returns the join `top` with `condition` as a key, or null if it cannot be one. The key compares
/// by value, as the condition did.
inline node_ptr join_on_equality(const node& top, const expression_node& condition) {
  join step = *top.as<join>();
  if (condition.kind != operation::equal || step.kind != join_kind::inner || step.is_as_of) {
    return nullptr;
  }
  for (const join_side first : {left_side, right_side}) {
    expression_node key = condition;
    key.operands = {condition.operands[first], condition.operands[other(first)]};
    const auto fits = [&](join_side side) {
      return has_node(*key.operands[side], is_column) &&
             reads_only(*top.inputs[side], *key.operands[side]);
    };
    if (fits(left_side) && fits(right_side)) {
      key.operands[right_side] = as_named_by(*top.inputs[right_side], key.operands[right_side]);
      step.keys.push_back({.comparison = make_node(std::move(key)), .is_by_value = true});
      return make({top.columns, top.inputs, std::move(step)});
    }
  }
  return nullptr;
}

}  // namespace outcore::detail::logical
