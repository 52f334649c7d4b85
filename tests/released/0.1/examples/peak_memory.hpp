// How much memory the process has used.
#pragma once

#include <sys/resource.h>

#include <cstdint>

inline double in_mib(std::uint64_t bytes) {
  return static_cast<double>(bytes) / (1024 * 1024);
}

inline std::uint64_t peak_resident_bytes() {
  rusage usage{};
  ::getrusage(RUSAGE_SELF, &usage);
#ifdef __APPLE__
  return static_cast<std::uint64_t>(usage.ru_maxrss);
#else
  return static_cast<std::uint64_t>(usage.ru_maxrss) * 1024;
#endif
}
