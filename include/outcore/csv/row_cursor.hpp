// One thread's position in a table of CSV files: it takes a block of whole rows, and parses them
// one by one.
//
// Warnings and errors must come on the caller's thread, in the order of the file. So a cursor that
// meets an odd or a malformed row stalls, and reports the row when the caller resumes it.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <exception>
#include <outcore/csv/file_pass.hpp>
#include <outcore/io/byte_order_mark.hpp>
#include <outcore/stream/piece_reader.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Spells line numbers quickly. Usually only the last two digits differ from the previous line's.
class line_speller {
 public:
  static constexpr std::size_t longest = 20;

  /// Returns the end of the digits. It may overwrite `longest` bytes.
  char* write(std::uint64_t line, char* out) noexcept {
    if (line < 100) [[unlikely]] {
      return std::to_chars(out, out + longest, line).ptr;
    }
    if (line / 100 != hundreds_) [[unlikely]] {
      hundreds_ = line / 100;
      size_ = count_between(text_.data(),
                            std::to_chars(text_.data(), text_.data() + longest, hundreds_).ptr);
    }
    std::memcpy(out, text_.data(), longest);
    out[size_] = static_cast<char>('0' + (line % 100 / 10));
    out[size_ + 1] = static_cast<char>('0' + (line % 10));
    return out + size_ + 2;
  }

 private:
  std::uint64_t hundreds_ = 0;
  std::size_t size_ = 0;
  std::array<char, longest> text_{};
};

/// Whether a cell is a label such as "Total" or "Grand total:", in one of a few languages.
inline bool is_label_of_totals(std::string_view cell) noexcept {
  constexpr std::array<std::string_view, 14> labels{
      "total",  "totals", "grand total", "sum",   "subtotal", "total général", "total general",
      "totale", "totaal", "totalt",      "summe", "summa",    "gesamt",        "gesamtergebnis"};
  cell = trimmed(cell.substr(0, cell.size() - (cell.ends_with(':') ? 1 : 0)));
  return std::ranges::any_of(
      labels, [&](std::string_view label) { return equal_in_any_case(cell, label); });
}

class row_cursor final : public piece_cursor {
 public:
  /// Keeps a reference to `pass`. `buffer_size` is as for `piece_source::open_reader`.
  row_cursor(file_pass& pass, std::size_t buffer_size)
      : pass_(&pass),
        views_(pass.files().ctx().budget(),
               2 * pass.files().columns().size() * sizeof(std::string_view),
               "the rows of a CSV file"),
        parser_(pass.files().file(0).parser(0)) {
    pass.blocks().add_reader(buffer_size + (buffer_size / 2));
  }
  row_cursor(const row_cursor&) = delete;
  row_cursor& operator=(const row_cursor&) = delete;
  ~row_cursor() override { pass_->blocks().remove_reader(); }

  piece_size take(std::size_t bytes) override {
    file_piece next = pass_->take(bytes, text_);
    if (next.file != piece_.file) {
      enter(*next.file);
    }
    piece_ = std::move(next);
    const row_text& rows = piece_.rows;
    state_ = rows.text.empty() ? state::ended : state::taken;
    return {rows.text.empty() ? 0 : std::max<std::size_t>(1, rows.lines), rows.text.size()};
  }

  [[nodiscard]] bool has_more() const noexcept override { return state_ != state::ended; }
  [[nodiscard]] bool is_stalled() const noexcept override { return state_ == state::stalled; }

  void resume() override {
    state_ = flaw_ == row_flaw::header_again && !failure_ ? state::passing : state::holding;
    if (!failure_ && (flaw_ != row_flaw::totals || pass_->is_last(piece_))) {
      pass_->warn(flaw_, warning());
    }
  }

  /// This includes the block that the cutter reads ahead for this cursor.
  [[nodiscard]] std::size_t memory() const noexcept override {
    const std::size_t usual = pass_->blocks().block_memory();
    return std::max(text_.size(), usual) + usual + views_.size();
  }

  /// Calls `use(parser)` for each of the next rows that is not blank, until the piece ends or
  /// stalls, or `use` returns false. The row for which it returned false comes again next time.
  template <class Use>
  [[gnu::always_inline]] void for_each_row(const Use& use) {
    if (failure_ && state_ == state::holding) {
      std::rethrow_exception(failure_);
    }
    try {
      if (state_ == state::taken) {
        parser_.start(piece_.rows.text, piece_.rows.first_line);
      }
      for (bool has_row = state_ == state::holding || advance(); has_row && use(parser_);) {
        has_row = advance();
      }
    } catch (...) {
      failure_ = std::current_exception();
      state_ = state::stalled;
    }
  }

