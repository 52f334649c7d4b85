// Turns a block of rows into text.
//
// A cell needs quotes if it holds the delimiter, a quote or a line end, or starts with a space. One
// search for those bytes runs over the whole block, 64 bytes at a time. For each cell, the
// formatter then only tests whether the next byte that was found lies inside it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <outcore/core/cpu/byte_scan.hpp>
#include <outcore/csv/dialect.hpp>
#include <outcore/csv/row_buffer.hpp>
#include <outcore/csv/text.hpp>
#include <outcore/io/byte_order_mark.hpp>
#include <outcore/record/row.hpp>
#include <ranges>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// At worst, a cell of one quote takes two bytes in a block, and five as text.
inline constexpr std::size_t most_text_growth = 3;

/// Whether a spreadsheet may take the cell for a formula. A signed number such as -1.5 is safe.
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

/// The cells of a row, from the form that a `row` keeps.
inline std::ranges::subrange<cell_iterator> cell_range(std::string_view cells) noexcept {
  const char* const first = cells.data();
  return {cell_iterator(first), cell_iterator(first + cells.size())};
}

/// What all blocks of one output share.
struct output_style {
  csv::write_options options;
  std::string header{};  // In the form that a `row` keeps.
  bool has_one_column = false;
};

/// Whether a cell of the first row must be quoted for the reader's sake. The reader guesses the
/// dialect from that row. It would be misled by another usual delimiter in the cell, or by a start
/// that looks like a comment, a byte order mark, a `sep=` line or a compressed file.
inline bool would_mislead(std::string_view cell, bool starts_row,
                          const output_style& style) noexcept {
  const char own = style.options.delimiter;
  for (std::size_t place = 0;
       own != '\t' &&
       (place = cell.find_first_of(usual_delimiters, place)) != std::string_view::npos;
       ++place) {
    const std::string_view after = cell.substr(place + 1, 1);
    const bool is_prose =
        cell[place] == ',' && !after.empty() &&
        (after == " " || (is_digit(after[0]) && place > 0 && is_digit(cell[place - 1])));
    if (!is_prose) {
      return true;
    }
  }
  const bool is_comment = is_remark(style.has_one_column ? cell : cell.substr(0, 2)) &&
                          (cell.size() > 1 || style.has_one_column);
  return starts_row &&
         (is_comment || cell.starts_with(utf8_mark) || cell.starts_with("sep=") ||
          cell.starts_with("SEP=") || cell.starts_with("BZh") || cell.starts_with("PK\3"));
}

/// `Marks` is the number of different bytes that make a cell need quotes. In a table of one column
/// they include every usual delimiter, because the reader would take any of those for the file's
/// delimiter.
template <std::size_t Marks>
class row_formatter {
 public:
  /// `rows` are frames. They must be followed by padding, where the formatter puts a sentinel.
  /// Keeps a reference to `style`.
  row_formatter(std::span<char> rows, const output_style& style, bool starts_file) noexcept
      : style_(&style),
        options_(style.options),
        next_(rows.data()),
        end_(rows.data() + rows.size()),
        is_first_(starts_file) {
    rows.data()[rows.size()] = '\n';
    search_from(next_);
  }

  /// Returns the end of the text, after which there must be padding.
  [[gnu::flatten]] char* format(char* out) {
    const std::string_view header = style_->header;
    while (next_ != end_) {
      const std::string_view cells = take_framed_row(next_);
      char* const start = out;
      ++count_;
      if (is_first_ || cells == header || is_blank(cells)) [[unlikely]] {
        out = write_rare_row(cells, out);
      } else {
        for (const char* place = cells.data(); place != next_;) {
          out = write_cell(take_cell(place), false, out);
          *out++ = options_.delimiter;
        }
      }
      if (std::exchange(has_line_end_, false) && looks_like_several_rows(cells)) [[unlikely]] {
        out = write_all_quoted(cells, start);
      }
      out[-1] = '\r';
      out -= options_.crlf ? 0 : 1;
      *out++ = '\n';
    }
    return out;
  }

  /// The rows that `format` has written.
  [[nodiscard]] std::size_t count() const noexcept { return count_; }

 private:
  void search_from(const char* place) noexcept {
    std::array<char, Marks> marks{options_.delimiter, '"', '\n', '\r'};
    std::ranges::copy(usual_delimiters.substr(0, Marks - 4), marks.begin() + 4);
    finder_ = {place, marks};
    special_ = finder_.next();
  }

  /// Whether the reader might take each line of this row for a row of a file without quoting.
  [[nodiscard, gnu::noinline]] bool looks_like_several_rows(std::string_view cells) const {
    const auto all = cell_range(cells);
    return is_often_unquoted(options_.delimiter) &&
           spans_whole_rows(all, options_.delimiter,
                            static_cast<std::size_t>(std::ranges::distance(all)));
  }

