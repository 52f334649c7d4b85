// The way of a sort's chunks: one is being filled, some are being sorted by workers, and the rest
// are sorted. They come out in the order in which they were filled, which keeps the sort stable.
#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <memory>
#include <outcore/sort/forming/chunk_buffer.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class chunk_pipeline {
 public:
  /// Refers to both arguments, and appends to `sorted`.
  chunk_pipeline(const sort_job& job, std::vector<sorted_chunk>& sorted) noexcept
      : job_(&job), sorted_(&sorted) {}

  /// The chunk that is being filled, or null.
  [[nodiscard]] chunk_buffer* open_chunk() const noexcept { return open_.get(); }

  /// The memory must be available.
  void open(const chunk_shape& shape) { open_ = std::make_unique<chunk_buffer>(*job_, shape); }

  /// The records of all chunks that have been closed.
  [[nodiscard]] std::uint64_t taken() const noexcept { return taken_; }

  /// The chunks that are closed and still in memory, and their records.
  [[nodiscard]] std::size_t chunks() const noexcept { return sorted_->size() + sorting_.size(); }
  [[nodiscard]] std::uint64_t records() const noexcept {
    std::uint64_t total = merge_totals({}, *sorted_).count;
    for (const chunk_buffer_pointer& chunk : sorting_) {
      total += chunk->count();
    }
    return total;
  }

  /// The memory of the chunks that are not sorted yet.
  [[nodiscard]] std::size_t memory() const noexcept {
    std::size_t total = open_ ? open_->shape().cost() : 0;
    for (const chunk_buffer_pointer& chunk : sorting_) {
      total += chunk->shape().cost();
    }
    return total;
  }

  /// Starts to sort the open chunk. Returns whether it had any records.
  bool close(bool on_worker) {
    const bool has_records = open_ && open_->count() > 0;
    if (has_records) {
      taken_ += open_->count();
      sorting_.emplace_back(std::move(open_))->start_sort(on_worker);
    }
    open_.reset();

    // With a chunk for every thread in hand, the caller joins in before it reads on.
    while (sorting_.size() > job_->threads() || (is_sorting() && sorting_.front()->is_sorted())) {
      finish_oldest();
    }
    return has_records;
  }

  [[nodiscard]] bool is_sorting() const noexcept { return !sorting_.empty(); }

  /// Waits for the oldest chunk that is being sorted, which frees its scratch memory.
  void finish_oldest() {
    const chunk_buffer_pointer chunk = std::move(sorting_.front());
    sorting_.pop_front();
    sorted_->push_back(chunk->finish());
  }

  void abandon() noexcept {
    open_.reset();
    sorting_.clear();
  }

 private:
  using chunk_buffer_pointer = std::unique_ptr<chunk_buffer>;

  const sort_job* job_;
  std::vector<sorted_chunk>* sorted_;
  std::list<chunk_buffer_pointer> sorting_;
  chunk_buffer_pointer open_;
  std::uint64_t taken_ = 0;
};

}  // namespace outcore::detail
