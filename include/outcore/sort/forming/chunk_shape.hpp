// The memory that a chunk of a sort needs, and the largest record that a sort takes.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <outcore/sort/job/sort_job.hpp>
#include <outcore/sort/merging/merge_plan.hpp>

namespace outcore::detail {

/// The sizes of a chunk's buffers, in bytes. `records` holds the records and their marks. The rest
/// is scratch memory: `spare` and `work` as in `unsorted_chunk`, and `heap` for decoded records.
struct chunk_shape {
  std::size_t records = 0;
  std::size_t spare = 0;
  std::size_t work = 0;
  std::size_t heap = 0;

  [[nodiscard]] std::size_t scratch() const noexcept { return spare + work + heap; }
  [[nodiscard]] std::size_t cost() const noexcept { return records + scratch(); }

  /// In a tight budget, fixed-size records are sorted in place, so that a run can fill all of
  /// memory. There are two exceptions. A sort with a reduction gains more from having several
  /// chunks to compact. A sort that is read early, as in a priority queue, would claim all memory
  /// for a few records.
  static bool is_in_place(const sort_job& job) noexcept {
    return job.layout().is_fixed() && !job.ctx->policy().buys_speed && !job.reduction.exists() &&
           !job.is_read_early;
  }

  /// The shape of a chunk that holds `size` bytes of records and their marks.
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

  /// The shape for one record that is too large to share a chunk. It needs no scratch memory.
  static chunk_shape of_one(const sort_job& job, const record_bounds& record) noexcept {
    return {round_up(job.layout().room_for_one(record.stored), job.sector())};
  }

  /// The shape of a chunk of `size` bytes if `record` fits in one, or else of a chunk for it alone.
  static chunk_shape for_record(const sort_job& job, const record_bounds& record,
                                std::size_t size) noexcept {
    const chunk_shape shared = of_size(job, size);
    const chunk_shape alone = of_one(job, record);
    const bool fits_shared = record.stored + job.layout().marks_size(size) <= size &&
                             (shared.heap == 0 || record.decoded <= shared.heap);
    return fits_shared ? shared : alone;
  }
};

/// Throws unless the budget has room to merge two runs with records of this size, and to decode
/// one.
inline void check_record_size(const sort_job& job, const record_bounds& record) {
  if (record.stored + record.decoded <= job.ctx->page_size()) {
    return;
  }
  const stored_run run{nullptr, 0, record.stored, record};
  const std::array pair{run, run};
  const std::size_t limit = job.budget().limit();
  const std::size_t for_others = job.ctx->policy().for_speed(limit / 16);
  if (merge_planner(job, pair, {}).least_memory() + record.decoded + for_others > limit) {
    fail_record_too_large(*job.ctx, std::max(record.stored, record.decoded));
  }
}

}  // namespace outcore::detail
