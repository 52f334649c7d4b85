// Finds the bytes that give a CSV text its structure, 64 bytes at a time: the ends of its rows, for
// cutting it into blocks, and all delimiters, quotes and line ends, for the parser.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <outcore/core/cpu/byte_scan.hpp>
#include <outcore/csv/byte_splitter.hpp>
#include <span>

namespace outcore::detail {

/// The bytes that a parser needs after its text. It writes a sentinel there, and reads past that.
inline constexpr std::size_t text_padding = 2 * scan_width;

/// Whether a quote at `place`, outside of quotes, starts a cell. A row starts at `text`.
inline bool opens_cell(const char* text, const char* place, const dialect& style) noexcept {
  if (style.has_spaces && place - text >= 2 && place[-1] == ' ' && place[-2] == style.delimiter) {
    return true;
  }
  return place == text || place[-1] == style.delimiter || place[-1] == '\n' || place[-1] == '\r';
}

struct whole_rows {
  std::size_t size = 0;
  std::uint64_t lines = 0;
};

/// The rows that certainly end within `text`, which starts with a row and has padding.
///
/// Whether a newline is inside quotes depends on all that came before, so the text must start
/// with a row. The search skips the delimiters, which leaves about one stop for each row.
inline whole_rows find_whole_rows(std::span<char> text, const dialect& style) noexcept {
  char* const end = text.data() + text.size();
  *end = '\n';  // After a last CR, it leaves open whether LF follows.
  whole_rows found;
  if (style.is_split_by_bytes()) {
    for (byte_splitter rows(style, text.data(), end); rows.skip_row();) {
      found = {count_between(text.data(), rows.next()), rows.lines()};
    }
    return found;
  }

  const char quote = style.quote;
  byte_finder<3> finder(text.data(), {style.quote_mark(), '\n', '\r'});
  std::uint64_t lines = 0;
  bool is_quoted = false;
  const char* after_close = nullptr;

  for (const char* place = finder.next(); place != end; place = finder.next()) {
    if (*place != quote) {
      lines += ends_line(place) ? 1U : 0U;
      if (!is_quoted && ends_line(place)) {
        found = {count_between<char>(text.data(), place + 1), lines};
      }
    } else if (is_quoted) {
      is_quoted = false;
      after_close = place + 1;
    } else {
      is_quoted = place == after_close || opens_cell(text.data(), place, style);
    }
  }
  return found;
}

/// Lists the delimiters, quotes and line ends of a text, a few hundred at a time. A parser that
/// only walks that list takes the same branches for every row, so the processor predicts them.
class mark_list {
 public:
  /// `text` must end with a newline and have padding.
  void start(std::span<const char> text, const dialect& style) noexcept {
    unread_ = text.data();
    end_ = text.data() + text.size();
    marks_ = {style.delimiter, style.quote_mark(), '\n', '\r'};
    next_ = count_ = 0;
  }

  /// Returns the next mark. It must not be called after the last newline.
  [[gnu::always_inline]] const char* next() noexcept {
    while (next_ == count_) [[unlikely]] {
      list_more();
    }
    return base_ + places_[next_++];
  }

  /// The offsets from `base()` of the marks that have been listed, but not yet returned.
  [[nodiscard]] std::span<const std::size_t> listed() const noexcept {
    return {places_.data() + next_, count_ - next_};
  }
  [[nodiscard]] const char* base() const noexcept { return base_; }
  void skip(std::size_t count) noexcept { next_ += count; }

 private:
  [[gnu::noinline]] void list_more() noexcept {
    const std::size_t size = round_up(count_between(unread_, end_), scan_width);
    base_ = unread_;
    next_ = 0;
    count_ = find_places<12>(std::as_bytes(std::span(base_, size)), marks_, places_);
    unread_ += round_down(places_[count_ - 1], scan_width) + scan_width;
  }

  const char* base_ = nullptr;
  const char* unread_ = nullptr;
  const char* end_ = nullptr;
  std::array<char, 4> marks_{};
  std::size_t next_ = 0;
  std::size_t count_ = 0;
  std::array<std::size_t, 384> places_;
};

}  // namespace outcore::detail
