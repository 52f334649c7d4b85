// One thread's position in a CSV file: it takes a block of whole rows, and parses them one by one.
//
// Warnings and errors must come on the caller's thread, in the order of the file. So a cursor that
// meets a short or a malformed row stalls, and reports the row when the caller resumes it.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <exception>
#include <limits>
#include <memory>
#include <outcore/csv/block_cutter.hpp>
#include <outcore/stream/piece_reader.hpp>
#include <string>
#include <string_view>

namespace outcore::csv {

/// In a list of columns: the line of the file on which the row starts, counting from 1.
inline constexpr std::size_t line_number = std::numeric_limits<std::size_t>::max();

}  // namespace outcore::csv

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

/// What the cursors of one traversal share.
struct file_pass {
  std::shared_ptr<const file_start> file;
  block_cutter blocks;
  unshared_vector<std::size_t> wanted;  // Indexes of columns, and `csv::line_number`.
  std::atomic<bool> warns_of_short_row;
};

class row_cursor final : public piece_cursor {
 public:
  /// Keeps a reference to `pass`. `buffer_size` is as for `piece_source::open_reader`.
  row_cursor(file_pass& pass, std::size_t buffer_size)
      : pass_(&pass),
        width_(pass.file->columns().size()),
        views_(pass.file->ctx().budget(), 2 * width_ * sizeof(std::string_view),
               "the rows of a CSV file"),
        parser_(pass.file->parser(width_)) {
    pass.blocks.add_reader(buffer_size + (buffer_size / 2));
  }
  row_cursor(const row_cursor&) = delete;
  row_cursor& operator=(const row_cursor&) = delete;
  ~row_cursor() override { pass_->blocks.remove_reader(); }

  piece_size take(std::size_t bytes) override {
    rows_ = pass_->blocks.take(bytes, text_);
    state_ = rows_.text.empty() ? state::ended : state::taken;
    return {rows_.text.empty() ? 0 : std::max<std::size_t>(1, rows_.lines), rows_.text.size()};
  }

  [[nodiscard]] bool has_more() const noexcept override { return state_ != state::ended; }
  [[nodiscard]] bool is_stalled() const noexcept override { return state_ == state::stalled; }

  void resume() override {
    state_ = state::holding;
    if (!failure_ && pass_->warns_of_short_row.exchange(false)) {
      pass_->file->options().on_warning({place_in(pass_->file->name(), parser_.line(), 0) +
                                         ": the row has fewer than " + std::to_string(width_) +
                                         " fields; missing cells are taken as empty"});
    }
  }

  /// This includes the block that the cutter reads ahead for this cursor.
  [[nodiscard]] std::size_t memory() const noexcept override {
    const std::size_t usual = pass_->blocks.block_memory();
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
        parser_.start(rows_.text, rows_.first_line);
      }
      for (bool has_row = state_ == state::holding || advance(); has_row && use(parser_);) {
        has_row = advance();
      }
    } catch (...) {
      failure_ = std::current_exception();
      state_ = state::stalled;
    }
  }

  /// The first line of the piece.
  [[nodiscard]] std::uint64_t first_line() const noexcept { return rows_.first_line; }

 private:
  /// In the state `holding`, the parser is at a row that has not been used yet.
  enum class state : std::uint8_t { ended, taken, holding, stalled };

  [[gnu::always_inline]] bool advance() {
    do {
      if (!parser_.next()) {
        state_ = state::ended;
        return false;
      }
    } while (parser_.is_blank());
    const bool stalls = parser_.cells().size() < width_ && pass_->warns_of_short_row;
    state_ = stalls ? state::stalled : state::holding;
    return !stalls;
  }

  file_pass* pass_;
  std::size_t width_;
  memory_reservation views_;  // For the parser's view of each cell.
  row_parser parser_;
  memory_block text_;
  row_text rows_;
  state state_ = state::ended;
  std::exception_ptr failure_;
};

}  // namespace outcore::detail