  /// The indexes of the wanted cells in the piece's file. They may include `csv::line_number`.
  [[nodiscard]] std::span<const std::size_t> wanted() const noexcept { return piece_.file->wanted; }

  /// The value of `csv::line_number` for the current row, and for the first line of the piece.
  [[nodiscard]] std::uint64_t line() const noexcept { return line_base_ + parser_.line(); }
  [[nodiscard]] std::uint64_t first_line() const noexcept {
    return line_base_ + piece_.rows.first_line;
  }

 private:
  /// In the state `holding`, the parser is at a row that has not been used yet. In the state
  /// `passing`, it is at a row that is to be left out.
  enum class state : std::uint8_t { ended, taken, holding, passing, stalled };

  void enter(const reached_file& file) {
    const std::vector<std::string>& names = *file.start->columns();
    width_ = names.size();
    line_base_ = file.line_base;
    parser_ = file.start->parser(width_);
    parser_.set_label(
        std::string_view(file.padded_path).substr(0, file.padded_path.size() - text_padding));
    first_name_ = names.empty() ? std::string_view() : names.front();
  }

  [[gnu::always_inline]] bool advance() {
    while (parser_.next()) {
      if (parser_.is_blank()) [[unlikely]] {
        continue;
      }
      flaw_ = may_have_flaw() ? find_flaw() : row_flaw::none;
      if (flaw_ != row_flaw::none && pass_->must_warn_of(flaw_)) [[unlikely]] {
        state_ = state::stalled;
        return false;
      }
      if (flaw_ != row_flaw::header_again) [[likely]] {
        state_ = state::holding;
        return true;
      }
    }
    state_ = state::ended;
    return false;
  }

  /// A quick test that is false for nearly all rows, so that `find_flaw` seldom runs. It may read
  /// the byte after an empty cell.
  [[nodiscard, gnu::always_inline]] bool may_have_flaw() const noexcept {
    constexpr std::size_t longest_footer = 512;
    const std::string_view first = parser_.cells().front();
    const char lead = *first.data();
    return parser_.cells().size() < width_ || parser_.unread() < longest_footer || lead == '#' ||
           lead == utf8_mark[0] ||
           (first.size() == first_name_.size() && (first.empty() || lead == first_name_.front()));
  }

  [[nodiscard, gnu::noinline]] row_flaw find_flaw() const {
    const std::span<const std::string_view> cells = parser_.cells();
    if (piece_.file->start->is_header_again(parser_)) {
      return row_flaw::header_again;
    }
    const bool is_short = cells.size() < width_;
    if (parser_.quoted_cells() == 0 && cells[0].starts_with(is_short ? "#" : "# ")) {
      return row_flaw::remark;
    }
    if (is_short) {
      return row_flaw::too_short;
    }
    return width_ > 1 && parser_.line() > piece_.file->start->first_line() &&
                   is_label_of_totals(label()) && parser_.is_at_last_row()
               ? row_flaw::totals
               : row_flaw::none;
  }

  /// The first cell of the row that is not empty.
  [[nodiscard]] std::string_view label() const noexcept {
    const auto cells = parser_.cells();
    const auto found =
        std::ranges::find_if(cells, [](std::string_view cell) { return !trimmed(cell).empty(); });
    return found == cells.end() ? "" : *found;
  }

  [[nodiscard]] csv::warning warning() const {
    const std::string place = place_in(piece_.file->start->name(), parser_.line(), 0) + ": ";
    switch (flaw_) {
      case row_flaw::header_again:
        return {place + "the header comes again; it is left out each time"};
      case row_flaw::remark:
        return {place + "this is taken for a row, but may be a comment", csv::setting::comment};
      case row_flaw::totals:
        return {place + "the last row is called " + shown(label()) +
                    " and may hold totals, but is read like any other",
                csv::setting::filter};
      default:
        return {place + "the row has fewer than " + std::to_string(width_) +
                " fields; missing cells are taken as empty"};
    }
  }

  file_pass* pass_;
  memory_reservation views_;  // For the parser's view of each cell.
  row_parser parser_;
  memory_block text_;
  file_piece piece_;
  std::size_t width_ = 0;
  std::uint64_t line_base_ = 0;
  std::string_view first_name_;
  state state_ = state::ended;
  row_flaw flaw_ = row_flaw::none;
  std::exception_ptr failure_;
};

}  // namespace outcore::detail
