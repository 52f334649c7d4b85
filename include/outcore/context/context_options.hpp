// The settings of a context, their defaults and their limits.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <outcore/context/buffer_policy.hpp>
#include <outcore/context/compression.hpp>
#include <outcore/context/file_compression.hpp>
#include <outcore/core/error.hpp>
#include <outcore/core/linkage.hpp>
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

  /// The size of a page of temporary space, a multiple of 64 bytes. 0 means 1/256 of the budget,
  /// rounded down to a power of two from 4 to 64 KiB.
  std::size_t page_size = 0;

  /// The number of threads that compute, including the caller's. 0 means one for each usable core.
  /// Each thread beyond the fourth takes 256 KiB of the budget, and the number is reduced so that
  /// they take at most an eighth of the budget. Under `ulimit -v` or `ulimit -d`, the number is
  /// also reduced until the threads' stacks fit.
  std::size_t threads = 0;

  /// Where temporary files go. Empty means `$TMPDIR`, or else /var/tmp.
  std::filesystem::path temp_dir{};

  /// Further directories for temporary files, ideally on other disks. Temporary data is spread
  /// evenly over `temp_dir` and these.
  std::vector<std::filesystem::path> more_temp_dirs{};

  /// The most bytes of all temporary files together. A job that needs more fails with an
  /// `io_error`, as on a full disk. 0 means no limit.
  std::uint64_t temp_limit = 0;

  /// How to compress spills: `outcore::lz4()` or `outcore::zstd()`. The compressors take up to an
  /// eighth of the budget. Compression saves only whole disk blocks of 4 KiB, so it is used only if
  /// a page is two or more such blocks.
  outcore::compression compression{};

  /// The most runs that one merge reads, at least 2. 0 leaves it to the budget.
  std::size_t max_fan_in = 0;

  /// Bypasses the page cache where the file system allows it. Pages must be multiples of 4 KiB.
  bool direct_io = false;

  /// Syncs every output file before it appears under its name. An output that replaces an existing
  /// file is always synced.
  bool durable_output = false;

  /// Called on the caller's thread, about once for each buffer of data. The callback must not start
  /// work on the context.
  std::function<void(const progress&)> on_progress{};

  /// Once a stop is requested, running and later jobs throw `cancelled`, after at most one more
  /// buffer of work.
  any_stop_token stop_token{};

  /// Opens all files. Null means a `posix_file_system`.
  std::shared_ptr<outcore::file_system> file_system{};

  /// The formats in which files of lines and CSV files may be compressed: `outcore::gzip_files()`,
  /// `outcore::zstd_files()` or both. An input's format is recognised by its first bytes, and an
  /// output's by its name.
  std::vector<file_compression> compressed_files{};
};

namespace detail {

/// The memory for one thread: its stack, and what malloc keeps for it. The first `free_threads` are
/// not charged to the budget, but to the 8 MiB that a process may use beyond it.
inline constexpr std::size_t memory_a_thread = 256_KiB;
inline constexpr std::size_t free_threads = 4;

/// The number of threads that wait for direct transfers. One write and a few reads in flight
/// saturate a disk, given transfers of a megabyte.
std::size_t disk_threads(const context_options& options) noexcept;

/// The unit in which file systems allocate space.
inline constexpr std::size_t disk_block = 4_KiB;

/// The memory for one compressor, including its page to work in.
std::size_t memory_a_compressor(const context_options& options) noexcept;

/// Whether spills are compressed: the options ask for it, and the page size allows it.
bool compresses(const context_options& options) noexcept;

buffer_policy policy_for(const context_options& options) noexcept;

/// The number of compressors that are charged to the budget. If a small budget can pay for none,
/// one is taken from the 8 MiB that a process may use beyond its budget.
std::size_t paid_compressors(const context_options& options) noexcept;

/// The number of compressors, whether or not they are charged to the budget.
std::size_t compressor_count(const context_options& options) noexcept;

/// What is left of the budget after threads and compressors are paid for.
std::size_t memory_for_operators(const context_options& options) noexcept;

/// Throws `budget_error` for a budget below the minimum, and `usage_error` for another bad option.
void check_options(const context_options& options);

/// Checks the options, fills in the defaults, and limits the number of threads.
context_options complete_options(context_options options);

}  // namespace detail
}  // namespace outcore

#if OUTCORE_HAS_BODIES
#include <outcore/context/context_options.ipp>
#endif
