// The bodies of merge_passes.hpp, which includes this file.
#pragma once

#include <outcore/sort/merging/merge_writer.hpp>

namespace outcore::detail {

OUTCORE_INLINE stored_run merge_to_run(const sort_job& job, std::span<stored_run> runs,
                                       std::size_t allowance, progress& pass) {
  const std::uint64_t done_at_end = pass.done + merge_totals(runs, {}).bytes;
  merge_writer merge(job, runs, {}, allowance);
  while (!merge.has_ended()) {
    if (const std::size_t taken = merge.step(); taken > 0) {
      pass.done = merge.has_ended() ? done_at_end : pass.done + taken;
      job.ctx->report(pass);
    }
  }
  return merge.finish();
}

/// The runs that there would be if the chunks were spilled. The run that stands for the chunks is
/// only a placeholder for planning, with no data behind it.
inline std::vector<stored_run> runs_after_spill(const sorted_parts& parts) {
  std::vector<stored_run> runs = parts.runs;
  if (!parts.chunks.empty()) {
    runs.push_back({nullptr, 0, parts.memory(), merge_totals({}, parts.chunks).largest});
  }
  return runs;
}

OUTCORE_INLINE std::size_t claim_share(const sort_job& job, std::size_t share,
                                       const sorted_parts& parts) {
  const merge_planner planner(job, parts.runs, parts.chunks);
  const std::size_t for_buffers = share - std::min(share, parts.memory());

  job.budget().make_room(std::min(for_buffers, planner.cost(planner.plan(for_buffers))), share);
  const std::size_t free = job.budget().available() + parts.memory();
  const std::size_t one_pass = merge_planner(job, runs_after_spill(parts), {}).least_memory();
  return std::min(free, one_pass <= free ? std::max(share, one_pass) : share);
}

/// The memory for a pass over `runs`, by a sort that has `allowance` for itself. When hundreds of
/// sorts share a budget, each has room to merge only two or three runs at a time. But a pass holds
/// its buffers only for one step, and the next sort can then use the same memory. So a pass may
/// take up to a sixteenth of the budget from the others.
inline std::size_t claim_for_pass(const sort_job& job, std::span<const stored_run> runs,
                                  std::size_t allowance) {
  const std::size_t for_all = merge_planner(job, runs, {}).least_memory();
  const std::size_t wanted = std::min(for_all + (for_all / 4), job.budget().limit() / 16);
  if (wanted > allowance) {
    job.budget().make_room(wanted);
  }
  return std::max(allowance, std::min(wanted, job.budget().available()));
}

/// Which runs a pass merges.
struct pass_rule {
  std::size_t fan_in;
  std::size_t level;              // Runs of a higher level are left alone.
  std::size_t goal = 0;           // The pass stops when this many runs are left.
  bool only_full_groups = false;  // Merge only groups of `fan_in` runs of exactly `level`.

  [[nodiscard]] bool takes(const stored_run& run) const noexcept {
    return only_full_groups ? run.level == level : run.level <= level;
  }

