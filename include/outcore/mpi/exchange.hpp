// Sends each record to the rank that a function names.
//
// The records are first written to one run for each rank, and those runs are then transferred. So
// the input may have any order and any skew, and the operators that produce it never communicate.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <optional>
#include <outcore/mpi/transfer.hpp>
#include <outcore/record/single_record.hpp>
#include <outcore/stream/as_stream.hpp>
#include <outcore/stream/concatenated.hpp>
#include <ranges>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore {
namespace detail {

/// A run that is written a record at a time. Small records are first collected into a batch,
/// because pushing a batch to a run writer costs about as much as pushing one record.
template <class T>
class bucket {
 public:
  explicit bucket(context& ctx)
      : writer_(ctx), memory_(ctx.budget(), sizeof(bucket), "a run writer") {}

  void push(const T& record) {
    if constexpr (capacity == 0) {
      writer_.push(record);
    } else {
      std::ranges::copy(bytes_of(record), waiting_.begin() + filled_);
      filled_ += sizeof(T);
      filled_ == waiting_.size() ? flush() : void();
    }
  }

  run<T> finish() {
    flush();
    return writer_.finish();
  }

 private:
  static constexpr std::size_t capacity = fixed_size_record<T> ? 512 / sizeof(T) : 0;

  void flush() {
    if constexpr (capacity > 0) {
      writer_.push_batch(as_records<T>(std::span(waiting_).first(std::exchange(filled_, 0))));
    }
  }

  run_writer<T> writer_;
  memory_reservation memory_;
  std::size_t filled_ = 0;
  alignas(T) std::array<std::byte, capacity * sizeof(T)> waiting_{};
};

/// Writes records to `count` runs. `route(record, put)` calls `put(index)` for each run that is to
/// get the record. If the budget has no room for so many writers, the records are stored and read
/// several times. Each pass has its own copy of `route`, and `on_record` is called only in the
/// first.
template <class T, class Route, class Observer>
std::vector<run<T>> distribute(context& ctx, stream<T> records, std::size_t count,
                               const Route& route, Observer&& on_record) {
  const std::size_t at_once =
      std::max<std::size_t>(2, ctx.budget().obtainable() / (8 * ctx.policy().sector));
  if (at_once < count && !records.is_stored()) {
    records = as_stream(ctx, materialize(ctx, records));
  }
  std::vector<run<T>> runs(count);
  for (std::size_t first = 0; first < count; first += at_once) {
    std::vector<std::optional<bucket<T>>> writers(std::min(at_once, count - first));
    for_each_batch(records, [&, own = route](std::span<const T> batch) mutable {
      for (const T& record : batch) {
        first == 0 ? on_record(record) : void();
        own(record, [&](std::size_t index) {
          if (index - first < writers.size()) {
            std::optional<bucket<T>>& writer = writers[index - first];
            (writer ? *writer : writer.emplace(ctx)).push(record);
          }
        });
      }
    });
    for (std::size_t index = 0; index < writers.size(); ++index) {
      runs[first + index] = writers[index] ? writers[index]->finish() : run<T>();
    }
  }
  return runs;
}

template <class T, class Route>
std::vector<run<T>> distribute(context& ctx, const stream<T>& records, std::size_t count,
                               const Route& route) {
  return distribute(ctx, records, count, route, [](const T& /*record*/) {});
}

/// Sends each of `parts` to the rank with its index, and returns the runs from all ranks. A part's
/// temporary space is freed once it has been sent.
template <class T>
std::vector<run<T>> deliver(mpi::cluster& cluster, std::vector<run<T>> parts,
                            traffic_kind counter = &mpi::traffic::records) {
  const auto take = [&](int rank) {
    return std::exchange(parts[static_cast<std::size_t>(rank)], {});
  };
  std::vector<run<T>> received = transfer<T>::of(
      cluster, [&](int rank) { return as_stream(cluster.ctx(), take(rank)); }, counter);
  received[static_cast<std::size_t>(cluster.rank())] = take(cluster.rank());
  return received;
}

/// Every rank gets the `own` run of every rank.
template <class T>
std::vector<run<T>> deliver_to_all(mpi::cluster& cluster, const run<T>& own,
                                   traffic_kind counter = &mpi::traffic::records) {
  return deliver(cluster, std::vector(static_cast<std::size_t>(cluster.size()), own), counter);
}

/// Rank 0 gets the `own` run of every rank.
template <class T>
std::vector<run<T>> deliver_to_first(mpi::cluster& cluster, const run<T>& own,
                                     traffic_kind counter = &mpi::traffic::records) {
  std::vector<run<T>> parts(static_cast<std::size_t>(cluster.size()));
  parts.front() = own;
  return deliver(cluster, std::move(parts), counter);
}

/// The `values` of all ranks, in rank order. Every rank must pass the same number of values.
inline std::vector<std::uint64_t> values_of_all(mpi::cluster& cluster,
                                                std::initializer_list<std::uint64_t> values) {
  std::vector<std::uint64_t> all(values.size() * static_cast<std::size_t>(cluster.size()));
  std::ranges::copy(values, all.begin() + (std::ssize(values) * cluster.rank()));
  cluster.add_up(all);
  return all;
}

}  // namespace detail

namespace mpi {

/// One rank's part of a result. It is a stream that knows its exact size, which spares `write_raw`
/// a copy. Reading it never communicates, and may be left out or repeated.
template <class T>
class part : public stream<T> {
 public:
  part() = default;

  /// For the library's own use.
  part(stream<T> records, std::uint64_t size) noexcept
      : stream<T>(std::move(records)), size_(size) {}

  [[nodiscard]] std::uint64_t size() const noexcept { return size_; }

 private:
  std::uint64_t size_ = 0;
};

/// A function that names a rank for a record.
template <class Function, class T>
concept rank_function =
    std::copy_constructible<Function> && std::invocable<Function&, const T&> &&
    std::integral<std::remove_cvref_t<std::invoke_result_t<Function&, const T&>>>;

/// Sends each record of `local` to the rank `rank_of(record)`, and returns the records that this
/// rank has received. Those of rank 0 come first, and each sender's are in their order. A number
/// that is no rank is a failure. In a small budget, `rank_of` may be copied and called several
/// times for a record.
///
/// Like all operators on a cluster, it reads `local` and communicates now, and a failure on any
/// rank is a `rank_error` on all. It writes each record to temporary space once on the rank that it
/// comes from, and once more if it goes to another. It sends through two buffers of up to 256 KiB.
template <std::ranges::input_range Range, rank_function<std::ranges::range_value_t<Range>> Function>
[[nodiscard]] part<std::ranges::range_value_t<Range>> exchange(cluster& ranks, Range&& local,
                                                               Function rank_of) {
  using value = std::ranges::range_value_t<Range>;
  return ranks.together([&] {
    const auto count = static_cast<std::size_t>(ranks.size());
    const auto route = [rank_of, count](const value& record, const auto& put) mutable {
      const auto rank = std::invoke(rank_of, record);
      if (static_cast<std::size_t>(rank) >= count) [[unlikely]] {
        detail::fail<usage_error>(
            {"a record was sent to rank ", std::to_string(rank), " of ", count});
      }
      put(static_cast<std::size_t>(rank));
    };
    const stream<value> received = detail::concatenated(detail::deliver(
        ranks,
        detail::distribute(ranks.ctx(), detail::input_stream(ranks.ctx(), local), count, route)));
    return part<value>(received, *received.size_hint());
  });
}

}  // namespace mpi
}  // namespace outcore
