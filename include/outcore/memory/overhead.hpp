// Counts the memory that an operator needs just to exist: its own objects, its list of runs, the
// state of a decompressor.
//
// In a budget of a few pages there is no room to count that, and a few operators have little of it.
// Thousands have megabytes. So the first of it comes out of the 8 MiB that a process may use beyond
// its budget, and only the rest is counted.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/memory/memory_block.hpp>

namespace outcore::detail {

/// The budget must outlive it.
class overhead {
 public:
  /// Each kind has an allowance of its own in every budget: 2 MiB, and 576 KiB, which is enough for
  /// a join of two gzip files into a third.
  enum class kind : std::uint8_t { operators, compressed_files };

  /// `purpose` is as for a `memory_reservation`.
  overhead(memory_budget& budget, kind which, const char* purpose)
      : allowance_(&budget.allowances_[static_cast<std::size_t>(which)]),
        counted_(budget, 0, purpose) {}

  overhead(const overhead&) = delete;
  overhead& operator=(const overhead&) = delete;
  ~overhead() { *allowance_ += uncounted_; }

  /// Growing may make operators spill, or throw `budget_error`.
  void resize(std::size_t bytes) {
    *allowance_ += uncounted_;
    uncounted_ = std::min(bytes, *allowance_);
    *allowance_ -= uncounted_;
    counted_.resize(bytes - uncounted_);
  }

 private:
  std::size_t* allowance_;
  std::size_t uncounted_ = 0;
  memory_reservation counted_;
};

}  // namespace outcore::detail
