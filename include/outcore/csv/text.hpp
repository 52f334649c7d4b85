// Small helpers for looking at cells, and for quoting them in messages.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/core/ascii.hpp>
#include <string>
#include <string_view>

namespace outcore::detail {

inline constexpr std::string_view no_break_space = "\xC2\xA0";

/// A place in a file, for a message. Lines and columns count from 1, and 0 is not known.
inline std::string place_in(const std::string& file, std::uint64_t line, std::size_t column) {
  return file + (line > 0 ? ", line " + std::to_string(line) : "") +
         (column > 0 ? ", column " + std::to_string(column) : "");
}

/// Up to `most` bytes of some text, and dots if there is more.
inline std::string shortened(std::string_view text, std::size_t most) {
  std::size_t size = std::min(text.size(), most);
  while (size > 0 && size < text.size() && (text[size] & 0xC0) == 0x80) {
    --size;  // Not inside a character.
  }
  return std::string(text.substr(0, size)) + (size < text.size() ? "..." : "");
}

/// Some text in quotes, short and on one line, for a message.
inline std::string shown(std::string_view text) {
  constexpr std::size_t most_shown = 60;
  std::string start = shortened(text, most_shown);
  std::ranges::replace_if(start, [](unsigned char byte) { return byte < ' '; }, ' ');
  return '\'' + start + '\'';
}

inline std::string_view trimmed(std::string_view text) noexcept {
  const auto is_space = [](char byte) { return byte == ' ' || byte == '\t'; };
  while (!text.empty() && is_space(text.front())) {
    text.remove_prefix(1);
  }
  while (!text.empty() && is_space(text.back())) {
    text.remove_suffix(1);
  }
  return text;
}

}  // namespace outcore::detail
