// Splits text into rows and cells.
//
// Only four bytes mean anything: the delimiter, the quote, CR and LF. They are found 64 bytes at a
// time, so the work is a step for each cell and not for each byte.
//
// The grammar is that of RFC 4180, and what spreadsheets accept beyond it: rows end in LF, CR LF or
// CR, and a quote that does not start a cell is a character like any other, as in 5" disk.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/core/cpu/byte_scan.hpp>
#include <outcore/core/unshared_vector.hpp>
#include <outcore/csv/options.hpp>
#include <outcore/csv/text.hpp>
#include <outcore/csv/utf8.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// The bytes that a parser needs after its text. It writes a sentinel there, and reads past that.
inline constexpr std::size_t text_padding = 2 * scan_width;

/// Whether the CR or LF at `place` is the last byte of a line.
inline bool ends_line(const char* place) noexcept {
  return *place == '\n' || (*place == '\r' && place[1] != '\n');
}

/// Whether a quote at `place`, outside of quotes, starts a cell. A row starts at `text`.
inline bool opens_cell(const char* text, const char* place, dialect style) noexcept {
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
/// Whether a newline is inside quotes depends on all that came before, so this is the one step that
/// threads cannot share. It skips the delimiters, which leaves about one stop for each row.
inline whole_rows find_whole_rows(std::span<char> text, dialect style) noexcept {
  char* const end = text.data() + text.size();
  *end = '\n';  // After a last CR, it leaves open whether LF follows.
  byte_finder<3> finder(text.data(), {'"', '\n', '\r'});
  whole_rows found;
  std::uint64_t lines = 0;
  bool is_quoted = false;
  const char* after_close = nullptr;

  for (const char* place = finder.next(); place != end; place = finder.next()) {
    if (*place != '"') {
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
  void start(std::span<const char> text, char delimiter) noexcept {
    unread_ = text.data();
    end_ = text.data() + text.size();
    marks_ = {delimiter, '"', '\n', '\r'};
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

class row_parser {
 public:
  /// `file` is for messages. A row may have up to `width` cells, and any number of empty ones more.
  row_parser(std::string file, dialect style, std::size_t width, bool checks_utf8)
      : file_(std::move(file)), style_(style), width_(width), checks_utf8_(checks_utf8) {}

  /// `text` starts with a row and has padding. Doubled quotes are made single where they lie.
  void start(std::span<char> text, std::uint64_t first_line) {
    next_ = text.data();
    end_ = text.data() + text.size();
    text.data()[text.size()] = '\n';
    finder_.start({next_, text.size() + 1}, style_.delimiter);
    next_line_ = first_line;
    has_bad_bytes_ = checks_utf8_ && valid_utf8_size({next_, end_}) < text.size();
  }

  /// Moves to the next row, and returns whether there is one.
  bool next() {
    if (next_ >= end_) {
      return false;
    }
    has_quotes_ = false;
    line_ = next_line_;
    const char* const stop = take_cells();
    if (!ends_line(stop)) {
      next_ = finder_.next() + 1;
    }
    ++next_line_;

    if (has_bad_bytes_) [[unlikely]] {
      check_encoding();
    }
    return true;
  }

  /// They have padding too.
  [[nodiscard]] std::span<const std::string_view> cells() const noexcept {
    return {cells_.data(), count_};
  }

  /// The cell with this index, or an empty one if the row has too few.
  [[nodiscard]] std::string_view cell(std::size_t index) const noexcept {
    return index < count_ ? cells_[index] : cells_[0].substr(0, 0);
  }

  /// The line on which the row starts, and the one after its last.
  [[nodiscard]] std::uint64_t line() const noexcept { return line_; }
  [[nodiscard]] std::uint64_t next_line() const noexcept { return next_line_; }

  [[nodiscard]] std::size_t unread() const noexcept {
    return next_ < end_ ? count_between(next_, end_) : 0;
  }

  /// It has only delimiters and spaces, or is the Ctrl-Z with which old programs end a file.
  [[nodiscard]] bool is_blank() const noexcept {
    for (const std::string_view cell : cells()) {
      if (!trimmed(cell).empty()) {
        return cell == "\x1A" && count_ == 1 && !has_quotes_;
      }
    }
    return !has_quotes_;
  }

  /// What to add to the message about a quote that is still open at the end of the text.
  void explain_end(std::string reason) { end_reason_ = std::move(reason); }

 private:
  /// Returns the line end after the row.
  const char* take_cells() {
    count_ = 0;
    while (true) {
      const char* stop = take_plain_cells();
      if (stop == nullptr) [[unlikely]] {
        stop = take_rare_cell(finder_.next());
        next_ = stop + (*stop == style_.delimiter && style_.has_spaces && stop[1] == ' ' ? 2 : 1);
      }
      if (*stop != style_.delimiter) {
        return stop;
      }
    }
  }

  /// Takes cells that have no quote, as far as their ends are listed. Returns the line end after
  /// the row, or null if the row goes on. It works on copies, which can stay in registers: for all
  /// that the compiler knows, storing a cell might change a member.
  const char* take_plain_cells() noexcept {
    const auto [delimiter, has_spaces] = style_;
    const char* const base = finder_.base();
    const std::span<const std::size_t> ends = finder_.listed();
    std::string_view* const cells = cells_.data() + count_;
    const std::size_t most = std::min(ends.size(), cells_.size() - count_);
    const char* begin = next_;
    const char* stop = nullptr;
    std::size_t count = 0;
    for (; count < most && *(stop = base + ends[count]) == delimiter; ++count) {
      cells[count] = {begin, stop};
      begin = stop + 1;
      if (has_spaces) [[unlikely]] {
        begin += *begin == ' ' ? 1 : 0;
      }
    }

    const bool ends_row = count < most && *stop != '"';
    if (ends_row) [[likely]] {
      cells[count++] = {std::exchange(begin, stop + 1), stop};
    }
    finder_.skip(count);
    count_ += count;
    next_ = begin;
    return ends_row ? stop : nullptr;
  }

  /// For a cell that `take_plain_cells` has left. Returns the delimiter or the line end after it.
  [[gnu::noinline]] const char* take_rare_cell(const char* stop) {
    const char* begin = next_;
    const char* end = stop;
    if (*stop == '"' && stop == begin) {
      ++begin;
      stop = find_quoted(end);
    } else if (*stop == '"') {
      for (; *stop == '"'; end = stop) {
        stop = finder_.next();
      }
    }

    if (count_ < width_) {
      cells_.resize(std::max(cells_.size(), count_ + 1));
      cells_[count_++] = {begin, end};
    } else if (!trimmed({begin, end}).empty()) {
      fail_too_wide({begin, end});
    }
    return stop;
  }

  /// For a cell that starts with a quote: sets the end of its content, and returns as above.
  const char* find_quoted(const char*& end) {
    const std::uint64_t opened = next_line_;
    const char* piece = next_ + 1;
    char* out = const_cast<char*>(piece);
    has_quotes_ = true;

    for (bool is_doubled = true; is_doubled;) {
      const char* quote = finder_.next();
      for (; *quote != '"'; quote = finder_.next()) {
        if (quote == end_) {
          fail_at<format_error>(opened, "this cell's quote is not closed" + end_reason_);
        }
        next_line_ += ends_line(quote) ? 1U : 0U;
      }
      is_doubled = quote[1] == '"';
      const std::size_t size = count_between(piece, quote) + (is_doubled ? 1 : 0);
      if (out != piece) {
        std::memmove(out, piece, size);
      }
      out += size;
      piece = (is_doubled ? finder_.next() : quote) + 1;
    }
    end = out;

    const char* const stop = finder_.next();
    if (stop != piece && (*stop == '"' || !trimmed({piece, stop}).empty())) [[unlikely]] {
      fail_at<format_error>(opened,
                            "this cell's quote is not closed, or a quote inside it is not "
                            "doubled: the one on line " +
                                std::to_string(next_line_) + " is followed by " +
                                shown({piece, stop + (*stop == '"')}));
    }
    return stop;
  }

  [[gnu::noinline]] void check_encoding() const {
    for (std::size_t index = 0; index < count_; ++index) {
      const std::string_view cell = cells_[index];
      if (const std::size_t valid = valid_utf8_size(cell); valid < cell.size()) {
        constexpr std::string_view digits = "0123456789ABCDEF";
        const auto byte = static_cast<unsigned char>(cell[valid]);
        fail<csv::unclear_input>(place_in(file_, line_, index + 1) + ": the byte 0x" +
                                     digits[byte / 16U] + digits[byte % 16U] +
                                     " is not UTF-8, so the file has another encoding",
                                 csv::setting::encoding);
      }
    }
  }

  [[noreturn, gnu::noinline]] void fail_too_wide(std::string_view cell) const {
    if (width_ >= csv::most_columns) {
      fail_at<format_error>(line_, "a file may have up to " + std::to_string(width_) + " columns");
    }
    fail_at<csv::unclear_input>(line_,
                                "too many fields: the table has " + std::to_string(width_) +
                                    ", but this row goes on with " + shown(cell),
                                csv::setting::layout);
  }

  template <class Error, class... More>
  [[noreturn, gnu::noinline]] void fail_at(std::uint64_t line, const std::string& cause,
                                           More... more) const {
    fail<Error>(place_in(file_, line, count_ + 1) + ": " + cause, more...);
  }

  std::string file_;
  dialect style_;
  std::size_t width_;
  bool checks_utf8_;
  std::string end_reason_ = " before the file ends";

  mark_list finder_;
  const char* next_ = nullptr;
  const char* end_ = nullptr;
  std::uint64_t line_ = 0;
  std::uint64_t next_line_ = 0;
  bool has_bad_bytes_ = false;
  bool has_quotes_ = false;
  unshared_vector<std::string_view> cells_;  // As many as the widest row so far has.
  std::size_t count_ = 0;
};

/// Throws for `text`, which has padding and is the start of a row of more than `limit` bytes. A
/// quote that was left open is the usual cause, and is then named.
[[noreturn]] inline void fail_long_row(row_parser& parser, std::span<char> text,
                                       const std::string& file, std::uint64_t line,
                                       std::size_t limit) {
  const std::string rule =
      std::to_string(limit) + " bytes, the limit for a row in this much memory";
  std::size_t size = text.size();
  while (size > 0 && (text[size - 1] & 0x80) != 0) {
    --size;  // It may end inside a character.
  }
  parser.explain_end(" within " + rule);
  parser.start(text.first(size), line);
  parser.next();
  fail<format_error>({place_in(file, line, 0), ": the row is longer than ", rule,
                      " (a row may take 1/32 of it, up to 1 GiB)"});
}

}  // namespace outcore::detail
