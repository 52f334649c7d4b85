// Hash functions for bytes and for keys. The hash of bytes is the checksum in stored files, so it
// must remain XXH3. Hashes of keys are never stored.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <outcore/core/linkage.hpp>
#include <outcore/record/compound_keys.hpp>
#include <string_view>
#include <tuple>

namespace outcore::detail {

/// Returns the 64-bit XXH3 hash of `bytes`.
std::uint64_t hash_bytes(byte_span bytes) noexcept;

/// 2^64 divided by the golden ratio. Its multiples spread evenly over the 64-bit numbers.
inline constexpr std::uint64_t golden_ratio = 0x9E37'79B9'7F4A'7C15;

/// Makes every bit of the result depend on every bit of `word`. These are the constants of
/// SplitMix64, which takes half the time of XXH3 on eight bytes.
constexpr std::uint64_t scramble(std::uint64_t word) noexcept {
  word = (word ^ (word >> 30U)) * 0xBF58'476D'1CE4'E5B9;
  word = (word ^ (word >> 27U)) * 0x94D0'49BB'1331'11EB;
  return word ^ (word >> 31U);
}

/// Combines a sequence of keys into one hash. It hashes their normalised form (it is a sink, see
/// key_traits.hpp), so keys that compare equal hash alike, and padding bytes are never read.
class key_hasher {
 public:
  void put(std::uint64_t word, std::size_t /*count*/) noexcept {
    state_ = scramble(state_ + word) + golden_ratio;
  }

  static constexpr bool full() noexcept { return false; }

  template <class Key>
  static constexpr bool takes = key_traits<Key>::normalisable || std::floating_point<Key> ||
                                requires(const Key& key) { std::hash<Key>{}(key); };

  template <class Key>
    requires takes<Key>
  void add(const Key& key) {
    if constexpr (std::same_as<Key, std::string_view>) {
      put(hash_bytes(std::as_bytes(std::span(key))), word_bytes);
    } else if constexpr (key_traits<Key>::normalisable) {
      key_traits<Key>::template write<direction::ascending>(*this, key);
    } else if constexpr (std::floating_point<Key>) {
      add(static_cast<double>(key));
    } else {
      put(std::hash<Key>{}(key), word_bytes);
    }
  }

  [[nodiscard]] std::uint64_t value() const noexcept { return state_; }

 private:
  std::uint64_t state_ = golden_ratio;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/record/hash.ipp>
#endif
