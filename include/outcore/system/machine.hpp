// The resources that the machine and the environment offer this process. A context takes its
// defaults from these functions.
#pragma once

#include <sys/resource.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <outcore/core/linkage.hpp>
#include <outcore/core/units.hpp>

namespace outcore::detail {

/// The soft limit on `resource`, or `unlimited`.
std::size_t resource_limit(decltype(RLIMIT_AS) resource) noexcept;

/// The bytes of physical memory, or less if a control group or a `ulimit` allows less.
std::size_t usable_memory();

/// The number of cores that CPU affinity and control groups let this process use; at least 1.
std::size_t usable_cores();

/// The number of threads that can start beside a memory budget of `budget` bytes. `ulimit -v` and
/// `ulimit -d` count memory that is reserved but never touched, and each thread reserves a lot. The
/// threads may use half of what the budget leaves of those limits.
std::size_t startable_threads(std::size_t budget) noexcept;

/// The most file descriptors that this process may have open.
std::size_t usable_descriptors() noexcept;

/// `$TMPDIR`, or else /var/tmp. /tmp is avoided because it is often held in memory.
std::filesystem::path default_temp_dir();

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/system/machine.ipp>
#endif
