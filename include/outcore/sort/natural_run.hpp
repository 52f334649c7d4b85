// A run that grows for as long as the input stays in order.
//
// Chunks that follow one another need no merge, and no reason to wait in memory. Each is appended
// to the run while it is still in the cache, and a worker writes it while the next one is read.
// Sorted input of any length so becomes a single run.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/sort/sort_job.hpp>
#include <span>

namespace outcore::detail {

/// Whether no record of `later` belongs before one of `earlier`, as far as that is cheap to see.
inline bool follows(const sort_job& job, const sorted_chunk& earlier, const sorted_chunk& later) {
  const std::size_t decoded = earlier.largest.decoded + later.largest.decoded;
  if (job.kernel->traits().decodes && decoded > job.ctx->page_size()) {
    return false;
  }
  return !job.kernel->less(later.records.begin, last_record(job.layout(), earlier).begin);
}

inline bool are_in_order(const sort_job& job, std::span<const sorted_chunk> chunks) {
  return std::ranges::adjacent_find(chunks, [&](const auto& earlier, const auto& later) {
           return !follows(job, earlier, later);
         }) == chunks.end();
}

class natural_run {
 public:
  static buffer_shape shape(const sort_job& job) noexcept {
    return {.paged = stream_buffer_size(*job.ctx), .blocks = 2};
  }

  natural_run(const sort_job& job, const buffer_shape& shape)
      : writer_(*job.ctx, job.store, shape), memory_(cost_of(*job.ctx, shape)) {}

  [[nodiscard]] std::size_t memory() const noexcept { return memory_; }

  void append(const sorted_chunk& chunk) {
    writer_.append({chunk.records.begin, chunk.records.end});
    largest_.include(chunk.largest);
    count_ += chunk.count;
  }

  stored_run finish() { return writer_.finish_run(largest_, count_); }

 private:
  stored_run_writer writer_;
  std::size_t memory_;
  record_bounds largest_;
  std::uint64_t count_ = 0;
};

}  // namespace outcore::detail
