// The bytes that a sort of rows writes to temporary space and reads back.
//
// `cost::sort` counts whole passes over full buffers, which is an upper bound that can be off by a
// pass. This follows the same steps with the sort's real sizes: a run is less than memory, the last
// one may stay there, and the pass before the last merges only what it must.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <limits>
#include <outcore/query/node.hpp>
#include <outcore/sort/chunk_shape.hpp>
#include <outcore/sort/merge_passes.hpp>

namespace outcore::detail {

struct sort_load {
  static constexpr double all = std::numeric_limits<double>::infinity();

  double rows = 0;
  double bytes = 0;        // Of the key and the cells of one.
  double stretches = all;  // In each of which the input ascends.
  double groups = all;     // What is left, if rows with equal keys are combined.
  double limit = all;      // Likewise, if only the first are wanted.

  /// With the sizes of the frame, the key and the cells.
  [[nodiscard]] double stored_bytes() const noexcept { return bytes + 3; }

  /// The size of a run that is made of `taken` rows.
  [[nodiscard]] double run_bytes(double taken) const noexcept {
    return stored_bytes() * std::min(limit, values_among(taken, rows, std::min(groups, rows)));
  }
};

class sort_model {
 public:
  /// For a sort that shares the plan's memory with `sharers - 1` others while they merge.
  explicit sort_model(planner& planning, double sharers = 1)
      : ctx_(&planning.ctx()), page_(static_cast<double>(ctx_->page_size())), sharers_(sharers) {
    constexpr std::size_t batches = 2;  // One that rows come in, and one in which they get a key.
    const std::size_t memory =
        planning.memory() - std::min(planning.memory(), batches * batch_size(*ctx_));
    memory_ = static_cast<double>(memory);

    // The chunk that is being sorted needs twice its size as scratch.
    const auto chunk = static_cast<double>(usual_chunk_size(*ctx_, ctx_->threads(), memory));
    run_ = chunk * std::max(1.0, std::floor(memory_ / chunk) - 2);
  }

  /// The most bytes that are sorted with no spill.
  [[nodiscard]] double run_bytes() const noexcept { return run_; }

  [[nodiscard]] double bytes_moved(const sort_load& load) const {
    const double kept = load.run_bytes(load.rows);
    const bool is_reduced = kept < load.rows * load.stored_bytes();
    if (kept <= (is_reduced ? run_ / 2 : run_) / sharers_ ||
        load.rows * load.stored_bytes() <= run_ / sharers_) {
      return 0;
    }

    double runs = std::ceil(load.rows * load.stored_bytes() / run_);
    const double in_memory = runs < fan_in() ? left_in_memory(load, runs) : 0;
    if (load.stretches < runs && !has_tight_budget(*ctx_)) {
      return 2 * merged(load, load.stretches);
    }
    return 2 * (merged(load, runs) - in_memory);
  }

 private:
  /// As `merge_planner::fan_in`.
  [[nodiscard]] double fan_in() const noexcept {
    const bool is_tight = has_tight_budget(*ctx_);
    const double allowance = memory_ / sharers_ * (is_tight ? 1 : 7.0 / 8);
    const double window =
        page_ + (is_tight ? 0 : 2.0 * static_cast<double>(buffer_alignment(*ctx_)));
    const std::size_t cap = ctx_->options().max_fan_in;
    return std::clamp(std::floor(allowance / window) - 1, 2.0,
                      static_cast<double>(cap == 0 ? widest_merge : std::min(cap, widest_merge)));
  }

  /// The part of the last run that stays beside the buffers of the only merge.
  [[nodiscard]] double left_in_memory(const sort_load& load, double runs) const noexcept {
    const double share = memory_ / sharers_;
    const double for_buffers = std::max(share / 3, (runs + 1) * page_);
    const double last = (load.rows * load.stored_bytes()) - ((runs - 1) * run_);
    return load.run_bytes(std::clamp(share - for_buffers, 0.0, last) / load.stored_bytes());
  }

  /// The bytes of all runs that are written, from the first `runs` on.
  [[nodiscard]] double merged(const sort_load& load, double runs) const {
    const auto size_of = [&](double count) { return count * load.run_bytes(load.rows / count); };
    double written = size_of(runs);
    while (runs > fan_in()) {
      const auto width =
          static_cast<double>(balanced_fan_in(*ctx_, static_cast<std::size_t>(std::min(runs, 1e15)),
                                              static_cast<std::size_t>(fan_in())));
      const double merges = std::ceil((runs - width) / (width - 1));
      const double share = std::min(1.0, (runs - width + merges) / runs);
      written += share * size_of(std::ceil(runs / width));
      runs = std::max(width, std::ceil(runs / width));
    }
    return written;
  }

  context* ctx_;
  double page_;
  double sharers_;
  double memory_ = 0;
  double run_ = 0;
};

}  // namespace outcore::detail
