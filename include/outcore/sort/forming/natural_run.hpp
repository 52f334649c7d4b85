// A run that grows for as long as the input stays in order.
//
// Chunks that are already in order need no merge, so they need not wait in memory. Each is appended
// to the run while it is still in the cache, and a worker writes it while the next one is read.
// Sorted input of any length therefore becomes a single run.
#pragma once

#include <cstddef>
#include <cstdint>
#include <outcore/sort/job/sort_job.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

class natural_run {
 public:
  /// Whether there are several `chunks`, they are in order, and the run's write buffer fits in
  /// memory.
  static bool can_start(const sort_job& job, std::span<const sorted_chunk> chunks) {
    bool can = chunks.size() > 1 && job.ctx->policy().most_blocks > 1 &&
               cost_of(*job.ctx, shape_for(job)) <= job.budget().available();
    for (std::size_t index = 1; can && index < chunks.size(); ++index) {
      can = follows(job, chunks[index - 1], chunks[index]);
    }
    return can;
  }

  /// Keeps a reference to `job`.
  explicit natural_run(const sort_job& job)
      : job_(&job), shape_(shape_for(job)), writer_(*job.ctx, job.store, shape_) {}

  [[nodiscard]] std::size_t memory() const noexcept { return cost_of(*job_->ctx, shape_); }

  /// Moves chunks from the front of `chunks` to the run. The newest chunk stays, so that the next
  /// can be compared with it. Returns false if a chunk was out of order, which ends the run.
  bool extend(std::vector<sorted_chunk>& chunks) {
    bool goes_on = true;
    for (; goes_on && chunks.size() > 1; chunks.erase(chunks.begin())) {
      goes_on = follows(*job_, chunks[0], chunks[1]);
      writer_.append({chunks[0].records.begin, chunks[0].records.end});
      indexer_.add_frames(chunks[0].records);
      largest_.include(chunks[0].largest);
      count_ += chunks[0].count;
    }
    return goes_on;
  }

  stored_run finish() {
    stored_run run = writer_.finish_run(largest_, count_);
    run.index = indexer_.finish();
    return run;
  }

 private:
  static buffer_shape shape_for(const sort_job& job) noexcept {
    return {.paged = stream_buffer_size(*job.ctx), .blocks = 2};
  }

  const sort_job* job_;
  buffer_shape shape_;
  stored_run_writer writer_;
  run_indexer indexer_ = job_->make_indexer();
  record_bounds largest_;
  std::uint64_t count_ = 0;
};

}  // namespace outcore::detail
