// Holds one chunk of a sort, with its scratch memory, while the chunk is filled and sorted.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/sort/forming/chunk_room.hpp>
#include <outcore/sort/forming/chunk_shape.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class chunk_buffer {
 public:
  /// Keeps a reference to `job`. The budget must have `shape.cost()` bytes available.
  chunk_buffer(const sort_job& job, const chunk_shape& shape)
      : job_(&job), records_(job.budget(), shape.records, purpose), sorting_(job.ctx->workers()) {
    allocate_scratch(shape);
  }

  [[nodiscard]] const chunk_shape& shape() const noexcept { return shape_; }
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t count() const noexcept { return count_; }

  /// Returns the free part of the chunk, for the caller to fill and pass to `take_back`.
  [[nodiscard]] chunk_room room() const noexcept {
    const framing layout = job_->layout();
    std::size_t capacity = shape_.records - layout.marks_size(shape_.records);
    if (layout.is_fixed()) {
      capacity = std::min(capacity / layout.fixed_size(), most_records()) * layout.fixed_size();
    }
    return {records_.data() + size_, records_.data() + capacity, most_records() - count_,
            most_heap() - heap_, largest_};
  }

  /// Accounts for the records that the caller has added to `room`.
  void take_back(const chunk_room& room) noexcept {
    const std::size_t fixed_size = job_->layout().fixed_size();
    size_ = count_between(records_.data(), room.cursor);
    count_ = fixed_size > 0 ? size_ / fixed_size : most_records() - room.records;
    heap_ = most_heap() - room.heap;
    largest_ = room.largest;
    largest_.include({fixed_size, 0});
  }

  /// Has `fill` write the `size` bytes at `place`, which are in the chunk, just before the sort.
  void fill_later(const std::byte* place, std::size_t size, chunk_filler fill) {
    fills_.push_back({count_between<std::byte>(records_.data(), place), size, std::move(fill)});
  }

  /// Enlarges the chunk to `shape`, keeping its records. The extra memory must be available.
  void grow(const chunk_shape& shape) {
    allocate_scratch({});
    records_.resize(shape.records);
    allocate_scratch(shape);
  }

  /// Sorts on a worker if `on_worker` is set and the sort may use several threads. Otherwise sorts
  /// at once, on this thread. `earlier` is the number of records in the input before this chunk.
  void start_sort(bool on_worker, std::uint64_t earlier) {
    earlier_ = earlier;
    if (on_worker && job_->threads_for(largest_) > 1) {
      sorting_.run([this] { sort(); });
    } else {
      sort();
      return_heap_to_system(decoded_.size() > 0 ? largest_.decoded : job_->to_combine(largest_));
    }
  }

  [[nodiscard]] bool is_sorted() const { return sorting_.done(); }

  /// Waits for the sort, and returns the result. A chunk that is far from full frees its unused
  /// part.
  sorted_chunk finish() {
    sorting_.wait();
    sorted_.trim(*job_);
    return std::move(sorted_);
  }

 private:
  static constexpr const char* purpose = "a chunk of a sort";

  struct deferred_fill {
    std::size_t offset;  // Not an address, because the chunk may move when it grows.
    std::size_t size;
    chunk_filler fill;
  };

  void allocate_scratch(const chunk_shape& shape) {
    shape_ = shape;
    spare_ = memory_block(job_->budget(), shape.spare, purpose);
    work_ = memory_block(job_->budget(), shape.work, purpose);
    decoded_ = memory_reservation(job_->budget(), shape.heap, purpose);
  }

  [[nodiscard]] std::size_t most_records() const noexcept {
    const std::size_t work_per_record = job_->kernel->traits().work_per_record;
    if (shape_.spare == 0) {
      return chunk_shape::is_in_place(*job_) ? unlimited : 1;
    }
    return work_per_record == 0 ? unlimited : shape_.work / work_per_record;
  }

  [[nodiscard]] std::size_t most_heap() const noexcept {
    return shape_.heap == 0 ? unlimited : shape_.heap;
  }

  void sort() {
    job_->ctx->check_cancelled();
    for (const deferred_fill& each : fills_) {
      each.fill(records_.bytes().subspan(each.offset, each.size));
    }
    const unsorted_chunk chunk{{records_.data(), size_}, count_, spare_.data(), work_.data()};
    if (job_->stamp.write != nullptr) {
      job_->stamp.write(chunk.records, earlier_, job_->stamp.seed);
    }
    const bool in_spare = count_ > 1 && job_->kernel->sort(chunk);
    sorted_ = {std::move(in_spare ? spare_ : records_), {}, largest_, count_};

    reduced_records kept{size_, count_};
    if (job_->reduction.exists()) {
      kept = job_->reduce(sorted_.memory.bytes().first(size_), 0);
    }
    sorted_.count = kept.count;
    sorted_.largest.include(kept.grown);
    sorted_.mark(job_->layout(), kept.size);
  }

  const sort_job* job_;
  chunk_shape shape_;
  memory_block records_;
  memory_block spare_;
  memory_block work_;
  memory_reservation decoded_;
  std::size_t size_ = 0;
  std::size_t count_ = 0;
  std::size_t heap_ = 0;
  std::uint64_t earlier_ = 0;
  record_bounds largest_;
  std::vector<deferred_fill> fills_;
  sorted_chunk sorted_;
  task_group sorting_;
};

}  // namespace outcore::detail
