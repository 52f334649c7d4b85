// The run that a sort is writing while its input goes on, if there is one. In the order of the
// input it comes after the finished runs, and before the chunks in memory.
#pragma once

#include <cstddef>
#include <optional>
#include <outcore/sort/forming/background_spill.hpp>
#include <outcore/sort/forming/natural_run.hpp>
#include <utility>

namespace outcore::detail {

class growing_run {
 public:
  /// Refers to both. It takes chunks from `parts`, and adds runs.
  growing_run(const sort_job& job, sorted_parts& parts) noexcept : job_(&job), parts_(&parts) {}

  [[nodiscard]] bool is_natural() const noexcept { return natural_.has_value(); }
  [[nodiscard]] bool is_spilling() const noexcept { return spill_.has_value(); }

  [[nodiscard]] std::size_t memory() const noexcept {
    return (natural_ ? natural_->memory() : 0) + (spill_ ? spill_->memory() : 0);
  }

  /// If the chunks are in order, writes the input from now on as it comes.
  bool start_natural() {
    if (natural_ || spill_ || !natural_run::can_start(*job_, parts_->chunks)) {
      return false;
    }
    natural_.emplace(*job_);
    advance(0);
    return true;
  }

  /// Starts to merge all chunks, if it can in `allowance`. Requires that no run is growing.
  void start_spill(std::size_t allowance) {
    if (merge_planner(*job_, {}, parts_->chunks).least_memory() <= allowance) {
      spill_.emplace(*job_, sorted_parts{{}, std::exchange(parts_->chunks, {})}, allowance);
    }
  }

  /// Writes on, after so many more `bytes` of input.
  void advance(std::size_t bytes) {
    if ((natural_ && !natural_->extend(parts_->chunks)) || (spill_ && !spill_->advance(bytes))) {
      end();
    }
  }

  void end() {
    if (natural_ || spill_) {
      parts_->runs.push_back(natural_ ? natural_->finish() : spill_->finish());
      ++job_->ctx->internals().counters.runs;
      abandon();
    }
  }

  void abandon() noexcept {
    natural_.reset();
    spill_.reset();
  }

 private:
  const sort_job* job_;
  sorted_parts* parts_;
  std::optional<natural_run> natural_;  // At most one of the two exists.
  std::optional<background_spill> spill_;
};

}  // namespace outcore::detail
