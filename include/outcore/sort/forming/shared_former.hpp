// A run former that the user's own threads feed, while the context's thread goes on with other
// work.
//
// A context and its budget belong to one thread, and an operator that takes memory may make any
// other operator spill. Neither may happen behind that thread's back. So this class borrows a fair
// share of the budget in advance, and runs its former in a branch of the context that has just that
// much. One mutex guards the branch. The budget can still reclaim the loan: the context's thread
// then takes the mutex, makes the former spill, and lowers the branch's limit. When the budget
// has memory to spare again, it offers the loan back.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <mutex>
#include <optional>
#include <outcore/core/failure_latch.hpp>
#include <outcore/core/linkage.hpp>
#include <outcore/sort/forming/run_former.hpp>
#include <outcore/stream/staging_buffer.hpp>
#include <utility>

namespace outcore::detail {

/// The members are for the context's thread, unless they say otherwise.
class shared_former final : public std::enable_shared_from_this<shared_former>,
                            memory_user,
                            memory_borrower {
 public:
  /// Returns the pointer that the sorter keeps. When its last copy is destroyed, the records are
  /// dropped and the loan is returned. Producers hold `shared_from_this()`, which any thread may
  /// destroy. `job` belongs to the parent context.
  static std::shared_ptr<shared_former> make(const sort_job& job);

  explicit shared_former(const sort_job& job);

  shared_former(const shared_former&) = delete;
  shared_former& operator=(const shared_former&) = delete;
  ~shared_former();

  /// Makes the buffer of a new producer, and enlarges the loan if the budget allows.
  heap_object<staging_buffer> open_buffer();

  /// Moves the records of `buffer` into the sort. Any thread may call it. After a failure, all
  /// later calls and `finish` throw the same exception.
  void flush(staging_buffer& buffer);

  /// Calls `push(former)` under the mutex, for a record that does not fit in a buffer. Any thread
  /// may call it.
  template <class Push>
  void with_former(const Push& push) {
    const std::lock_guard lock(mutex_);
    push(former());
  }

  /// Frees a producer's buffer. Any thread may call it.
  void close_buffer(heap_object<staging_buffer> buffer) noexcept;

  /// Throws `usage_error` if a producer is still open.
  void check_all_closed();

  /// Sorts the remaining records, and adds all runs and chunks to `parts`. The chunks are counted
  /// against the parent's budget from then on.
  void finish(sorted_parts& parts);

 private:
  static constexpr const char* loan_purpose = "the producers of a sorter";

  /// Drops the records, and returns the loan. Open producers get a `usage_error`.
  void dismiss() noexcept;

  /// Returns the former, after raising the branch's limit to the size of the loan. The caller must
  /// hold the mutex.
  run_former& former();

  [[nodiscard]] std::size_t reclaimable() const noexcept override;
  void give_back(std::size_t bytes) override;
  void offer(std::size_t bytes) noexcept override;
  void abandon() noexcept override;

  context* parent_;
  std::mutex mutex_;
  context branch_;
  heap_object<run_former> former_;  // Empty once the sort has ended or failed.
  failure_latch latch_;
  std::size_t buffers_memory_ = 0;  // Of the open producers.
  std::size_t
      kept_;  // The part of the loan that is never given back: the buffers and a small sort.
  memory_reservation loan_;
  std::atomic<std::size_t> lent_{0};  // The size of `loan_`, for the producers to read.
  std::size_t lost_ = 0;              // What the budget has reclaimed, and not yet offered back.
  std::optional<memory_grant> grant_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/sort/forming/shared_former.ipp>
#endif
