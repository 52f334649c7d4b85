// Splits rows a byte at a time, for the dialects that the fast search cannot handle: backslash
// escapes, comment lines, and columns that are aligned with spaces.
#pragma once

#include <cstddef>
#include <cstdint>
#include <outcore/core/units.hpp>
#include <outcore/csv/dialect.hpp>
#include <string_view>

namespace outcore::detail {

class byte_splitter {
 public:
  struct cell {
    std::string_view text{};
    bool is_quoted = false;
    bool is_open = false;            // The text ends before the closing quote.
    std::string_view after_quote{};  // Text that follows the closing quote, which is a mistake.
  };

  /// A row starts at `next`, and `*end` must be a newline. Keeps a reference to `style`.
  byte_splitter(const dialect& style, char* next, const char* end) noexcept
      : style_(&style), next_(next), end_(end) {}

  [[nodiscard]] char* next() const noexcept { return next_; }

  /// The line ends that have been passed.
  [[nodiscard]] std::uint64_t lines() const noexcept { return lines_; }

  /// At the start of a row: skips the line if it is a comment, and returns whether it was.
  bool skip_comment() noexcept {
    if (style_->comment.empty() || !std::string_view(next_, end_).starts_with(style_->comment)) {
      return false;
    }
    while (!is_at_line_end()) {
      ++next_;
    }
    take_separator();
    return true;
  }

  /// Skips a row and changes nothing. Returns false if the text ends before the row does.
  bool skip_row() noexcept {
    if (!skip_comment()) {
      do {
        take_cell<false>();
      } while (take_separator());
    }
    return next_ <= end_;
  }

  /// Takes a cell, up to its delimiter or line end. If `Decodes`, its escapes and doubled quotes
  /// are decoded in place.
  template <bool Decodes>
  cell take_cell() noexcept {
    if (style_->is_aligned) {
      skip_blanks();
    }
    cell found{.is_quoted = *next_ == style_->quote && style_->quote != csv::no_quote};
    next_ += found.is_quoted ? 1 : 0;
    const char* const begin = next_;
    char* out = next_;
    while (found.is_quoted ? !is_at_closing_quote() : !is_at_separator()) {
      const char byte = take_character(found.is_quoted);
      if constexpr (Decodes) {
        *out++ = byte;
      }
    }
    found.text = {begin, out};

    found.is_open = found.is_quoted && next_ == end_;
    if (found.is_quoted && !found.is_open) {
      const char* const after = ++next_;
      while (!is_at_separator()) {
        ++next_;
      }
      found.after_quote = trimmed({after, next_});
    }
    return found;
  }

  /// Takes what follows a cell. Returns true for a delimiter, and false for a line end.
  bool take_separator() noexcept {
    if (style_->is_aligned) {
      skip_blanks();
    }
    if (is_at_line_end()) {
      next_ += ends_line(next_) ? 1 : 2;
      ++lines_;
      return false;
    }
    if (!style_->is_aligned) {
      next_ += style_->has_spaces && next_[1] == ' ' ? 2 : 1;
    }
    return true;
  }

 private:
  [[nodiscard]] bool is_at_line_end() const noexcept { return *next_ == '\n' || *next_ == '\r'; }
  [[nodiscard]] bool is_at_blank() const noexcept { return *next_ == ' ' || *next_ == '\t'; }

  [[nodiscard]] bool is_at_separator() const noexcept {
    return is_at_line_end() || (style_->is_aligned ? is_at_blank() : *next_ == style_->delimiter);
  }

  [[nodiscard]] bool is_at_closing_quote() const noexcept {
    return next_ == end_ || (*next_ == style_->quote && next_[1] != style_->quote);
  }

  void skip_blanks() noexcept {
    while (is_at_blank()) {
      ++next_;
    }
  }

  /// Takes one character, and decodes an escape or a doubled quote. The escapes are \n, \r, \t, and
  /// a backslash before a delimiter, a quote, a backslash or a line end. Any other backslash is
  /// kept, so the null marker \N is unchanged.
  char take_character(bool is_quoted) noexcept {
    if (style_->has_escapes && *next_ == '\\' && next_ + 1 != end_) {
      if (const std::size_t named = std::string_view("nrt").find(next_[1]);
          named != std::string_view::npos) {
        next_ += 2;
        return "\n\r\t"[named];
      }
      const bool is_special =
          next_[1] == style_->delimiter || next_[1] == style_->quote ||
          std::string_view("\\\"'\n\r").find(next_[1]) != std::string_view::npos;
      next_ += is_special ? 1 : 0;
    } else if (is_quoted && *next_ == style_->quote) {
      ++next_;
    }
    lines_ += ends_line(next_) ? 1U : 0U;
    return *next_++;
  }

  const dialect* style_;
  char* next_;
  const char* end_;
  std::uint64_t lines_ = 0;
};

}  // namespace outcore::detail
