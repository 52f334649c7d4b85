// Integers as bytes: big-endian words, which compare as their bytes do, and varints.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>
#include <type_traits>

namespace outcore::detail {

using byte_span = std::span<const std::byte>;

__extension__ using wide_integer = __int128;

inline constexpr std::size_t word_bytes = sizeof(std::uint64_t);
inline constexpr std::size_t word_bits = 64;

/// Converts between the machine's byte order and big-endian, in either direction.
constexpr std::uint64_t big_endian(std::uint64_t word) noexcept {
  return std::endian::native == std::endian::little ? __builtin_bswap64(word) : word;
}

/// Loads `Size` bytes as the most significant bytes of a big-endian word. The rest are zero.
template <std::size_t Size = word_bytes>
std::uint64_t load_word(const void* bytes) noexcept {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes, Size);
  return big_endian(word);
}

/// Loads the eight bytes at `offset` as a big-endian word, with zeros past the end of `bytes`.
[[gnu::always_inline]] inline std::uint64_t word_at(byte_span bytes, std::size_t offset) noexcept {
  if (offset + word_bytes <= bytes.size()) {
    return load_word(bytes.data() + offset);
  }
  if (offset >= bytes.size()) {
    return 0;
  }
  if (bytes.size() >= word_bytes) {
    const std::size_t missing = offset + word_bytes - bytes.size();
    return load_word(bytes.data() + bytes.size() - word_bytes) << (8 * missing);
  }

  std::uint64_t word = 0;
  for (const std::byte byte : bytes.subspan(offset)) {
    word = (word << 8U) | std::to_integer<std::uint64_t>(byte);
  }
  return word << (8 * (offset + word_bytes - bytes.size()));
}

// A varint holds seven bits a byte, the lowest first. The top bit says that more follow.
inline constexpr std::size_t varint_continues = 0x80;
inline constexpr std::size_t longest_varint = 10;

constexpr std::size_t varint_size(std::size_t value) noexcept {
  if (value < varint_continues) [[likely]] {
    return 1;
  }
  return (static_cast<std::size_t>(std::bit_width(value)) + 6) / 7;
}

/// Writes `value` as a varint at `out`, and returns the address after it.
inline std::byte* write_varint(std::byte* out, std::size_t value) noexcept {
  for (; value >= varint_continues; value >>= 7U) {
    *out++ = static_cast<std::byte>(value | varint_continues);
  }
  *out++ = static_cast<std::byte>(value);
  return out;
}

/// Reads a varint and advances `in` past it. The varint must be complete: there is no bounds check.
inline std::size_t read_varint(const std::byte*& in) noexcept {
  auto byte = std::to_integer<std::size_t>(*in++);
  if (byte < varint_continues) [[likely]] {
    return byte;
  }
  std::size_t value = byte - varint_continues;
  for (unsigned shift = 7; byte >= varint_continues; shift += 7) {
    byte = std::to_integer<std::size_t>(*in++);
    value |= (byte % varint_continues) << shift;
  }
  return value;
}

/// Whether `bytes` begins with a whole varint.
inline bool starts_with_varint(byte_span bytes) noexcept {
  for (std::size_t index = 0; index < std::min(bytes.size(), longest_varint); ++index) {
    if (std::to_integer<std::size_t>(bytes[index]) < varint_continues) {
      return true;
    }
  }
  return false;
}

/// Reads a length from the varint at `start`, and returns that many bytes after the varint.
inline byte_span sized_bytes(const std::byte* start) noexcept {
  const std::size_t size = read_varint(start);
  return {start, size};
}

inline std::string_view as_text_view(std::span<const std::byte> bytes) noexcept {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// The text of a string, or of an array of characters up to its first NUL or its end.
template <class Text>
std::string_view text_in(const Text& text) {
  if constexpr (std::is_array_v<Text>) {
    const std::string_view whole(std::data(text), std::size(text));
    return whole.substr(0, whole.find('\0'));
  } else {
    return text;
  }
}

}  // namespace outcore::detail
