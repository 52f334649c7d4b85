// One merge whose output is a run on disk. It advances a round at a time. Between two steps the
// caller can do other work, while workers merge the next round and the previous one is written.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/sort/merging/parallel_merger.hpp>
#include <span>

namespace outcore::detail {

class merge_writer {
 public:
  /// The buffers cost at most `allowance`, unless even the smallest buffers cost more. The writer
  /// takes over the data of `runs`. It keeps references to `job` and to the chunks, which it
  /// consumes.
  merge_writer(const sort_job& job, std::span<stored_run> runs, std::span<sorted_chunk> chunks,
               std::size_t allowance)
      : merge_writer(job, runs, chunks, merge_planner(job, runs, chunks), allowance) {}

  [[nodiscard]] bool has_ended() const noexcept { return ended_; }

  /// The memory that the merge's buffers take from the budget.
  [[nodiscard]] std::size_t memory() const noexcept { return memory_; }

  /// Finishes and writes the current round, and starts the next. Returns the bytes of input that
  /// the finished round consumed.
  std::size_t step() {
    const auto [size, taken, grown, combined] = merger_.finish_round();
    reduced_records kept{size, combined};
    if (job_->reduction.exists() && size > 0 && combined == 0) {
      kept = job_->reduce(writer_.space().first(size), count_);
    }
    count_ += kept.count;
    totals_.largest.include(grown);
    totals_.largest.include(kept.grown);
    ended_ = kept.size == 0;

    indexer_.add_frames({writer_.space().data(), writer_.space().data() + kept.size});
    writer_.commit(kept.size);
    writer_.flush();
    if (!ended_) {
      merger_.start_round(writer_.space());
    }
    return taken;
  }

  /// Merges all that is left, and returns the run.
  stored_run finish() {
    while (!ended_) {
      step();
    }
    stored_run run =
        writer_.finish_run(totals_.largest, job_->reduction.exists() ? count_ : totals_.count);
    run.level = level_;
    run.index = indexer_.finish();
    return run;
  }

 private:
  merge_writer(const sort_job& job, std::span<stored_run> runs, std::span<sorted_chunk> chunks,
               const merge_planner& planner, std::size_t allowance)
      : job_(&job),
        totals_(planner.totals()),
        level_(level_above(runs)),
        plan_(planner.plan(allowance)),
        memory_(require(job, planner.cost(plan_))),
        writer_(*job.ctx, job.store, planner.output(plan_)),
        merger_(job, runs, chunks, plan_, spent_sectors::reuse) {
    merger_.start_round(writer_.space());
  }

  static std::size_t level_above(std::span<const stored_run> runs) noexcept {
    std::size_t level = 0;
    for (const stored_run& run : runs) {
      level = std::max(level, run.level + 1);
    }
    return level;
  }

  /// Asks the budget for all buffers at once, so that a `budget_error` states the whole amount.
  static std::size_t require(const sort_job& job, std::size_t bytes) {
    job.budget().require(bytes, "a merge");
    return bytes;
  }

  const sort_job* job_;
  merge_totals totals_;
  std::size_t level_;
  merge_plan plan_;
  std::size_t memory_;
  stored_run_writer writer_;
  run_indexer indexer_ = job_->make_indexer();
  parallel_merger merger_;
  std::uint64_t count_ = 0;  // The number of records that the reduction has kept.
  bool ended_ = false;
};

}  // namespace outcore::detail
