// Digits, letters and their case in ASCII. Unlike <cctype>, these do not depend on the locale.
#pragma once

#include <algorithm>
#include <string_view>

namespace outcore::detail {

constexpr bool is_digit(char byte) noexcept {
  return byte >= '0' && byte <= '9';
}

constexpr char to_lower(char byte) noexcept {
  return byte >= 'A' && byte <= 'Z' ? static_cast<char>(byte - 'A' + 'a') : byte;
}

constexpr bool is_letter(char byte) noexcept {
  return to_lower(byte) >= 'a' && to_lower(byte) <= 'z';
}

/// Only ASCII letters are compared in any case.
inline bool equal_in_any_case(std::string_view left, std::string_view right) noexcept {
  return std::ranges::equal(left, right, {}, to_lower, to_lower);
}

}  // namespace outcore::detail
