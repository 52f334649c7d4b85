// The cost model of a sort: the bytes that it writes to temporary space and reads back.
//
// The textbook's formula, `cost::sort`, counts whole passes over full buffers, and so can be off by
// a pass. This model follows the sort with its real sizes: a run is smaller than memory, the last
// run may stay in memory, and the pass before the last merges only what it must. The models of the
// joins and of a query's steps are built on it. It uses the compiler's own functions for rounding,
// because <cmath> is slow to compile.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <outcore/sort/forming/chunk_sizing.hpp>
#include <outcore/sort/merging/merge_plan.hpp>

namespace outcore::detail {

/// The expected number of distinct values in a random sample of `taken` rows, from `rows` rows that
/// have `values` distinct values. If `values` is a number of pages instead, the result is the
/// number of pages that the sample touches.
inline double values_among(double taken, double rows, double values) noexcept {
  if (taken >= rows || values <= 0) {
    return std::min(values, rows);
  }
  return values * (1 - __builtin_pow(1 - (taken / rows), std::max(1.0, rows / values)));
}

struct sort_load {
  static constexpr double all = std::numeric_limits<double>::infinity();

  double rows = 0;
  double bytes = 0;           // Of one row, without its frame.
  double stretches = all;     // The number of stretches in which the input ascends.
  double groups = all;        // The rows that are left, if rows with equal keys are combined.
  double limit = all;         // The rows that are left, if only the first are wanted.
  bool is_framed = true;      // False for fixed-size records.
  bool is_presorted = false;  // Whether a merge join reads the rows without sorting them.

  /// A frame adds about three bytes, which hold its own length and those of its fields.
  [[nodiscard]] double stored_bytes() const noexcept { return bytes + (is_framed ? 3 : 0); }
  [[nodiscard]] double total_bytes() const noexcept { return rows * stored_bytes(); }

  /// The size of a run that is made of `taken` rows.
  [[nodiscard]] double run_bytes(double taken) const noexcept {
    return stored_bytes() * std::min(limit, values_among(taken, rows, std::min(groups, rows)));
  }
};

class sort_model {
 public:
  /// Keeps a reference to `ctx`. `memory` is the part of its budget that the sort will have.
  sort_model(const context& ctx, std::size_t memory)
      : ctx_(&ctx), page_(static_cast<double>(ctx_->page_size())) {
    constexpr std::size_t batches = 2;  // One that rows come in, and one in which they get a key.
    const std::size_t for_others = (batches * batch_size(*ctx_)) + cache_line;
    memory -= std::min(memory, for_others);
    memory_ = static_cast<double>(memory);

    // The chunk that is being sorted needs twice its size as scratch memory, and marks take a
    // little of every chunk.
    constexpr double filled = 0.97;
    const auto chunk = static_cast<double>(chunk_size({.sector = ctx_->policy().sector,
                                                       .threads = ctx_->threads(),
                                                       .share = memory,
                                                       .reach = memory,
                                                       .has_spilled = true}));
    run_ = filled * chunk * std::max(1.0, __builtin_floor(memory_ / chunk) - 2);
  }

  [[nodiscard]] double bytes_moved(const sort_load& load) const {
    // A sort with a reduction does not spill as long as its compactions leave enough memory free.
    const bool combines = load.groups < sort_load::all || load.limit < sort_load::all;
    if (load.run_bytes(load.rows) <= (combines ? 0.7 * memory_ : run_)) {
      return 0;
    }
    const double runs = count_runs(load);
    const double kept = runs < fan_in(memory_) ? left_in_memory(load, runs) : 0;
    return 2 * (written(load, runs, memory_) - kept);
  }

  /// The bytes moved by the two sorts of a merge join, whose last merges share the memory. If the
  /// two inputs do not fit together, an input that is larger than its share is spilled whole.
  [[nodiscard]] double bytes_moved(const sort_load& left, const sort_load& right) const {
    if (left.is_presorted || right.is_presorted) {
      const sort_load& other = left.is_presorted ? right : left;
      return other.is_presorted ? 0 : bytes_moved(other);
    }
    if (left.total_bytes() + right.total_bytes() <= run_) {
      return 0;
    }
    const double for_join = page_ + (2.25 * static_cast<double>(batch_size(*ctx_)));
    const double share = (memory_ - for_join) / 2;
    const auto moved = [&](const sort_load& load) {
      return load.total_bytes() <= 0.55 * memory_ ? 0 : 2 * written(load, count_runs(load), share);
    };

    // Without three pages for each merge, the merges keep making each other spill.
    constexpr double when_crowded = 15;
    return (moved(left) + moved(right)) * (share < 3 * page_ ? when_crowded : 1);
  }

 private:
  [[nodiscard]] double count_runs(const sort_load& load) const noexcept {
    const double runs = std::max(1.0, __builtin_ceil(load.total_bytes() / run_));
    return ctx_->policy().most_blocks > 1 ? std::clamp(load.stretches, 1.0, runs) : runs;
  }

  /// As `merge_planner::fan_in`.
  [[nodiscard]] double fan_in(double memory) const noexcept {
    const auto for_speed = [this](std::size_t bytes) {
      return static_cast<double>(ctx_->policy().for_speed(bytes));
    };
    const double allowance =
        memory - for_speed(static_cast<std::size_t>(std::max(0.0, memory) / 8));
    const double window = page_ + for_speed(2 * buffer_alignment(*ctx_, ctx_->page_size()));
    return std::clamp(__builtin_floor(allowance / window) - 1, 2.0,
                      static_cast<double>(most_merge_inputs(*ctx_)));
  }

  /// The bytes of the last run that stay in memory, if one merge can read all runs.
  [[nodiscard]] double left_in_memory(const sort_load& load, double runs) const noexcept {
    const auto bytes =
        static_cast<std::uint64_t>(std::min(runs * load.run_bytes(load.rows / runs), 1e18));
    const std::size_t asked = last_merge_buffers(bytes, static_cast<std::size_t>(memory_));
    const double for_buffers = std::max(static_cast<double>(asked), (runs + 1) * page_);
    const double last = load.total_bytes() - ((runs - 1) * run_);
    const double kept = last > run_ ? 0 : std::clamp(memory_ - for_buffers, 0.0, last);
    return load.run_bytes(kept / load.stored_bytes());
  }

  /// The bytes that are written for the `runs` initial runs, and by all merge passes over them.
  [[nodiscard]] double written(const sort_load& load, double runs, double memory) const {
    const double widest = fan_in(memory);
    const auto size_of = [&](double count) { return count * load.run_bytes(load.rows / count); };
    double total = size_of(runs);
    while (runs > widest) {
      const auto width = static_cast<double>(balanced_fan_in(
          *ctx_, static_cast<std::size_t>(std::min(runs, 1e15)), static_cast<std::size_t>(widest)));
      const double merges = __builtin_ceil((runs - width) / (width - 1));
      const double share = std::min(1.0, (runs - width + merges) / runs);
      total += share * size_of(__builtin_ceil(runs / width));
      runs = std::max(width, __builtin_ceil(runs / width));
    }
    return total;
  }

  const context* ctx_;
  double page_;
  double memory_ = 0;
  double run_ = 0;
};

}  // namespace outcore::detail
