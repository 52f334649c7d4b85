// The part of a priority queue that does not know the record type. It is a kind of sequence heap
// (Sanders, "Fast priority queues for cached memory", 2000).
//
// A priority queue is a sort whose input goes on while its output is read. Its records are in one
// of three places:
//
//     the backlog          Most records: first unsorted, then in sorted chunks and runs.
//     the front            The first records of the backlog, merged into a buffer.
//     the insertion heap   The records that were pushed too late to be merged into the front.
//
// The last record that was merged into the front is called the bound. No record of the backlog
// comes before it. So a push compares with the bound once: a record that comes before it goes into
// the insertion heap, and any other is appended to the backlog, just as it would be to a sort. A
// pop takes the earlier of the front's first record and the heap's. When the front is used up, the
// new records are sorted, and a round of the sort's own merger refills it. If the front is large,
// the workers merge the next one while it is read.
//
// A textbook sequence heap passes every record through its insertion heap, and gives each level of
// sequences a merger and a buffer. The bound lets most records skip the heap, and one merger over
// all sequences can use every thread.
//
// When the insertion heap is full, it and the front are turned into sorted chunks of the backlog,
// and the next pop starts afresh. That wastes the work of merging the front, so the front is kept
// short while many records go into the heap. It wastes no reads: what was read stays in memory. A
// record is thus written when memory is full, and again when there are too many runs, as in a sort.
#pragma once

#include <cstddef>
#include <memory>
#include <outcore/core/linkage.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/memory/memory_grant.hpp>
#include <outcore/sort/forming/run_former.hpp>

namespace outcore::detail {

class sequence_merger;

/// What a sequence heap needs from the part of the queue that knows the record type. That part owns
/// the insertion heap and the bound. All calls but `heap_memory` come during a step of the grant.
class heap_owner {
 public:
  /// The memory of the insertion heap.
  [[nodiscard]] virtual std::size_t heap_memory() const noexcept = 0;

  /// The memory that the insertion heap needs in all to take one more record of this size.
  [[nodiscard]] virtual std::size_t heap_memory_with(const record_bounds& size) const noexcept = 0;

  /// Enlarges the insertion heap to `heap_memory_with(size)`.
  virtual void grow_heap(const record_bounds& size) = 0;

  /// The most memory that the heap's records have needed since the previous call.
  virtual std::size_t take_heap_peak() noexcept = 0;

  /// Turns the insertion heap into a chunk without marks, with no further memory, and removes the
  /// bound. From now on, every record is pushed to the backlog.
  virtual sorted_chunk flush_heap() = 0;

  /// Makes a copy of the stored record `last` the bound. If `last` is null, the backlog is empty,
  /// and every record is pushed to the insertion heap from now on.
  virtual void set_bound(const std::byte* last) = 0;

  /// Frees the insertion heap after a failure. Every later push must try to grow it.
  virtual void abandon_heap() noexcept = 0;

 protected:
  heap_owner() = default;
  heap_owner(const heap_owner&) = default;
  heap_owner& operator=(const heap_owner&) = default;
  ~heap_owner() = default;
};

/// After a failure the front is empty, and every function that can fail throws the same exception.
class sequence_heap final : memory_user {
 public:
  /// Keeps a reference to `owner`, whose size `owner_size` is charged to the budget. Throws
  /// `budget_error` if the budget is too small for a priority queue.
  sequence_heap(context& ctx, std::shared_ptr<const sort_kernel> kernel, heap_owner& owner,
                std::size_t owner_size);

  sequence_heap(const sequence_heap&) = delete;
  sequence_heap& operator=(const sequence_heap&) = delete;
  ~sequence_heap();

  /// Throws `budget_error` if records that take `size` bytes are too large for the budget.
  void check_record_size(std::size_t size) const;

  /// These two append to the backlog, as the functions of `run_former` do.
  [[nodiscard]] chunk_room& room() noexcept { return former_->room(); }
  void make_room(const record_bounds& record);

  /// The caller consumes records by moving `begin`. Whenever the budget is asked for memory, the
  /// front may be emptied, together with the insertion heap.
  [[nodiscard]] record_range& front() noexcept { return front_.records; }

  /// Refills the empty front. There must be records outside the insertion heap.
  void refill();

  /// Grows the insertion heap for one more record, and returns true. If the heap is too large to
  /// grow, flushes it and returns false.
  bool grow_or_flush_heap(const record_bounds& record);

  /// Frees the front, once the queue is empty.
  void release_front();

  /// Makes the exception that is being handled the queue's failure, and throws it again.
  [[noreturn]] void fail();

 private:
  [[nodiscard]] std::size_t most_heap_memory() const noexcept;

  /// Doubles or halves `front_size_`, depending on how full the insertion heap has been.
  void adapt_front_size() noexcept;

  /// Sorts the new records, prepares the merger, and makes `buffer` an empty buffer for it to fill.
  /// Returns whether that is worth doing in the background.
  bool prepare(sorted_chunk& buffer);

  /// The part of `buffer` that records can still be added to.
  [[nodiscard]] std::span<std::byte> free_part(const sorted_chunk& buffer) const noexcept;

  /// Starts to add records to `buffer`, and sets the bound to the last of them.
  void start_round(const sorted_chunk& buffer);

  /// Waits for the workers, if they are merging `next_`.
  void finish_next();

  /// Turns the front and the insertion heap into chunks of the backlog.
  void flush();

  [[nodiscard]] std::size_t reclaimable() const noexcept override;

  /// Frees the windows of the runs. If that is not enough, spills the chunks, and if necessary the
  /// front and the insertion heap with them.
  void give_back(std::size_t bytes) override;

  void abandon() noexcept override;

  sorted_chunk front_;
  heap_object<run_former> former_;  // Null after a failure.
  sort_job job_;
  heap_owner* owner_;
  sorted_chunk next_;  // The records that follow the front.
  bool is_merging_next_ = false;
  bool has_new_records_ = false;  // Whether `former_` has any.
  std::size_t front_size_ = 0;    // The size to aim at for the next front.
  memory_grant grant_;
  heap_object<sequence_merger> backlog_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/containers/heap/sequence_heap.ipp>
#endif
