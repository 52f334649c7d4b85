// The bodies of machine.hpp, which includes this file.
#pragma once

#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include <outcore/system/control_groups.hpp>
#include <thread>

namespace outcore::detail {

OUTCORE_INLINE std::size_t resource_limit(decltype(RLIMIT_AS) resource) noexcept {
  rlimit limit{};
  if (::getrlimit(resource, &limit) != 0) {
    return unlimited;
  }
  return std::min<rlim_t>(limit.rlim_cur, unlimited);
}

OUTCORE_INLINE std::size_t usable_memory() {
  const auto pages = static_cast<std::uint64_t>(::sysconf(_SC_PHYS_PAGES));
  const auto page_size = static_cast<std::uint64_t>(::sysconf(_SC_PAGESIZE));
  const std::size_t allowed =
      std::min({control_groups().memory(), resource_limit(RLIMIT_AS), resource_limit(RLIMIT_DATA)});
  return std::min<std::uint64_t>(pages * page_size, allowed);
}

OUTCORE_INLINE std::size_t usable_cores() {
  std::size_t cores = std::thread::hardware_concurrency();
#ifdef CPU_COUNT
  cpu_set_t allowed;
  if (::sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    cores = static_cast<std::size_t>(CPU_COUNT(&allowed));
  }
#endif
  return std::max<std::size_t>(1, std::min(cores, control_groups().cores()));
}

OUTCORE_INLINE std::size_t startable_threads(std::size_t budget) noexcept {
  std::size_t stack = 8_MiB;
  if (pthread_attr_t defaults; ::pthread_attr_init(&defaults) == 0) {
    ::pthread_attr_getstacksize(&defaults, &stack);
    ::pthread_attr_destroy(&defaults);
  }
  const auto threads_within = [budget](std::size_t limit, std::size_t each) {
    return (limit - std::min(limit, budget)) / 2 / std::max<std::size_t>(1, each);
  };
  constexpr std::size_t malloc_arena = 64_MiB;  // Address space that glibc takes for a thread.
  return std::min(threads_within(resource_limit(RLIMIT_AS), stack + malloc_arena),
                  threads_within(resource_limit(RLIMIT_DATA), stack));
}

OUTCORE_INLINE std::size_t usable_descriptors() noexcept {
  return resource_limit(RLIMIT_NOFILE);
}

OUTCORE_INLINE std::filesystem::path default_temp_dir() {
  const char* const chosen = std::getenv("TMPDIR");  // NOLINT(concurrency-mt-unsafe)
  return chosen != nullptr && *chosen != '\0' ? chosen : "/var/tmp";
}

}  // namespace outcore::detail
