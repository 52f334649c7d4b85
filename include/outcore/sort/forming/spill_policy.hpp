// Decides what becomes of a sort's sorted chunks. The policy is in one of three states:
//
//     compacting   When memory is full, the chunks are merged in memory and reduced.
//     spilling     When memory is full, the chunks are merged into a run on disk.
//     appending    Each chunk goes to the end of one `natural_run` as soon as it is sorted.
//
// A sort with a reduction starts by compacting, and any other by spilling. The state changes so:
//
//     compacting → spilling     A compaction has freed too little.
//     spilling   → compacting   A spill has halved the records, so reducing them pays again.
//     either     → appending    Memory is full, and the chunks are already in order.
//     appending  → spilling     A chunk is out of order, or the budget reclaims the memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/sort/forming/natural_run.hpp>
#include <outcore/sort/merging/merge_passes.hpp>
#include <span>

namespace outcore::detail {

class spill_policy {
 public:
  enum class state : std::uint8_t { compacting, spilling, appending };

  /// Keeps references to both arguments. The policy takes chunks from `parts`, and adds runs to it.
  spill_policy(const sort_job& job, sorted_parts& parts) noexcept
      : job_(&job),
        parts_(&parts),
        state_(job.reduction.exists() ? state::compacting : state::spilling) {}

  [[nodiscard]] bool is(state wanted) const noexcept { return state_ == wanted; }

  /// The memory of the write buffer, which exists only in the appending state.
  [[nodiscard]] std::size_t memory() const noexcept { return natural_ ? natural_->memory() : 0; }

  /// The number of chunks that have not been compacted. Call `note_chunk` for each new chunk.
  [[nodiscard]] std::size_t fresh_chunks() const noexcept { return fresh_chunks_; }
  void note_chunk() noexcept { ++fresh_chunks_; }

  /// In the compacting state, replaces the chunks with ones of up to `chunk_size` bytes.
  void compact(std::size_t chunk_size) {
    if (is(state::compacting)) {
      job_->reduction.compact(*job_, parts_->chunks, chunk_size);
      fresh_chunks_ = 0;
    }
  }

  /// In the appending state, writes the chunks that are sorted.
  void keep_appending() {
    if (is(state::appending) && !natural_->extend(parts_->chunks)) {
      stop_appending();
    }
  }

  void stop_appending() {
    if (is(state::appending)) {
      parts_->runs.push_back(natural_->finish());
      ++job_->ctx->internals().counters.runs;
      natural_.reset();
      state_ = state::spilling;
    }
  }

  /// Makes room for more input when memory is full, and a compaction has not helped.
  void make_way() {
    if (is(state::appending) || !natural_run::can_start(*job_, parts_->chunks)) {
      state_ = is(state::compacting) ? state::spilling : state_;
      spill_all();
      return;
    }
    natural_.emplace(*job_);
    state_ = state::appending;
    keep_appending();
  }

  /// Writes all chunks to disk. Returns to the compacting state if a reduction halved their size.
  void spill_all() {
    stop_appending();
    const std::uint64_t bytes = merge_totals({}, parts_->chunks).bytes;
    const std::size_t runs = parts_->runs.size();
    spill_chunks(*job_, *parts_, parts_->chunks.size());
    fresh_chunks_ = 0;

    const std::uint64_t written = merge_totals(std::span(parts_->runs).subspan(runs), {}).bytes;
    if (job_->reduction.exists() && written <= bytes / 2) {
      state_ = state::compacting;
    }
  }

  void abandon() noexcept {
    natural_.reset();
    state_ = state::spilling;
  }

 private:
  const sort_job* job_;
  sorted_parts* parts_;
  state state_;
  std::optional<natural_run> natural_;  // Exists only in the appending state.
  std::size_t fresh_chunks_ = 0;
};

}  // namespace outcore::detail
