// The byte order marks with which a text file may announce its Unicode encoding.
#pragma once

#include <cstdint>
#include <string_view>

namespace outcore::detail {

inline constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";

enum class unicode_mark : std::uint8_t { none, utf8, utf16_little, utf16_big, utf32 };

/// The mark of a file, given at least its first four bytes.
constexpr unicode_mark mark_of(std::string_view start) noexcept {
  using namespace std::string_view_literals;
  if (start.starts_with("\xFF\xFE\0\0"sv) || start.starts_with("\0\0\xFE\xFF"sv)) {
    return unicode_mark::utf32;
  }
  if (start.starts_with("\xFF\xFE")) {
    return unicode_mark::utf16_little;
  }
  if (start.starts_with("\xFE\xFF")) {
    return unicode_mark::utf16_big;
  }
  return start.starts_with(utf8_mark) ? unicode_mark::utf8 : unicode_mark::none;
}

constexpr bool is_utf16(unicode_mark mark) noexcept {
  return mark == unicode_mark::utf16_little || mark == unicode_mark::utf16_big;
}

}  // namespace outcore::detail
