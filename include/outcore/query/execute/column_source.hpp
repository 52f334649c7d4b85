// Where a pipeline gets its batches: from the parser of a CSV file, from the pages of a Parquet
// file, from a join, or from the rows of any stream.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/csv/row_source.hpp>
#include <outcore/parquet/read/row_traversal.hpp>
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
  /// row. The vector of a cell that is not wanted has null pointers. Any thread may call this.
  virtual std::size_t load(std::span<const column_vector> cells, std::size_t most) = 0;

  /// Frees memory that a long row has taken, if no loaded cell points into it. Only the context's
  /// thread may call this.
  virtual void free_scratch() {}
};

struct column_source {
  /// Makes a reader, given the size of its buffer and the most rows of a batch.
  std::function<std::unique_ptr<column_reader>(std::size_t, std::size_t)> open;

  /// The joins that a reader takes its piece through. See probed_rows.hpp.
  std::size_t joins = 0;
};

/// A traversal of rows that can be read as columns instead.
class column_giver {
 public:
  /// The result may outlive the traversal, which must not be read as well.
  [[nodiscard]] virtual column_source columns() = 0;

 protected:
  column_giver() = default;
  column_giver(const column_giver&) = default;
  column_giver& operator=(const column_giver&) = default;
  ~column_giver() = default;
};

/// The vectors point at the cells where the parser has found them, so no cell is copied.
class csv_columns final : public column_reader {
 public:
  csv_columns(file_pass& pass, std::size_t buffer_size, std::size_t rows)
      : cursor_(pass, buffer_size),
        lines_((rows * line_speller::longest) + (2 * byte_arena::padding)) {}

  [[nodiscard]] piece_cursor& piece() noexcept override { return cursor_; }
  [[nodiscard]] std::uint64_t first_ordinal() const noexcept override {
    return cursor_.first_line();
  }

  [[gnu::flatten]] std::size_t load(std::span<const column_vector> cells,
                                    std::size_t most) override {
    std::size_t count = 0;
    char* line = lines_.data();
    const std::span<const std::size_t> wanted =
        cursor_.wanted();  // With `csv::line_number` at most once.
    cursor_.for_each_row([&](const row_parser& parser) {
      if (count == most) {
        return false;
      }
      for (std::size_t index = 0; index < cells.size(); ++index) {
        std::string_view cell = parser.cell(wanted[index]);
        if (wanted[index] == csv::line_number) {
          cell = {line, line_text_.write(cursor_.line(), line)};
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
  row_cursor cursor_;
  line_speller line_text_;
  std::vector<char> lines_;
};

/// Reads Parquet pages. A text cell points into its page or its dictionary. Values of other types
/// are converted to text.
class page_columns final : public column_reader {
 public:
  page_columns(pq::page_pass& pass, std::size_t buffer_size) : cursor_(pass, buffer_size) {}

  [[nodiscard]] piece_cursor& piece() noexcept override { return cursor_; }
  [[nodiscard]] std::uint64_t first_ordinal() const noexcept override {
    return cursor_.first_row();
  }

  std::size_t load(std::span<const column_vector> cells, std::size_t most) override {
    arrays_.resize(cells.size());
    std::ranges::transform(cells, arrays_.begin(), [](const column_vector& each) {
      return pq::cell_arrays{each.texts(), each.nulls};
    });
    return cursor_.read(arrays_, most);
  }

 private:
  pq::cell_cursor cursor_;
  std::vector<pq::cell_arrays> arrays_;
};

/// The rows of a stream, which the caller hands to the threads a piece at a time.
struct dealt_rows {
  batch_feed<row> rows;
  bool has_frames = rows.source().offers_frames();

  /// The size of all pieces so far. A piece's offset serves as the ordinal of its first row,
  /// because each row takes at least one byte.
  std::uint64_t bytes = 0;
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
      const char* first_cell = take_framed_row(next_row).data();
      load_cells(first_cell, cells, count);
    }
    next_ = next_row;
    return count;
  }

 private:
  piece_size take(std::size_t bytes) override {
    const std::size_t most = std::min(bytes, usual_size_ - byte_arena::padding);
    source_->has_frames ? copy_frames(most) : copy_rows(most);
    const std::size_t size = count_between<char>(next_, end_);
    first_ordinal_ = std::exchange(source_->bytes, source_->bytes + size);
    constexpr std::size_t typical_row = 32;  // The rows are not counted, only estimated.
    return {divide_up(size, typical_row), size};
  }

  /// Empties the block, and gives it room for at least `bytes`.
  void start_piece(std::size_t bytes) {
    if (const std::size_t size = std::max(usual_size_, bytes + byte_arena::padding);
        size != block_.size()) {
      block_.resize(size);
    }
    next_ = end_ = text_in(block_);
  }

  void copy_frames(std::size_t most) {
    const std::string_view frames = as_text_view(source_->rows.source().next_frames(most));
    start_piece(frames.size());
    end_ = std::ranges::copy(frames, end_).out;
  }

  void copy_rows(std::size_t most) {
    std::span<const row> unread = source_->rows.peek();
    const std::size_t first = unread.empty() ? 0 : framed_row_size(unread[0].internals().size());
    start_piece(first);
    while (!unread.empty() && copy_batch(unread, next_ + std::max(first, most))) {
      try {
        unread = source_->rows.peek();
      } catch (...) {
        break;  // The stream throws again when the next piece is taken, after these rows.
      }
    }
  }

  /// Copies as many rows as fit before `limit`. Returns true if all rows fit and some room is left.
  bool copy_batch(std::span<const row> rows, const char* limit) noexcept {
    char* out = end_;
    const row* next = rows.data();
    for (; next != rows.data() + rows.size(); ++next) {
      const std::string_view cells = next->internals().view();
      if (framed_row_size(cells.size()) > count_between<char>(out, limit)) {
        break;
      }
      out = start_framed_row(out, cells.size());
      move_bytes(out, cells.data(), cells.size());
      out += cells.size();
    }
    end_ = out;
    source_->rows.consume_before(next);
    return next == rows.data() + rows.size() && out != limit;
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
  if (auto* const giver = dynamic_cast<column_giver*>(opened.get())) {
    return giver->columns();
  }
  if (auto file = std::dynamic_pointer_cast<row_source>(opened);
      file && std::ranges::count(file->pass().wanted(), csv::line_number) <= 1) {
    return {[file](std::size_t buffer_size, std::size_t most_rows) {
      return make_unique_as<column_reader, csv_columns>(file->pass(), buffer_size, most_rows);
    }};
  }
  if (auto file = std::dynamic_pointer_cast<pq::row_traversal>(opened);
      file && file->pass().asked().keeps_empty) {
    return {[file](std::size_t buffer_size, std::size_t /*most_rows*/) {
      return make_unique_as<column_reader, page_columns>(file->pass(), buffer_size);
    }};
  }
  return {[&ctx, source = std::make_shared<dealt_rows>(dealt_rows{{ctx, std::move(opened)}})](
              std::size_t buffer_size, std::size_t /*most_rows*/) {
    return make_unique_as<column_reader, copied_columns>(ctx, *source, buffer_size);
  }};
}

}  // namespace outcore::detail
