// All of the library's calls to MPI. Each transfer starts a nonblocking operation, and then waits
// for it in a way that leaves the core to other processes and threads.
#pragma once

// Leave out the old C++ bindings of MPI, which would need a library of their own at link time.
#ifndef OMPI_SKIP_MPICXX
#define OMPI_SKIP_MPICXX 1
#endif
#ifndef MPICH_SKIP_MPICXX
#define MPICH_SKIP_MPICXX 1
#endif
#include <mpi.h>

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <outcore/core/error.hpp>
#include <outcore/record/bytes.hpp>
#include <span>
#include <thread>

namespace outcore::detail {

/// A duplicate of a user's communicator, so that no message of the library can meet one of the
/// program. An error of MPI ends the job, because MPI cannot go on after one.
class communicator {
 public:
  /// As the rank of a partner: there is no message in that direction.
  static constexpr int nobody = MPI_PROC_NULL;

  explicit communicator(MPI_Comm original) {
    int is_initialised = 0;
    MPI_Initialized(&is_initialised);
    if (is_initialised == 0 || has_mpi_ended() || original == MPI_COMM_NULL) {
      fail<usage_error>("a cluster needs a communicator, between MPI_Init and MPI_Finalize");
    }
    MPI_Comm_dup(original, &own_);
    MPI_Comm_set_errhandler(own_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(own_, &rank_);
    MPI_Comm_size(own_, &size_);
  }

  communicator(const communicator&) = delete;
  communicator& operator=(const communicator&) = delete;

  ~communicator() {
    if (!has_mpi_ended()) {
      MPI_Comm_free(&own_);
    }
  }

  static bool has_mpi_ended() noexcept {
    int has_ended = 0;
    MPI_Finalized(&has_ended);
    return has_ended != 0;
  }

  [[nodiscard]] int rank() const noexcept { return rank_; }
  [[nodiscard]] int size() const noexcept { return size_; }

  /// Replaces each value with the least of that value on all ranks.
  void take_least(std::span<std::int64_t> values) const noexcept {
    reduce(values.data(), values.size(), MPI_INT64_T, MPI_MIN);
  }

  /// Replaces each value with its sum over all ranks.
  void add_up(std::span<std::uint64_t> values) const noexcept {
    reduce(values.data(), values.size(), MPI_UINT64_T, MPI_SUM);
  }

  /// Replaces `bytes` with those of the rank `from`.
  void broadcast(std::span<char> bytes, int from) const noexcept {
    std::array<MPI_Request, 1> request{};
    MPI_Ibcast(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, from, own_, request.data());
    wait_for(request);
  }

  struct arrival {
    std::size_t size;
    int tag;
  };

  /// Sends one message and receives another. It returns only when the receiver has asked for the
  /// message, so messages never pile up inside MPI.
  [[nodiscard]] arrival send_and_receive(byte_span bytes, int to, int tag,
                                         std::span<std::byte> room, int from) const noexcept {
    std::array<MPI_Request, 2> requests{};
    MPI_Irecv(room.data(), static_cast<int>(room.size()), MPI_BYTE, from, MPI_ANY_TAG, own_,
              &requests.front());
    MPI_Issend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, to, tag, own_,
               &requests.back());
    MPI_Status status = wait_for(requests);
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    return {static_cast<std::size_t>(size), status.MPI_TAG};
  }

 private:
  void reduce(void* values, std::size_t count, MPI_Datatype type, MPI_Op operation) const noexcept {
    std::array<MPI_Request, 1> request{};
    MPI_Iallreduce(MPI_IN_PLACE, values, static_cast<int>(count), type, operation, own_,
                   request.data());
    wait_for(request);
  }

  /// Returns the status of the first request. MPI's own wait would spin, even for the minutes that
  /// another rank takes to sort.
  static MPI_Status wait_for(std::span<MPI_Request> requests) noexcept {
    using namespace std::chrono_literals;
    std::array<MPI_Status, 2> statuses{};
    const auto start = std::chrono::steady_clock::now();
    for (int is_done = 0;;) {
      MPI_Testall(static_cast<int>(requests.size()), requests.data(), &is_done, statuses.data());
      if (is_done != 0) {
        return statuses.front();
      }
      std::chrono::steady_clock::now() - start < 2ms ? std::this_thread::yield()
                                                     : std::this_thread::sleep_for(100us);
    }
  }

  MPI_Comm own_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 0;
};

}  // namespace outcore::detail
