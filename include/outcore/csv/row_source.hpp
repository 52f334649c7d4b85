// One pass over the rows of a CSV file, parsed on all threads.
//
//     the caller: fills a block with whole rows ─▶ a worker: checks and parses them, and keeps the
//     cells that are wanted ─▶ the caller: shows the rows where they lie, in batches
//
// Blocks are used in turn, so rows and errors come in the order of the file.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <deque>
#include <limits>
#include <memory>
#include <outcore/csv/block_shape.hpp>
#include <outcore/csv/file_start.hpp>
#include <outcore/csv/text.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/record/row.hpp>
#include <span>
#include <string>
#include <utility>

namespace outcore::csv {

/// In a list of columns: the line of the file on which the row starts, from 1.
inline constexpr std::size_t line_number = std::numeric_limits<std::size_t>::max();

}  // namespace outcore::csv

namespace outcore::detail {

/// Spells line numbers. All digits but the last two are those of the line before, as a rule.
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

/// Some text, and as many of its rows as fit beside it.
struct alignas(cache_line) parsed_block {
  memory_block text;
  memory_block rows;
  row_parser parser;
  line_speller line_text;
  std::size_t rows_size = 0;
  std::size_t room_needed = 0;         // For a row that is parsed, and did not fit.
  std::uint64_t first_short_line = 0;  // Of a row with too few cells.
  task_group parsing;

  parsed_block(context& ctx, row_parser fresh) : parser(std::move(fresh)), parsing(ctx.workers()) {}

  /// Parses until the text ends or `rows` is full.
  [[gnu::flatten]] void parse(std::span<const std::size_t> wanted, std::size_t width) {
    char* out = text_in(rows);
    const char* const end = out + rows.size() - text_padding;
    while (std::exchange(room_needed, 0) > 0 || parser.next()) {
      if (parser.is_blank()) [[unlikely]] {
        continue;
      }
      if (parser.cells().size() < width && first_short_line == 0) [[unlikely]] {
        first_short_line = parser.line();
      }
      char* const after = keep(wanted, out, end);
      if (after == nullptr) {
        break;
      }
      set_block_row_size(std::exchange(out, after), after);
    }
    rows_size = count_between(text_in(rows), out);
  }

 private:
  /// What a cell takes beside its text, or a line number in all. The padding has room for one.
  static constexpr std::size_t most_beside_text = 24;

  /// Returns the end of the row, or null if it does not fit.
  char* keep(std::span<const std::size_t> wanted, char* out, const char* end) {
    const std::span<const std::string_view> cells = parser.cells();
    out += sizeof(block_row_size);
    for (const std::size_t column : wanted) {
      const std::string_view cell = column < cells.size() ? cells[column] : cells[0].substr(0, 0);
      if (end - out < static_cast<std::ptrdiff_t>(cell.size())) [[unlikely]] {
        return leave_for_later(wanted);
      }
      if (column == csv::line_number) {
        char* const after = line_text.write(parser.line(), out + 1);
        start_cell(out, count_between(out + 1, after));
        out = after;
      } else {
        out = copy_padded(cell, start_cell(out, cell.size()));
      }
    }
    return out > end ? leave_for_later(wanted) : out;
  }

  std::nullptr_t leave_for_later(std::span<const std::size_t> wanted) noexcept {
    room_needed = sizeof(block_row_size) + text_padding;
    for (const std::size_t column : wanted) {
      const std::size_t size = column < parser.cells().size() ? parser.cells()[column].size() : 0;
      room_needed += column == csv::line_number ? most_beside_text : varint_size(size) + size;
    }
    return nullptr;
  }
};

class row_source final : public batch_source<row> {
 public:
  row_source(std::shared_ptr<const file_start> file, text_feed text,
             std::span<const std::size_t> wanted, bool warns)
      : file_(std::move(file)),
        ctx_(&file_->ctx()),
        text_(std::move(text)),
        wanted_(wanted.begin(), wanted.end()),
        shape_(shape_for(*ctx_, width())),
        line_(file_->first_line()),
        warns_(warns && file_->options().on_warning),
        views_(ctx_->budget(), 2 * shape_.count * width() * sizeof(std::string_view), purpose),
        batch_(ctx_->budget(), batch_size(*ctx_), 0) {}

 private:
  static constexpr const char* purpose = "the rows of a CSV file";

  [[nodiscard]] std::size_t width() const noexcept { return file_->columns().size(); }

