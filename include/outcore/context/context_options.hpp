// The settings of a context, their defaults and their limits.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <outcore/context/compression.hpp>
#include <outcore/context/file_compression.hpp>
#include <outcore/core/error.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/core/progress.hpp>
#include <outcore/core/stop_token.hpp>
#include <outcore/core/units.hpp>
#include <outcore/system/machine.hpp>
#include <outcore/system/posix_file_system.hpp>
#include <string>
#include <vector>

namespace outcore {

/// The smallest budget with the default page size. Every operator works in it.
inline constexpr std::size_t minimum_memory = 64_KiB;

/// The smallest budget with a chosen page size, in pages: two to merge from and one to merge into.
inline constexpr std::size_t minimum_pages = 3;

/// Name the settings that you want, in this order: `{.memory = 128_MiB, .threads = 2}`.
struct context_options {
  /// The budget in bytes. By default, a quarter of the memory that the process may use.
  std::size_t memory = detail::usable_memory() / 4;

  /// The unit of temporary space, a multiple of 64 bytes. 0 means 1/256 of the budget, rounded down
  /// to a power of two from 4 to 64 KiB.
  std::size_t page_size = 0;

  /// The threads that compute, the caller's among them. 0 means one for each usable core. Beyond
  /// four, each takes 256 KiB of the budget, and no more are used than an eighth of it pays for.
  /// Under `ulimit -v` or `ulimit -d`, no more are used than have room for their stacks.
  std::size_t threads = 0;

  /// Where temporary files go. Empty means `$TMPDIR`, or else /var/tmp.
  std::filesystem::path temp_dir{};

  /// Further directories, best on other disks. Temporary files are spread evenly over all.
  std::vector<std::filesystem::path> more_temp_dirs{};

  /// The most bytes of all temporary files together. A job that needs more fails with an
  /// `io_error`, as on a full disk. 0 means no limit.
  std::uint64_t temp_limit = 0;

  /// How to compress spills: `outcore::lz4()` or `outcore::zstd()`. It takes up to an eighth of the
  /// budget. It saves whole blocks of 4 KiB, so it is used only if a page is several of those.
  outcore::compression compression{};

  /// The most runs that one merge reads, at least 2. 0 leaves it to the budget.
  std::size_t max_fan_in = 0;

  /// Bypasses the page cache where the file system allows it. Pages must be multiples of 4 KiB.
  bool direct_io = false;

  /// Syncs every output file before it appears. One that replaces a file is always synced.
  bool durable_output = false;

  /// Called on the caller's thread, about once a buffer. It must not start work on the context.
  std::function<void(const progress&)> on_progress{};

  /// Once a stop is requested, running and later jobs throw `cancelled` within a buffer's work.
  any_stop_token stop_token{};

  /// Opens all files. Null means a `posix_file_system`.
  std::shared_ptr<outcore::file_system> file_system{};

  /// The formats in which files of lines and CSV files may be compressed: `outcore::gzip_files()`,
  /// `outcore::zstd_files()` or both. An input is known by its first bytes, an output by its name.
  std::vector<file_compression> compressed_files{};
};

namespace detail {

/// A budget of few pages is tight: every page of it goes to the records.
inline bool is_tight(std::size_t memory, std::size_t page_size) noexcept {
  constexpr std::size_t most_pages = 128;
  return memory / page_size <= most_pages;
}

inline bool is_tight(const context_options& options) noexcept {
  return is_tight(options.memory, options.page_size);
}

/// A thread's stack and what malloc keeps for it. The first few are part of the process's 8 MiB.
inline constexpr std::size_t memory_a_thread = 256_KiB;
inline constexpr std::size_t free_threads = 4;

/// The threads that wait for direct transfers. One write and a few reads in flight saturate a disk,
/// given transfers of a megabyte.
inline std::size_t disk_threads(const context_options& options) noexcept {
  constexpr std::size_t queue_depth = 4;
  return options.direct_io ? std::min(queue_depth, startable_threads(options.memory)) : 0;
}

/// The unit in which file systems allocate space.
inline constexpr std::size_t disk_block = 4_KiB;

inline std::size_t memory_a_compressor(const context_options& options) noexcept {
  return options.compression.memory + options.page_size;
}

inline bool compresses(const context_options& options) noexcept {
  return options.compression.make_compressor && options.page_size > disk_block &&
         options.page_size % disk_block == 0 && options.page_size <= 1_GiB;
}

/// If a small budget can pay for none, there is one in the process's 8 MiB.
inline std::size_t paid_compressors(const context_options& options) noexcept {
  const std::size_t affordable = options.memory / 8 / memory_a_compressor(options);
  return compresses(options) ? std::min(options.threads, affordable) : 0;
}

inline std::size_t compressor_count(const context_options& options) noexcept {
  return compresses(options) ? std::max<std::size_t>(1, paid_compressors(options)) : 0;
}

inline std::size_t memory_for_operators(const context_options& options) noexcept {
  const std::size_t paid_threads = std::max(options.threads, free_threads) - free_threads;
  return options.memory - (paid_threads * memory_a_thread) -
         (paid_compressors(options) * memory_a_compressor(options));
}

inline void check_options(const context_options& options) {
  const std::size_t unit = options.direct_io ? direct_io_alignment : cache_line;
  if (options.page_size % unit != 0) {
    fail<usage_error>({"page_size is ", options.page_size, ", but must be a multiple of ", unit,
                       (options.direct_io ? " for direct I/O" : "")});
  }
  if (options.max_fan_in == 1) {
    fail<usage_error>("max_fan_in is 1, but a merge needs at least 2 inputs");
  }

  if (options.page_size == 0 && options.memory < minimum_memory) {
    fail<budget_error>("a context", minimum_memory, options.memory);
  }
  if (options.memory / minimum_pages < options.page_size) {
    fail<budget_error>("three pages", minimum_pages * options.page_size, options.memory);
  }
}

/// Checks the options, and replaces each "you choose" with the choice.
inline context_options complete_options(context_options options) {
  check_options(options);

  if (options.page_size == 0) {
    // Many pages give a wide merge. Past 64 KiB a larger transfer gains little.
    constexpr std::size_t wanted_pages = 256;
    options.page_size = std::clamp(std::bit_floor(options.memory / wanted_pages), 4_KiB, 64_KiB);
  }
  if (options.threads == 0) {
    options.threads = usable_cores();
  }
  const std::size_t for_threads = is_tight(options) ? 0 : options.memory / 8;
  options.threads = std::min(options.threads, free_threads + (for_threads / memory_a_thread));
  const std::size_t startable = startable_threads(options.memory);
  options.threads =
      std::min(options.threads, 1 + (startable - std::min(startable, disk_threads(options))));

  if (options.temp_dir.empty()) {
    options.temp_dir = default_temp_dir();
  }
  if (!options.file_system) {
    options.file_system = make_shared_as<file_system, posix_file_system>();
  }
  return options;
}

}  // namespace detail
}  // namespace outcore