  /// Writes the current row again, from `out` on, with every cell in quotes.
  [[gnu::noinline]] char* write_all_quoted(std::string_view cells, char* out) {
    search_from(next_ - cells.size());
    for (const std::string_view cell : cell_range(cells)) {
      out = write_cell(cell, true, out);
      *out++ = options_.delimiter;
    }
    has_line_end_ = false;
    return out;
  }

  static bool is_blank(std::string_view cells) noexcept {
    for (const char* place = cells.data(); place != cells.data() + cells.size();) {
      if (const std::string_view cell = take_cell(place); !trimmed(cell).empty()) {
        return cell == "\x1A";
      }
    }
    return true;
  }

  /// Writes a row that the reader would get wrong without more quotes. It would skip a blank row
  /// and a copy of the header, and take a header with only its first name for a title.
  [[gnu::noinline]] char* write_rare_row(std::string_view cells, char* out) {
    const bool is_first = std::exchange(is_first_, false);
    const bool repeats_header = !is_first && !cells.empty() && cells == style_->header;
    const char* place = cells.data();
    std::string_view cell = cells.empty() ? cells : take_cell(place);
    const bool has_one_name = is_first && !style_->header.empty() && is_blank({place, next_});
    // A bare quote beside a quoted cell would make the first row look like unquoted text.
    const bool shows_quoting =
        is_first && std::ranges::any_of(cell_range(cells), [](std::string_view each) {
          return each.starts_with('"') || each.find_first_of(",;|\t\r\n") != std::string_view::npos;
        });

    for (bool starts_row = true;; starts_row = false, cell = take_cell(place)) {
      const bool is_forced =
          repeats_header || (starts_row ? is_blank(cells) : has_one_name && place == next_) ||
          (is_first && (cell.starts_with(' ') || would_mislead(cell, starts_row, *style_))) ||
          (shows_quoting && cell.find('"') != std::string_view::npos);
      out = write_cell(cell, is_forced && options_.quoting != csv::quoting::none, out);
      *out++ = options_.delimiter;
      if (place == next_) {
        return out;
      }
    }
  }

  [[gnu::always_inline]] char* write_cell(std::string_view cell, bool is_forced, char* out) {
    while (special_ < cell.data()) {
      special_ = finder_.next();
    }
    // A reader might take a space at the start for part of the delimiter.
    bool needs_quotes = is_forced || special_ < cell.data() + cell.size() || cell.starts_with(' ');
    const bool needs_apostrophe = options_.spreadsheet_safe && looks_like_formula(cell);
    if (!needs_quotes && !needs_apostrophe) [[likely]] {
      return copy_padded(cell, out);
    }
    if (options_.quoting != csv::quoting::standard && needs_quotes && !is_forced) {
      needs_quotes = cannot_stay_bare(cell);
    }

    out = std::fill_n(out, needs_quotes ? 1 : 0, '"');
    out = std::fill_n(out, needs_apostrophe ? 1 : 0, '\'');
    const char* piece = cell.data();
    for (; needs_quotes && special_ < cell.data() + cell.size(); special_ = finder_.next()) {
      has_line_end_ |= *special_ == '\n' || *special_ == '\r';
      if (*special_ == '"') {
        out = copy_padded({piece, special_ + 1}, out);
        piece = special_;  // So the quote is copied again.
      }
    }
    out = copy_padded({piece, cell.data() + cell.size()}, out);
    return std::fill_n(out, needs_quotes ? 1 : 0, '"');
  }

  /// For `quoting::sparing` and `quoting::none`: whether `cell` must be quoted. Throws if the cell
  /// cannot be written without quotes and the options forbid them.
  [[nodiscard, gnu::noinline]] bool cannot_stay_bare(std::string_view cell) const {
    const bool has_break = cell.find(options_.delimiter) != std::string_view::npos ||
                           cell.find_first_of("\r\n") != std::string_view::npos;
    if (options_.quoting == csv::quoting::none && has_break) {
      fail<csv::unclear_input>(
          "the cell " + shown(cell) +
              " has a delimiter or a line end, and cannot be written without quotes",
          csv::setting::output_delimiter);
    }
    return options_.quoting == csv::quoting::sparing &&
           (has_break || cell.starts_with('"') ||
            (style_->has_one_column &&
             cell.find_first_of(usual_delimiters) != std::string_view::npos));
  }

  const output_style* style_;
  csv::write_options options_;
  const char* next_;
  const char* end_;
  bool is_first_;
  bool has_line_end_ = false;  // A cell of the current row has one.
  byte_finder<Marks> finder_;
  const char* special_ = nullptr;
  std::size_t count_ = 0;
};

}  // namespace outcore::detail
