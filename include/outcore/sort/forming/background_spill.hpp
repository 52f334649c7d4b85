// A spill that goes on while the next chunks are read and sorted.
//
// Filling memory is mostly work for the cores, and emptying it mostly work for the disk. The page
// cache evens that out, but with direct I/O each would wait for the other in turn. So a third of
// memory is merged into a run, a round for each new chunk, while another third fills. The rest is
// scratch and buffers. On a fast disk that takes up to a fifth off the time to form runs.
//
// The price is nearly three times as many runs, so it is done only while they are few; and at the
// end of an input of unknown size, less is left in memory. Freeing each chunk as the merge passes
// through it would keep the runs long, but the new pages cost all the gain.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/sort/forming/chunk_shape.hpp>
#include <outcore/sort/merging/merge_writer.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class background_spill {
 public:
  /// Whether a sort that has `share` bytes can afford to follow `runs` with a short one. The first
  /// run is never short, as the input may fit in memory. A reduction gains more from long runs.
  static bool pays(const sort_job& job, std::span<const stored_run> runs,
                   std::size_t share) noexcept {
    const context& ctx = *job.ctx;
    if (!ctx.options().direct_io || ctx.options().temp_limit > 0 || has_tight_budget(ctx) ||
        job.threads() == 1 || job.reduction.exists() || runs.empty()) {
      return false;
    }
    // The last merge must keep long reads. Short runs take at most an eighth of its inputs, so one
    // pass sorts about a twelfth less than it would without them.
    constexpr std::size_t buffers_of_a_run = 2_MiB;
    constexpr std::size_t part = 8;
    return chunk_size(job, share) >= least_parallel_chunk &&
           runs.size() < std::min(share / buffers_of_a_run, most_merge_inputs(ctx) / part) &&
           merge_planner(job, runs, {}).least_memory() <= share / part;
  }

  /// Half the usual size, which leaves less of memory to scratch.
  static std::size_t chunk_size(const sort_job& job, std::size_t share) noexcept {
    return chunk_size_for(job, share / 2);
  }

  /// The most that the chunks of one run may take of `share`.
  static std::size_t room_for_chunks(std::size_t share) noexcept { return share / 3; }

  /// Likewise for the buffers that merge them.
  static std::size_t room_for_buffers(std::size_t share) noexcept { return share / 8; }

  /// Refers to `job`. Its buffers take at most `allowance`.
  background_spill(const sort_job& job, sorted_parts chunks, std::size_t allowance)
      : chunks_(std::move(chunks)), merge_(job, {}, chunks_.chunks, allowance) {}

  [[nodiscard]] std::size_t memory() const noexcept { return chunks_.memory() + merge_.memory(); }

  /// Keeps pace with `bytes` more of input. Returns whether anything is left to merge.
  bool advance(std::size_t bytes) {
    due_ += bytes;
    while (merged_ < due_ && !merge_.has_ended()) {
      merged_ += merge_.step();
    }
    return !merge_.has_ended();
  }

  stored_run finish() { return merge_.finish(); }

 private:
  sorted_parts chunks_;
  merge_writer merge_;
  std::uint64_t due_ = 0;
  std::uint64_t merged_ = 0;
};

}  // namespace outcore::detail
