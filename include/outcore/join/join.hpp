// The join that picks its own algorithm.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <outcore/join/block_nested_loop_join.hpp>
#include <outcore/join/condition/inequality_pair.hpp>
#include <outcore/join/grace_hash_join.hpp>
#include <outcore/join/join_model.hpp>
#include <outcore/join/sort_merge_join.hpp>
#include <ranges>
#include <utility>

namespace outcore {
namespace detail {

/// Estimates the size of an input for the cost model. An input of unknown size is assumed to be
/// several times the budget. The size of a variable-length record is a guess too.
template <class Range>
sort_load load_of_range(const context& ctx, Range& range) {
  using value = std::ranges::range_value_t<Range>;
  constexpr double record_size = sizeof(value) * (fixed_size_record<value> ? 1 : 2);
  constexpr double budgets_if_unknown = 4;

  const std::optional<std::uint64_t> count = outcore::size_hint(range);
  const double guess = budgets_if_unknown * static_cast<double>(ctx.options().memory) / record_size;
  return {.rows = count ? static_cast<double>(*count) : guess,
          .bytes = record_size,
          .is_framed = !fixed_size_record<value>,
          .is_presorted = declared_sorted<Range>};
}

/// Chooses between the hash and the merge join. Nothing is known about the keys, so those of each
/// input are taken to be distinct.
inline join_algorithm choose_for_equal_keys(const context& ctx, const sort_load& left,
                                            const sort_load& right) {
  const join_load load{.sides = {left, right},
                       .pairs = std::min(left.rows, right.rows),
                       .left_keys = left.rows,
                       .right_keys = right.rows};
  return join_model(ctx, ctx.budget().limit(), load).cheaper_on_equal_keys();
}

/// Whether `join` uses the interval join for a condition with two inequalities. It does not if an
/// input is `presorted`, because that input is sorted by the first key alone, which is not the
/// order that the interval join needs.
template <class Condition, class LeftRange, class RightRange>
concept sweeps_inequalities = !declared_sorted<LeftRange> && !declared_sorted<RightRange> &&
                              has_inequality_pair<Condition, std::ranges::range_value_t<LeftRange>,
                                                  std::ranges::range_value_t<RightRange>>;

}  // namespace detail

/// The algorithm that `join` would use now. Choosing reads no records.
///
/// A join on equal keys uses the hash or the merge join: whichever the key types allow, or the
/// one that is expected to spill less if they allow both. Any other comparison of ordered keys uses
/// the merge join. The interval join and the as-of join count as merge joins. Everything else uses
/// the loop join.
template <std::ranges::input_range LeftRange, std::ranges::input_range RightRange, class Condition>
[[nodiscard]] join_algorithm choose_join(const context& ctx, LeftRange&& left, RightRange&& right,
                                         const Condition& /*condition*/) {
  using left_record = std::ranges::range_value_t<LeftRange>;
  using right_record = std::ranges::range_value_t<RightRange>;
  constexpr bool can_hash = detail::hashable_condition<Condition, left_record, right_record>;
  constexpr bool can_merge = detail::ordered_condition<Condition, left_record, right_record>;

  if constexpr (detail::sweeps_inequalities<Condition, LeftRange, RightRange>) {
    return join_algorithm::sort_merge;
  } else if constexpr (can_hash && can_merge) {
    return detail::choose_for_equal_keys(ctx, detail::load_of_range(ctx, left),
                                         detail::load_of_range(ctx, right));
  } else if constexpr (can_hash) {
    return join_algorithm::grace_hash;
  } else {
    return can_merge ? join_algorithm::sort_merge : join_algorithm::block_nested_loop;
  }
}

/// The rows of `left` and `right` that meet `condition`, which is `on(...)`, `overlapping(...)`,
/// `as_of(...)` or any predicate. `choose_join` picks the algorithm. The order of the rows is
/// unspecified.
///
/// If one `on` in the condition and its `where`s says "less" and another says "greater", they
/// describe intervals. Unless an input is `presorted`, the interval join is then used, with the
/// same result.
template <std::ranges::input_range LeftRange, std::ranges::input_range RightRange, class Condition,
          join_kind Kind = join_kind::inner>
[[nodiscard]] join_stream<Kind, LeftRange, RightRange> join(context& ctx, LeftRange&& left,
                                                            RightRange&& right, Condition condition,
                                                            join_kind_tag<Kind> kind = {}) {
  using left_record = std::ranges::range_value_t<LeftRange>;
  using right_record = std::ranges::range_value_t<RightRange>;
  if constexpr (!detail::check_join<left_record, right_record, Condition>()) {
    return {};
  } else if constexpr (detail::sweeps_inequalities<Condition, LeftRange, RightRange>) {
    return detail::join_sorted<detail::interval_join, Kind>(
        ctx, std::forward<LeftRange>(left), std::forward<RightRange>(right),
        detail::inequality_pair<Condition, left_record, right_record>::make_rule(condition));
  } else if constexpr (detail::is_as_of_condition<Condition> ||
                       detail::is_overlap_condition<Condition>) {
    return outcore::sort_merge_join(ctx, std::forward<LeftRange>(left),
                                    std::forward<RightRange>(right), std::move(condition), kind);
  } else {
    constexpr bool can_hash = detail::hashable_condition<Condition, left_record, right_record>;
    constexpr bool can_merge = detail::ordered_condition<Condition, left_record, right_record>;

    if constexpr (can_merge) {
      if (!can_hash || choose_join(ctx, left, right, condition) == join_algorithm::sort_merge) {
        return outcore::sort_merge_join(ctx, std::forward<LeftRange>(left),
                                        std::forward<RightRange>(right), std::move(condition),
                                        kind);
      }
    }
    if constexpr (can_hash) {
      return outcore::grace_hash_join(ctx, std::forward<LeftRange>(left),
                                      std::forward<RightRange>(right), std::move(condition), kind);
    } else {
      return outcore::block_nested_loop_join(ctx, std::forward<LeftRange>(left),
                                             std::forward<RightRange>(right), std::move(condition),
                                             kind);
    }
  }
}

}  // namespace outcore
