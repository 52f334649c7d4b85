// What the machine and the environment offer this process. The defaults of a context come from it.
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

std::size_t resource_limit(decltype(RLIMIT_AS) resource) noexcept;

std::size_t usable_memory();

std::size_t usable_cores();

/// The threads that can start beside a memory budget of `budget` bytes. `ulimit -v` and `ulimit -d`
/// count memory that is reserved and never touched, of which each thread has much. The threads get
/// half of what the budget leaves.
std::size_t startable_threads(std::size_t budget) noexcept;

std::size_t usable_descriptors() noexcept;

/// Not /tmp, which is often held in memory.
std::filesystem::path default_temp_dir();

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/system/machine.ipp>
#endif
