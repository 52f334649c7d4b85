// Merges two sorted arrays of words, 32 at a step, with AVX-512 or AVX2.
//
// The usual vector merge keeps the larger half of a step in registers, and each step waits for the
// network of the one before. Here a step waits only for a count of the words that were taken from
// each side, and the networks of several steps overlap.
//
// The instructions are chosen at run time, so a program needs no special compiler flags.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <outcore/core/linkage.hpp>
#include <outcore/core/units.hpp>
#include <span>

namespace outcore::detail {

class vector_merge {
 public:
  using input = std::span<const std::uint64_t>;

  /// The range of words that an input may hold. From `smallest` to `largest + 1`, which is the
  /// sentinel, these are the bit patterns of the positive normal doubles.
  static constexpr std::uint64_t smallest = std::uint64_t{1} << 52U;
  static constexpr std::uint64_t largest = (std::uint64_t{0x7FF} << 52U) - 2;

  /// Whether this processor has AVX2.
  static bool is_available() noexcept;

  /// Merges `first` and `second` into `out`, which must have room for both and overlap neither.
  /// Requires `is_available()`.
  static void run(input first, input second, std::uint64_t* out,
                  bool may_use_avx512 = true) noexcept;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/sort/slice/simd_words.ipp>
#endif
