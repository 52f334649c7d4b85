// Asks for a cache line ahead of its use, where the hardware would not see it coming.
#pragma once

#include <cstddef>
#include <cstdint>

namespace outcore::detail {

/// The line `distance` bytes from `place`. That may lie outside of any object, and does no harm.
[[gnu::always_inline]] inline void prefetch_near(const void* place,
                                                 std::ptrdiff_t distance) noexcept {
  const std::uintptr_t address =
      reinterpret_cast<std::uintptr_t>(place) + static_cast<std::uintptr_t>(distance);
  __builtin_prefetch(reinterpret_cast<const void*>(address));  // NOLINT(*-no-int-to-ptr)
}

}  // namespace outcore::detail
