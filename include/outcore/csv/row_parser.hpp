// Splits text into rows and cells.
//
// Only four bytes mean anything: the delimiter, the quote, CR and LF. They are found 64 bytes at a
// time, so the work is a step for each cell and not for each byte.
//
// The grammar is that of RFC 4180, and what spreadsheets accept beyond it: rows end in LF, CR LF or
// CR, and a quote that does not start a cell is a character like any other, as in 5" disk. The rare
// dialects that need more than these four bytes go through the `byte_splitter`.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/core/unshared_vector.hpp>
#include <outcore/csv/options.hpp>
#include <outcore/csv/row_scan.hpp>
#include <outcore/csv/text.hpp>
#include <outcore/csv/utf8.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

class row_parser {
 public:
  /// `file` is for messages. A row may have up to `width` cells. Further cells are ignored if they
  /// are blank, and are an error otherwise.
  row_parser(std::string file, dialect style, std::size_t width, bool checks_utf8)
      : file_(std::move(file)), style_(style), width_(width), checks_utf8_(checks_utf8) {}

  /// `text` must start with a row and have padding. Parsing makes doubled quotes single in place.
  void start(std::span<char> text, std::uint64_t first_line) {
    next_ = text.data();
    end_ = text.data() + text.size();
    text.data()[text.size()] = '\n';
    finder_.start({next_, text.size() + 1}, style_);
    next_line_ = first_line;
    has_bad_bytes_ = checks_utf8_ && valid_utf8_size({next_, end_}) < text.size();
  }

  /// Moves to the next row, and returns whether there is one.
  bool next() {
    if (next_ >= end_) {
      return false;
    }
    quoted_ = 0;
    line_ = next_line_;
    if (is_split_by_bytes_) [[unlikely]] {
      split_by_bytes();
    } else {
      if (!ends_line(take_cells())) {
        next_ = finder_.next() + 1;
      }
      if (next_line_++ != line_) [[unlikely]] {
        check_for_swallowed_rows();
      }
    }

    if (has_bad_bytes_) [[unlikely]] {
      check_encoding();
    }
    return true;
  }

  /// The cells of the current row. They lie in the text, so padding can be read after each.
  [[nodiscard]] std::span<const std::string_view> cells() const noexcept {
    return {cells_.data(), count_};
  }

  /// The index for which `cell` gives the label.
  static constexpr std::size_t label_index = unlimited - 1;

  /// Sets the label, which is an extra cell that all rows share, such as the path of their file.
  /// `text` must have padding, and outlive the parser.
  void set_label(std::string_view text) noexcept { label_ = text; }

  /// The cell with this index, or an empty one if the row has too few.
  [[nodiscard]] std::string_view cell(std::size_t index) const noexcept {
    if (index < count_) [[likely]] {
      return cells_[index];
    }
    return index == label_index ? label_ : cells_[0].substr(0, 0);
  }

  /// How many cells of the row were in quotes.
  [[nodiscard]] std::size_t quoted_cells() const noexcept { return quoted_; }

  /// Whether the row is a comment. It then counts as blank too.
  [[nodiscard]] bool is_comment() const noexcept { return is_comment_; }

  /// Whether the text has ended inside a quoted cell.
  [[nodiscard]] bool is_cut_short() const noexcept { return is_cut_short_; }

  /// Whether the rest of the text has only blank rows and footnotes, which fill only the first
  /// cell.
  [[nodiscard]] bool is_at_last_row() const noexcept {
    bool is_quoted = false;
    bool is_past_first = false;
    return std::all_of(next_, next_ + unread(), [&](char byte) {
      is_quoted = is_quoted != (byte == style_.quote);
      if (!is_quoted && (byte == style_.delimiter || byte == '\n' || byte == '\r')) {
        is_past_first = byte == style_.delimiter;
        return true;
      }
      return !is_past_first || static_cast<unsigned char>(byte) <= ' ';
    });
  }

  /// The line on which the row starts, and the one after its last.
  [[nodiscard]] std::uint64_t line() const noexcept { return line_; }
  [[nodiscard]] std::uint64_t next_line() const noexcept { return next_line_; }

  [[nodiscard]] std::size_t unread() const noexcept {
    return next_ < end_ ? count_between(next_, end_) : 0;
  }

