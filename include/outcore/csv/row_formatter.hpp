// Turns a block of rows into text.
//
// A cell needs quotes if it holds the delimiter, a quote or a line end, or starts with a space.
// One search for those bytes runs
// over the whole block, 64 bytes at a time, and a cell only asks whether the next find is inside
// it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/core/cpu/byte_scan.hpp>
#include <outcore/csv/block_shape.hpp>
#include <outcore/csv/options.hpp>
#include <outcore/csv/text.hpp>
#include <outcore/record/row.hpp>
#include <span>
#include <string_view>

namespace outcore::detail {

/// At worst, a cell of one quote takes two bytes in a block, and five as text.
inline constexpr std::size_t most_text_growth = 3;

/// Whether a spreadsheet may compute the cell. A signed number is only a number.
inline bool looks_like_formula(std::string_view cell) noexcept {
  if (cell.starts_with('\t') || cell.starts_with('\r')) {
    return true;
  }
  cell = trimmed(cell);
  if (cell.starts_with('+') || cell.starts_with('-')) {
    const std::string_view digits = cell.substr(1, cell.find_first_of("eE") - 1);
    std::string_view exponent = cell.substr(std::min(cell.size(), digits.size() + 2));
    exponent.remove_prefix(exponent.starts_with('+') || exponent.starts_with('-') ? 1 : 0);
    return digits.empty() || digits.find_first_not_of("0123456789.,") != std::string_view::npos ||
           exponent.find_first_not_of("0123456789") != std::string_view::npos;
  }
  return cell.starts_with('=') || cell.starts_with('@');
}

class row_formatter {
 public:
  /// `rows` has padding, where a sentinel is put.
  row_formatter(std::span<char> rows, const csv::write_options& options) noexcept
      : options_(options), next_(rows.data()), end_(rows.data() + rows.size()) {
    rows.data()[rows.size()] = '\n';
    finder_ = {next_, {options.delimiter, '"', '\n', '\r'}};
    special_ = finder_.next();
  }

  /// Returns the end of the text, after which there must be padding.
  [[gnu::flatten]] char* format(char* out) noexcept {
    while (next_ != end_) {
      const std::string_view cells = take_block_row(next_);
      const char* place = cells.data();
      bool needs_quotes = is_blank(cells);  // Or a reader would skip the row.
      do {
        out = write_cell(place == next_ ? cells : take_cell(place), needs_quotes, out);
        *out++ = options_.delimiter;
        needs_quotes = false;
      } while (place != next_);

      out[-1] = '\r';
      out -= options_.crlf ? 0 : 1;
      *out++ = '\n';
    }
    return out;
  }

 private:
  static bool is_blank(std::string_view cells) noexcept {
    for (const char* place = cells.data(); place != cells.data() + cells.size();) {
      if (const std::string_view cell = take_cell(place); !trimmed(cell).empty()) {
        return cell == "\x1A";
      }
    }
    return true;
  }

  [[gnu::always_inline]] char* write_cell(std::string_view cell, bool needs_quotes,
                                          char* out) noexcept {
    while (special_ < cell.data()) {
      special_ = finder_.next();
    }
    needs_quotes |= special_ < cell.data() + cell.size();
    needs_quotes |= cell.starts_with(' ');  // A reader might take it for part of the delimiter.
    const bool needs_apostrophe = options_.spreadsheet_safe && looks_like_formula(cell);
    if (!needs_quotes && !needs_apostrophe) [[likely]] {
      return copy_padded(cell, out);
    }

    out = std::fill_n(out, needs_quotes ? 1 : 0, '"');
    out = std::fill_n(out, needs_apostrophe ? 1 : 0, '\'');
    const char* piece = cell.data();
    for (; special_ < cell.data() + cell.size(); special_ = finder_.next()) {
      if (*special_ == '"') {
        out = copy_padded({piece, special_ + 1}, out);
        piece = special_;  // So it is copied again.
      }
    }
    out = copy_padded({piece, cell.data() + cell.size()}, out);
    return std::fill_n(out, needs_quotes ? 1 : 0, '"');
  }

  csv::write_options options_;
  const char* next_;
  const char* end_;
  byte_finder<4> finder_;
  const char* special_ = nullptr;
};

}  // namespace outcore::detail
