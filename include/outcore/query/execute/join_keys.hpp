// Divides the comparisons of a join between the key of a keyed row and the row's leading cells. The
// comparisons that are not in the key are called "further" comparisons.
#pragma once

#include <algorithm>
#include <outcore/join/block/join_kernel.hpp>
#include <outcore/join/cost.hpp>
#include <outcore/query/execute/batch_runner.hpp>
#include <outcore/query/execute/compiler.hpp>
#include <outcore/query/execute/row_rules.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

inline bool is_equality(const key_comparison& key) noexcept {
  return key.comparison->kind == operation::equal;
}

/// Binds each operand of a comparison to its own input.
inline expression_ptr bind_sides(expression_node comparison, const query::schema& left,
                                 const query::schema& right, const function_list& functions) {
  if (!is_comparison(comparison.kind)) {
    fail<usage_error>({"a join needs comparisons, and ", written(comparison), " is none"});
  }
  for (const join_side side : {left_side, right_side}) {
    try {
      comparison.operands[side] =
          bind_to(side == left_side ? left : right, functions, comparison.operands[side]);
    } catch (const query::unknown_column& failure) {
      fail<query::unknown_column>(std::string(side == left_side ? "on the left" : "on the right") +
                                      " of the join, " + failure.what(),
                                  failure.name());
    }
  }
  check_comparable(*comparison.operands[left_side], *comparison.operands[right_side]);
  return make_node(std::move(comparison));
}

inline bool says_less(const key_comparison& key) noexcept {
  return key.comparison->kind == operation::less || key.comparison->kind == operation::less_equal;
}

inline bool says_greater(const key_comparison& key) noexcept {
  return key.comparison->kind == operation::greater ||
         key.comparison->kind == operation::greater_equal;
}

/// Returns the inequality between the times of an as-of join. An equality is taken as >=.
inline key_comparison as_of_comparison(const std::vector<key_comparison>& keys) {
  if (keys.size() != 1 || keys.front().comparison->kind == operation::not_equal) {
    fail<usage_error>(
        "an as-of join needs one comparison of times, such as time or 'time>=quoted'");
  }
  expression_node times = *keys.front().comparison;
  times.kind = is_equality(keys.front()) ? operation::greater_equal : times.kind;
  return {make_node(std::move(times)), keys.front().collation};
}

/// Whether the comparisons describe overlapping intervals, as `start <= time` and `end > time` do.
inline bool has_intervals(const std::vector<key_comparison>& keys) noexcept {
  return std::ranges::any_of(keys, says_less) && std::ranges::any_of(keys, says_greater);
}

/// The default algorithm for `keys`. Overlapping intervals get the merge join. Otherwise an
/// equality gets the hash join, one of < <= > >= gets the merge join, and anything else the loop
/// join.
inline join_algorithm usual_algorithm(const std::vector<key_comparison>& keys) noexcept {
  if (std::ranges::any_of(keys, is_equality) && !has_intervals(keys)) {
    return join_algorithm::grace_hash;
  }
  const bool has_order =
      std::ranges::any_of(keys, says_less) || std::ranges::any_of(keys, says_greater);
  return has_order ? join_algorithm::sort_merge : join_algorithm::block_nested_loop;
}

/// The bound comparisons of a join, divided into those in the key and the further ones.
struct join_layout {
  std::vector<key_comparison> in_key;  // All equalities; or else, for a merge, one of < <= > >=.
  std::vector<key_comparison> further;
  merge_shape shape = merge_shape::plain;

  /// If `is_as_of`, the keys are equalities and one inequality.
  join_layout(const std::vector<key_comparison>& keys, join_algorithm algorithm,
              bool is_as_of = false) {
    const bool merges = algorithm == join_algorithm::sort_merge;
    if (merges && (is_as_of || has_intervals(keys))) {
      shape = is_as_of ? merge_shape::as_of : merge_shape::intervals;
    }
    const bool takes_order =
        merges && shape == merge_shape::plain && std::ranges::none_of(keys, is_equality);
    for (const key_comparison& key : keys) {
      const bool leads =
          takes_order && in_key.empty() && key.comparison->kind != operation::not_equal;
      (is_equality(key) || leads ? in_key : further).push_back(key);
    }
    if (shape == merge_shape::intervals) {
      std::iter_swap(further.begin(), std::ranges::find_if(further, says_less));
      std::iter_swap(further.begin() + 1, std::ranges::find_if(further, says_greater));
    }
  }

  [[nodiscard]] operation relation() const noexcept {
    return in_key.empty() ? operation::equal : in_key.front().comparison->kind;
  }
};

inline key_rule rule_in_join(const key_comparison& key, join_side side) noexcept {
  const expression_node& own = *key.comparison->operands[side];
  const expression_node& facing = *key.comparison->operands[other(side)];
  const bool is_untyped = own.type == data_type::any && facing.type == data_type::any;
  const key_rule usual = is_equality(key) && is_untyped && !key.is_by_value
                             ? key_rule::text
                             : rule_against(own, facing);
  return rule_for(key.collation, data_type::any, usual);
}

inline instruction_id compile_join_key(const key_comparison& key, join_side side, compiler& code) {
  const instruction_id value =
      code.key(*key.comparison->operands[side], key.collation, rule_in_join(key, side));
  return key.matches_null ? code.row_key({value}, {key_use::ascending}, when_null::sorts_last)
                          : value;
}

/// Compiles the keyed row of one side, which keeps the cells of `kept`. An inequality in the key is
/// reduced to <. For > and >=, both keys are inverted. For <= and >=, the right key gets one more
/// byte, which makes it greater than an equal left key.
inline pipeline::output compile_join_side(const join_layout& layout, join_side side,
                                          const std::vector<slot>& kept, compiler& code) {
  for (const slot each : kept) {
    code.text_of(each);  // This asks the input for its cells in the order of the result.
  }
  const key_use direction =
      layout.relation() >= operation::greater ? key_use::descending : key_use::ascending;
  std::vector<instruction_id> keys;
  std::vector<key_use> parts;
  std::vector<instruction_id> further;
  for (const key_comparison& key : layout.in_key) {
    keys.push_back(compile_join_key(key, side, code));
    parts.push_back(direction);
  }
  for (const key_comparison& key : layout.further) {
    parts.push_back(further.size() == start_cell(layout.shape, side) ? direction : key_use::unused);
    further.push_back(keys.emplace_back(compile_join_key(key, side, code)));
  }

  const bool allows_equal =
      layout.relation() == operation::less_equal || layout.relation() == operation::greater_equal;
  if ((layout.in_key.empty() && layout.shape == merge_shape::plain) ||
      (side == right_side && allows_equal)) {
    keys.push_back(code.code().constant("\1"));
    parts.push_back(key_use::ascending);
  }
  return {code.row_key(std::move(keys), std::move(parts), when_null::is_empty),
          code.pack(std::move(further), kept)};
}

}  // namespace outcore::detail
