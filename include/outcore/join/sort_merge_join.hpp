// The join for ordered keys: equal, unequal, less, greater, or within a distance.
#pragma once

#include <memory>
#include <outcore/join/condition/side_order.hpp>
#include <outcore/join/merge/merge_join.hpp>
#include <outcore/join/output/join_source.hpp>
#include <outcore/sort/sorted_input.hpp>
#include <outcore/stream/as_stream.hpp>
#include <ranges>
#include <utility>

namespace outcore {
namespace detail {

template <class Condition, class Left, class Right>
concept ordered_condition =
    is_key_condition<Condition> && Condition::relation != relation::custom_equal &&
    Condition::template keys<Left, Right>::ordered;

/// Prepares to read `records` in `order`.
template <bool IsDeclared, class T, class Order>
sorted_source<T> start_sorted(context& ctx, const stream<T>& records, const Order& order,
                              bool is_left) {
  const auto& input = static_cast<stream_declared_if<IsDeclared, T>>(records);
  const char* const subject = is_left ? "the left input of a join" : "the right input of a join";
  return {open_sorted(ctx, input, order, subject, is_left), IsDeclared};
}

/// Forms the runs of both sides before it merges either side, so that each side has all of memory
/// for forming its runs.
template <join_kind Kind, bool LeftIsDeclared, bool RightIsDeclared, class Left, class Right,
          class Condition>
auto start_merge_join(context& ctx, const stream<Left>& left, const stream<Right>& right,
                      const std::shared_ptr<const Condition>& condition) {
  auto first = start_sorted<LeftIsDeclared>(
      ctx, left, side_order<Left, Right>(condition->left_key, condition->right_key), true);
  auto second = start_sorted<RightIsDeclared>(
      ctx, right, side_order<Right, Left>(condition->right_key, condition->left_key), false);
  return std::make_shared<merge_join<Kind, Left, Right, Condition>>(
      ctx, condition, std::move(first), std::move(second));
}

}  // namespace detail

/// The rows of `left` and `right` whose keys meet `condition`, in the order of the left key and
/// then of the right; records with equal keys keep their input order. An unmatched right record
/// comes as soon as no left record can match it any more. Nothing happens until `begin()`. An
/// lvalue input is referenced, and an rvalue is moved in.
///
/// Each input that is not `presorted` is sorted, and its last merge streams into the join. The join
/// then visits each pair of records whose keys meet the comparison. If the right records that match
/// one left record do not fit in memory, they are spilled, and read again for the next left record.
template <std::ranges::input_range LeftRange, std::ranges::input_range RightRange, class Condition,
          join_kind Kind = join_kind::inner>
[[nodiscard]] join_stream<Kind, LeftRange, RightRange> sort_merge_join(
    context& ctx, LeftRange&& left, RightRange&& right, Condition condition,
    join_kind_tag<Kind> /*kind*/ = {}) {
  using left_record = std::ranges::range_value_t<LeftRange>;
  using right_record = std::ranges::range_value_t<RightRange>;
  if constexpr (!detail::check_join<left_record, right_record, Condition>()) {
    return {};
  } else if constexpr (detail::ordered_condition<Condition, left_record, right_record>) {
    auto start = [&ctx, shared = std::make_shared<const Condition>(std::move(condition))](
                     const stream<left_record>& first, const stream<right_record>& second) {
      return detail::start_merge_join<Kind, detail::declared_sorted<LeftRange>,
                                      detail::declared_sorted<RightRange>>(ctx, first, second,
                                                                           shared);
    };
    return detail::make_join<Kind>(detail::input_stream(ctx, std::forward<LeftRange>(left)),
                                   detail::input_stream(ctx, std::forward<RightRange>(right)),
                                   std::move(start));
  } else {
    static_assert(detail::ordered_condition<Condition, left_record, right_record>,
                  "a merge join needs outcore::on(...) with keys that have operator<, and no "
                  "hashed_by: use outcore::join, which takes any condition");
    return {};
  }
}

}  // namespace outcore
