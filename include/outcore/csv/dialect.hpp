// How the cells of a file are set apart and quoted, and the tests on text that the reader and the
// writer must agree on.
#pragma once

#include <cstddef>
#include <outcore/csv/options.hpp>
#include <outcore/csv/text.hpp>
#include <ranges>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// The delimiters that are tried on a file, in the order in which they win a tie. Text often has
/// commas, and seldom tabs.
inline constexpr std::string_view usual_delimiters = "\t;|,";

/// Programs that write tabs or pipes often know nothing of quotes.
constexpr bool is_often_unquoted(char delimiter) noexcept {
  return delimiter == '\t' || delimiter == '|';
}

struct dialect {
  char delimiter = ',';
  bool has_spaces = false;  // One space after a delimiter belongs to that delimiter.
  char quote = '"';
  bool has_escapes = false;
  bool is_aligned = false;
  bool doubts_quotes = false;  // The first rows have not shown that the file quotes its cells.
  std::string_view comment{};  // It refers to the options of the file.

  [[nodiscard]] bool is_split_by_bytes() const noexcept {
    return has_escapes || is_aligned || !comment.empty();
  }

  /// The byte to search for as a quote. A dialect without quotes gives the newline, which every
  /// search looks for anyway.
  [[nodiscard]] char quote_mark() const noexcept { return quote == csv::no_quote ? '\n' : quote; }
};

inline void check_delimiter(char delimiter) {
  if (delimiter == '"' || delimiter == '\n' || delimiter == '\r' ||
      static_cast<unsigned char>(delimiter) >= 0x80) {
    fail<usage_error>("a delimiter must be an ASCII character, and no quote or line end");
  }
}

inline void check_dialect(const csv::read_options& options) {
  check_delimiter(options.delimiter.value_or(','));
  const char quote = options.quote.value_or('"');
  const bool is_printable = quote > ' ' && quote < '\x7F';
  const bool delimits = options.delimiter ? quote == options.delimiter
                                          : usual_delimiters.find(quote) != std::string_view::npos;
  if (quote != csv::no_quote && (!is_printable || delimits || quote == '\\')) {
    fail<usage_error>("a quote must be a visible ASCII character, and no delimiter or backslash");
  }
  if (options.header_rows == 0 || options.comment.find_first_of("\r\n") != std::string::npos) {
    fail<usage_error>(options.header_rows == 0 ? "a header takes at least one row"
                                               : "the start of a comment cannot have a line end");
  }
}

/// Whether the CR or LF at `place` is the last byte of a line.
inline bool ends_line(const char* place) noexcept {
  return *place == '\n' || (*place == '\r' && place[1] != '\n');
}

/// Whether a line looks like a comment: "# by hand", "##format=4" or "#date:today". A line such as
/// "#CHROM,POS" does not, because many headers start like that.
inline bool is_remark(std::string_view line) noexcept {
  if (!line.starts_with('#')) {
    return false;
  }
  return line.size() == 1 || line[1] == '#' || line[1] == ' ' ||
         (line.find_first_of(usual_delimiters) == std::string_view::npos &&
          line.find_first_of(" =:") != std::string_view::npos);
}

/// Whether a writer could have a reason to put `cell` in quotes.
inline bool may_need_quotes(std::string_view cell, char delimiter) noexcept {
  return trimmed(cell).empty() || cell.front() == ' ' ||
         cell.find(delimiter) != std::string_view::npos ||
         cell.find_first_of("\"\r\n") != std::string_view::npos;
}

/// Whether `cells` take several lines, each of which would be blank or a row of `width` cells if
/// quotes were plain text.
template <std::ranges::input_range Cells>
bool spans_whole_rows(const Cells& cells, char delimiter, std::size_t width) noexcept {
  std::size_t on_line = 0;
  bool has_line_end = false;
  // Whether the current line is blank so far. The first line never is, because it holds a quote.
  bool is_blank = false;
  for (const std::string_view cell : cells) {
    ++on_line;
    for (const char& byte : cell) {
      on_line += byte == delimiter ? 1 : 0;
      if (ends_line(&byte)) {
        has_line_end = true;
        if (std::exchange(on_line, 1) != width && !is_blank) {
          return false;
        }
      }
      is_blank = ends_line(&byte) || (is_blank && (byte == ' ' || byte == '\r'));
    }
    is_blank = false;
  }
  return has_line_end && width > 1 && on_line == width;
}

}  // namespace outcore::detail
