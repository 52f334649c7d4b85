// Groups, aggregates and drops duplicates across ranks.
//
// Each rank first does the whole job on its own records, but keeps the aggregates' states instead
// of their results. So it sends one record for each of its keys, however often the key occurs.
// Those records are sorted by key, so they are exchanged as the runs of a sort are, and the result
// is in key order across all ranks.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <outcore/group/aggregate.hpp>
#include <outcore/group/distinct.hpp>
#include <outcore/group/group_by.hpp>
#include <outcore/mpi/sort.hpp>
#include <ranges>
#include <span>
#include <tuple>
#include <utility>

namespace outcore {
namespace detail {

/// Aggregate number `Index` of an `aggregate_set`, in one of its two halves. The first half takes
/// records and gives its state. The second takes tuples whose element `Index + Offset` is such a
/// state, and gives the result.
template <class Set, std::size_t Index, bool IsFirstHalf, std::size_t Offset = 0>
struct aggregate_half {
  using state = std::tuple_element_t<Index, typename Set::states>;
  static constexpr bool is_concurrent = Set::is_concurrent;

  std::shared_ptr<const Set> all;

  [[nodiscard]] state start() const { return all->template get<Index>().start(); }
  void combine(state& kept, const state& later) const {
    all->template get<Index>().combine(kept, later);
  }

  template <class T>
  void add(state& kept, const T& input) const {
    if constexpr (IsFirstHalf) {
      all->template get<Index>().add(kept, input);
    } else {
      combine(kept, std::get<Index + Offset>(input));
    }
  }

  [[nodiscard]] auto finish(state kept) const {
    if constexpr (IsFirstHalf) {
      return kept;
    } else {
      return all->template get<Index>().finish(std::move(kept));
    }
  }
};

struct first_of_tuple {
  template <class Tuple>
  const auto& operator()(const Tuple& row) const noexcept {
    return std::get<0>(row);
  }
};

/// Exchanges records that are in `order` on each rank, so that equal ones come to one rank.
template <class T, class Order>
stream<T> gather_equal(mpi::cluster& cluster, const stream<T>& sorted, const Order& order) {
  return range_splitter<T, Order>(cluster, {materialize(cluster.ctx(), sorted)}, order,
                                  equal_records::stay_together)
      .exchange();
}

template <class Range, class Key, class Set, std::size_t... Index>
auto group_in_halves(mpi::cluster& cluster, Range& local, Key key,
                     const std::shared_ptr<const Set>& all,
                     std::index_sequence<Index...> /*indexes*/) {
  context& ctx = cluster.ctx();
  const auto states =
      outcore::group_by(ctx, local, std::move(key), aggregate_half<Set, Index, true>{all}...);
  return outcore::group_by(ctx, presorted(ctx, gather_equal(cluster, states, by(first_of_tuple{}))),
                           first_of_tuple{}, aggregate_half<Set, Index, false, 1>{all}...);
}

/// The result is right only on rank 0.
template <class Range, class Set, std::size_t... Index>
auto aggregate_in_halves(mpi::cluster& cluster, Range& local, const std::shared_ptr<const Set>& all,
                         std::index_sequence<Index...> /*indexes*/) {
  context& ctx = cluster.ctx();
  const std::array states{outcore::aggregate(ctx, local, aggregate_half<Set, Index, true>{all}...)};
  return outcore::aggregate(ctx, concatenated(deliver_to_first(cluster, materialize(ctx, states))),
                            aggregate_half<Set, Index, false>{all}...);
}

}  // namespace detail

namespace mpi {

/// This rank's part of `outcore::group_by` on the records of all ranks, taken in rank order. Rank 0
/// gets the first keys, and so on. Each rank sends at most one state for each of its keys.
///
/// `agg::median`, `agg::quantile` and `agg::count_distinct` have no state that could be combined.
/// With one of those, all records of a group are sent to one rank.
template <std::ranges::input_range Range, std::copy_constructible Key, class... Aggregates>
[[nodiscard]] auto group_by(cluster& ranks, Range&& local, Key key, Aggregates... aggregates) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr (detail::check_group_key<Key, value>() &&
                (detail::check_aggregate<Aggregates, value>() && ...)) {
    using set = detail::bound_set<value, false, Aggregates...>;
    return ranks.together([&] {
      if constexpr (detail::has_ranked<set>) {
        const stream<value> sorted =
            detail::sort_across(ranks, local, by(key), detail::equal_records::stay_together);
        return outcore::group_by(ranks.ctx(), presorted(ranks.ctx(), sorted), key,
                                 std::move(aggregates)...);
      } else {
        return detail::group_in_halves(
            ranks, local, std::move(key),
            std::make_shared<const set>(
                detail::bind_aggregate<value, false>(std::move(aggregates))...),
            std::index_sequence_for<Aggregates...>{});
      }
    });
  }
}

/// `outcore::aggregate` of the records of all ranks, taken in rank order. Every rank gets the
/// result. Only the states are sent. With `agg::median` or its kin, all records are sent to rank 0.
template <std::ranges::input_range Range, class... Aggregates>
[[nodiscard]] auto aggregate(cluster& ranks, Range&& local, Aggregates... aggregates) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr ((detail::check_aggregate<Aggregates, value>() && ...)) {
    using set = detail::bound_set<value, true, Aggregates...>;
    context& ctx = ranks.ctx();
    const auto on_first_rank = [&] {
      if constexpr (detail::has_ranked<set>) {
        return outcore::aggregate(
            ctx, detail::concatenated(detail::deliver_to_first(ranks, materialize(ctx, local))),
            std::move(aggregates)...);
      } else {
        return detail::aggregate_in_halves(
            ranks, local,
            std::make_shared<const set>(
                detail::bind_aggregate<value, true>(std::move(aggregates))...),
            std::index_sequence_for<Aggregates...>{});
      }
    };
    return ranks.together([&] {
      const std::array result{on_first_rank()};
      const auto own = materialize(ctx, std::span(result).first(ranks.rank() == 0 ? 1 : 0));
      return *detail::deliver_to_all(ranks, own).front().begin();
    });
  }
}

/// This rank's part of `outcore::distinct` on the records of all ranks, taken in rank order. Rank 0
/// gets the first records, and so on. Each rank drops its own duplicates before it sends.
template <std::ranges::input_range Range, std::copy_constructible Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Range>> distinct(cluster& ranks, Range&& local,
                                                                 Order order = {}) {
  return ranks.together([&] {
    context& ctx = ranks.ctx();
    const auto resolved = detail::resolve_order<std::ranges::range_value_t<Range>>(order);
    return outcore::distinct(
        ctx,
        presorted(ctx,
                  detail::gather_equal(ranks, outcore::distinct(ctx, local, resolved), resolved)),
        resolved);
  });
}

}  // namespace mpi
}  // namespace outcore
