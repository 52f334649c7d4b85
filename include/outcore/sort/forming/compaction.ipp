// The bodies of compaction.hpp, which includes this file.
#pragma once

#include <outcore/sort/merging/parallel_merger.hpp>

namespace outcore::detail {

class compaction {
 public:
  /// Replaces `chunks` with merged and reduced chunks of up to about `chunk_size` bytes. It uses
  /// only free memory, and does nothing if there is too little for a merge.
  static void run(const sort_job& job, std::vector<sorted_chunk>& chunks, std::size_t chunk_size) {
    const merge_planner planner(job, {}, chunks);
    if (chunks.size() < 2 || planner.least_memory() > job.budget().available()) {
      return;
    }

    const std::uint64_t enough = std::bit_ceil(2 * planner.totals().bytes);
    std::vector<sorted_chunk> merged =
        compaction(job, chunks, planner).merge(std::min<std::uint64_t>(chunk_size, enough));
    for (sorted_chunk& rest : chunks) {
      if (!rest.records.empty()) {
        rest.count = count_records(job.layout(), rest.records);
        merged.push_back(std::move(rest));
      }
    }
    chunks = std::move(merged);
  }

 private:
  compaction(const sort_job& job, std::span<sorted_chunk> inputs, const merge_planner& planner)
      : job_(&job),
        inputs_(inputs),
        largest_(planner.totals().largest),
        plan_(planner.plan(job.budget().available() / 2)),
        round_size_(planner.output(plan_).capacity()),
        merger_(job, {}, inputs, plan_, spent_sectors::keep) {}

  std::vector<sorted_chunk> merge(std::size_t chunk_size) {
    const std::size_t least = job_->layout().room_for_one(largest_.stored);
    std::vector<sorted_chunk> merged;

    while (!ended_ && least <= job_->budget().available()) {
      const std::size_t size = std::clamp(chunk_size, least, job_->budget().available());
      sorted_chunk chunk = fill(memory_block(job_->budget(), size, "a chunk of a sort"));
      if (chunk.count > 0) {
        merged.push_back(std::move(chunk));
      }
      release_consumed(chunk_size);
    }
    release_consumed(unlimited);
    return merged;
  }

  sorted_chunk fill(memory_block memory) {
    const std::size_t capacity = memory.size() - job_->layout().marks_size(memory.size());
    const std::size_t least_round = std::max(largest_.stored, capacity / 16);
    sorted_chunk chunk{std::move(memory), {}, largest_, 0};
    std::size_t size = 0;
    std::size_t last = 0;  // Where the last record starts, if the next round may combine with it.

    while (!ended_ && capacity - size >= least_round) {
      merger_.start_round(
          chunk.memory.bytes().subspan(size, std::min(capacity - size, round_size_)));
      const auto [filled, taken, grown, combined] = merger_.finish_round();
      if (filled == 0) {
        ended_ = true;
        break;
      }
      last = combined > 0 ? size : last;
      const std::span<std::byte> stretch = chunk.memory.bytes().subspan(last, size - last + filled);
      const reduced_records kept =
          combined > 0 ? reduced_records{filled, combined} : job_->reduce(stretch, count_);
      const std::uint64_t added = kept.count - (last < size ? 1 : 0);

      count_ += added;
      chunk.count += added;
      chunk.largest.include(grown);
      chunk.largest.include(kept.grown);
      ended_ = count_ >= job_->reduction.limit;
      size = last + kept.size;
      const bool may_combine = job_->reduction.combiner && combined == 0;
      last += may_combine ? start_of_last(stretch.first(kept.size)) : kept.size;
    }
    chunk.mark(job_->layout(), size);
    chunk.trim(*job_);
    return chunk;
  }

  [[nodiscard]] std::size_t start_of_last(byte_span records) const noexcept {
    record_range rest{records.data(), records.data() + records.size()};
    return take_records(job_->layout(), rest, records.size() - 1).size() % records.size();
  }

  /// Frees the consumed part of one input after another, until `bytes` are available. Unmapping
  /// memory interrupts every running thread, so the other inputs wait until they have more to free.
  void release_consumed(std::size_t bytes) noexcept {
    for (std::size_t tried = 0; tried < inputs_.size() && job_->budget().available() < bytes;
         ++tried) {
      sorted_chunk& input = inputs_[released_++ % inputs_.size()];
      if (ended_ || input.records.empty()) {
        input = {};
      } else {
        input.memory.keep_only({input.records.begin, input.memory.data() + input.memory.size()});
      }
    }
  }

  const sort_job* job_;
  std::span<sorted_chunk> inputs_;
  record_bounds largest_;
  merge_plan plan_;
  std::size_t round_size_;
  parallel_merger merger_;
  std::uint64_t count_ = 0;
  std::size_t released_ = 0;
  bool ended_ = false;
};

OUTCORE_INLINE reduction
reduce_by_combining(std::shared_ptr<const combiner> equal_records) noexcept {
  return {.combiner = std::move(equal_records), .compact = &compaction::run};
}

OUTCORE_INLINE reduction reduce_to_first(std::uint64_t count) noexcept {
  if (count == reduction::no_limit) {
    return {};
  }
  return {.limit = count, .compact = &compaction::run};
}

}  // namespace outcore::detail
