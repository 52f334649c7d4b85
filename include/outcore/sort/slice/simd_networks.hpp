// One step of a `vector_merge`, implemented for AVX-512 and for AVX2.
//
// A step pairs the next 32 words of one array with the next 32 of the other in reverse order. The
// smaller words of the pairs are the next 32 of the result, and the comparisons say how many came
// from each side. These words rise and then fall, so five rounds of a bitonic network sort them.
//
// `take_step(left, right, out)` takes one step, and returns how many words it took from `left`. The
// code calls compiler builtins, because <immintrin.h> adds half a second to a compilation.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>

namespace outcore::detail {

#if defined(__x86_64__)

class avx512_network {
 public:
  [[gnu::target("avx512f,popcnt")]] static std::size_t take_step(const std::uint64_t* left,
                                                                 const std::uint64_t* right,
                                                                 std::uint64_t* out) noexcept {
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

 private:
  static constexpr std::size_t lanes = 8;

  using words [[gnu::vector_size(64)]] = std::uint64_t;

  /// In each lane, puts the smaller word in `low` and the larger in `high`.
  [[gnu::target("avx512f"), gnu::always_inline]] static void order(words& low,
                                                                   words& high) noexcept {
    const words smaller = low < high ? low : high;
    high = low < high ? high : low;
    low = smaller;
  }

  /// Pairs eight words of `left` with eight of `right` in reverse, and puts the smaller of each
  /// pair in `smaller`. Returns how many came from `left`.
  [[gnu::target("avx512f,popcnt"), gnu::always_inline]] static std::size_t take_smaller(
      const std::uint64_t* left, const std::uint64_t* right, words& smaller) noexcept {
    words own;
    words other;
    std::memcpy(&own, left, sizeof own);
    std::memcpy(&other, right, sizeof other);
    other = __builtin_shufflevector(other, other, 7, 6, 5, 4, 3, 2, 1, 0);
    smaller = own < other ? own : other;

    using signed_words [[gnu::vector_size(64)]] = long long;
    constexpr int less_than = 1;
    const unsigned mask =
        __builtin_ia32_ucmpq512_mask(reinterpret_cast<signed_words>(own),
                                     reinterpret_cast<signed_words>(other), less_than, 0xFF);
    return static_cast<std::size_t>(__builtin_popcount(mask));
  }

  /// Sorts eight words into `out`. They must rise and then fall, or be a rotation of such a
  /// sequence.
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

/// AVX2 has no minimum of 64-bit integers, so this network treats the words as doubles: positive
/// doubles sort in the same order as their bits. The words must be normal doubles, which no
/// floating-point mode of the processor alters.
class avx2_network {
 public:
  [[gnu::target("avx2,popcnt")]] static std::size_t take_step(const std::uint64_t* left,
                                                              const std::uint64_t* right,
                                                              std::uint64_t* out) noexcept {
    eight first;
    eight second;
    eight third;
    eight fourth;
    const std::size_t from_left =
        take_smaller(left, right + 24, first) + take_smaller(left + 8, right + 16, second) +
        take_smaller(left + 16, right + 8, third) + take_smaller(left + 24, right, fourth);
    order(first, third);
    order(second, fourth);
    order(first, second);
    order(third, fourth);

    store_sorted(first, out);
    store_sorted(second, out + 8);
    store_sorted(third, out + 16);
    store_sorted(fourth, out + 24);
    return from_left;
  }

 private:
  using four [[gnu::vector_size(32)]] = double;

  struct eight {
    four front;
    four back;
  };

  /// In each lane, puts the smaller word in `low` and the larger in `high`.
  [[gnu::target("avx2"), gnu::always_inline]] static void order(four& low, four& high) noexcept {
    const four smaller = __builtin_ia32_minpd256(low, high);
    high = __builtin_ia32_maxpd256(low, high);
    low = smaller;
  }

  [[gnu::target("avx2"), gnu::always_inline]] static void order(eight& low, eight& high) noexcept {
    order(low.front, high.front);
    order(low.back, high.back);
  }

  /// Pairs four words of `left` with four of `right` in reverse, and puts the smaller of each pair
  /// in `smaller`. Returns how many came from `left`.
  [[gnu::target("avx2,popcnt"), gnu::always_inline]] static std::size_t take_smaller(
      const std::uint64_t* left, const std::uint64_t* right, four& smaller) noexcept {
    four own;
    four other;
    std::memcpy(&own, left, sizeof own);
    std::memcpy(&other, right, sizeof other);
    other = __builtin_shufflevector(other, other, 3, 2, 1, 0);
    smaller = __builtin_ia32_minpd256(own, other);

    const int mask = __builtin_ia32_movmskpd256(reinterpret_cast<four>(own < other));
    return static_cast<std::size_t>(__builtin_popcount(static_cast<unsigned>(mask)));
  }

  [[gnu::target("avx2,popcnt"), gnu::always_inline]] static std::size_t take_smaller(
      const std::uint64_t* left, const std::uint64_t* right, eight& smaller) noexcept {
    return take_smaller(left, right + 4, smaller.front) +
           take_smaller(left + 4, right, smaller.back);
  }

  /// Runs the last three rounds of the network, and stores the result. Before each round, the words
  /// to be compared are moved into the same lane of two vectors. The name of each vector says which
  /// of the eight words it holds.
  [[gnu::target("avx2"), gnu::always_inline]] static void store_sorted(
      eight& bitonic, std::uint64_t* out) noexcept {
    order(bitonic.front, bitonic.back);
    four at_0145 = __builtin_shufflevector(bitonic.front, bitonic.back, 0, 1, 4, 5);
    four at_2367 = __builtin_shufflevector(bitonic.front, bitonic.back, 2, 3, 6, 7);
    order(at_0145, at_2367);
    four at_0246 = __builtin_shufflevector(at_0145, at_2367, 0, 4, 2, 6);
    four at_1357 = __builtin_shufflevector(at_0145, at_2367, 1, 5, 3, 7);
    order(at_0246, at_1357);

    at_0145 = __builtin_shufflevector(at_0246, at_1357, 0, 4, 2, 6);
    at_2367 = __builtin_shufflevector(at_0246, at_1357, 1, 5, 3, 7);
    const four front = __builtin_shufflevector(at_0145, at_2367, 0, 1, 4, 5);
    const four back = __builtin_shufflevector(at_0145, at_2367, 2, 3, 6, 7);
    std::memcpy(out, &front, sizeof front);
    std::memcpy(out + 4, &back, sizeof back);
  }
};

#endif

}  // namespace outcore::detail
