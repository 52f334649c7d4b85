// Folds text to lower case without a locale, so that every machine gives the same order.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <outcore/csv/text.hpp>
#include <span>
#include <string_view>

namespace outcore::detail {

/// Capitals with consecutive codes. If `first_small` is the code after `first`, capitals and small
/// letters alternate.
struct capital_range {
  char32_t first;
  char32_t last;
  char32_t first_small;

  [[nodiscard]] constexpr bool has(char32_t code) const noexcept {
    return code >= first && code <= last && (first_small != first + 1 || (code - first) % 2 == 0);
  }
};

/// The Latin, Greek and Cyrillic capitals of Europe. They and their small letters take two bytes.
inline constexpr std::array<capital_range, 20> european_capitals{{
    {0x0C0, 0x0D6, 0x0E0}, {0x0D8, 0x0DE, 0x0F8}, {0x100, 0x12E, 0x101},  // Latin
    {0x132, 0x136, 0x133}, {0x139, 0x147, 0x13A}, {0x14A, 0x176, 0x14B},
    {0x178, 0x178, 0x0FF}, {0x179, 0x17D, 0x17A}, {0x218, 0x21A, 0x219},
    {0x386, 0x386, 0x3AC}, {0x388, 0x38A, 0x3AD}, {0x38C, 0x38C, 0x3CC},  // Greek
    {0x38E, 0x38F, 0x3CD}, {0x391, 0x3A1, 0x3B1}, {0x3A3, 0x3AB, 0x3C3},
    {0x400, 0x40F, 0x450}, {0x410, 0x42F, 0x430}, {0x460, 0x480, 0x461},  // Cyrillic
    {0x48A, 0x4BE, 0x48B}, {0x4D0, 0x52E, 0x4D1},
}};

/// The small letter of a capital that is in `ranges`, or else `code` itself.
inline char32_t to_small(char32_t code, std::span<const capital_range> ranges) noexcept {
  for (const capital_range& each : ranges) {
    if (each.has(code)) {
      return code - each.first + each.first_small;
    }
  }
  return code;
}

/// The reverse of `to_small`.
inline char32_t to_capital(char32_t code, std::span<const capital_range> ranges) noexcept {
  for (const capital_range& each : ranges) {
    if (each.has(code - each.first_small + each.first)) {
      return code - each.first_small + each.first;
    }
  }
  return code;
}

inline constexpr char32_t final_sigma = 0x3C2;
inline constexpr char32_t small_sigma = 0x3C3;

/// Replaces each character of up to three bytes with `change(code)`, which must take as many bytes.
template <class Change>
void change_characters(std::span<char> text, const Change& change) noexcept {
  const auto continues = [&](std::size_t index) {
    return index < text.size() && (text[index] & 0xC0) == 0x80;
  };
  for (std::size_t index = 0; index < text.size(); ++index) {
    const auto first = static_cast<unsigned char>(text[index]);
    const auto size = static_cast<std::size_t>(std::countl_one(first));
    if (size == 0) [[likely]] {
      text[index] = static_cast<char>(change(first));
    } else if (continues(index + 1) && (size == 2 || (size == 3 && continues(index + 2)))) {
      char32_t code = first & (0x7FU >> size);
      for (const char byte : text.subspan(index + 1, size - 1)) {
        code = (code << 6U) | (static_cast<unsigned char>(byte) & 0x3FU);
      }
      code = code < 0x80 ? code : change(code);
      for (std::size_t last = index + size - 1; last > index; --last, code >>= 6U) {
        text[last] = static_cast<char>(0x80U | (code & 0x3FU));
      }
      text[index] = static_cast<char>((first & ~(0x7FU >> size)) | code);
    }
  }
}

/// Makes the capitals of ASCII and of `european_capitals` small, and the final sigma a plain one.
[[gnu::noinline]] inline void fold_case(std::span<char> text) noexcept {
  change_characters(text, [](char32_t code) {
    if (code < 0x80) {
      return static_cast<char32_t>(to_lower(static_cast<char>(code)));
    }
    return code == final_sigma ? small_sigma : to_small(code, european_capitals);
  });
}

}  // namespace outcore::detail
