// The bodies of context_options.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE std::size_t disk_threads(const context_options& options) noexcept {
  constexpr std::size_t queue_depth = 4;
  return options.direct_io ? std::min(queue_depth, startable_threads(options.memory)) : 0;
}

OUTCORE_INLINE std::size_t memory_a_compressor(const context_options& options) noexcept {
  return options.compression.memory + options.page_size;
}

OUTCORE_INLINE bool compresses(const context_options& options) noexcept {
  return options.compression.make_compressor && options.page_size > disk_block &&
         options.page_size % disk_block == 0 && options.page_size <= 1_GiB;
}

OUTCORE_INLINE buffer_policy policy_for(const context_options& options) noexcept {
  return buffer_policy::choose(options.memory, options.page_size, options.direct_io,
                               compresses(options));
}

OUTCORE_INLINE std::size_t paid_compressors(const context_options& options) noexcept {
  const std::size_t affordable = options.memory / 8 / memory_a_compressor(options);
  return compresses(options) ? std::min(options.threads, affordable) : 0;
}

OUTCORE_INLINE std::size_t compressor_count(const context_options& options) noexcept {
  return compresses(options) ? std::max<std::size_t>(1, paid_compressors(options)) : 0;
}

OUTCORE_INLINE std::size_t memory_for_operators(const context_options& options) noexcept {
  const std::size_t paid_threads = std::max(options.threads, free_threads) - free_threads;
  return options.memory - (paid_threads * memory_a_thread) -
         (paid_compressors(options) * memory_a_compressor(options));
}

OUTCORE_INLINE void check_options(const context_options& options) {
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

OUTCORE_INLINE context_options complete_options(context_options options) {
  check_options(options);

  if (options.page_size == 0) {
    // Many pages give a wide merge. Past 64 KiB a larger transfer gains little.
    constexpr std::size_t wanted_pages = 256;
    options.page_size = std::clamp(std::bit_floor(options.memory / wanted_pages), 4_KiB, 64_KiB);
  }
  if (options.threads == 0) {
    options.threads = usable_cores();
  }
  const std::size_t for_threads = policy_for(options).for_speed(options.memory / 8);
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

}  // namespace outcore::detail