  /// Whether the row has only delimiters and spaces, or is the Ctrl-Z with which old programs end a
  /// file.
  [[nodiscard]] bool is_blank() const noexcept {
    for (const std::string_view cell : cells()) {
      if (!trimmed(cell).empty()) {
        return cell == "\x1A" && count_ == 1 && quoted_ == 0;
      }
    }
    return quoted_ == 0;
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

  /// Takes cells that have no quote, for as long as `finder_` has already listed their ends.
  /// Returns the line end after the row, or null if the row goes on. The loop works on local copies
  /// of the members, which can stay in registers. The compiler would reload a member after each
  /// store.
  const char* take_plain_cells() noexcept {
    const char delimiter = style_.delimiter;
    const bool has_spaces = style_.has_spaces;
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

    const bool ends_row = count < most && *stop != style_.quote;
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
    if (*stop == style_.quote && stop == begin) {
      ++begin;
      stop = find_quoted(end);
    } else if (*stop == style_.quote) {
      for (; *stop == style_.quote; end = stop) {
        stop = finder_.next();
      }
    }
    add_cell({begin, end});
    return stop;
  }

  void add_cell(std::string_view cell) {
    if (count_ < width_) {
      cells_.resize(std::max(cells_.size(), count_ + 1));
      cells_[count_++] = cell;
    } else if (!trimmed(cell).empty()) {
      fail_too_wide(cell);
    }
  }

  [[gnu::noinline]] void split_by_bytes() {
    byte_splitter row(style_, const_cast<char*>(next_), end_);
    count_ = 0;
    is_comment_ = row.skip_comment();
    if (is_comment_) {
      add_cell(std::string_view(next_, next_));
    }
    for (bool has_more = !is_comment_; has_more;) {
      const std::uint64_t opened = line_ + row.lines();
      const byte_splitter::cell cell = row.take_cell<true>();
      if (cell.is_open) {
        fail_open_quote(opened);
      }
      if (!cell.after_quote.empty()) {
        fail_stray_quote(opened, line_ + row.lines(), cell.after_quote);
      }
      quoted_ += cell.is_quoted ? 1 : 0;
      add_cell(cell.text);
      has_more = row.take_separator();
    }
    next_ = row.next();
    next_line_ += row.lines();
  }

  /// In a file that does not quote, a cell that starts with a quote would swallow all rows up to
  /// the next one. The sign of that is a row whose every line has the delimiters of a whole row.
  /// If all its cells are in quotes, as our writer puts them, the quotes are no accident.
  [[gnu::noinline]] void check_for_swallowed_rows() const {
    if (style_.doubts_quotes && quoted_ < width_ &&
        spans_whole_rows(cells(), style_.delimiter, width_)) {
      fail<csv::unclear_input>(
          place_in(file_, line_, 0) + ": a cell starts with a quote that ends on line " +
              std::to_string(next_line_ - 1) + ", but each of these lines may be a row of its own",
          csv::setting::quote);
    }
  }

  [[noreturn, gnu::noinline]] void fail_open_quote(std::uint64_t opened) {
    is_cut_short_ = true;
    fail_at<csv::unclear_input>(opened, "this cell's quote is not closed" + end_reason_,
                                csv::setting::quote);
  }

  [[noreturn, gnu::noinline]] void fail_stray_quote(std::uint64_t opened, std::uint64_t line,
                                                    std::string_view after) const {
    fail_at<csv::unclear_input>(
        opened,
        "this cell's quote is not closed, or a quote inside it is not doubled: the one on line " +
            std::to_string(line) + " is followed by " + shown(after),
        csv::setting::quote);
  }

  /// Takes a cell that starts with a quote, and sets `end` to the end of its content. Returns the
  /// delimiter or the line end after the cell.
  const char* find_quoted(const char*& end) {
    const std::uint64_t opened = next_line_;
    const char* piece = next_ + 1;
    char* out = const_cast<char*>(piece);
    ++quoted_;

    for (bool is_doubled = true; is_doubled;) {
      const char* quote = finder_.next();
      for (; *quote != style_.quote; quote = finder_.next()) {
        if (quote == end_) {
          fail_open_quote(opened);
        }
        next_line_ += ends_line(quote) ? 1U : 0U;
      }
      is_doubled = quote[1] == style_.quote;
      const std::size_t size = count_between(piece, quote) + (is_doubled ? 1 : 0);
      if (out != piece) {
        std::memmove(out, piece, size);
      }
      out += size;
      piece = (is_doubled ? finder_.next() : quote) + 1;
    }
    end = out;

    const char* const stop = finder_.next();
    if (stop != piece && (*stop == style_.quote || !trimmed({piece, stop}).empty())) [[unlikely]] {
      fail_stray_quote(opened, next_line_, {piece, stop + (*stop == style_.quote)});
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
  bool is_split_by_bytes_ = style_.is_split_by_bytes();
  std::size_t width_;
  bool checks_utf8_;
  std::string end_reason_ = " before the file ends";

  mark_list finder_;
  const char* next_ = nullptr;
  const char* end_ = nullptr;
  std::uint64_t line_ = 0;
  std::uint64_t next_line_ = 0;
  bool has_bad_bytes_ = false;
  bool is_comment_ = false;
  bool is_cut_short_ = false;
  std::size_t quoted_ = 0;
  std::string_view label_;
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
