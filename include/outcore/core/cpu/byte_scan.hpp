// Finds bytes in text, 64 bytes at a time.
//
// Calling memchr for each short line is slow: a call cannot start before the previous one has
// returned, and the CPU mispredicts where each call stops. A bit mask of all the matches in a
// stretch of 64 bytes has neither problem.
#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

namespace outcore::detail {

inline constexpr std::size_t scan_width = 64;

/// Returns a mask in which bit i is set if `bytes[i]` is one of `wanted`. Reads `scan_width` bytes.
template <std::size_t Count>
std::uint64_t mask_of(const void* bytes, const std::array<char, Count>& wanted) noexcept {
  std::uint64_t mask = 0;
#ifdef __SSE2__
  for (std::size_t index = 0; index < scan_width / sizeof(__m128i); ++index) {
    const __m128i part = _mm_loadu_si128(static_cast<const __m128i*>(bytes) + index);
    __m128i found = _mm_setzero_si128();
    for (const char each : wanted) {
      found = _mm_or_si128(found, _mm_cmpeq_epi8(part, _mm_set1_epi8(each)));
    }
    mask |= static_cast<std::uint64_t>(_mm_movemask_epi8(found)) << (index * sizeof(__m128i));
  }
#else
  for (std::size_t offset = 0; offset < scan_width; ++offset) {
    for (const char each : wanted) {
      mask |= std::uint64_t{static_cast<const char*>(bytes)[offset] == each} << offset;
    }
  }
#endif
  return mask;
}

/// The number of times that `wanted` occurs in `bytes`.
inline std::size_t count_of(std::span<const std::byte> bytes, char wanted) noexcept {
  // A counter of one byte and a fixed number of steps let the compiler use vector instructions.
  constexpr std::size_t stretch = 240;
  const auto count_in = [wanted](const std::byte* first, std::size_t size) {
    std::uint8_t count = 0;
    for (std::size_t index = 0; index < size; ++index) {
      count = static_cast<std::uint8_t>(count + (first[index] == static_cast<std::byte>(wanted)));
    }
    return std::size_t{count};
  };
  std::size_t total = 0;
  for (; bytes.size() >= stretch; bytes = bytes.subspan(stretch)) {
    total += count_in(bytes.data(), stretch);
  }
  return total + count_in(bytes.data(), bytes.size());
}

/// Finds each occurrence of the `wanted` bytes in a text, in order. There is no check for the end:
/// the caller must end the text with a wanted byte as a sentinel, and stop there. `scan_width` more
/// bytes after the sentinel must be readable.
template <std::size_t Count>
class byte_finder {
 public:
  byte_finder() = default;

  byte_finder(const char* text, const std::array<char, Count>& wanted) noexcept
      : stretch_(text), wanted_(wanted), mask_(mask_of(text, wanted)) {}

  [[gnu::always_inline]] const char* next() noexcept {
    while (mask_ == 0) {
      stretch_ += scan_width;
      mask_ = mask_of(stretch_, wanted_);
    }
    const char* const found = stretch_ + std::countr_zero(mask_);
    mask_ &= mask_ - 1;
    return found;
  }

 private:
  const char* stretch_ = nullptr;
  std::array<char, Count> wanted_{};
  std::uint64_t mask_ = 0;
};

/// Writes the offsets of the first occurrences of the `wanted` bytes to `places`, and returns how
/// many. Stops when `places` may have no room for another stretch. Does not search the bytes
/// after the last whole stretch of `scan_width`.
///
/// The inner loop writes `AtOnce` entries even if there are fewer matches. So its branch is
/// predicted well if few stretches have more.
template <std::size_t AtOnce, std::size_t Count>
std::size_t find_places(std::span<const std::byte> bytes, const std::array<char, Count> wanted,
                        std::span<std::size_t> places) noexcept {
  std::size_t count = 0;
  for (std::size_t offset = 0;
       offset + scan_width <= bytes.size() && count + scan_width + AtOnce <= places.size();
       offset += scan_width) {
    std::uint64_t mask = mask_of(bytes.data() + offset, wanted);
    do {
#pragma GCC unroll 16
      for (std::size_t step = 0; step < AtOnce; ++step) {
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
