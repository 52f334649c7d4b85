// Takes a sort's chunks through three stages: one chunk is open and being filled, some are closed
// and being sorted by workers, and the rest are sorted. Chunks leave the pipeline in the order in
// which they were filled, which keeps the sort stable.
#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <outcore/core/ownership.hpp>
#include <outcore/sort/forming/chunk_buffer.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class chunk_pipeline {
 public:
  /// Keeps references to both arguments. Each chunk is appended to `sorted` once it is sorted.
  chunk_pipeline(const sort_job& job, std::vector<sorted_chunk>& sorted) noexcept
      : job_(&job), sorted_(&sorted) {}

  /// The chunk that is being filled, or null.
  [[nodiscard]] chunk_buffer* open_chunk() const noexcept { return open_.get(); }

  /// Opens a new chunk. The budget must have `shape.cost()` bytes available.
  void open(const chunk_shape& shape) { open_ = heap_object<chunk_buffer>::make(*job_, shape); }

  /// The number of records in all chunks that have been closed so far.
  [[nodiscard]] std::uint64_t taken() const noexcept { return taken_; }

  /// The number of closed chunks that are still in memory, and the number of records in them.
  [[nodiscard]] std::size_t chunks() const noexcept { return sorted_->size() + sorting_.size(); }
  [[nodiscard]] std::uint64_t records() const noexcept {
    std::uint64_t total = merge_totals({}, *sorted_).count;
    for (const heap_object<chunk_buffer>& chunk : sorting_) {
      total += chunk->count();
    }
    return total;
  }

  /// The memory of the chunks that are not sorted yet.
  [[nodiscard]] std::size_t memory() const noexcept {
    std::size_t total = open_ ? open_->shape().cost() : 0;
    for (const heap_object<chunk_buffer>& chunk : sorting_) {
      total += chunk->shape().cost();
    }
    return total;
  }

  /// Starts to sort the open chunk. Returns whether it had any records.
  bool close(bool on_worker) {
    const bool has_records = open_ && open_->count() > 0;
    if (has_records) {
      const std::uint64_t earlier = std::exchange(taken_, taken_ + open_->count());
      sorting_.emplace_back(std::move(open_))->start_sort(on_worker, earlier);
    }
    open_ = {};

    // Collect the sorted chunks. If many wait to be sorted, the caller helps before it reads more
    // input. Two for each thread leave the workers enough to do until the caller is back.
    while (sorting_.size() > 2 * job_->threads() ||
           (is_sorting() && sorting_.front()->is_sorted())) {
      finish_oldest();
    }
    return has_records;
  }

  [[nodiscard]] bool is_sorting() const noexcept { return !sorting_.empty(); }

  /// Waits for the oldest chunk that is being sorted, which frees its scratch memory.
  void finish_oldest() {
    const heap_object<chunk_buffer> chunk = std::move(sorting_.front());
    sorting_.pop_front();
    sorted_->push_back(chunk->finish());
  }

  void abandon() noexcept {
    open_ = {};
    sorting_.clear();
  }

 private:
  const sort_job* job_;
  std::vector<sorted_chunk>* sorted_;
  std::list<heap_object<chunk_buffer>> sorting_;
  heap_object<chunk_buffer> open_;
  std::uint64_t taken_ = 0;
};

}  // namespace outcore::detail
