// What the machine and the environment offer this process. The defaults of a context come from it.
#pragma once

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>
#include <outcore/core/units.hpp>
#include <string>
#include <thread>

namespace outcore::detail {

/// The tightest value of a control group (version 2) limit, over this process's group and those
/// above it. A file holds "max", an amount, or an amount and what to divide it by.
inline std::size_t control_group_limit(const char* setting) {
  std::ifstream membership("/proc/self/cgroup");
  std::string line;
  while (std::getline(membership, line) && !line.starts_with("0::/")) {
  }
  std::string group = line.starts_with("0::/") ? line.substr(3) + "/" : "/";

  std::size_t tightest = unlimited;
  for (std::size_t slash = group.rfind('/'); slash != std::string::npos; slash = group.rfind('/')) {
    group.resize(slash);
    std::ifstream values("/sys/fs/cgroup" + group + "/" + setting);
    std::size_t amount = 0;
    std::size_t period = 0;
    if (values >> amount) {
      values >> period;
      tightest = std::min(tightest, divide_up(amount, std::max<std::size_t>(period, 1)));
    }
  }
  return tightest;
}

inline std::size_t resource_limit(decltype(RLIMIT_AS) resource) noexcept {
  rlimit limit{};
  if (::getrlimit(resource, &limit) != 0) {
    return unlimited;
  }
  return std::min<rlim_t>(limit.rlim_cur, unlimited);
}

inline std::size_t usable_memory() {
  const auto pages = static_cast<std::uint64_t>(::sysconf(_SC_PHYS_PAGES));
  const auto page_size = static_cast<std::uint64_t>(::sysconf(_SC_PAGESIZE));
  const std::size_t allowed =
      std::min(control_group_limit("memory.max"), resource_limit(RLIMIT_AS));
  return std::min<std::uint64_t>(pages * page_size, allowed);
}

inline std::size_t usable_cores() {
  std::size_t cores = std::thread::hardware_concurrency();
#ifdef CPU_COUNT
  cpu_set_t allowed;
  if (::sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    cores = static_cast<std::size_t>(CPU_COUNT(&allowed));
  }
#endif
  return std::max<std::size_t>(1, std::min(cores, control_group_limit("cpu.max")));
}

inline std::size_t usable_descriptors() noexcept {
  return resource_limit(RLIMIT_NOFILE);
}

/// Not /tmp, which is often held in memory.
inline std::filesystem::path default_temp_dir() {
  const char* const chosen = std::getenv("TMPDIR");  // NOLINT(concurrency-mt-unsafe)
  return chosen != nullptr && *chosen != '\0' ? chosen : "/var/tmp";
}

}  // namespace outcore::detail
