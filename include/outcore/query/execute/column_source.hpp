// Where a pipeline gets its batches: from the parser of a CSV file, or from the rows of any stream.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/csv/row_source.hpp>
#include <outcore/query/execute/record_kernels.hpp>
#include <outcore/stream/batch_feed.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// One thread's piece of a source, which it reads a batch at a time.
class column_reader {
 public:
  column_reader() = default;
  column_reader(const column_reader&) = delete;
  column_reader& operator=(const column_reader&) = delete;
  virtual ~column_reader() = default;

  [[nodiscard]] virtual piece_cursor& piece() noexcept = 0;

  /// A number for the piece's first row, as in `workspace::first_ordinal`.
  [[nodiscard]] virtual std::uint64_t first_ordinal() const noexcept = 0;

  /// Loads up to `most` rows, and returns how many. `cells` has a vector for each leading cell of a
  /// row, which has no arrays if that cell is not wanted. Any thread may call this.
  virtual std::size_t load(std::span<const column_vector> cells, std::size_t most) = 0;
};

/// Makes a reader, given the size of its buffer and the most rows of a batch.
using column_source = std::function<std::unique_ptr<column_reader>(std::size_t, std::size_t)>;

/// The vectors point at the cells where the parser has found them, so no cell is copied.
class csv_columns final : public column_reader {
 public:
  csv_columns(file_pass& pass, std::size_t buffer_size, std::size_t rows)
      : wanted_(pass.wanted),
        cursor_(pass, buffer_size),
        lines_((rows * line_speller::longest) + (2 * byte_arena::padding)) {}

  [[nodiscard]] piece_cursor& piece() noexcept override { return cursor_; }
  [[nodiscard]] std::uint64_t first_ordinal() const noexcept override {
    return cursor_.first_line();
  }

  [[gnu::flatten]] std::size_t load(std::span<const column_vector> cells,
                                    std::size_t most) override {
    std::size_t count = 0;
    char* line = lines_.data();
    cursor_.for_each_row([&](const row_parser& parser) {
      if (count == most) {
        return false;
      }
      for (std::size_t index = 0; index < cells.size(); ++index) {
        std::string_view cell = parser.cell(wanted_[index]);
        if (wanted_[index] == csv::line_number) {
          cell = {line, line_text_.write(parser.line(), line)};
          line += cell.size();
        }
        cells[index].texts()[count] = cell;
        cells[index].nulls[count] = cell.empty();
      }
      ++count;
      return true;
    });
    return count;
  }

 private:
  std::span<const std::size_t> wanted_;  // It has `csv::line_number` at most once.
  row_cursor cursor_;
  line_speller line_text_;
  std::vector<char> lines_;
};

/// The batches of a stream, which the caller deals out as pieces.
struct dealt_rows {
  batch_feed<row> rows;
  std::uint64_t count = 0;
};

/// A piece is a copy of some rows, because a batch is valid only until the next one is fetched.
class copied_columns final : public column_reader, piece_cursor {
 public:
  copied_columns(context& ctx, dealt_rows& source, std::size_t buffer_size)
      : source_(&source),
        usual_size_(buffer_size),
        block_(ctx.budget(), buffer_size, "a batch of rows") {}

  [[nodiscard]] piece_cursor& piece() noexcept override { return *this; }
  [[nodiscard]] std::uint64_t first_ordinal() const noexcept override { return first_ordinal_; }

  std::size_t load(std::span<const column_vector> cells, std::size_t most) override {
    std::size_t count = 0;
    const char* next_row = next_;
    for (; count < most && next_row != end_; ++count) {
      const char* next = take_block_row(next_row).data();
      for (const column_vector& each : cells) {
        each.values != nullptr ? load_cell(next, each, count) : static_cast<void>(take_cell(next));
      }
    }
    next_ = next_row;
    return count;
  }

 private:
  static constexpr std::size_t beside_row = sizeof(block_row_size) + byte_arena::padding;

  piece_size take(std::size_t bytes) override {
    const std::span<const row> first = source_->rows.peek();
    const std::size_t size =
        std::max(usual_size_, first.empty() ? 0 : first[0].internals().size() + beside_row);
    if (size != block_.size()) {
      block_.resize(size);
    }

    first_ordinal_ = source_->count;
    next_ = end_ = text_in(block_);
    for (std::span<const row> unread = first; !unread.empty() && copy(unread, bytes);) {
      try {
        unread = source_->rows.peek();
      } catch (...) {
        break;  // The stream throws again when the next piece is taken, after these rows.
      }
    }
    return {static_cast<std::size_t>(source_->count - first_ordinal_),
            count_between<char>(next_, end_)};
  }

  /// Copies rows until the piece has `bytes` or the block is full. Returns whether it has room
  /// left.
  bool copy(std::span<const row> rows, std::size_t bytes) noexcept {
    char* out = end_;
    const row* next = rows.data();
    for (; next != rows.data() + rows.size(); ++next) {
      const std::string_view cells = next->internals().view();
      const std::size_t used = count_between<char>(next_, out);
      if (used >= bytes || used + cells.size() + beside_row > block_.size()) {
        break;
      }
      move_bytes(out + sizeof(block_row_size), cells.data(), cells.size());
      set_block_row_size(out, out + sizeof(block_row_size) + cells.size());
      out += sizeof(block_row_size) + cells.size();
    }
    end_ = out;
    source_->count += count_between(rows.data(), next);
    source_->rows.consume_before(next);
    return next == rows.data() + rows.size() && count_between<char>(next_, end_) < bytes;
  }

  [[nodiscard]] bool has_more() const noexcept override { return next_ != end_; }
  [[nodiscard]] std::size_t memory() const noexcept override { return block_.size(); }

  dealt_rows* source_;
  std::size_t usual_size_;
  memory_block block_;
  std::uint64_t first_ordinal_ = 0;
  const char* next_ = nullptr;
  char* end_ = nullptr;
};

/// Starts a traversal of `rows`, which the result keeps alive. If those are the rows of a CSV file,
/// every cell must be wanted.
inline column_source open_columns(context& ctx, const stream<row>& rows) {
  std::shared_ptr<batch_source<row>> opened = rows.open();
  if (auto file = std::dynamic_pointer_cast<row_source>(opened);
      file && std::ranges::count(file->pass().wanted, csv::line_number) <= 1) {
    return [file](std::size_t buffer_size, std::size_t most_rows) {
      return make_unique_as<column_reader, csv_columns>(file->pass(), buffer_size, most_rows);
    };
  }
  return [&ctx, source = std::make_shared<dealt_rows>(dealt_rows{{ctx, std::move(opened)}})](
             std::size_t buffer_size, std::size_t /*most_rows*/) {
    return make_unique_as<column_reader, copied_columns>(ctx, *source, buffer_size);
  };
}

}  // namespace outcore::detail
