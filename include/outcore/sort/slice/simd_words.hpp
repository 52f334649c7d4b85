// Merges two sorted arrays of words, 32 at a step, with AVX-512 or AVX2.
//
// The usual vector merge keeps the larger half of a step in registers, and each step waits for the
// network of the one before. Here a step waits only for a count of the words that were taken from
// each side, and the networks of several steps overlap.
//
// The instructions are chosen at run time, so a program needs no flags.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <outcore/sort/slice/simd_networks.hpp>
#include <span>

namespace outcore::detail {

class vector_merge {
 public:
  using input = std::span<const std::uint64_t>;

  /// The words that it takes. With one more, they are the positive normal doubles.
  static constexpr std::uint64_t smallest = std::uint64_t{1} << 52U;
  static constexpr std::uint64_t largest = (std::uint64_t{0x7FF} << 52U) - 2;

  /// Whether this processor has the instructions.
  static bool is_available() noexcept {
#if defined(__x86_64__)
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2");
#else
    return false;
#endif
  }

  /// Requires `is_available()`. `out` has room for both inputs, and overlaps neither.
  static void run(input first, input second, std::uint64_t* out) noexcept {
#if defined(__x86_64__)
    (__builtin_cpu_supports("avx512f") ? with_avx512 : with_avx2)(first, second, out);
#else
    std::merge(first.begin(), first.end(), second.begin(), second.end(), out);
#endif
  }

#if defined(__x86_64__)
  [[gnu::target("avx512f,popcnt"), gnu::flatten]] static void with_avx512(
      input first, input second, std::uint64_t* out) noexcept {
    in_steps<avx512_network>(first, second, out);
  }

  [[gnu::target("avx2,popcnt"), gnu::flatten]] static void with_avx2(input first, input second,
                                                                     std::uint64_t* out) noexcept {
    in_steps<avx2_network>(first, second, out);
  }
#endif

 private:
  static constexpr std::size_t step = 32;

  using tail = std::array<std::uint64_t, 2 * step>;

  struct cursor {
    const std::uint64_t* next;
    std::size_t readable;

    /// The last words move to where sentinels can follow them. Those are never taken.
    void pad_if_short(tail& padded) noexcept {
      if (readable < step) [[unlikely]] {
        padded.fill(largest + 1);
        std::copy_n(next, readable, padded.data());
        *this = {padded.data(), padded.size()};
      }
    }

    void advance(std::size_t count) noexcept {
      next += count;
      readable -= count;
    }
  };

  template <class Network>
  static void in_steps(input first, input second, std::uint64_t* out) noexcept {
    tail first_tail;
    tail second_tail;
    std::array<std::uint64_t, step> last{};
    cursor left{first.data(), first.size()};
    cursor right{second.data(), second.size()};

    for (std::size_t rest = first.size() + second.size();; rest -= step, out += step) {
      left.pad_if_short(first_tail);
      right.pad_if_short(second_tail);
      const std::size_t from_left =
          Network::take_step(left.next, right.next, rest < step ? last.data() : out);
      if (rest < step) [[unlikely]] {
        std::copy_n(last.data(), rest, out);
        return;
      }
      left.advance(from_left);
      right.advance(step - from_left);
    }
  }
};

}  // namespace outcore::detail
