// Groups a range of any size by a key, and aggregates each group.
//
//     records ─▶ group_table ─▶ a sort of partial groups that combines them ─▶ group_fold ─▶ rows
//
// It is a sort, because that gives key order, needs no estimate of the number of groups, and does
// not mind skew. What a hash aggregation has over a plain sort is that it holds each group once.
// This sort has that too: it combines equal keys in every chunk and every merge, and when memory is
// full it first tries to merge in memory. Only if the groups themselves fill it does a run go out.
#pragma once

#include <memory>
#include <outcore/group/aggregate_concept.hpp>
#include <outcore/group/aggregates.hpp>
#include <outcore/group/combiners.hpp>
#include <outcore/group/group_fold.hpp>
#include <outcore/group/group_table.hpp>
#include <outcore/group/grouping.hpp>
#include <outcore/sort/forming/compaction.hpp>
#include <outcore/sort/presorted.hpp>
#include <outcore/sort/typed/sort_inlet.hpp>
#include <outcore/stream/for_each_piece.hpp>
#include <outcore/stream/operator_source.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>

namespace outcore {
namespace detail {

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

/// A type of its own, so that the kernels see which member it is.
struct partial_key {
  constexpr const auto& operator()(const auto& group) const noexcept { return group.first; }
};

template <class States>
inline constexpr bool starts_with_key<partial_group<std::string, States>, key_order<partial_key>> =
    true;

/// Reads all of `input`, and returns the inlet of the sort, to be finished.
template <class Grouping, class Input>
auto sort_partial_groups(context& ctx, Input& input,
                         const std::shared_ptr<const Grouping>& grouping) {
  using scheme = sort_scheme<typename Grouping::partial, key_order<partial_key>>;
  const scheme by_key(by(partial_key{}));
  sort_inlet<scheme> inlet(ctx, by_key,
                           reduce_by_combining(make_state_combiner(ctx, grouping, by_key)));
  inlet.former().expect(outcore::size_hint(input));

  group_table table(ctx, *grouping, inlet);
  for_each_piece(ctx, input,
                 [&](std::span<const typename Grouping::input> piece) { table.add(piece); });
  table.finish();
  return inlet;
}

template <class Grouping, class Input>
std::shared_ptr<batch_source<typename Grouping::row>> start_group_by(
    context& ctx, Input& input, const std::shared_ptr<const Grouping>& grouping) {
  if constexpr (declared_sorted<Input>) {
    return std::make_shared<group_fold<Grouping, false>>(
        ctx, grouping,
        open_checked(ctx, input, by(std::cref(grouping->key)), "the input of a group-by"));
  } else {
    return std::make_shared<group_fold<Grouping, true>>(
        ctx, grouping, sort_partial_groups(ctx, input, grouping).finish());
  }
}

}  // namespace detail

/// A `stream` with one `std::tuple` for each key of `input`, in key order: the `group_key`, then
/// the result of each of `aggregates`. `key` is a member pointer or a callable, which may return a
/// tuple. Keys are equal if `by` orders neither first: empty optionals are one group, and so are
/// NaNs. Nothing happens until `begin()`. An lvalue input is referenced, and an rvalue is moved in.
///
/// If the keys and states of all groups fit in half of the budget, or in a quarter if they are
/// large, there is no I/O. Otherwise it costs a sort of the states, of which a run holds about one
/// for each group. Input that is `presorted` is checked and streamed, with one state in memory.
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
