// The forms in which Parquet stores a number: little-endian, as a varint, or as a zigzag varint.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <outcore/parquet/format/damage.hpp>
#include <string_view>

namespace outcore::detail::pq {

/// Parquet stores numbers with the lowest byte first, and the code copies them as they are.
inline void check_byte_order() {
  if (std::endian::native != std::endian::little) {
    fail<usage_error>("Parquet is supported only on little-endian machines");
  }
}

/// The number at `bytes`, which need not be aligned.
template <class Number>
[[gnu::always_inline]] inline Number load(const char* bytes) noexcept {
  Number value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

/// The number at the start of `bytes`. The caller must know that it can be read.
template <class Number>
[[gnu::always_inline]] inline Number load(std::string_view bytes) noexcept {
  const char* const start = bytes.data();
  return load<Number>(start);
}

/// Writes a number, and returns its end.
template <class Number>
[[gnu::always_inline]] inline char* store(Number value, char* out) noexcept {
  std::memcpy(out, &value, sizeof value);
  return out + sizeof value;
}

/// Reads an unsigned number of seven bits a byte. `take()` gives the next byte.
template <class Take>
std::uint64_t take_varint(const Take& take) {
  std::uint64_t value = 0;
  for (unsigned shift = 0;; shift += 7) {
    require(shift < 64, "a number has too many bytes");
    const std::uint8_t byte = take();
    value |= std::uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80) {
      return value;
    }
  }
}

inline std::uint64_t take_varint(const char*& next, const char* end) {
  return take_varint([&] {
    require(next < end, "the values end too early");
    return static_cast<std::uint8_t>(*next++);
  });
}

/// A signed number is stored with its sign in the lowest bit.
constexpr std::int64_t from_zigzag(std::uint64_t stored) noexcept {
  return static_cast<std::int64_t>((stored >> 1U) ^ (0 - (stored & 1U)));
}

}  // namespace outcore::detail::pq
