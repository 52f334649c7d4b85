// Takes the case out of text, with no locale, so that every machine gives the same order.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace outcore::detail {

constexpr char to_lower(char byte) noexcept {
  return byte >= 'A' && byte <= 'Z' ? static_cast<char>(byte - 'A' + 'a') : byte;
}

constexpr bool is_letter(char byte) noexcept {
  return to_lower(byte) >= 'a' && to_lower(byte) <= 'z';
}

/// For ASCII.
inline bool equal_in_any_case(std::string_view left, std::string_view right) noexcept {
  return std::ranges::equal(left, right, {}, to_lower, to_lower);
}

/// The small form of a capital that takes two bytes in UTF-8, or else the character itself.
inline std::uint32_t to_lower_code(std::uint32_t code) noexcept {
  struct capitals {
    std::uint32_t first;
    std::uint32_t last;
    std::uint32_t first_small;  // If it is the next code, capitals and small letters alternate.
  };
  static constexpr std::array<capitals, 21> ranges{{
      {0x0C0, 0x0D6, 0x0E0}, {0x0D8, 0x0DE, 0x0F8}, {0x100, 0x12E, 0x101},  // Latin
      {0x132, 0x136, 0x133}, {0x139, 0x147, 0x13A}, {0x14A, 0x176, 0x14B},
      {0x178, 0x178, 0x0FF}, {0x179, 0x17D, 0x17A}, {0x218, 0x21A, 0x219},
      {0x386, 0x386, 0x3AC}, {0x388, 0x38A, 0x3AD}, {0x38C, 0x38C, 0x3CC},  // Greek
      {0x38E, 0x38F, 0x3CD}, {0x391, 0x3A1, 0x3B1}, {0x3A3, 0x3AB, 0x3C3},
      {0x3C2, 0x3C2, 0x3C3},                                                // Its final sigma
      {0x400, 0x40F, 0x450}, {0x410, 0x42F, 0x430}, {0x460, 0x480, 0x461},  // Cyrillic
      {0x48A, 0x4BE, 0x48B}, {0x4D0, 0x52E, 0x4D1},
  }};
  for (const capitals& each : ranges) {
    const bool is_small = each.first_small == each.first + 1 && (code - each.first) % 2 == 1;
    if (code >= each.first && code <= each.last && !is_small) {
      return code - each.first + each.first_small;
    }
  }
  return code;
}

/// Overwrites `folded`, and returns it. It knows the Latin, Greek and Cyrillic letters of Europe.
[[gnu::noinline]] inline std::string_view fold_case(std::string_view text, std::string& folded) {
  folded = text;
  for (std::size_t index = 0; index < folded.size(); ++index) {
    char& first = folded[index];
    char& second = folded[index + 1];
    first = to_lower(first);
    if ((first & 0xE0) == 0xC0 && (second & 0xC0) == 0x80) {
      const std::uint32_t code =
          to_lower_code(static_cast<std::uint32_t>(((first & 0x1F) << 6) | (second & 0x3F)));
      first = static_cast<char>(0xC0U | (code >> 6U));
      second = static_cast<char>(0x80U | (code & 0x3FU));
    }
  }
  return folded;
}

}  // namespace outcore::detail
