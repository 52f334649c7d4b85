// Shares the comparisons of a join between the key of a row and its further cells.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <outcore/join/block/join_kernel.hpp>
#include <outcore/join/cost.hpp>
#include <outcore/query/step/keyed_row.hpp>
#include <outcore/query/step/row_rules.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

inline bool is_equality(const key_comparison& key) noexcept {
  return key.comparison->kind == operation::equal;
}

/// Binds each operand of a comparison to its own input.
inline expression_ptr bind_sides(expression_node comparison, const query::schema& left,
                                 const query::schema& right) {
  if (!is_comparison(comparison.kind)) {
    fail<usage_error>({"a join needs comparisons, and ", written(comparison), " is none"});
  }
  for (const join_side side : {left_side, right_side}) {
    try {
      comparison.operands[side] =
          bind_to(side == left_side ? left : right, comparison.operands[side]);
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

/// The inequality that the times of an as-of join were given as.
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

/// Intervals are merged. Otherwise equal keys are hashed, an order is merged, and only what is left
/// tries every pair.
inline join_algorithm usual_algorithm(const std::vector<key_comparison>& keys) noexcept {
  if (std::ranges::any_of(keys, is_equality) && !has_intervals(keys)) {
    return join_algorithm::grace_hash;
  }
  const bool has_order =
      std::ranges::any_of(keys, says_less) || std::ranges::any_of(keys, says_greater);
  return has_order ? join_algorithm::sort_merge : join_algorithm::block_nested_loop;
}

/// The bound comparisons of a join, by where they go.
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
  const bool is_untyped =
      own.type == query::value_type::any && facing.type == query::value_type::any;
  const key_rule usual =
      is_equality(key) && is_untyped ? key_rule::text : rule_against(own, facing);
  return rule_for(key.collation, query::value_type::any, usual);
}

/// The step that makes the keyed rows of one side. It turns every order into "less": inverted keys
/// are in the opposite order, and a key is less than itself with one more byte.
class join_side_keys {
 public:
  /// The slots that are there already are the cells to keep.
  join_side_keys(const join_layout& layout, join_side side, const query::schema& columns,
                 slot_list& slots)
      : kept_(slots.slots().size()),
        is_inverted_(layout.relation() >= operation::greater),
        start_(start_cell(layout.shape, side)),
        is_padded_((layout.in_key.empty() && layout.shape == merge_shape::plain) ||
                   (side == right_side && (layout.relation() == operation::less_equal ||
                                           layout.relation() == operation::greater_equal))) {
    for (const key_comparison& key : layout.in_key) {
      in_key_.push_back(evaluator_for(key, side, columns, slots));
    }
    for (const key_comparison& key : layout.further) {
      further_.push_back(evaluator_for(key, side, columns, slots));
    }
  }

  template <class Emit>
  void operator()(execution& run, const split_row& cells, const Emit& emit) {
    emit([&](keyed_row& record) {
      bool is_known = true;
      record.key.clear();
      for (evaluator& part : in_key_) {
        is_known &= part.append_key(run, cells, record.key);
      }
      record.cells.clear();
      for (evaluator& part : further_) {
        scratch_.clear();
        is_known &= part.append_key(run, cells, scratch_);
        record.cells.push_back(scratch_.view());
        if (count_between(further_.data(), &part) == start_) {
          record.key.append(scratch_.view());
        }
      }
      record.cells.internals().append(cells.first(kept_));
      finish_key(record.key, is_known);
    });
  }

 private:
  static evaluator evaluator_for(const key_comparison& key, join_side side,
                                 const query::schema& columns, slot_list& slots) {
    return {*key.comparison->operands[side], columns, slots, rule_in_join(key, side)};
  }

  void finish_key(byte_buffer& key, bool is_known) const {
    if (is_inverted_) {
      invert_from(key, 0);
    }
    if (is_padded_) {
      key.push_back('\1');
    }
    if (!is_known) {
      key.clear();
    }
  }

  std::size_t kept_;
  bool is_inverted_;
  std::size_t start_;  // The further cell that also ends the key, if any does.
  bool is_padded_;
  std::vector<evaluator> in_key_;
  std::vector<evaluator> further_;
  byte_buffer scratch_;
};

}  // namespace outcore::detail
