// Lays cells out in aligned columns, for people to read.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <outcore/csv/options.hpp>
#include <outcore/csv/text.hpp>
#include <outcore/query/types/number_text.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The columns of a terminal that a character takes: none for an accent, and two for East Asian
/// scripts and emoji. `wcwidth` knows more, but depends on the program's locale.
inline std::size_t width_of(char32_t code) noexcept {
  using range = std::pair<char32_t, char32_t>;
  constexpr std::array<range, 4> none{
      {{0x300, 0x36F}, {0x200B, 0x200F}, {0xFE00, 0xFE0F}, {0xFEFF, 0xFEFF}}};
  constexpr std::array<range, 8> two{{{0x1100, 0x115F},
                                      {0x2E80, 0xA4CF},
                                      {0xAC00, 0xD7A3},
                                      {0xF900, 0xFAFF},
                                      {0xFF01, 0xFF60},
                                      {0xFFE0, 0xFFE6},
                                      {0x1F300, 0x1FAFF},
                                      {0x20000, 0x3FFFD}}};
  const auto holds = [code](range each) { return code >= each.first && code <= each.second; };
  return std::ranges::any_of(none, holds) ? 0 : (std::ranges::any_of(two, holds) ? 2 : 1);
}

/// The columns of a terminal that a UTF-8 text takes.
inline std::size_t width_of(std::string_view text) noexcept {
  std::size_t width = 0;
  for (std::size_t next = 0; next < text.size();) {
    const auto lead = static_cast<unsigned char>(text[next++]);
    char32_t code = lead & (0xFFU >> std::countl_one(lead));
    for (; next < text.size() && (text[next] & 0xC0) == 0x80; ++next) {
      code = (code << 6U) | (static_cast<unsigned char>(text[next]) & 0x3FU);
    }
    width += width_of(code);
  }
  return width;
}

/// Returns `text` with its control characters escaped, so that it stays on one line and cannot
/// control a terminal.
inline std::string printable(std::string_view text) {
  std::string result;
  for (const char byte : text) {
    const std::size_t named = std::string_view("\n\r\t").find(byte);
    if (named != std::string_view::npos) {
      (result += '\\') += "nrt"[named];
    } else if (static_cast<unsigned char>(byte) < ' ' || byte == '\x7F') {
      ((result += "\\x") += static_cast<char>('0' + (byte / 16))) += "0123456789abcdef"[byte % 16];
    } else {
      result += byte;
    }
  }
  return result;
}

/// A column that holds nothing but numbers is aligned to the right.
class text_table {
 public:
  /// Cells of more than `longest` bytes are cut.
  explicit text_table(const std::vector<std::string>& header, std::size_t longest = unlimited)
      : longest_(longest), columns_(header.size()) {
    add(header);
    for (column& each : columns_) {
      each.has_text = false;
    }
  }

  /// `cells` has one text for each column.
  template <class Cells>
  void add(const Cells& cells) {
    std::vector<std::string>& added = rows_.emplace_back();
    for (const std::string_view cell : cells) {
      column& own = columns_[added.size()];
      own.has_text |= !cell.empty() && !parse_number(cell);
      own.width =
          std::max(own.width, width_of(added.emplace_back(printable(shortened(cell, longest_)))));
    }
  }

  [[nodiscard]] std::string text() const {
    std::vector<std::string> rule;
    rule.reserve(columns_.size());
    for (const column& each : columns_) {
      rule.emplace_back(each.width, '-');
    }

    std::string all = line_of(rows_.front()) + line_of(rule);
    for (std::size_t index = 1; index < rows_.size(); ++index) {
      all += line_of(rows_[index]);
    }
    return columns_.empty() ? "" : all;
  }

 private:
  struct column {
    std::size_t width = 0;
    bool has_text = false;
  };

  [[nodiscard]] std::string line_of(const std::vector<std::string>& cells) const {
    std::string line;
    for (std::size_t index = 0; index < cells.size(); ++index) {
      const std::string padding(columns_[index].width - width_of(cells[index]), ' ');
      line += (columns_[index].has_text ? cells[index] + padding : padding + cells[index]) + "  ";
    }
    line.erase(line.find_last_not_of(' ') + 1);
    return line + '\n';
  }

  std::size_t longest_;
  std::vector<column> columns_;
  std::vector<std::vector<std::string>> rows_;
};

}  // namespace outcore::detail
