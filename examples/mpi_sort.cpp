// Sorts a file of 100-byte records by their first ten bytes, on all ranks of an MPI job.
//
//     mpirun -n 4 mpi_sort INPUT OUTPUT [MEMORY_MIB [THREADS]]
//
// Both files must be on a file system that all ranks share. Each rank spills to its own $TMPDIR.
#include <array>
#include <chrono>
#include <iostream>
#include <outcore/mpi.hpp>
#include <string>
#include <vector>

#include "peak_memory.hpp"

namespace oc = outcore;
using namespace oc::literals;

namespace {

struct record {
  std::array<unsigned char, 10> key;
  std::array<unsigned char, 90> value;
};

void sort_file(const std::vector<std::string>& arguments) {
  const std::size_t idle = peak_resident_bytes();
  oc::context ctx({.memory = (arguments.size() > 2 ? std::stoul(arguments[2]) : 256) * 1_MiB,
                   .threads = arguments.size() > 3 ? std::stoul(arguments[3]) : 1});
  oc::mpi::cluster cluster(ctx, MPI_COMM_WORLD);
  const auto start = std::chrono::steady_clock::now();

  const auto sorted = oc::mpi::sort(cluster, oc::mpi::read_raw<record>(cluster, arguments[0]),
                                    oc::by(&record::key));
  const std::uint64_t count = oc::mpi::write_raw(cluster, sorted, arguments[1]);

  const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
  using figures = std::array<std::uint64_t, 3>;
  const std::vector<figures> own{
      {sorted.size(), cluster.sent().records, peak_resident_bytes() - idle}};
  const auto part = [](std::size_t index) {
    return [index](const figures& all) { return all[index]; };
  };
  const auto [largest, sent, memory] = oc::mpi::aggregate(
      cluster, own, oc::agg::max(part(0)), oc::agg::sum(part(1)), oc::agg::max(part(2)));
  if (cluster.rank() == 0) {
    std::cout << count << " records on " << cluster.size() << " rank(s) in " << time.count()
              << " s\n"
              << sent << " were sent, and the largest part had " << *largest << "\n"
              << "a rank took at most " << *memory / 1_MiB
              << " MiB beyond what MPI had at the start\n";
  }
}

}  // namespace

int main(int argc, char** argv) {
  int level = 0;
  int rank = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &level);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  int status = 0;
  try {
    if (argc < 3) {
      throw oc::usage_error("usage: mpi_sort INPUT OUTPUT [MEMORY_MIB [THREADS]]");
    }
    sort_file({argv + 1, argv + argc});
  } catch (const oc::mpi::rank_error& failure) {
    std::cerr << (rank == 0 ? std::string(failure.what()) + '\n' : "");  // All ranks have the same.
    status = 1;
  } catch (const std::exception& failure) {
    // This happened outside the cluster, so the other ranks do not know, and may wait for this one.
    std::cerr << failure.what() << '\n';
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  MPI_Finalize();
  return status;
}
