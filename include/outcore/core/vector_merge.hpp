// Merges two sorted arrays of words, 32 at a step, with AVX-512.
//
// Set the next 32 of one array against the next 32 of the other in reverse. The smaller
// of each pair are together the next 32 of the result, and the comparisons say how many came
// from each side. They rise and then fall, so five rounds of a bitonic network put them in order.
//
// The usual vector merge keeps the larger half in registers, and each step waits for the network of
// the one before. Here a step waits only for a count, and the networks of several steps overlap.
//
// The instructions are chosen at run time, so a program needs no flags. With AVX2 alone there is no
// minimum of 64-bit lanes, and half as many of those.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <utility>

namespace outcore::detail {

#if defined(__x86_64__)

class vector_merge {
 public:
  /// Whether this processor can `run` it.
  static bool is_available() noexcept {
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx512f");
  }

  /// No word is all ones. `out` has room for both inputs, and overlaps neither.
  [[gnu::target("avx512f,popcnt")]] static void run(std::span<const std::uint64_t> first,
                                                    std::span<const std::uint64_t> second,
                                                    std::uint64_t* out) noexcept {
    tail first_tail;
    tail second_tail;
    cursor left{first.data(), first.size()};
    cursor right{second.data(), second.size()};

    for (std::size_t rest = first.size() + second.size();; rest -= step, out += step) {
      left.pad_if_short(first_tail);
      right.pad_if_short(second_tail);
      if (rest < step) [[unlikely]] {
        std::array<std::uint64_t, step> last{};
        take_step(left.next, right.next, last.data());
        std::copy_n(last.data(), rest, out);
        return;
      }
      const std::size_t from_left = take_step(left.next, right.next, out);
      left.advance(from_left);
      right.advance(step - from_left);
    }
  }

 private:
  static constexpr std::size_t lanes = 8;
  static constexpr std::size_t step = 4 * lanes;

  using words [[gnu::vector_size(64)]] = std::uint64_t;
  using tail = std::array<std::uint64_t, 2 * step>;

  struct cursor {
    const std::uint64_t* next;
    std::size_t readable;

    /// The last words move to where sentinels can follow them. Those are never taken.
    void pad_if_short(tail& padded) noexcept {
      if (readable < step) [[unlikely]] {
        padded.fill(~std::uint64_t{0});
        std::copy_n(next, readable, padded.data());
        *this = {padded.data(), padded.size()};
      }
    }

    void advance(std::size_t count) noexcept {
      next += count;
      readable -= count;
    }
  };

  /// Returns how many it took from `left`.
  [[gnu::target("avx512f,popcnt"), gnu::always_inline]] static std::size_t take_step(
      const std::uint64_t* left, const std::uint64_t* right, std::uint64_t* out) noexcept {
    words first;
    words second;
    words third;
    words fourth;
    const std::size_t from_left = take_smaller(left, right + (3 * lanes), first) +
                                  take_smaller(left + lanes, right + (2 * lanes), second) +
                                  take_smaller(left + (2 * lanes), right + lanes, third) +
                                  take_smaller(left + (3 * lanes), right, fourth);
    order(first, third);
    order(second, fourth);
    order(first, second);
    order(third, fourth);

    store_sorted(first, out);
    store_sorted(second, out + lanes);
    store_sorted(third, out + (2 * lanes));
    store_sorted(fourth, out + (3 * lanes));
    return from_left;
  }

  /// In each lane.
  [[gnu::target("avx512f"), gnu::always_inline]] static void order(words& low,
                                                                   words& high) noexcept {
    const words smaller = low < high ? low : high;
    high = low < high ? high : low;
    low = smaller;
  }

  /// Of eight words, and eight in reverse. Returns how many are from `left`.
  [[gnu::target("avx512f,popcnt"), gnu::always_inline]] static std::size_t take_smaller(
      const std::uint64_t* left, const std::uint64_t* right, words& smaller) noexcept {
    words own;
    words other;
    std::memcpy(&own, left, sizeof own);
    std::memcpy(&other, right, sizeof other);
    other = __builtin_shufflevector(other, other, 7, 6, 5, 4, 3, 2, 1, 0);
    smaller = own < other ? own : other;

    // This is _mm512_cmplt_epu64_mask, whose header would add half a second to every compilation.
    using signed_words [[gnu::vector_size(64)]] = long long;
    constexpr int less_than = 1;
    const unsigned mask =
        __builtin_ia32_ucmpq512_mask(reinterpret_cast<signed_words>(own),
                                     reinterpret_cast<signed_words>(other), less_than, 0xFF);
    return static_cast<std::size_t>(__builtin_popcount(mask));
  }

  /// For words that rise and then fall, or a rotation of such.
  [[gnu::target("avx512f"), gnu::always_inline]] static void store_sorted(
      const words& bitonic, std::uint64_t* out) noexcept {
    words all = bitonic;
    order_pairs<4>(all, std::make_index_sequence<lanes>());
    order_pairs<2>(all, std::make_index_sequence<lanes>());
    order_pairs<1>(all, std::make_index_sequence<lanes>());
    std::memcpy(out, &all, sizeof all);
  }

  /// One round of the network: of two lanes that are `Distance` apart, the first gets the smaller.
  template <std::size_t Distance, std::size_t... Lane>
  [[gnu::target("avx512f"), gnu::always_inline]] static void order_pairs(
      words& all, std::index_sequence<Lane...> /*lanes*/) noexcept {
    words smaller = all;
    words larger = __builtin_shufflevector(all, all, (Lane ^ Distance)...);
    order(smaller, larger);
    all =
        __builtin_shufflevector(smaller, larger, ((Lane & Distance) == 0 ? Lane : Lane + lanes)...);
  }
};

#else

struct vector_merge {
  static bool is_available() noexcept { return false; }

  static void run(std::span<const std::uint64_t> first, std::span<const std::uint64_t> second,
                  std::uint64_t* out) noexcept {
    std::merge(first.begin(), first.end(), second.begin(), second.end(), out);
  }
};

#endif

}  // namespace outcore::detail
