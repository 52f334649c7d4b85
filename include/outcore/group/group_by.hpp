// Groups a range of any size by a key, and aggregates each group.
//
//     records ─▶ hash tables ─▶ a sort of partial groups that combines them ─▶ group_fold ─▶ rows
//
// The group-by is a sort, because a sort gives key order, needs no estimate of the number of
// groups, and is not hurt by skew. The advantage of hash aggregation over a plain sort is that it
// holds each group only once. This sort does the same: it combines equal keys in every chunk and
// every merge, and when memory is full it first tries to merge in memory. A run is spilled only if
// the groups themselves fill the memory.
#pragma once

#include <memory>
#include <outcore/group/aggregate_concept.hpp>
#include <outcore/group/aggregates.hpp>
#include <outcore/group/combiners.hpp>
#include <outcore/group/group_fold.hpp>
#include <outcore/group/group_lanes.hpp>
#include <outcore/group/grouping.hpp>
#include <outcore/group/ranked_columns.hpp>
#include <outcore/record/simple_keys.hpp>
#include <outcore/sort/forming/compaction.hpp>
#include <outcore/sort/presorted.hpp>
#include <outcore/sort/typed/sort_inlet.hpp>
#include <outcore/stream/operator_source.hpp>
#include <outcore/stream/read_all.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>

namespace outcore {
namespace detail {

inline constexpr const char* group_by_input = "the input of a group-by";

template <class Grouping, class Scheme, class Partial = typename Grouping::partial>
std::shared_ptr<const combiner> make_state_combiner(const context& ctx,
                                                    std::shared_ptr<const Grouping> grouping,
                                                    const Scheme& scheme) {
  if constexpr (fixed_size_record<Partial>) {
    return make_fixed_combiner<Partial>([grouping](Partial& kept, const Partial& next) {
      const bool is_equal = Grouping::have_one_key(kept, next);
      if (is_equal) {
        grouping->combine(kept, next);
      }
      return is_equal;
    });
  } else {
    return std::make_shared<state_combiner<Grouping, Scheme>>(ctx, std::move(grouping), scheme);
  }
}

template <class States>
inline constexpr bool
    starts_with_key<partial_group<std::string, States>, key_order<first_of_pair>> = true;

/// Feeds all of `input` to a sort of partial groups. Returns the sort's inlet, on which the caller
/// must call `finish()`.
template <class Grouping, class Input>
auto sort_partial_groups(context& ctx, Input& input,
                         const std::shared_ptr<const Grouping>& grouping) {
  using scheme = sort_scheme<typename Grouping::partial, key_order<first_of_pair>>;
  const scheme by_key(by(first_of_pair{}));
  sort_inlet<scheme> inlet(ctx, by_key,
                           reduce_by_combining(make_state_combiner(ctx, grouping, by_key)));
  inlet.former().expect(outcore::size_hint(input));

  using lanes = group_lanes<Grouping, sort_inlet<scheme>>;
  group_feeder feeder(ctx, *grouping, inlet);
  const auto add = [&](std::span<const typename Grouping::input> some) { feeder.add(some); };
  if constexpr (lanes::suits) {
    read_shared_or_not(
        ctx, input,
        [&](auto source) { lanes(ctx, *grouping, inlet, feeder, std::move(source)).feed_all(); },
        add);
  } else {
    for_each_stretch(ctx, input, add);
  }
  feeder.finish();
  return inlet;
}

/// Starts a group-by of the aggregates that are folds.
template <class Grouping, class Input>
std::shared_ptr<batch_source<typename Grouping::row>> start_folds(
    context& ctx, Input& input, const std::shared_ptr<const Grouping>& grouping) {
  if constexpr (declared_sorted<Input>) {
    return std::make_shared<group_fold<Grouping, false>>(
        ctx, grouping, open_checked(ctx, input, by(std::cref(grouping->key)), group_by_input));
  } else {
    return std::make_shared<group_fold<Grouping, true>>(
        ctx, grouping, sort_partial_groups(ctx, input, grouping).finish());
  }
}

template <class Grouping, class Input>
std::shared_ptr<batch_source<typename Grouping::row>> start_group_by(
    context& ctx, Input& input, const std::shared_ptr<const Grouping>& grouping) {
  using value = typename Grouping::input;
  using key = decltype(Grouping::key);
  if constexpr (!has_ranked<decltype(Grouping::aggregates)>) {
    return start_folds(ctx, input, grouping);
  } else if constexpr (declared_sorted<Input>) {
    return std::make_shared<segmented_source<value, key, typename Grouping::row>>(
        ctx, input, std::shared_ptr<const key>(grouping, &grouping->key), group_by_input,
        [&ctx, grouping](const stream<value>& segment) {
          return start_group_by(ctx, segment, grouping);
        });
  } else {
    return std::make_shared<ranked_rows<Grouping>>(
        ctx, grouping, input_stream(ctx, input),
        [&](const auto& records) { return start_folds(ctx, records, grouping); });
  }
}

}  // namespace detail

/// A `stream` with one `std::tuple` for each key of `input`, in key order: the `group_key`, then
/// the result of each of `aggregates`. `key` is a member pointer or a callable, which may return a
/// tuple. Two keys are equal if `by` puts neither before the other, so empty optionals form one
/// group, and so do NaNs. Nothing happens until `begin()`. An lvalue input is referenced, and an
/// rvalue is moved in.
///
/// If the keys and states of all groups fit in half of the budget, or in a quarter if they are
/// large, there is no I/O. Otherwise the cost is a sort of the states, in which each run holds
/// about one state per group. Input that is `presorted` is checked and streamed, with one state in
/// memory. `agg::median`, `agg::quantile` and `agg::count_distinct` add sorts of their own.
template <std::ranges::input_range Range, class Key, class... Aggregates>
[[nodiscard]] auto group_by(context& ctx, Range&& input, Key key, Aggregates... aggregates) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_group_key<Key, value>() &&
                (detail::check_aggregate<Aggregates, value>() && ...)) {
    using set = detail::bound_set<value, false, Aggregates...>;
    using grouping = detail::grouping<value, Key, set>;
    static_assert(record<typename grouping::partial> && record<typename grouping::row>,
                  "if a key, a state or a result is of variable length, all of them need a default "
                  "constructor");
    auto shared = std::make_shared<const grouping>(grouping{
        std::move(key), set(detail::bind_aggregate<value, false>(std::move(aggregates))...)});

    return detail::make_unary<typename grouping::row>(
        "a group-by", std::forward<Range>(input),
        [&ctx, shared = std::move(shared)](auto& records) {
          return detail::start_group_by(ctx, records, shared);
        });
  }
}

}  // namespace outcore