  /// Calls `visit` with each group of neighbours that is to become one run, from the front.
  template <class Visitor>
  void for_each_group(std::span<stored_run> runs, const Visitor& visit) const {
    for (std::size_t left = runs.size(); !runs.empty() && left > goal;) {
      const std::size_t most = std::min({fan_in, left - goal + 1, runs.size()});
      std::size_t size = 0;
      while (size < most && takes(runs[size])) {
        ++size;
      }
      if (size >= (only_full_groups ? fan_in : 2)) {
        visit(runs.first(size));
        left -= size - 1;
      }
      runs = runs.subspan(std::max<std::size_t>(size, 1));
    }
  }
};

inline void merge_pass(const sort_job& job, std::vector<stored_run>& runs, const pass_rule& rule,
                       std::size_t allowance) {
  std::uint64_t bytes = 0;
  rule.for_each_group(runs,
                      [&](std::span<stored_run> group) { bytes += merge_totals(group, {}).bytes; });

  progress pass{phase::merging, 0, bytes};
  rule.for_each_group(runs, [&](std::span<stored_run> group) {
    group.front() = merge_to_run(job, group, allowance, pass);
  });

  std::vector<stored_run> merged;
  for (stored_run& run : runs) {
    if (run.sectors) {
      merged.push_back(std::move(run));
    }
  }
  runs.swap(merged);
}

/// Makes passes until a single merge with `allowance` bytes of memory can read all of `runs`.
inline void merge_until_they_fit(const sort_job& job, std::vector<stored_run>& runs,
                                 std::size_t allowance) {
  for (std::size_t level = 0;; ++level) {
    const std::size_t widest = merge_planner(job, runs, {}).fan_in(allowance);
    if (runs.size() <= widest) {
      return;
    }
    const std::size_t memory = claim_for_pass(job, runs, allowance);
    const std::size_t fan_in =
        balanced_fan_in(*job.ctx, runs.size(), merge_planner(job, runs, {}).fan_in(memory));
    merge_pass(job, runs, {.fan_in = fan_in, .level = level, .goal = std::min(fan_in, widest)},
               memory);
  }
}

/// Spills the oldest chunks, until the buffers of the last merge fit beside the remaining chunks.
inline void spill_for_last_merge(const sort_job& job, sorted_parts& parts, std::size_t allowance) {
  // For `max_fan_in`, the chunks that stay count as one more input.
  const std::vector<stored_run> runs = runs_after_spill(parts);
  const merge_planner planner(job, runs, parts.chunks);
  const std::size_t for_buffers =
      planner.cost(planner.plan(last_merge_buffers(planner.totals().bytes, allowance)));
  const bool fits_one_merge =
      runs.size() <= planner.fan_in(allowance) && runs.size() != job.ctx->options().max_fan_in;

  std::size_t kept = parts.memory();
  std::size_t count = 0;
  while (count < parts.chunks.size() && (!fits_one_merge || kept + for_buffers > allowance)) {
    kept -= parts.chunks[count++].memory.counted();
  }
  spill_chunks(job, parts, count);

  // There was no memory to merge the chunks, so each became a run. The plan assumed one run, so
  // spill the remaining chunks too.
  if (parts.runs.size() > runs.size()) {
    spill_chunks(job, parts, parts.chunks.size());
  }
}

OUTCORE_INLINE void spill_chunks(const sort_job& job, sorted_parts& parts, std::size_t count) {
  const std::span chunks = std::span(parts.chunks).first(count);
  const std::size_t runs_before = parts.runs.size();
  const std::size_t available = job.budget().available();

  if (count > 1 && merge_planner(job, {}, chunks).least_memory() <= available) {
    parts.runs.push_back(merge_writer(job, {}, chunks, available).finish());
  } else {
    for (const sorted_chunk& chunk : chunks) {
      parts.runs.push_back(
          store_in_place(job.store, chunk.memory.bytes(), chunk.records, chunk.largest));
      parts.runs.back().count = chunk.count;
      run_indexer indexer = job.make_indexer();
      indexer.add_frames(chunk.records);
      parts.runs.back().index = indexer.finish();
    }
  }
  parts.chunks.erase(parts.chunks.begin(), parts.chunks.begin() + std::ssize(chunks));
  job.ctx->internals().counters.runs += parts.runs.size() - runs_before;
}

OUTCORE_INLINE void limit_run_count(const sort_job& job, const memory_grant& grant,
                                    sorted_parts& parts) {
  constexpr std::size_t least_runs = 16;
  constexpr std::size_t most_levels = 64;
  const std::size_t most_runs =
      std::clamp(3 * (grant.share() / job.transfer), least_runs, 4 * widest_merge);
  if (parts.runs.size() < most_runs || !parts.chunks.empty()) {
    return;
  }

  const std::size_t own = claim_share(job, grant.share(), parts);
  const std::size_t allowance = claim_for_pass(job, parts.runs, own);
  for (std::size_t level = 0; level < most_levels && parts.runs.size() > most_runs / 2; ++level) {
    // Only full groups are merged. Cap the fan-in, or no group might ever be full.
    const std::size_t fan_in =
        std::min(merge_planner(job, parts.runs, {}).fan_in(allowance), most_runs / 2);
    merge_pass(job, parts.runs, {.fan_in = fan_in, .level = level, .only_full_groups = true},
               allowance);
  }
}

OUTCORE_INLINE std::size_t prepare_last_merge(const sort_job& job, const memory_grant& grant,
                                              sorted_parts& parts) {
  memory_budget& budget = job.budget();
  if (parts.runs.empty() &&
      budget.make_room(merge_planner(job, {}, parts.chunks).least_memory(), grant.share())) {
    return budget.available();
  }

  const std::size_t allowance = claim_share(job, grant.share(), parts);
  if (!parts.chunks.empty()) {
    spill_for_last_merge(job, parts, allowance);
  }
  if (parts.chunks.empty()) {
    merge_until_they_fit(job, parts.runs, allowance);
  }
  return allowance - parts.memory();
}

OUTCORE_INLINE void merge_to_one_run(const sort_job& job, const memory_grant& grant,
                                     sorted_parts& parts) {
  const std::size_t own = claim_share(job, grant.share(), parts);
  while (parts.runs.size() > 1) {
    const std::size_t memory = claim_for_pass(job, parts.runs, own);
    const std::size_t fan_in = merge_planner(job, parts.runs, {}).fan_in(memory);
    merge_pass(job, parts.runs, {.fan_in = fan_in, .level = unlimited}, memory);
  }
}

OUTCORE_INLINE std::size_t fan_in_for(const sort_job& job, std::span<const stored_run> runs) {
  return merge_planner(job, runs, {}).fan_in(job.budget().fair_share());
}

OUTCORE_INLINE void merge_once(const sort_job& job, std::vector<stored_run>& runs) {
  sorted_parts parts{std::move(runs), {}};
  const std::size_t allowance = claim_share(job, job.budget().fair_share(), parts);
  const std::size_t fan_in = merge_planner(job, parts.runs, {}).fan_in(allowance);
  merge_pass(job, parts.runs, {.fan_in = fan_in, .level = 0}, allowance);
  ++job.ctx->internals().counters.merge_passes;
  runs = std::move(parts.runs);
}

}  // namespace outcore::detail
