// Runs the tests on every rank. Only a rank on which one fails says so.
#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <outcore/mpi/communicator.hpp>

int main(int count, char** arguments) {
  int level = 0;
  MPI_Init_thread(&count, &arguments, MPI_THREAD_FUNNELED, &level);
  doctest::Context tests(count, arguments);
  tests.setOption("minimal", true);
  tests.setOption("abort-after", 1);
  if (tests.run() != 0) {
    MPI_Abort(MPI_COMM_WORLD, 1);  // The other ranks may be waiting for this one.
  }
  return MPI_Finalize();
}
