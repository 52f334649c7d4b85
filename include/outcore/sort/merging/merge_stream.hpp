// The last merge of a sort, which hands its output to a consumer and can be spilled at any point.
//
// A consumer may stop reading for as long as it likes, and start other operators meanwhile. When
// they need the memory, everything that the merge has not handed out becomes runs on disk. Only the
// batch that the consumer is looking at stays in memory. The next read plans a new merge of those
// runs, in whatever memory is available by then.
//
// If the budget has no room for all live merges, they would spill one another for every few
// records. So once its spills have rewritten more than half as many bytes as it has left to merge,
// a merge turns the rest into one run. That run is read with a single buffer, which can be dropped
// with no write.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/core/linkage.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/memory/memory_grant.hpp>
#include <outcore/sort/job/sort_job.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class parallel_merger;

class merge_stream final : memory_user {
 public:
  /// `owner_size` is the size of the object that contains this one. It is charged to the budget.
  merge_stream(sort_job job, sorted_parts parts, std::size_t owner_size);

  merge_stream(const merge_stream&) = delete;
  merge_stream& operator=(const merge_stream&) = delete;
  ~merge_stream();

  [[nodiscard]] const merge_totals& totals() const noexcept { return totals_; }

  /// Returns the next merged records without consuming them, or an empty range at the end. They are
  /// valid until the budget is next asked for memory. This call invalidates what `lend` returned.
  record_range peek();

  /// Consumes the first `size` bytes of `peek()`.
  void consume(std::size_t size) noexcept {
    ready_.begin += size;
    consumed_ += size;
  }

  /// As `consume`, but returns those bytes and keeps them valid until the next `peek()`.
  byte_span lend(std::size_t size) noexcept;

 private:
  /// Puts the next merged records in `ready_`, opening the merge if need be.
  void fetch();

  /// Waits for the current round, and returns the size of its output. Bytes that the round removed
  /// by combining records count as consumed.
  std::size_t finish_round();

  /// Hands out the only chunk as it is. A single chunk needs no merge and no output buffer.
  void show_only_chunk();

  /// Reads the next block of the only run into `front_`, and first makes that run if need be.
  void read_only_run();

  /// Makes any passes that are still needed, then allocates the buffers and sets up the merger.
  void open();

  /// Frees the merger and `back_`.
  void close() noexcept;

  /// Adds to the context's statistics the merge passes that have not been counted yet.
  void count_passes() noexcept;

  [[nodiscard]] std::size_t reclaimable() const noexcept override;

  /// Spills the merge and frees all its buffers, because it cannot go on with only some of them.
  void give_back(std::size_t /*bytes*/) override;

  void abandon() noexcept override;

  sort_job job_;
  sorted_parts parts_;
  merge_totals totals_;
  memory_block front_;  // The output buffer that the consumer reads.
  memory_block back_;   // The output buffer that workers fill meanwhile, if the plan has two.
  record_range ready_;
  byte_span lent_;
  std::uint64_t consumed_ = 0;
  // The bytes that spills have made the merge write twice. A pass after a spill counts as half of
  // all that was left.
  std::uint64_t wasted_ = 0;
  std::size_t spills_ = 0;
  bool reads_one_run_ = false;
  std::size_t passes_ = 0;
  std::size_t merger_memory_ = 0;
  heap_object<parallel_merger> merger_;
  memory_grant grant_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/sort/merging/merge_stream.ipp>
#endif
