// The counters that say what a context's jobs have cost.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace outcore {

/// A snapshot of a context's counters. All of them run from the creation of the context.
struct statistics {
  std::size_t peak_memory = 0;        ///< The most bytes of the budget in use at once.
  std::uint64_t peak_temp_bytes = 0;  ///< The largest total size of the temporary files.
  std::uint64_t pages_read = 0;       ///< Read from temporary space. Input files are not counted.
  std::uint64_t pages_written = 0;    ///< Written to temporary space. Outputs are not counted.
  std::uint64_t runs = 0;             ///< Sorted runs that were spilled from memory.
  /// How many merges from disk a record went through, summed over all sorts.
  std::uint64_t merge_passes = 0;

  // The next counters show how much a job could gain from more cores: see docs/threads.md. Times
  // are CPU seconds, and include the kernel's.
  std::uint64_t tasks = 0;        ///< How often work was handed to the workers.
  double parallel_seconds = 0;    ///< Spent in tasks that can run side by side, on any thread.
  double sequential_seconds = 0;  ///< Spent in tasks that must run one after another.
  double waiting_seconds = 0;     ///< Spent by the caller in waiting for tasks and in running them.
};

namespace detail {

/// The live counters behind `statistics`. Any thread may update them.
struct counters {
  std::atomic<std::uint64_t> temp_bytes{0};
  std::atomic<std::uint64_t> peak_temp_bytes{0};
  std::atomic<std::uint64_t> limited_bytes{0};  // What counts against `temp_limit`.
  std::atomic<std::uint64_t> bytes_read{0};     // From temporary space.
  std::atomic<std::uint64_t> bytes_written{0};
  std::atomic<std::uint64_t> runs{0};
  std::atomic<std::uint64_t> merge_passes{0};
  std::atomic<std::uint64_t> database_bytes_read{0};
  std::atomic<std::uint64_t> database_bytes_written{0};

  void add_temp_bytes(std::uint64_t bytes) noexcept {
    const std::uint64_t now = temp_bytes += bytes;
    std::uint64_t peak = peak_temp_bytes;
    while (peak < now && !peak_temp_bytes.compare_exchange_weak(peak, now)) {
    }
  }
};

}  // namespace detail
}  // namespace outcore
