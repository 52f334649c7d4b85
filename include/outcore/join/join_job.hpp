// What the stages of one hash or loop join share.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/join/join_kernel.hpp>
#include <outcore/storage/stored_run.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// How much of an input there is, or is thought to be.
struct input_size {
  std::uint64_t bytes = 0;
  std::uint64_t count = 0;
  bool is_known = true;  // Otherwise there is at least that much.
};

struct join_job {
  context* ctx;
  std::shared_ptr<page_store> store;
  std::shared_ptr<const join_kernel> kernel;
  std::array<record_bounds, 2> largest{};  // Of the records that have been read so far.

  [[nodiscard]] memory_budget& budget() const noexcept { return ctx->budget(); }

  [[nodiscard]] framing layout(join_side side) const noexcept {
    return kernel->traits().layouts[side];
  }

  /// The decoded size of the largest pair.
  [[nodiscard]] std::size_t largest_decoded() const noexcept {
    return largest[left_side].decoded + largest[right_side].decoded;
  }

  [[nodiscard]] std::size_t threads() const noexcept {
    return kernel->traits().concurrent ? threads_to_decode(*ctx, largest_decoded()) : 1;
  }

  /// The memory for a decoded pair on each thread, and one in the output.
  [[nodiscard]] std::size_t decoding_memory() const noexcept {
    return (threads() + 1) * largest_decoded();
  }

  /// The memory that a record of a build block needs beside its own: a bucket and a link, the
  /// offset of a frame, and a flag.
  [[nodiscard]] std::size_t index_bytes(join_side side, const wanted_rows& wanted) const noexcept {
    return (kernel->traits().hashes ? 2 * sizeof(std::uint32_t) : 0) +
           (layout(side).is_fixed() ? 0 : sizeof(std::size_t)) + (wanted.singles(side) ? 1 : 0);
  }

  [[nodiscard]] std::uint64_t memory_to_build(join_side side, const wanted_rows& wanted,
                                              input_size size) const noexcept {
    return size.bytes + (size.count * index_bytes(side, wanted));
  }

  /// The size of a buffer that the threads work on together.
  [[nodiscard]] std::size_t shared_buffer_size() const noexcept {
    const std::size_t wanted = std::min(budget().fair_share() / 64, 512_KiB * ctx->threads());
    return ctx->page_size() * std::bit_floor(std::max<std::size_t>(1, wanted / ctx->page_size()));
  }
};

/// Writes stored records of one side to a run. It takes its buffer when the first one arrives.
class side_writer {
 public:
  side_writer(const join_job& job, join_side side, const buffer_shape& shape) noexcept
      : job_(&job), side_(side), shape_(shape) {}

  /// For use while spilling, when the budget may have nothing to give.
  side_writer(const join_job& job, join_side side) noexcept
      : side_writer(job, side, {.paged = job.ctx->page_size(), .counted = false}) {}

  void append(record_range records) {
    if (records.empty()) {
      return;
    }
    if (!writer_) {
      writer_ = std::make_unique<stored_run_writer>(*job_->ctx, job_->store, shape_);
    }
    writer_->append({records.begin, records.end});
    count_ += count_records(job_->layout(side_), records);
  }

  void append_one(const std::byte* record) { append({record, job_->layout(side_).end_of(record)}); }

  [[nodiscard]] std::size_t memory() const noexcept {
    return writer_ ? cost_of(*job_->ctx, shape_) : 0;
  }

  /// Adds the run to `runs`, unless it is empty, and frees the buffer. The writer can start anew.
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
