// Takes the first records of a priority queue's sorted sequences, a round at a time, while
// sequences come and go between the rounds.
//
// One `parallel_merger` stays open for as long as the runs do not change, so that the windows into
// the runs are not read again. Chunks need no windows, and are connected anew for each round.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/containers/heap/sequence_list.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// Between `start_round` and `finish_round`, only the const functions may be called.
class sequence_merger {
 public:
  /// Keeps references to both arguments.
  sequence_merger(const sort_job& job, memory_grant& grant) noexcept
      : job_(&job), grant_(&grant), list_(job) {}

  /// The bytes of the records that no round has taken yet.
  [[nodiscard]] std::uint64_t bytes() const noexcept { return bytes_; }

  [[nodiscard]] std::size_t memory() const noexcept {
    return list_.parts().memory() + (merger_ ? merger_->memory() : 0);
  }

  /// The heap memory of the lists.
  [[nodiscard]] std::size_t footprint() const noexcept {
    const std::size_t runs = list_.parts().runs.size();
    return list_.parts().footprint() + (merger_ ? parallel_merger::footprint(runs) : 0);
  }

  [[nodiscard]] record_bounds largest() const noexcept { return planner().totals().largest; }

  void add_oldest(sorted_chunk chunk) {
    bytes_ += chunk.size();
    list_.add_oldest(std::move(chunk));
  }

  void add_newest(sorted_parts parts) {
    if (!parts.runs.empty()) {
      close();
    }
    bytes_ += merge_totals(parts.runs, parts.chunks).bytes;
    list_.add_newest(std::move(parts));
  }

  /// Spills and merges as needed, and opens the runs. Requires `bytes() > 0`.
  void prepare() {
    list_.drop_empty_chunks();
    list_.limit_chunks(*grant_);
    if (!has_room()) {
      list_.pack_chunks();
      if (!has_room() && should_spill()) {
        spill();
      }
    }
    if (!merger_) {
      list_.limit_runs(*grant_);
      open();
    }
  }

  /// The memory that `plan_rounds` needs for the decoded first record of each chunk. Buffers that
  /// are allocated before `plan_rounds` must leave this much free.
  [[nodiscard]] std::size_t for_chunk_heads() const noexcept {
    const merge_planner chunks(*job_, {}, list_.parts().chunks);
    return chunks.heap(chunks.smallest());
  }

  /// After `prepare`: sets up rounds of up to `size` bytes. Returns whether such a round runs on
  /// the workers, and is likely to fill its output.
  bool plan_rounds(std::size_t size) {
    const merge_planner all = planner();
    const merge_plan plan = all.plan_for_output(size, job_->budget().available() + round_memory_);
    merger_->replace_chunks(list_.parts().chunks, list_.older_chunks(), plan, all);
    round_memory_ = all.spare(plan) + all.heap(plan);
    return plan.threads > 1 && reads_ahead_;
  }

  /// Starts to merge the next records into `output`, and returns the address of the last of them in
  /// its input.
  const std::byte* start_round(std::span<std::byte> output) {
    merger_->start_round(output);
    bytes_ -= merger_->round_size();
    return merger_->last_record();
  }

  /// Waits for the round, and returns the size of its output.
  std::size_t finish_round() {
    const std::size_t size = merger_->finish_round().size;
    if (bytes_ == 0) {
      clear();
    }
    return size;
  }

  /// Frees the memory that can be freed without writing anything.
  void shrink() {
    close();
    list_.pack_chunks();
  }

  /// Writes all chunks to disk, and frees all memory.
  void spill() {
    close();
    list_.spill();
  }

  void clear() noexcept {
    merger_ = {};
    list_.clear();
    bytes_ = 0;
  }

 private:
  /// While the merger is open, the list's runs have their sizes but no data.
  [[nodiscard]] merge_planner planner() const noexcept {
    return {*job_, list_.parts().runs, list_.parts().chunks};
  }

  [[nodiscard]] merge_planner planner_for_runs() const noexcept {
    return {*job_, list_.parts().runs, {}};
  }

  /// The memory that the next round cannot do without.
  [[nodiscard]] std::size_t least_to_add() const noexcept {
    return (merger_ ? merge_planner(*job_, {}, list_.parts().chunks) : planner()).least_memory();
  }

  /// Whether the chunks leave room for the merge's buffers, and for the buffers that spilling the
  /// chunks would need. A queue that already has runs also keeps room for new records, which would
  /// otherwise evict the windows in every round.
  bool has_room() {
    const sorted_parts& parts = list_.parts();
    std::size_t wanted = least_to_add() + (parts.memory() / 32);
    if (!parts.runs.empty()) {
      wanted += grant_->share() / (merger_ ? 8 : 4);
    }
    return parts.chunks.size() <= widest_merge && grant_->try_to_grow(wanted);
  }

  /// Whether to spill the chunks when room is short. If they hold little, spilling them would only
  /// make a short run, so memory is taken from other operators instead, if possible.
  bool should_spill() {
    return list_.parts().memory() > grant_->share() / 8 ||
           list_.parts().chunks.size() > widest_merge || !job_->budget().make_room(least_to_add());
  }

  void open() {
    const merge_planner runs = planner_for_runs();
    const std::size_t part = grant_->share() / 4;
    merge_plan plan = runs.plan(part);
    if (!list_.parts().runs.empty() && !grant_->try_to_grow(runs.cost(plan) + for_chunk_heads())) {
      const std::size_t free = job_->budget().available();
      plan = runs.plan((free - std::min(free, for_chunk_heads())) / 2);
    }
    plan.threads = 1;
    plan.spare_blocks = 0;
    reads_ahead_ = list_.parts().runs.empty() || plan.window_blocks > 1;
    round_memory_ = runs.heap(plan);
    merger_ = heap_object<parallel_merger>::make(
        *job_, list_.parts().runs, std::span<sorted_chunk>(), plan, spent_sectors::reuse);
  }

  void close() {
    if (merger_) {
      list_.parts().runs.clear();
      merger_->add_remainder_to(list_.parts().runs);
      merger_ = {};
    }
  }

  const sort_job* job_;
  memory_grant* grant_;
  sequence_list list_;
  std::uint64_t bytes_ = 0;
  std::size_t round_memory_ = 0;  // The part of the merger's memory that `plan_rounds` replaces.
  bool reads_ahead_ = false;
  heap_object<parallel_merger> merger_;
};

}  // namespace outcore::detail
