// The rule that makes an equality between the two sides of an inner join into one of its keys. So
// `a.cross(b).where("x = y")` runs as a hash join, and does not try every pair.
#pragma once

#include <array>
#include <optional>
#include <outcore/query/logical/make_nodes.hpp>
#include <utility>

namespace outcore::detail::logical {

/// Whether `input` has every column that `value` reads.
inline bool reads_only(const node& input, const expression_node& value) {
  return !has_node(value, [&](const expression_node& each) {
    return is_column(each) && !input.has_column(each.source->id);
  });
}

using join_inputs = std::array<node_ptr, 2>;

/// `condition` as a key, if it compares a value of one input with a value of the other.
inline std::optional<key_comparison> as_join_key(const join_inputs& inputs,
                                                 const expression_node& condition) {
  const bool matches_null = condition.kind == operation::is_not_distinct;
  if (!is_comparison(condition.kind) && !matches_null) {
    return std::nullopt;
  }
  expression_node key = condition;
  key.kind = matches_null ? operation::equal : key.kind;
  const auto fits = [&](join_side side) {
    return has_node(*key.operands[side], is_column) &&
           reads_only(*inputs[side], *key.operands[side]);
  };
  if (!fits(left_side)) {
    std::swap(key.operands[left_side], key.operands[right_side]);
    key.kind = mirrored(key.kind);
  }
  if (!fits(left_side) || !fits(right_side)) {
    return std::nullopt;
  }
  return key_comparison{
      .comparison = make_node(std::move(key)), .is_by_value = true, .matches_null = matches_null};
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
  std::optional<key_comparison> key =
      as_join_key({top.inputs[left_side], top.inputs[right_side]}, condition);
  if (!key) {
    return nullptr;
  }
  expression_node named = *key->comparison;
  named.operands[right_side] = as_named_by(*top.inputs[right_side], named.operands[right_side]);
  key->comparison = make_node(std::move(named));
  step.keys.push_back(std::move(*key));
  return make({top.columns, top.inputs, std::move(step)});
}

}  // namespace outcore::detail::logical
