// The one way in which records travel between ranks: each rank sends a stream to each other rank,
// and receives one from each into a run.
//
// The transfer has a step for each distance. In step d, every rank sends to the rank d above it,
// and receives from the one d below. So a rank needs two buffers, one reader and one writer,
// however many ranks there are, and no rank has several senders at once. The obvious alternative, a
// buffer for each other rank, would need memory that grows with the cluster, and would mix the
// senders' records.
//
// A stream is a series of full messages and a shorter last one. A rank that fails goes on with the
// steps, but sends only last messages with a tag that says so, and drops what it receives. A rank
// that gets that tag does the same, so the failure spreads quickly and every message is received.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <optional>
#include <outcore/mpi/cluster.hpp>
#include <outcore/mpi/record_wire.hpp>
#include <vector>

namespace outcore::detail {

/// Gives the records for a rank. It is called once for each rank but the caller's own.
template <class T>
using parts_to_send = std::function<stream<T>(int)>;

/// Which of a cluster's counters some records belong to.
using traffic_kind = std::uint64_t mpi::traffic::*;

template <record T>
class transfer {
 public:
  /// Call it inside `together`. The result has a run for each rank, and the caller's own is empty.
  static std::vector<run<T>> of(mpi::cluster& cluster, const parts_to_send<T>& parts,
                                traffic_kind counter = &mpi::traffic::records) {
    std::vector<run<T>> received(static_cast<std::size_t>(cluster.size()));
    transfer steps(cluster);
    for (int distance = 1; distance < cluster.size(); ++distance) {
      const int from = (cluster.rank() + cluster.size() - distance) % cluster.size();
      received[static_cast<std::size_t>(from)] =
          steps.step(parts, (cluster.rank() + distance) % cluster.size(), from, counter);
    }
    cluster.agree(mpi::cluster::step::end_transfer, 0, 0, steps.failure_);
    return received;
  }

 private:
  static constexpr std::size_t unit = fixed_size_record<T> ? sizeof(T) : 1;
  static constexpr int failure_tag = 1;

  /// The ranks may have different budgets, so the messages have the size of the smallest buffer.
  explicit transfer(mpi::cluster& cluster)
      : cluster_(&cluster),
        outgoing_(cluster.ctx().budget(),
                  round_up(std::clamp(essential_part(cluster.ctx(), 256), 1_KiB, 256_KiB), unit),
                  purpose),
        incoming_(cluster.ctx().budget(), outgoing_.size(), purpose),
        size_(
            static_cast<std::size_t>(cluster.agree(mpi::cluster::step::start_transfer, unit,
                                                   static_cast<std::int64_t>(outgoing_.size())))) {}

  static constexpr const char* purpose = "the messages to and from other ranks";

  /// Calls `work`, unless some rank has failed.
  void attempt(const std::function<void()>& work) noexcept {
    try {
      has_failed_ ? void() : work();
    } catch (...) {
      failure_ = std::current_exception();
      has_failed_ = true;
    }
  }

  run<T> step(const parts_to_send<T>& parts, int to, int from, traffic_kind counter) noexcept {
    std::optional<message_maker<T>> maker;
    std::optional<message_store<T>> store;
    attempt([&] {
      maker.emplace(cluster_->ctx(), parts(to));
      store.emplace(cluster_->ctx());
    });
    while (to != communicator::nobody || from != communicator::nobody) {
      std::size_t size = 0;
      attempt([&] {
        size = to != communicator::nobody ? maker->fill(outgoing_.bytes().first(size_)) : 0;
      });
      const auto [arrived, tag] = cluster_->ranks().send_and_receive(
          outgoing_.bytes().first(size), to, has_failed_ ? failure_tag : 0,
          incoming_.bytes().first(size_), from);
      has_failed_ |= from != communicator::nobody && tag == failure_tag;
      attempt([&] { store->add(incoming_.bytes().first(arrived)); });
      cluster_->counters().bytes += size;
      to = size < size_ ? communicator::nobody : to;
      from = arrived < size_ ? communicator::nobody : from;
    }
    run<T> stored;
    attempt([&] {
      cluster_->counters().*counter += maker->records();
      stored = store->finish();
    });
    return stored;
  }

  mpi::cluster* cluster_;
  memory_block outgoing_;
  memory_block incoming_;
  std::size_t size_;
  std::exception_ptr failure_;  // The exception that this rank has met, if any.
  bool has_failed_ = false;     // This rank has failed, or has heard of a failure.
};

}  // namespace outcore::detail
