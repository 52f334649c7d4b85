// Cuts the sorted runs of all ranks into one range of keys for each rank, and transfers the pieces.
//
// Each rank takes records at even steps through its runs. Rank 0 sorts these samples, and picks one
// at each border as a splitter. Every rank then finds the splitters in its runs by binary search. A
// sample says where it came from, and equal records are ordered by that: by rank, by run, and by
// position. So a border can lie among equal records, and the order stays stable.
//
// A border is off by less than one step in each run, and these errors mostly cancel. The ranks add
// up the exact size of each range before any record is sent. If a range is too large, they sample
// again with shorter steps.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <outcore/mpi/exchange.hpp>
#include <outcore/sort/kway_merger.hpp>
#include <outcore/sort/search.hpp>
#include <outcore/sort/sort.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// What a border does with equal records.
enum class equal_records : std::uint8_t { may_part, stay_together };

template <class T, class Order>
class range_splitter {
 public:
  /// `runs` are sorted, and equal records in an earlier run come first.
  range_splitter(mpi::cluster& cluster, std::vector<run<T>> runs, const Order& order,
                 equal_records ties)
      : cluster_(&cluster),
        ranks_(static_cast<std::size_t>(cluster.size())),
        runs_(std::move(runs)),
        order_(order),
        merger_(cluster.ctx(), order),
        ties_(ties) {
    if (runs_.size() * ranks_ * sizeof(std::uint64_t) > ctx().budget().limit() / 16) {
      runs_ = {materialize(ctx(), merger_.merge(std::move(runs_)))};
    }
    memory_ = {ctx().budget(), (runs_.size() + 1) * (ranks_ + 1) * sizeof(std::uint64_t),
               "the borders between ranks"};
  }

  /// This rank's range, in order. It is merged as it is read.
  mpi::part<T> exchange() {
    const std::uint64_t size = choose_borders();
    std::vector<run<T>> received =
        transfer<T>::of(*cluster_, [this](int rank) { return merger_.merge(pieces_for(rank)); });
    const std::vector<run<T>> own = pieces_for(cluster_->rank());
    received.insert(received.begin() + cluster_->rank(), own.begin(), own.end());
    const auto start = [merger = merger_, runs = std::move(received)](
                           const stream<T>& /*nothing*/) { return merger.merge(runs).open(); };
    return {make_unary<T>("a sort", stream<T>(), start), size};
  }

 private:
  /// A record with its origin: its rank, the index of its run, and its index in that run.
  using sample = std::pair<T, std::array<std::uint64_t, 3>>;

  [[nodiscard]] context& ctx() const noexcept { return cluster_->ctx(); }
  [[nodiscard]] std::uint64_t own_rank() const noexcept {
    return static_cast<std::uint64_t>(cluster_->rank());
  }

  /// Returns the size of this rank's range.
  std::uint64_t choose_borders() {
    std::array<std::uint64_t, 2> totals{0, runs_.size()};
    for (const run<T>& each : runs_) {
      totals[0] += each.size();
    }
    cluster_->add_up(totals);
    const std::uint64_t share = divide_up(totals[0], std::uint64_t{ranks_});

    // The error of a border is about half a step times the root of the number of runs.
    const auto samples_a_rank =
        static_cast<std::uint64_t>(64 * std::sqrt(static_cast<double>(totals[1] + 1)));
    for (std::uint64_t step = std::max<std::uint64_t>(1, share / samples_a_rank);;
         step = divide_up(step, std::uint64_t{4})) {
      std::vector<std::uint64_t> sizes = cut_at(ranks_ > 1 ? splitters(step) : run<sample>());
      cluster_->add_up(sizes);
      const std::uint64_t most = std::max(share, (totals[0] + (totals[0] / 20)) / ranks_);
      if (step == 1 || ties_ == equal_records::stay_together || std::ranges::max(sizes) <= most) {
        return sizes[own_rank()];
      }
    }
  }

  /// Takes a sample every `step` records of each run. The first sample has a different offset in
  /// each run. Otherwise a border would be off in the same direction in all runs.
  [[nodiscard]] run<sample> samples(std::uint64_t step) const {
    run_writer<sample> writer(ctx());
    for (std::size_t index = 0; index < runs_.size(); ++index) {
      const run<T>& from = runs_[index];
      for (std::uint64_t place = scramble((own_rank() << 32U) + index + 1) % step;
           place < from.size(); place += step) {
        writer.push({*from.slice(place, place + 1).begin(), {own_rank(), index, place}});
      }
    }
    return writer.finish();
  }

  /// The splitters: one for each rank but the first, or none if there are no samples.
  run<sample> splitters(std::uint64_t step) {
    const stream<sample> all =
        concatenated(deliver_to_first(*cluster_, samples(step), &mpi::traffic::samples));
    const std::uint64_t count = *all.size_hint();
    auto by_record = [order = order_](const sample& left, const sample& right) mutable {
      return std::invoke(order, left.first, right.first);
    };
    run_writer<sample> chosen(ctx());
    std::uint64_t index = 0;
    std::uint64_t border = 1;
    for (const sample& each : outcore::stable_sort(ctx(), all, by_record)) {
      for (++index; border < ranks_ && border * count / ranks_ < index; ++border) {
        chosen.push(each);
      }
    }
    return deliver_to_all(*cluster_, chosen.finish(), &mpi::traffic::samples).front();
  }

  /// The index in a run of the first record that belongs above the border.
  std::uint64_t cut_in(std::size_t index, const sample& splitter) {
    const auto& [record, origin] = splitter;
    const std::pair own(own_rank(), std::uint64_t{index});
    const std::pair other(origin[0], origin[1]);
    if (ties_ == equal_records::stay_together || own > other) {
      return outcore::lower_bound(runs_[index], record, order_);
    }
    return own == other ? origin[2] : outcore::upper_bound(runs_[index], record, order_);
  }

  /// Sets `cuts_`, and returns how many of this rank's records go to each rank.
  std::vector<std::uint64_t> cut_at(const run<sample>& splitters) {
    cuts_.assign(runs_.size(), 0);
    for (const sample& splitter : splitters) {
      for (std::size_t index = 0; index < runs_.size(); ++index) {
        // An inconsistent order must not lose records.
        cuts_.push_back(std::max(cuts_[cuts_.size() - runs_.size()], cut_in(index, splitter)));
      }
    }
    while (cuts_.size() < (ranks_ + 1) * runs_.size()) {
      cuts_.push_back(runs_[cuts_.size() % runs_.size()].size());
    }
    std::vector<std::uint64_t> sizes(ranks_);
    for (std::size_t index = 0; index < ranks_ * runs_.size(); ++index) {
      sizes[index / runs_.size()] += cuts_[index + runs_.size()] - cuts_[index];
    }
    return sizes;
  }

  [[nodiscard]] std::vector<run<T>> pieces_for(int rank) const {
    std::vector<run<T>> pieces;
    const std::size_t first = static_cast<std::size_t>(rank) * runs_.size();
    for (std::size_t index = 0; index < runs_.size(); ++index) {
      if (const std::uint64_t end = cuts_[first + runs_.size() + index];
          cuts_[first + index] < end) {
        pieces.push_back(runs_[index].slice(cuts_[first + index], end));
      }
    }
    return pieces;
  }

  mpi::cluster* cluster_;
  std::size_t ranks_;
  std::vector<run<T>> runs_;
  Order order_;
  kway_merger<T> merger_;
  equal_records ties_;
  memory_reservation memory_;
  // For each border, the outer two included, its index in each run.
  std::vector<std::uint64_t> cuts_;
};

}  // namespace outcore::detail
