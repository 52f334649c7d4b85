// Tells whether text is UTF-8, as RFC 3629 defines it.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace outcore::detail {

/// The size of the character that `text` starts with, or 0 if it is malformed or cut short.
inline std::size_t character_size(std::string_view text) noexcept {
  const auto first = static_cast<unsigned char>(text.front());
  const auto size = static_cast<std::size_t>(std::countl_one(first));
  if (size == 0) {
    return 1;
  }
  if (size == 1 || size > 4 || size > text.size()) {
    return 0;
  }

  std::uint32_t code = first & (0x7FU >> size);
  for (const char byte : text.substr(1, size - 1)) {
    if ((byte & 0xC0) != 0x80) {
      return 0;
    }
    code = (code << 6U) | (static_cast<unsigned char>(byte) & 0x3FU);
  }
  constexpr std::array<std::uint32_t, 5> least_for_size{0, 0, 0x80, 0x800, 0x1'0000};
  const bool is_surrogate = code >= 0xD800 && code < 0xE000;
  return code >= least_for_size[size] && code <= 0x10'FFFF && !is_surrogate ? size : 0;
}

/// Whether the `Words` words before `end` hold only ASCII.
template <std::size_t Words>
bool is_ascii_before(const char* end) noexcept {
  std::array<std::uint64_t, Words> words{};
  std::memcpy(words.data(), end - sizeof words, sizeof words);
  std::uint64_t all = 0;
  for (const std::uint64_t word : words) {
    all |= word;
  }
  return (all & 0x8080'8080'8080'8080) == 0;
}

/// The number of leading bytes that are whole characters. ASCII is passed over 32 bytes at a time,
/// and at the end by words, the last of which may overlap the one before it.
inline std::size_t valid_utf8_size(std::string_view text) noexcept {
  constexpr std::size_t word = sizeof(std::uint64_t);
  const char* const start = text.data();
  std::size_t offset = 0;
  while (offset < text.size()) {
    const bool is_far = text.size() - offset >= 4 * word;
    const std::size_t end = is_far ? offset + (4 * word) : std::min(offset + word, text.size());
    if (is_far ? is_ascii_before<4>(start + end) : end >= word && is_ascii_before<1>(start + end)) {
      offset = end;
    }
    while (offset < end) {
      const std::size_t size =
          (start[offset] & 0x80) == 0 ? 1 : character_size(text.substr(offset));
      if (size == 0) {
        return offset;
      }
      offset += size;
    }
  }
  return offset;
}

}  // namespace outcore::detail
