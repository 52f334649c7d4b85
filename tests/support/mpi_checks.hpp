// What the tests on several ranks share. Every rank makes the inputs of all ranks, so that it can
// work out the whole result with the operators of a single process.
#pragma once

#include <outcore/mpi.hpp>

#include "support/helpers.hpp"

namespace test {

namespace mpi = oc::mpi;

/// How the records are spread over the ranks.
enum class spread : std::uint8_t { even, all_on_last, some_empty };

inline constexpr std::array spreads{spread::even, spread::all_on_last, spread::some_empty};

struct on_ranks {
  oc::context ctx;
  mpi::cluster cluster{ctx, MPI_COMM_WORLD};
  std::size_t rank = static_cast<std::size_t>(cluster.rank());
  std::size_t ranks = static_cast<std::size_t>(cluster.size());

  /// For the expected results.
  oc::context single{{.memory = 64_MiB, .threads = 1}};

  explicit on_ranks(oc::context_options options = {.memory = 256_KiB, .threads = 2})
      : ctx(std::move(options)) {}

  /// This rank's stretch of `all`.
  template <class T>
  [[nodiscard]] std::vector<T> own_of(const std::vector<T>& all, spread how = spread::even) const {
    const auto start_of = [&](std::size_t index) {
      const std::size_t even = all.size() * index / ranks;
      const std::size_t paired = index == ranks ? all.size() : all.size() * (index / 2 * 2) / ranks;
      const std::size_t start =
          how == spread::even ? even : (how == spread::some_empty || index == ranks ? paired : 0);
      return all.begin() + static_cast<std::ptrdiff_t>(start);
    };
    return {start_of(rank), start_of(rank + 1)};
  }

  static std::uint64_t reduced(std::uint64_t value, MPI_Op operation) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, operation, MPI_COMM_WORLD);
    return value;
  }

  /// Whether the ranks' parts, one after another, are `whole`.
  template <class T>
  [[nodiscard]] bool add_up_to(const oc::stream<T>& part, const oc::stream<T>& whole) const {
    const std::vector<T> own = collect(part);
    const std::vector<T> all = collect(whole);
    std::uint64_t end = own.size();
    MPI_Scan(MPI_IN_PLACE, &end, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
    return reduced(own.size(), MPI_SUM) == all.size() &&
           std::ranges::equal(own, std::span(all).subspan(end - own.size(), own.size()));
  }

  /// The records that all ranks have sent since the last call.
  std::uint64_t records_sent() {
    return reduced(cluster.sent().records - std::exchange(sent_before_, cluster.sent().records),
                   MPI_SUM);
  }

 private:
  std::uint64_t sent_before_ = 0;
};

}  // namespace test
