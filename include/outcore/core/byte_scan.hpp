// Finds a byte in text, 64 bytes at a time.
//
// A call to memchr for each short line cannot start before the last one has returned, and then
// mispredicts where to stop. A mask of all the places in a stretch has neither problem.
#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

namespace outcore::detail {

inline constexpr std::size_t scan_width = 64;

/// Bit i says whether byte i of the `scan_width` at `bytes` is `wanted`.
inline std::uint64_t mask_of(const std::byte* bytes, char wanted) noexcept {
  std::uint64_t mask = 0;
#ifdef __SSE2__
  for (std::size_t offset = 0; offset < scan_width; offset += sizeof(__m128i)) {
    const __m128i part = _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes + offset));
    const int found = _mm_movemask_epi8(_mm_cmpeq_epi8(part, _mm_set1_epi8(wanted)));
    mask |= static_cast<std::uint64_t>(found) << offset;
  }
#else
  for (std::size_t offset = 0; offset < scan_width; ++offset) {
    mask |= std::uint64_t{bytes[offset] == static_cast<std::byte>(wanted)} << offset;
  }
#endif
  return mask;
}

/// Lists the first places of `wanted` in `bytes`, and returns how many. It stops when `places` has
/// less than `scan_width` left, and leaves out the bytes after the last whole stretch.
inline std::size_t find_places(std::span<const std::byte> bytes, char wanted,
                               std::span<std::size_t> places) noexcept {
  constexpr std::size_t at_once = 4;  // They are written whether or not there are so many.
  std::size_t count = 0;
  for (std::size_t offset = 0;
       offset + scan_width <= bytes.size() && count + scan_width <= places.size();
       offset += scan_width) {
    std::uint64_t mask = mask_of(bytes.data() + offset, wanted);
    do {
      for (std::size_t step = 0; step < at_once; ++step) {
        constexpr std::uint64_t stop = std::uint64_t{1} << (scan_width - 1);
        places[count] = offset + static_cast<std::size_t>(std::countr_zero(mask | stop));
        count += static_cast<std::size_t>(mask != 0);
        mask &= mask - 1;
      }
    } while (mask != 0);
  }
  return count;
}

}  // namespace outcore::detail
