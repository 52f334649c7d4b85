// Some rows on their way into a file. They come in by rows, and are read by columns.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/context/context.hpp>
#include <outcore/csv/row_buffer.hpp>
#include <outcore/memory/memory_block.hpp>
#include <outcore/record/row.hpp>
#include <span>
#include <string_view>

namespace outcore::detail::pq {

class cell_block {
 public:
  /// This many bytes can be read after any cell.
  static constexpr std::size_t padding = 64;

  /// The block holds about `size` bytes of cells, or one row that is longer.
  cell_block(context& ctx, std::size_t columns, std::size_t size)
      : columns_(columns),
        usual_size_(size),
        most_rows_((size / (6 * (columns + 1))) | 1U),
        text_(ctx.budget(), size + padding, purpose),
        offsets_(ctx.budget(), ((most_rows_ * (columns + 1)) + 1) * sizeof(std::uint32_t),
                 purpose) {
    clear(0, 0);
  }

  /// Removes all rows, and makes room for a first one of `size` bytes. `rows_before` is for
  /// messages.
  void clear(std::size_t size, std::uint64_t rows_before) {
    if (size > 1_GiB) {
      fail<format_error>({"a row of ", size, " bytes is too long to write"});
    }
    if (const std::size_t wanted = std::max(size, usual_size_) + padding; wanted != text_.size()) {
      text_.resize(wanted);
    }
    rows_ = 0;
    rows_before_ = rows_before;
    starts()[0] = 0;
  }

  /// Adds the cells of a row, as a `row` keeps them. Returns false if there is no room.
  [[gnu::always_inline]] bool add(std::string_view cells) noexcept {
    const std::size_t start = size();
    if (rows_ == most_rows_ || cells.size() + padding > text_.size() - start) [[unlikely]] {
      return false;
    }
    std::ranges::copy(cells, text_in(text_) + start);
    starts()[++rows_] = static_cast<std::uint32_t>(start + cells.size());
    return true;
  }

  [[nodiscard]] std::size_t rows() const noexcept { return rows_; }
  [[nodiscard]] std::uint64_t rows_before() const noexcept { return rows_before_; }
  [[nodiscard]] std::size_t size() const noexcept { return starts()[rows_]; }
  [[nodiscard]] const char* text() const noexcept { return text_in(text_); }

  /// `row_bytes` and `cell_bytes` are all that must be saved of a block. To load a saved block,
  /// call `clear` with its size, fill the result of `restore`, and then fill `cell_bytes`.
  [[nodiscard]] std::span<std::byte> row_bytes() const noexcept {
    return offsets_.bytes().first((rows_ + 1) * sizeof(std::uint32_t));
  }
  [[nodiscard]] std::span<std::byte> cell_bytes() const noexcept {
    return text_.bytes().first(size());
  }

  std::span<std::byte> restore(std::size_t rows) noexcept {
    rows_ = rows;
    return row_bytes();
  }

  /// Finds the cells of all rows, on up to `threads` threads. A row with the wrong number of cells
  /// is a `usage_error`.
  void split(worker_pool& workers, std::size_t threads) const {
    const std::size_t parts = 1 + (size() / 128_KiB);
    workers.spread(parts, threads, [&](std::size_t part) {
      split_rows(rows_ * part / parts, rows_ * (part + 1) / parts);
    });
  }

  /// After `split`: where each row has its cell of this column in `text()`, with its length first.
  /// Whoever reads a column last may use the array for something else.
  [[nodiscard]] std::span<std::uint32_t> offsets_of(std::size_t column) const noexcept {
    return {starts() + 1 + ((column + 1) * most_rows_), rows_};
  }

  /// A row's cell, with its length first, given `text()` and `offsets_of`. The cells of a
  /// column are a row apart, which is too far for the processor to fetch them ahead by itself.
  [[gnu::always_inline]] static const char* cell_at(const char* text,
                                                    std::span<const std::uint32_t> offsets,
                                                    std::size_t row) noexcept {
    constexpr std::size_t rows_ahead = 16;
    __builtin_prefetch(text + offsets[std::min(row + rows_ahead, offsets.size() - 1)]);
    return text + offsets[row];
  }

 private:
  static constexpr const char* purpose = "rows that are being written";

  [[nodiscard]] std::uint32_t* starts() const noexcept {
    return reinterpret_cast<std::uint32_t*>(offsets_.data());
  }

  void split_rows(std::size_t first, std::size_t last) const {
    const char* const start = text();
    const std::size_t columns = columns_;
    const std::size_t stride = most_rows_;
    for (std::size_t row = first; row < last; ++row) {
      const char* next = start + starts()[row];
      const char* const end = start + starts()[row + 1];
      std::uint32_t* offset = starts() + 1 + row;
      std::size_t count = 0;
      for (; count < columns && next < end; ++count) {
        *(offset += stride) = static_cast<std::uint32_t>(next - start);
        take_cell(next);
      }
      if (count < columns || next != end) [[unlikely]] {
        fail<usage_error>({"row ", rows_before_ + row + 1, " has ",
                           count < columns ? "fewer" : "more", " cells than the ", columns,
                           " columns of the Parquet file"});
      }
    }
  }

  std::size_t columns_;
  std::size_t usual_size_;
  std::size_t most_rows_;  // Odd, so that the columns' offsets map to different cache sets.
  memory_block text_;
  memory_block offsets_;  // Where each row starts and the last one ends, and then `offsets_of`.
  std::size_t rows_ = 0;
  std::uint64_t rows_before_ = 0;
};

}  // namespace outcore::detail::pq
