// The joins of sorted inputs: on keys that are equal, unequal, less, greater or within a distance,
// on overlapping intervals, and as of a time.
#pragma once

#include <memory>
#include <outcore/join/condition/overlap.hpp>
#include <outcore/join/condition/side_order.hpp>
#include <outcore/join/merge/as_of_join.hpp>
#include <outcore/join/merge/interval_join.hpp>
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
    is_overlap_condition<Condition> || is_as_of_condition<Condition> ||
    (is_key_condition<Condition> && Condition::relation != relation::custom_equal &&
     Condition::template keys<Left, Right>::ordered);

/// Prepares to read `records` in `order`.
template <bool IsDeclared, class T, class Order>
sorted_source<T> start_sorted(context& ctx, const stream<T>& records, const Order& order,
                              bool is_left) {
  const auto& input = static_cast<stream_declared_if<IsDeclared, T>>(records);
  const char* const subject = is_left ? "the left input of a join" : "the right input of a join";
  return {open_sorted(ctx, input, order, subject, is_left), IsDeclared};
}

/// The stream of an `Algorithm` that reads its inputs in the order of `rule.left_key` and
/// `rule.right_key`. It forms the runs of both sides before it merges either side, so that each
/// side has all of memory for forming its runs.
template <template <join_kind, class, class, class> class Algorithm, join_kind Kind,
          class LeftRange, class RightRange, class Rule>
join_stream<Kind, LeftRange, RightRange> join_sorted(context& ctx, LeftRange&& left,
                                                     RightRange&& right, Rule rule) {
  using left_record = std::ranges::range_value_t<LeftRange>;
  using right_record = std::ranges::range_value_t<RightRange>;
  auto start = [&ctx, shared = std::make_shared<const Rule>(std::move(rule))](
                   const stream<left_record>& first, const stream<right_record>& second) {
    auto sorted_left = start_sorted<declared_sorted<LeftRange>>(
        ctx, first, side_order<left_record, right_record>(shared->left_key, shared->right_key),
        true);
    auto sorted_right = start_sorted<declared_sorted<RightRange>>(
        ctx, second, side_order<right_record, left_record>(shared->right_key, shared->left_key),
        false);
    return std::make_shared<Algorithm<Kind, left_record, right_record, Rule>>(
        ctx, shared, std::move(sorted_left), std::move(sorted_right));
  };
  return make_join<Kind>(input_stream(ctx, std::forward<LeftRange>(left)),
                         input_stream(ctx, std::forward<RightRange>(right)), std::move(start));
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
///
/// It also takes the conditions of `overlapping`, whose rows come in no particular order, and of
/// `as_of`. Those functions give the costs.
template <std::ranges::input_range LeftRange, std::ranges::input_range RightRange, class Condition,
          join_kind Kind = join_kind::inner>
[[nodiscard]] join_stream<Kind, LeftRange, RightRange> sort_merge_join(
    context& ctx, LeftRange&& left, RightRange&& right, Condition condition,
    join_kind_tag<Kind> /*kind*/ = {}) {
  using left_record = std::ranges::range_value_t<LeftRange>;
  using right_record = std::ranges::range_value_t<RightRange>;
  if constexpr (!detail::check_join<left_record, right_record, Condition>()) {
    return {};
  } else if constexpr (detail::is_overlap_condition<Condition>) {
    return detail::join_sorted<detail::interval_join, Kind>(
        ctx, std::forward<LeftRange>(left), std::forward<RightRange>(right),
        detail::make_overlap_rule<true>(std::move(condition)));
  } else if constexpr (detail::is_as_of_condition<Condition>) {
    return detail::join_sorted<detail::as_of_join, Kind>(ctx, std::forward<LeftRange>(left),
                                                         std::forward<RightRange>(right),
                                                         detail::as_of_rule(condition));
  } else if constexpr (detail::ordered_condition<Condition, left_record, right_record>) {
    return detail::join_sorted<detail::merge_join, Kind>(
        ctx, std::forward<LeftRange>(left), std::forward<RightRange>(right), std::move(condition));
  } else {
    static_assert(detail::ordered_condition<Condition, left_record, right_record>,
                  "a merge join needs outcore::on(...) with keys that have operator<, and no "
                  "hashed_by: use outcore::join, which takes any condition");
    return {};
  }
}

}  // namespace outcore
