// Tells whether text is UTF-8, as RFC 3629 defines it.
#pragma once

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

/// The number of leading bytes that are whole characters. ASCII is passed over 32 bytes at a time.
inline std::size_t valid_utf8_size(std::string_view text) noexcept {
  std::array<std::uint64_t, 4> words{};
  std::size_t offset = 0;
  while (offset < text.size()) {
    const std::size_t end = offset + sizeof words;
    if (end <= text.size()) {
      std::memcpy(words.data(), text.data() + offset, sizeof words);
      if (((words[0] | words[1] | words[2] | words[3]) & 0x8080'8080'8080'8080) == 0) {
        offset = end;
        continue;
      }
    }
    while (offset < end && offset < text.size()) {
      const std::size_t size = character_size(text.substr(offset));
      if (size == 0) {
        return offset;
      }
      offset += size;
    }
  }
  return offset;
}

}  // namespace outcore::detail
