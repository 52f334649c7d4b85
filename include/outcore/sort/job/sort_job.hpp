// What the stages of one sort share, and the sorted sequences that they hand to one another.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/memory/memory_block.hpp>
#include <outcore/sort/job/reduction.hpp>
#include <outcore/sort/job/sort_kernel.hpp>
#include <outcore/spill/run_indexer.hpp>
#include <outcore/spill/stored_run.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

/// Fills in keys that depend only on a record's index in the input, such as the tags of `shuffle`.
/// Records are stored with the key blank, and the task that sorts a chunk calls `write` first.
struct key_stamp {
  void (*write)(std::span<std::byte> records, std::uint64_t first_index,
                std::uint64_t seed) = nullptr;
  std::uint64_t seed = 0;
};

/// What every stage of one sort needs: the context, the store for its runs, and its kernel.
struct sort_job {
  context* ctx;
  std::shared_ptr<page_store> store;
  std::shared_ptr<const sort_kernel> kernel;
  detail::reduction reduction{};
  std::size_t transfer = ctx->page_size();  // The least that a merge reads or writes at once.
  bool gives_runs = false;                  // The runs go to the user, who may search them.
  bool is_read_early = false;  // The records are taken out many times before memory is full.
  key_stamp stamp{};

  /// Adapts `transfer` to the current fair share. Call this at the start of a step, so that all
  /// merge plans of that step use the same value.
  void fit_transfers_to_share() noexcept { transfer = least_transfer(*ctx); }

  [[nodiscard]] std::size_t sector() const noexcept { return ctx->policy().sector; }
  [[nodiscard]] memory_budget& budget() const noexcept { return ctx->budget(); }
  [[nodiscard]] framing layout() const noexcept { return kernel->traits().layout; }

  [[nodiscard]] run_indexer make_indexer() const noexcept {
    return gives_runs && !layout().is_fixed() ? run_indexer(*ctx, store) : run_indexer();
  }

  /// The memory for a chunk that has `bytes` of records and marks. A small chunk is usually on the
  /// heap, as malloc deals in smaller amounts than mmap. But a sort that is read early makes small
  /// chunks all the time, and the gaps that they leave in the heap could grow with the budget.
  [[nodiscard]] std::size_t chunk_memory(std::size_t bytes) const noexcept {
    const bool avoids_heap = is_read_early && budget().limit() > 2_MiB;
    const std::size_t largest_on_heap = avoids_heap ? 1_KiB : raw_memory::smallest_mapping / 2;
    return round_up(bytes, bytes < largest_on_heap ? cache_line : 4_KiB);
  }

  [[nodiscard]] reduced_records reduce(std::span<std::byte> records, std::uint64_t earlier) const {
    return reduction.apply(layout(), records, earlier);
  }

  /// The number of threads that may use the kernel at once.
  [[nodiscard]] std::size_t threads() const noexcept {
    return kernel->traits().concurrent ? ctx->threads() : 1;
  }

  /// The part of `memory` that is kept for the output of a merge. More threads need more, because
  /// each must get a slice that is worth cutting.
  [[nodiscard]] std::size_t for_merged_output(std::size_t memory) const noexcept {
    return memory / (threads() > 4 && ctx->policy().buys_speed ? 8 : 16);
  }

  /// As `threads()`, but fewer if each thread would have to decode records as large as `largest`.
  [[nodiscard]] std::size_t threads_for(const record_bounds& largest) const noexcept {
    const std::size_t to_compare = kernel->traits().decodes ? largest.decoded : 0;
    return std::min(threads(), threads_to_decode(*ctx, std::max(to_compare, to_combine(largest))));
  }

  /// The heap memory needed to combine two records as large as `largest`.
  [[nodiscard]] std::size_t to_combine(const record_bounds& largest) const noexcept {
    return reduction.combiner && reduction.combiner->most_grown() > 0 ? 2 * largest.decoded : 0;
  }
};

/// A chunk whose records have been sorted. A merge reads it as it reads a run.
struct sorted_chunk {
  memory_block memory;
  marked_records records;
  record_bounds largest;
  std::uint64_t count = 0;

  [[nodiscard]] std::size_t size() const noexcept { return records.size(); }

  /// Sets `records` to the first `size` bytes of `memory`, and writes their marks right after them.
  void mark(framing layout, std::size_t size) noexcept {
    records = layout.mark({memory.data(), size}, memory.data() + marks_offset(size));
  }

  /// Moves the records that have not been consumed to the start of `memory`, and trims it.
  void pack(const sort_job& job) {
    std::memmove(memory.data(), records.begin, size());
    mark(job.layout(), size());
    trim(job);
  }

  /// Frees the unused end of `memory`, if that is more than an eighth of it.
  void trim(const sort_job& job) {
    const std::size_t used =
        job.chunk_memory(marks_offset(size()) + job.layout().marks_size(size()));
    if (used < memory.size() - (memory.size() / 8)) {
      memory.resize(used);
      mark(job.layout(), size());
    }
  }

 private:
  static std::size_t marks_offset(std::size_t size) noexcept {
    return round_up(size, alignof(std::size_t));
  }
};

inline record_range last_record(framing layout, const sorted_chunk& chunk) noexcept {
  return layout.record_holding(chunk.records, chunk.records.end - 1);
}

/// Whether `later` continues `earlier` in sorted order. Returns false without comparing if the
/// records are too large to decode cheaply.
inline bool follows(const sort_job& job, const sorted_chunk& earlier, const sorted_chunk& later) {
  const std::size_t decoded = earlier.largest.decoded + later.largest.decoded;
  if (job.kernel->traits().decodes && decoded > job.ctx->page_size()) {
    return false;
  }
  return !job.kernel->less(later.records.begin, last_record(job.layout(), earlier).begin);
}

/// Sorted sequences in the order of the input: first those on disk, then those in memory. Only
/// neighbours are ever merged, which keeps the sort stable.
struct sorted_parts {
  std::vector<stored_run> runs;
  std::vector<sorted_chunk> chunks;

  [[nodiscard]] std::size_t memory() const noexcept {
    std::size_t total = 0;
    for (const sorted_chunk& chunk : chunks) {
      total += chunk.memory.counted();
    }
    return total;
  }

  /// The heap memory of the two lists.
  [[nodiscard]] std::size_t footprint() const noexcept {
    return (runs.size() * stored_run::footprint) + (chunks.size() * 2 * sizeof(sorted_chunk));
  }
};

/// The inputs of one merge, added up.
struct merge_totals {
  std::uint64_t bytes = 0;
  std::uint64_t count = 0;
  record_bounds largest;
  std::size_t decoded_heads = 0;  // The sum of each input's largest decoded record.

  merge_totals(std::span<const stored_run> runs, std::span<const sorted_chunk> chunks) noexcept {
    add(runs);
    add(chunks);
  }

 private:
  template <class Part>
  void add(std::span<const Part> parts) noexcept {
    for (const Part& part : parts) {
      bytes += part.size();
      count += part.count;
      largest.include(part.largest);
      decoded_heads += part.largest.decoded;
    }
  }
};

}  // namespace outcore::detail