  /// Each block has a view of every cell of a row, so a very wide file gets fewer blocks.
  static block_shape shape_for(context& ctx, std::size_t width) noexcept {
    block_shape shape(ctx);
    const std::size_t views = 2 * (width + 1) * sizeof(std::string_view);
    shape.count = std::clamp<std::size_t>(ctx.options().memory / 16 / views, 1, shape.count);
    return shape;
  }

  [[gnu::flatten]] std::span<const row> produce() override {
    batch_.clear();
    while (next_ == end_ && next_block()) {
    }
    while (next_ != end_ && !batch_.full()) {
      batch_.add([this](row& slot) {
        slot.internals().borrow(take_block_row(next_));
        return std::size_t{0};
      });
    }
    return batch_.records();
  }

  /// Moves to more parsed rows, of which there may be none. Returns false at the end.
  [[gnu::noinline]] bool next_block() {
    if (current_ && current_->room_needed > 0) {
      current_->rows.resize(std::max(current_->rows.size(), current_->room_needed));
      current_->parse(wanted_, width());
    } else {
      fill_queue(std::move(current_));
      if (queue_.empty()) {
        return false;
      }
      current_ = std::move(queue_.front());
      queue_.pop_front();
      current_->parsing.wait();
    }

    if (current_->first_short_line > 0 && std::exchange(warns_, false)) {
      file_->options().on_warning({place_in(file_->name(), current_->first_short_line, 0) +
                                   ": the row has fewer than " + std::to_string(width()) +
                                   " fields; missing cells are taken as empty"});
    }
    next_ = text_in(current_->rows);
    end_ = next_ + current_->rows_size;
    return true;
  }

  /// A row that is longer than a block waits for the queue to empty, so only one block is large.
  void fill_queue(std::unique_ptr<parsed_block> spare) {
    while (!has_ended_ && queue_.size() < shape_.count &&
           (queue_.empty() || carry_size_ < shape_.size / 2)) {
      std::unique_ptr<parsed_block> block = std::exchange(spare, nullptr);
      if (!block) {
        block = std::make_unique<parsed_block>(*ctx_, file_->parser(width()));
      }
      fill(*block);
      queue_.push_back(std::move(block));
    }
  }

  void give_size(memory_block& memory, std::size_t size) const {
    if (memory.size() != size) {
      memory = {};
      memory = memory_block(ctx_->budget(), size, purpose);
    }
  }

  void fill(parsed_block& block) {
    const std::size_t limit = csv::longest_row(*ctx_);
    const std::size_t room = std::min(std::max(shape_.size, 2 * carry_size_), limit + 2);
    give_size(block.text, room + text_padding);
    give_size(block.rows, shape_.size + (shape_.size / 2) + text_padding);

    char* const text = text_in(block.text);
    std::copy_n(text_in(carry_), carry_size_, text);
    const std::size_t size = carry_size_ + text_.read({text + carry_size_, room - carry_size_});
    has_ended_ = size < room;
    const whole_rows whole =
        has_ended_ ? whole_rows{size, 0} : find_whole_rows({text, size}, file_->style());
    if (whole.size == 0 && size == limit + 2) {
      fail_long_row(block.parser, {text, size}, file_->name(), line_, limit);
    }

    carry_size_ = size - whole.size;
    give_size(carry_, std::max(shape_.size / 2, carry_size_));
    std::copy_n(text + whole.size, carry_size_, text_in(carry_));

    const auto parse = [this, &block, rows = std::span(text, whole.size), line = line_] {
      block.parser.start(rows, line);
      block.parse(wanted_, width());
    };
    line_ += whole.lines;
    shape_.count > 1 && !(has_ended_ && queue_.empty()) ? block.parsing.run(parse) : parse();
  }

  std::shared_ptr<const file_start> file_;
  context* ctx_;
  text_feed text_;
  unshared_vector<std::size_t> wanted_;
  block_shape shape_;
  std::uint64_t line_;  // Of the first row that is in no block yet.
  bool warns_;
  bool has_ended_ = false;
  memory_reservation views_;  // Of the cells in each parser.
  memory_block carry_;        // The start of that row.
  std::size_t carry_size_ = 0;
  record_batch<row> batch_;
  const char* next_ = nullptr;
  const char* end_ = nullptr;
  std::unique_ptr<parsed_block> current_;
  std::deque<std::unique_ptr<parsed_block>> queue_;
};

}  // namespace outcore::detail
