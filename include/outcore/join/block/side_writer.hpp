// Spills the records of one side of a hash or loop join.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/join/block/join_job.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Writes stored records of one side to a run. The writer allocates its buffer when the first
/// record arrives.
class side_writer {
 public:
  side_writer(const join_job& job, join_side side, const buffer_shape& shape) noexcept
      : job_(&job), side_(side), shape_(shape) {}

  /// A writer with a one-sector buffer that is not counted against the budget. Use it while
  /// spilling, when the budget may have no memory to give.
  side_writer(const join_job& job, join_side side) noexcept
      : side_writer(job, side, {.paged = job.ctx->policy().sector, .counted = false}) {}

  [[nodiscard]] bool is_open() const noexcept { return writer_ != nullptr; }

  /// Allocates the buffer, if there is none. Appending then does not use the budget, so any thread
  /// may do it.
  void open() {
    if (!writer_) {
      writer_ = std::make_unique<stored_run_writer>(*job_->ctx, job_->store, shape_);
    }
  }

  void append(record_range records) {
    if (records.empty()) {
      return;
    }
    open();
    writer_->append({records.begin, records.end});
    count_ += count_records(job_->layout(side_), records);
  }

  void append_one(const std::byte* record) { append({record, job_->layout(side_).end_of(record)}); }

  [[nodiscard]] std::size_t memory() const noexcept {
    return writer_ ? cost_of(*job_->ctx, shape_) : 0;
  }

  /// Does the I/O of `finish`, which must follow. Any thread may call it.
  void write_rest() {
    if (writer_) {
      writer_->finish();
    }
  }

  /// Adds the run to `runs`, unless it is empty, and frees the buffer. Appending more records
  /// starts a new run.
  void finish(std::vector<stored_run>& runs) {
    if (writer_) {
      runs.push_back(writer_->finish_run(job_->largest[side_], std::exchange(count_, 0)));
      writer_.reset();
    }
  }

 private:
  const join_job* job_;
  join_side side_;
  buffer_shape shape_;
  std::unique_ptr<stored_run_writer> writer_;
  std::uint64_t count_ = 0;
};

}  // namespace outcore::detail
