// The sorted sequences of a priority queue, in memory and on disk, in the order of their age.
//
// Of equal records, those of the older sequence must come first. From the oldest to the newest, the
// list has some chunks that were taken back from the queue's front, the runs, and the other chunks.
// This file keeps the list short and moves it to disk. sequence_merger.hpp takes records from it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <outcore/containers/heap/merge_choice.hpp>
#include <outcore/sort/merging/merge_passes.hpp>
#include <outcore/sort/merging/parallel_merger.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class sequence_list {
 public:
  /// Keeps a reference to `job`.
  explicit sequence_list(const sort_job& job) noexcept : job_(&job) {}

  [[nodiscard]] sorted_parts& parts() noexcept { return parts_; }
  [[nodiscard]] const sorted_parts& parts() const noexcept { return parts_; }

  /// How many of the first chunks are older than the runs.
  [[nodiscard]] std::size_t older_chunks() const noexcept { return older_; }

  void add_oldest(sorted_chunk chunk) {
    parts_.chunks.insert(parts_.chunks.begin(), std::move(chunk));
    older_ += parts_.runs.empty() ? 0U : 1U;
  }

  void add_newest(sorted_parts newer) {
    if (!newer.runs.empty()) {
      spill();
    }
    std::ranges::move(newer.runs, std::back_inserter(parts_.runs));
    std::ranges::move(newer.chunks, std::back_inserter(parts_.chunks));
  }

  void drop_empty_chunks() {
    const auto is_empty = [](const sorted_chunk& chunk) { return chunk.records.empty(); };
    const std::span older = std::span(parts_.chunks).first(parts_.runs.empty() ? 0 : older_);
    older_ = older.size() - static_cast<std::size_t>(std::ranges::count_if(older, is_empty));
    std::erase_if(parts_.chunks, is_empty);
  }

  /// Frees the consumed part of each chunk, where that is worth moving the rest. If the chunks are
  /// so small that much of their pages is unused, merges them. Uses only free memory.
  void pack_chunks() {
    drop_empty_chunks();
    for (sorted_chunk& chunk : parts_.chunks) {
      if (count_between<std::byte>(chunk.memory.data(), chunk.records.begin) > chunk.size() / 4) {
        chunk.pack(*job_);
      }
    }
    while (parts_.memory() / 4 * 3 > merge_totals({}, parts_.chunks).bytes &&
           try_to_merge_chunks(job_->budget().available(), 0)) {
    }
  }

  /// Writes all chunks to disk, using only free memory.
  void spill() {
    drop_empty_chunks();
    sorted_parts older;
    const auto first_newer = parts_.chunks.begin() + static_cast<std::ptrdiff_t>(older_);
    std::move(parts_.chunks.begin(), first_newer, std::back_inserter(older.chunks));
    parts_.chunks.erase(parts_.chunks.begin(), first_newer);
    older_ = 0;

    spill_all(older);
    spill_all(parts_);
    std::ranges::move(parts_.runs, std::back_inserter(older.runs));
    parts_.runs = std::move(older.runs);
  }

  /// Merges chunks in memory while there are many. Each chunk costs a search in every round, and
  /// may waste most of a page. A new chunk takes at most a quarter of the share.
  void limit_chunks(memory_grant& grant) {
    constexpr double least_gain = 1.5;
    const std::size_t many_chunks = std::clamp<std::size_t>(grant.share() / 16_KiB, 4, 64);
    for (bool has_merged = true; has_merged && parts_.chunks.size() > many_chunks;) {
      const std::size_t part = grant.share() / 4;
      has_merged = try_to_merge_chunks(grant.try_to_grow(part) ? part : job_->budget().available(),
                                       least_gain);
    }
  }

  /// Merges runs on disk until all of them can be read side by side.
  void limit_runs(const memory_grant& grant) {
    std::vector<stored_run>& runs = parts_.runs;
    while (!can_read_all_runs(grant)) {
      const std::size_t allowance = claim_share(*job_, grant.share(), parts_);
      const std::size_t for_buffers = allowance - std::min(allowance, parts_.memory());
      const std::size_t fan_in = merge_planner(*job_, runs, {}).fan_in(for_buffers);
      const merge_choice choice = choose_merge<stored_run>(runs, fan_in, unlimited);

      const std::span group = std::span(runs).subspan(choice.first, choice.count);
      progress pass{phase::merging, 0, merge_totals(group, {}).bytes};
      group.front() = merge_to_run(*job_, group, for_buffers, pass);
      std::erase_if(runs, [](const stored_run& run) { return !run.sectors; });
    }
  }

  void clear() noexcept {
    parts_ = {};
    older_ = 0;
  }

 private:
  /// If memory is too full for a merge, the first chunks become runs of their own to make room.
  void spill_all(sorted_parts& parts) const {
    while (parts.chunks.size() > 2 &&
           job_->budget().available() < merge_planner(*job_, {}, parts.chunks).least_memory()) {
      spill_chunks(*job_, parts, 1);
    }
    spill_chunks(*job_, parts, parts.chunks.size());
  }

  /// Makes the best merge of chunks that fits in `room` bytes, if it gains `least_gain` bits a
  /// byte.
  bool try_to_merge_chunks(std::size_t room, double least_gain) {
    const std::span<const sorted_chunk> chunks = parts_.chunks;
    const merge_choice old = choose_merge(chunks.first(older_), widest_merge, room / 4 * 3);
    merge_choice choice = choose_merge(chunks.subspan(older_), widest_merge, room / 4 * 3);
    choice.first += older_;
    choice = old.gain > choice.gain ? old : choice;
    if (choice.gain < least_gain) {
      return false;
    }

    const std::span inputs = std::span(parts_.chunks).subspan(choice.first, choice.count);
    const merge_planner planner(*job_, {}, inputs);
    const std::size_t size = planner.totals().bytes;
    const std::size_t memory =
        job_->chunk_memory(round_up(size, word_bytes) + job_->layout().marks_size(size));
    if (memory + planner.heap(planner.smallest()) > job_->budget().available()) {
      return false;
    }

    sorted_chunk merged{
        memory_block(job_->budget(), memory, "a priority queue"), {}, planner.totals().largest};
    const std::size_t free = job_->budget().available();
    const std::size_t round = std::max(planner.plan(free).output_bytes, merged.largest.stored);
    parallel_merger merger(*job_, {}, inputs, planner.plan_for_output(round, free),
                           spent_sectors::keep);
    for (std::size_t done = 0; done < size; done += merger.finish_round().size) {
      merger.start_round(merged.memory.bytes().subspan(done, std::min(round, size - done)));
    }
    merged.mark(job_->layout(), size);
    inputs.front() = std::move(merged);
    drop_empty_chunks();
    return true;
  }

  /// The windows of the runs may take half of the share, which leaves the rest for new records. But
  /// with room for only a few runs, every new run would cause a merge of long ones. So a few runs
  /// are allowed in any case: their windows are borrowed from other operators, and cost nothing to
  /// give back.
  [[nodiscard]] bool can_read_all_runs(const memory_grant& grant) const {
    constexpr std::size_t few_runs = 8;
    const std::size_t count = parts_.runs.size();
    const merge_planner planner(*job_, parts_.runs, {});
    return count <= planner.fan_in(grant.share() / 2) ||
           (count <= few_runs && planner.least_memory() <= job_->budget().obtainable() / 3 * 2);
  }

  const sort_job* job_;
  sorted_parts parts_;
  std::size_t older_ = 0;
};

}  // namespace outcore::detail
