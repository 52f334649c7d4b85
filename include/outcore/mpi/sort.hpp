// Sorts the records of all ranks, or finds the first few.
//
// Each rank forms sorted runs as a local sort does. The runs are cut at the splitters, and a rank
// merges the pieces for each other rank as it sends them. The last merge, of the rank's own pieces
// and the runs that it has received, happens as the result is read.
#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <outcore/mpi/splitters.hpp>
#include <outcore/sort/run_generator.hpp>
#include <outcore/sort/top_k.hpp>
#include <ranges>
#include <utility>

namespace outcore {
namespace detail {

template <class Range, class Order, class T = std::ranges::range_value_t<Range>>
mpi::part<T> sort_across(mpi::cluster& cluster, Range& local, const Order& order,
                         equal_records ties) {
  static_assert(std::copyable<T>,
                "a sort across ranks copies some records as samples, so they must be copyable");
  run_generator<T> generator(cluster.ctx(), order);
  generator.push_all(local);
  return range_splitter<T, Order>(cluster, generator.finish(), order, ties).exchange();
}

}  // namespace detail

namespace mpi {

/// This rank's part of the records of all ranks, in `order`. Rank 0 gets the first records, and so
/// on. Equal records are in the order of their ranks, and then in their input order. No rank gets
/// more than 1.05 times the average number of records, rounded up, even if all are equal.
///
/// A record is sent at most once. It is written to temporary space once, and once more if it is
/// sent.
template <std::ranges::input_range Range, std::copy_constructible Order = std::less<>>
[[nodiscard]] part<std::ranges::range_value_t<Range>> stable_sort(cluster& ranks, Range&& local,
                                                                  Order order = {}) {
  if constexpr (detail::check_sortable<std::ranges::range_value_t<Range>, Order>()) {
    return ranks.together([&] {
      return detail::sort_across(ranks, local,
                                 detail::resolve_order<std::ranges::range_value_t<Range>>(order),
                                 detail::equal_records::may_part);
    });
  } else {
    return {};
  }
}

/// As `stable_sort`, but promises nothing about the order of equal records.
template <std::ranges::input_range Range, std::copy_constructible Order = std::less<>>
[[nodiscard]] part<std::ranges::range_value_t<Range>> sort(cluster& ranks, Range&& local,
                                                           Order order = {}) {
  return mpi::stable_sort(ranks, local, std::move(order));
}

/// The first `count` records of `stable_sort`, all on rank 0. The other ranks get none. Each rank
/// sends up to `count` records.
template <std::ranges::input_range Range, std::copy_constructible Order = std::less<>>
[[nodiscard]] stream<std::ranges::range_value_t<Range>> top_k(cluster& ranks, Range&& local,
                                                              std::uint64_t count,
                                                              Order order = {}) {
  return ranks.together([&] {
    context& ctx = ranks.ctx();
    const auto best =
        materialize(ctx, outcore::top_k(ctx, detail::input_stream(ctx, local), count, order));
    return outcore::top_k(ctx, detail::concatenated(detail::deliver_to_first(ranks, best)), count,
                          order);
  });
}

}  // namespace mpi
}  // namespace outcore
