// Prefetches a cache line, for accesses that the hardware cannot predict.
#pragma once

#include <cstddef>
#include <cstdint>

namespace outcore::detail {

/// Prefetches the cache line that is `distance` bytes from `place`. The address may safely lie
/// outside any object.
[[gnu::always_inline]] inline void prefetch_near(const void* place,
                                                 std::ptrdiff_t distance) noexcept {
  const std::uintptr_t address =
      reinterpret_cast<std::uintptr_t>(place) + static_cast<std::uintptr_t>(distance);
  __builtin_prefetch(reinterpret_cast<const void*>(address));  // NOLINT(*-no-int-to-ptr)
}

}  // namespace outcore::detail
