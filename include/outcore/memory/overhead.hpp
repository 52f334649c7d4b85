// Counts the memory that an operator needs just to exist: its own objects, its list of runs, the
// state of a decompressor.
//
// A budget of a few pages has no room to count this overhead. A few operators have little of it,
// but thousands have megabytes. So the overhead first uses up an allowance, which is part of the 8
// MiB that a process may use beyond its budget. Only the rest is charged to the budget.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/memory/memory_block.hpp>

namespace outcore::detail {

/// The overhead of one operator or one compressed file. The budget must outlive this object.
class overhead {
 public:
  /// Each kind has its own allowance in every budget: 1 MiB for operators, and 576 KiB for
  /// compressed files, which is enough to join two gzip files into a third.
  enum class kind : std::uint8_t { operators, compressed_files };

  /// `purpose` is what a `budget_error` calls this memory, and must live as long as this object.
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
