// Runs a sort, a join or a group-by on the ranks of an MPI job, or with the operators of one
// process.
#include <array>
#include <chrono>
#include <iostream>
#include <outcore/mpi.hpp>
#include <ranges>
#include <string>
#include <vector>

#include "../examples/peak_memory.hpp"
#include "data.hpp"

namespace {

namespace oc = outcore;
using namespace oc::literals;

constexpr std::string_view usage = R"(usage:
  ranks_tool generate FACTS KEYS SCALE
  ranks_tool sort|join|group alone|together FACTS KEYS OUTPUT MEMORY_MIB THREADS TEMP_DIR

SCALE 1 is 2^26 facts of 16 bytes, on 2^24 keys. A job prints its rows, a checksum, the records that were
sent, the most bytes that a rank's RSS has grown by since MPI_Init, and its seconds.
)";

struct fact {
  std::uint64_t key;
  std::uint64_t value;
};

void generate(const std::vector<std::string>& arguments) {
  oc::context ctx;
  const auto keys = static_cast<std::uint64_t>(std::stod(arguments[3]) * (1U << 24U));
  const auto numbers = [](std::uint64_t count) {
    return std::views::iota(std::uint64_t{0}, count);
  };
  oc::write_raw(ctx, numbers(4 * keys) | std::views::transform([&](std::uint64_t index) {
                       return fact{bench::scramble(bench::scramble(index) % keys), index};
                     }),
                arguments[1]);
  oc::write_raw(ctx, numbers(3 * keys) | std::views::transform([](std::uint64_t index) {
                       return fact{bench::scramble(index), index};
                     }),
                arguments[2]);
}

/// Runs the job on a context or on a cluster. Returns the rows on this rank, and their checksum.
template <class Where, class Read>
std::array<std::uint64_t, 2> run_job(Where& where, const Read& read,
                                     const std::vector<std::string>& arguments) {
  std::array<std::uint64_t, 2> totals{};
  if (arguments[0] == "sort") {
    write_raw(where, stable_sort(where, read(arguments[2]), oc::by(&fact::key)), arguments[4]);
  } else if (arguments[0] == "join") {
    for (const auto& [left, right] :
         join(where, read(arguments[2]), read(arguments[3]), oc::on(&fact::key, &fact::key))) {
      totals = {totals[0] + 1, totals[1] + (left.value ^ right.value)};
    }
  } else {
    for (const auto& [key, count, sum] : group_by(where, read(arguments[2]), &fact::key,
                                                  oc::agg::count(), oc::agg::sum(&fact::value))) {
      totals = {totals[0] + 1, totals[1] + ((key * count) ^ sum)};
    }
  }
  return totals;
}

void measure(const std::vector<std::string>& arguments) {
  const std::uint64_t idle = peak_resident_bytes();
  oc::context ctx({.memory = std::stoul(arguments[5]) * 1_MiB,
                   .threads = std::stoul(arguments[6]),
                   .temp_dir = arguments[7]});
  oc::mpi::cluster cluster(ctx, MPI_COMM_WORLD);
  const auto start = std::chrono::steady_clock::now();
  std::array<std::uint64_t, 2> totals = cluster.together([&] {
    return arguments[1] == "alone"
               ? run_job(
                     ctx, [&](const std::string& path) { return oc::read_raw<fact>(ctx, path); },
                     arguments)
               : run_job(
                     cluster,
                     [&](const std::string& path) {
                       return oc::mpi::read_raw<fact>(cluster, path);
                     },
                     arguments);
  });
  const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
  std::uint64_t growth = peak_resident_bytes() - idle;

  // The checksum of a sorted file depends on the order of its records.
  for (const fact& each : arguments[0] == "sort" && cluster.rank() == 0
                              ? oc::read_raw<fact>(ctx, arguments[4])
                              : oc::stream<fact>()) {
    totals = {totals[0] + 1, bench::scramble(totals[1] + each.value)};
  }
  std::array sums{totals[0], totals[1], cluster.sent().records};
  MPI_Allreduce(MPI_IN_PLACE, sums.data(), sums.size(), MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
  MPI_Allreduce(MPI_IN_PLACE, &growth, 1, MPI_UINT64_T, MPI_MAX, MPI_COMM_WORLD);
  if (cluster.rank() == 0) {
    std::cout << sums[0] << ' ' << sums[1] << ' ' << sums[2] << ' ' << growth << ' ' << time.count()
              << '\n';
  }
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.size() == 4 && arguments[0] == "generate") {
    generate(arguments);
  } else if (arguments.size() == 8) {
    int level = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &level);
    measure(arguments);
    MPI_Finalize();
  } else {
    std::cerr << usage;
    return 2;
  }
  return 0;
} catch (const std::exception& failure) {
  std::cerr << failure.what() << '\n';
  return 1;
}
