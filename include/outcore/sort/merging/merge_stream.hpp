// The last merge, which hands its output to a consumer and can be set aside at any point.
//
// A consumer may stop reading for as long as it likes, and start other operators meanwhile. When
// they need the memory, the merge is taken apart: all that it has not handed out becomes runs on
// disk, and only the batch that the consumer is looking at stays. The next read plans a new merge
// of those runs, in whatever memory it can get by then.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/core/linkage.hpp>
#include <outcore/memory/memory_grant.hpp>
#include <outcore/sort/job/sort_job.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class parallel_merger;

class merge_stream final : memory_user {
 public:
  /// `owner_size` is that of the object that it is a part of, which is counted with it.
  merge_stream(sort_job job, sorted_parts parts, std::size_t owner_size);

  merge_stream(const merge_stream&) = delete;
  merge_stream& operator=(const merge_stream&) = delete;
  ~merge_stream();

  [[nodiscard]] const merge_totals& totals() const noexcept { return totals_; }

  /// Merged records that have not been consumed; none at the end. They are valid until the budget
  /// is next asked for memory. Whatever was lent before is no longer valid.
  record_range peek();

  /// Consumes the first `size` bytes of `peek()`.
  void consume(std::size_t size) noexcept {
    ready_.begin += size;
    consumed_ += size;
  }

  /// As `consume`, and keeps those bytes where they are until the next `peek()`.
  byte_span lend(std::size_t size) noexcept;

 private:
  void fetch();

  /// Returns the bytes of its output. Those that it has combined away count as consumed.
  std::size_t finish_round();

  /// What fits in one chunk needs no merge and no buffer.
  void show_only_chunk();

  void open();

  void close() noexcept;

  void count_passes() noexcept;

  [[nodiscard]] std::size_t reclaimable() const noexcept override;

  /// A merge cannot go on with a part of its buffers, so it gives back all of them.
  void give_back(std::size_t /*bytes*/) override;

  void abandon() noexcept override;

  sort_job job_;
  sorted_parts parts_;
  merge_totals totals_;
  memory_block front_;  // The consumer reads this one,
  memory_block back_;   // while workers fill this one, if there are two.
  record_range ready_;
  byte_span lent_;
  std::uint64_t consumed_ = 0;
  std::size_t passes_ = 0;
  std::size_t merger_memory_ = 0;
  std::unique_ptr<parallel_merger> merger_;
  memory_grant grant_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/sort/merging/merge_stream.ipp>
#endif
