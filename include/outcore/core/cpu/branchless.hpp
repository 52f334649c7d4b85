// Choices that compile to conditional moves, for conditions that are true half of the time.
//
// Each compiler needs different code. GCC turns the conditional operator into a branch, but leaves
// bit masks alone. Clang recognises the bit masks as a condition, but respects
// `__builtin_unpredictable`. A branch here makes a merge three times as slow.
#pragma once

#include <algorithm>
#include <cstdint>

namespace outcore::detail {

[[gnu::always_inline]] inline std::uint64_t select(bool condition, std::uint64_t if_true,
                                                   std::uint64_t if_false) noexcept {
#ifdef __clang__
  return __builtin_unpredictable(condition) ? if_true : if_false;
#else
  return if_false ^ ((if_true ^ if_false) & -std::uint64_t{condition});
#endif
}

template <class Item>
[[gnu::always_inline]] inline const Item* select(bool condition, const Item* if_true,
                                                 const Item* if_false) noexcept {
  const auto address = static_cast<std::uintptr_t>(
      select(condition, std::uint64_t{reinterpret_cast<std::uintptr_t>(if_true)},
             std::uint64_t{reinterpret_cast<std::uintptr_t>(if_false)}));
  return reinterpret_cast<const Item*>(address);  // NOLINT(*-no-int-to-ptr)
}

[[gnu::always_inline]] inline std::uint64_t select_smaller(std::uint64_t left,
                                                           std::uint64_t right) noexcept {
#ifdef __clang__
  return select(right < left, right, left);
#else
  return std::min(left, right);
#endif
}

}  // namespace outcore::detail
