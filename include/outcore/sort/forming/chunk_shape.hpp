// The sizes that the chunks of a sort have, and the largest record that a sort takes.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/sort/job/sort_job.hpp>
#include <outcore/sort/merging/merge_plan.hpp>

namespace outcore::detail {

/// The memory of a chunk: for its records, and for sorting them.
struct chunk_shape {
  std::size_t records = 0;
  std::size_t spare = 0;
  std::size_t work = 0;
  std::size_t heap = 0;

  [[nodiscard]] std::size_t scratch() const noexcept { return spare + work + heap; }
  [[nodiscard]] std::size_t cost() const noexcept { return records + scratch(); }

  /// In a tight budget, fixed-size records are sorted in place, so that a run is all of memory.
  /// A reduction gains more from having several chunks to merge in memory.
  static bool is_in_place(const sort_job& job) noexcept {
    return job.layout().is_fixed() && has_tight_budget(*job.ctx) && !job.reduction.exists();
  }

  /// For `size` bytes of records and their marks.
  static chunk_shape of_size(const sort_job& job, std::size_t size) noexcept {
    if (is_in_place(job)) {
      return {size};
    }
    const kernel_traits& traits = job.kernel->traits();
    std::size_t work = traits.work_per_record == 0 ? 0 : size;
    if (traits.layout.is_fixed()) {
      work = std::min(size, (size / traits.layout.fixed_size()) * traits.work_per_record);
    }
    return {size, size, work, traits.decodes ? 2 * size : 0};
  }

  /// For a record that is too large to share a chunk. It needs no sorting.
  static chunk_shape of_one(const sort_job& job, const record_bounds& record) noexcept {
    return {round_up(job.layout().room_for_one(record.stored), job.ctx->page_size())};
  }

  /// The shape of a chunk of up to `size` bytes, or of one just for `record` if that is too small.
  static chunk_shape for_record(const sort_job& job, const record_bounds& record,
                                std::size_t size) noexcept {
    const chunk_shape shared = of_size(job, size);
    const chunk_shape alone = of_one(job, record);
    const bool fits_shared = record.stored + job.layout().marks_size(size) <= size &&
                             (shared.heap == 0 || record.decoded <= shared.heap);
    return fits_shared ? shared : alone;
  }
};

/// A smaller chunk is not worth handing to another thread.
inline constexpr std::size_t least_parallel_chunk = 512_KiB;

/// A run has about so many chunks for each thread, as only those being sorted have scratch memory.
inline constexpr std::size_t chunks_a_thread = 8;

/// The number of threads for which a sort that can have `reach` bytes sizes its chunks. All chunks
/// of a run are the inputs of one merge, so their number must not grow with the threads without
/// limit: each must be worth a task, and all must stay well within `widest_merge`.
inline std::size_t threads_to_plan_for(std::size_t threads, std::size_t reach) noexcept {
  constexpr std::size_t most = widest_merge / (4 * chunks_a_thread);
  const std::size_t fed = reach / (chunks_a_thread * least_parallel_chunk);
  return std::min(threads, std::clamp<std::size_t>(fed, 2, most));
}

inline std::size_t usual_chunk_size(const context& ctx, std::size_t threads,
                                    std::size_t reach) noexcept {
  constexpr std::size_t largest_chunk = 1_GiB;  // Entries hold 32-bit offsets.
  const std::size_t chunks =
      chunks_a_thread * std::max<std::size_t>(2, threads_to_plan_for(threads, reach));
  return coarse_size(ctx, std::min((reach + (reach / 16)) / chunks, largest_chunk));
}

/// The size of a chunk when the input is large, and the sort can have `reach` bytes.
inline std::size_t chunk_size_for(const sort_job& job, std::size_t reach) noexcept {
  const std::size_t page = job.ctx->page_size();
  return chunk_shape::is_in_place(job) ? std::max(page, round_down(reach, page))
                                       : usual_chunk_size(*job.ctx, job.threads(), reach);
}

/// What the very first chunk starts with. It grows before a second one is opened.
inline std::size_t first_chunk_size(const record_bounds& record) noexcept {
  return std::max(8_KiB, std::bit_ceil(2 * record.stored));
}

/// An input that may be small gets chunks below the usual size, so that it still keeps the threads
/// busy. `seen` bytes of it have come, and it has announced `expected` records.
inline std::size_t size_in_first_run(const sort_job& job, std::size_t reach, std::size_t seen,
                                     std::uint64_t expected) noexcept {
  const std::size_t usual = chunk_size_for(job, reach);
  if (chunk_shape::is_in_place(job)) {
    return usual;
  }
  // An input of unknown size adds up to this many chunks each time that it doubles.
  constexpr std::size_t most_a_doubling = 16;
  const std::size_t parts = 2 * threads_to_plan_for(job.threads(), reach);
  const std::uint64_t size = std::bit_floor(std::max<std::uint64_t>(
      seen / std::min(parts, most_a_doubling), expected * job.layout().fixed_size() / parts));
  return std::min<std::uint64_t>(std::max<std::uint64_t>(size, least_parallel_chunk), usual);
}

/// The size of the next chunk, when `left` bytes of `reach` are not taken by sorted ones. As memory
/// fills, chunks of the usual `size` would have scratch only one at a time, while the other threads
/// and the disk idle. So the last ones of a run are a half and then a quarter of that.
inline std::size_t tapered_size(const sort_job& job, std::size_t size, std::size_t reach,
                                std::size_t left) noexcept {
  const chunk_shape usual = chunk_shape::of_size(job, size);
  const std::size_t threads = threads_to_plan_for(job.threads(), reach);
  const std::size_t for_all = (threads + 1) * usual.cost();  // One more is being filled.
  if (threads == 1 || chunk_shape::is_in_place(job) || left >= for_all) {
    return size;
  }

  // The scratch of a usual chunk stays free, for the buffers that merge the run.
  const std::size_t part = size / (2 * left >= for_all ? 2 : 4);
  const std::size_t smaller = coarse_size(*job.ctx, std::max(part, least_parallel_chunk));
  return left >= usual.scratch() + smaller ? std::min(size, smaller) : size;
}

/// A record must leave room to merge two runs that hold its like, and to decode it.
inline void check_record_size(const sort_job& job, const record_bounds& record) {
  if (record.stored + record.decoded <= job.ctx->page_size()) {
    return;
  }
  const stored_run run{nullptr, 0, record.stored, record};
  const std::array pair{run, run};
  const std::size_t limit = job.budget().limit();
  const std::size_t for_others = has_tight_budget(*job.ctx) ? 0 : limit / 16;
  if (merge_planner(job, pair, {}).least_memory() + record.decoded + for_others > limit) {
    fail_record_too_large(*job.ctx, std::max(record.stored, record.decoded));
  }
}

}  // namespace outcore::detail
