// The bodies of simd_words.hpp, which includes this file.
#pragma once

#include <outcore/sort/slice/simd_networks.hpp>

namespace outcore::detail {

/// The loop of the merge, compiled once for each instruction set.
class vector_steps {
 public:
  using input = vector_merge::input;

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

    /// If fewer words are left than a step reads, copies them to `padded` and puts sentinels after
    /// them. The sentinels never reach the output.
    void pad_if_short(tail& padded) noexcept {
      if (readable < step) [[unlikely]] {
        padded.fill(vector_merge::largest + 1);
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

OUTCORE_INLINE bool vector_merge::is_available() noexcept {
#if defined(__x86_64__)
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2");
#else
  return false;
#endif
}

OUTCORE_INLINE void vector_merge::run(input first, input second, std::uint64_t* out,
                                      [[maybe_unused]] bool may_use_avx512) noexcept {
#if defined(__x86_64__)
  (may_use_avx512 && __builtin_cpu_supports("avx512f")
       ? vector_steps::with_avx512
       : vector_steps::with_avx2)(first, second, out);
#else
  std::merge(first.begin(), first.end(), second.begin(), second.end(), out);
#endif
}

}  // namespace outcore::detail
