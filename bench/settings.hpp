// The SETTINGS arguments that end a benchmark's command line, and its report on what a job cost.
#pragma once

#include <ctime>
#include <iostream>
#include <outcore/sort.hpp>
#include <span>
#include <stdexcept>
#include <string>
#ifdef OUTCORE_WITH_LZ4
#include <outcore/lz4.hpp>
#endif
#ifdef OUTCORE_WITH_ZSTD
#include <outcore/zstd.hpp>
#endif

#include "slow_disk.hpp"

namespace bench {

inline constexpr const char* settings_usage =
    "\nSETTINGS: MEMORY_MIB THREADS TEMP_DIR [direct] [disk=MIB_PER_SECOND] [lz4|zstd]\n";

inline void apply_setting(const std::string& name, outcore::context_options& options) {
  if (name == "direct") {
    options.direct_io = true;
  } else if (name.starts_with("disk=")) {
    options.file_system = std::make_shared<slow_disk>(std::stod(name.substr(5)) * 0x1p20);
#ifdef OUTCORE_WITH_LZ4
  } else if (name == "lz4") {
    options.compression = outcore::lz4();
#endif
#ifdef OUTCORE_WITH_ZSTD
  } else if (name == "zstd") {
    options.compression = outcore::zstd();
#endif
  } else {
    throw std::invalid_argument("this build has no setting '" + name + "'");
  }
}

/// Parses the settings, which are the arguments from index `first` on. There must be at least
/// three.
inline outcore::context_options settings_in(std::span<const std::string> arguments,
                                            std::size_t first) {
  using namespace outcore::literals;
  outcore::context_options options{.memory = std::stoul(arguments[first]) * 1_MiB,
                                   .threads = std::stoul(arguments[first + 1]),
                                   .temp_dir = arguments[first + 2]};
  for (const std::string& name : arguments.subspan(first + 3)) {
    apply_setting(name, options);
  }
  return options;
}

/// Prints how much was spilled, in the same words as `outcore --stats`, and the serial share of all
/// that this thread and the context's tasks have done.
inline void report_costs(const outcore::context& ctx) {
  timespec time{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  const double caller =
      static_cast<double>(time.tv_sec) + (static_cast<double>(time.tv_nsec) / 1e9);
  const outcore::statistics stats = ctx.stats();
  const double serial = caller - stats.waiting_seconds + stats.sequential_seconds;

  std::cerr << "spilled " << ((stats.pages_written * ctx.page_size()) >> 20U) << " MiB; at most "
            << (stats.peak_temp_bytes >> 20U) << " MiB at once\n"
            << "serial share " << serial / (serial + stats.parallel_seconds) << " on "
            << ctx.threads() << " threads, with " << stats.tasks << " tasks\n";
}

}  // namespace bench
