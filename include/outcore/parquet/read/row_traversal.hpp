// One traversal of the rows of some Parquet files. Each thread decodes its pieces by columns, and
// puts the cells together as rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <outcore/csv/row_buffer.hpp>
#include <outcore/parquet/read/cell_cursor.hpp>
#include <outcore/record/row.hpp>
#include <outcore/stream/piece_traversal.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

class row_traversal final : public piece_traversal<row> {
 public:
  row_traversal(const file_list& files, scan_request asked)
      : piece_traversal(files.ctx(), files.rows() < 2048 || asked.rows_a_group != UINT64_MAX),
        pass_(files, std::move(asked)) {}
  row_traversal(const row_traversal&) = delete;
  row_traversal& operator=(const row_traversal&) = delete;
  ~row_traversal() override { close_readers(); }

  /// For a consumer that reads the cells with its own `cell_cursor`s, and needs no `row` objects.
  [[nodiscard]] page_pass& pass() noexcept { return pass_; }

  std::unique_ptr<piece_reader<row>> open_reader(std::size_t buffer_size) override {
    return make_unique_as<piece_reader<row>, reader>(pass_, std::min(buffer_size, 64_KiB));
  }

 private:
  class reader final : public piece_reader<row> {
   public:
    reader(page_pass& pass, std::size_t buffer_size)
        : cursor_(pass, buffer_size),
          keeps_empty_(pass.asked().keeps_empty),
          columns_(pass.asked().columns.size()),
          most_rows_(std::clamp<std::size_t>(buffer_size / bytes_a_row(), 1, 256)),
          arrays_(pass.files().ctx().budget(), most_rows_ * bytes_a_row(), purpose),
          text_(pass.files().ctx().budget(), buffer_size + (2 * padding), purpose),
          rows_(most_rows_) {
      auto* const cells = reinterpret_cast<std::string_view*>(arrays_.data());
      auto* const nulls = reinterpret_cast<bool*>(cells + (columns_.size() * most_rows_));
      for (std::size_t index = 0; index < columns_.size(); ++index) {
        columns_[index] = {cells + (index * most_rows_), nulls + (index * most_rows_)};
      }
    }

    piece_size take(std::size_t bytes) override {
      text_.shrink();
      return cursor_.take(bytes);
    }

    std::span<const row> read() override {
      if (next_ == loaded_) {
        next_ = loaded_ = 0;
        loaded_ = cursor_.read(columns_, most_rows_);
      }
      row* made = rows_.data();
      for (char* out = text_.data(); next_ < loaded_; ++next_) {
        char* const end = copy_cells(out);
        if (end == nullptr) {
          text_.ask_for(made == rows_.data() ? size_of_next() : 0);
          break;
        }
        (made++)->internals().borrow({std::exchange(out, end), end});
      }
      return {rows_.data(), made};
    }

    [[nodiscard]] bool has_more() const noexcept override {
      return next_ < loaded_ || cursor_.has_more();
    }
    [[nodiscard]] bool is_stalled() const noexcept override {
      return text_.must_grow() || cursor_.is_stalled();
    }

    void resume() override { text_.must_grow() ? text_.grow() : cursor_.resume(); }

    [[nodiscard]] std::size_t memory() const noexcept override {
      return cursor_.memory() + arrays_.size() + text_.size();
    }

   private:
    static constexpr const char* purpose = "the rows of a Parquet file";

    [[nodiscard]] std::size_t bytes_a_row() const noexcept {
      return sizeof(row) + (columns_.size() * (sizeof(std::string_view) + sizeof(bool)));
    }

    /// Returns the end of the next row's copy, or null if it does not fit.
    [[gnu::flatten]] char* copy_cells(char* out) const noexcept {
      const char* const end = text_.data() + text_.size() - (2 * padding);
      const std::size_t next = next_;
      for (const cell_arrays& column : columns_) {
        const std::string_view cell = column.cells[next];
        if (end - out < static_cast<std::ptrdiff_t>(cell.size())) [[unlikely]] {
          return nullptr;
        }
        out = cell.empty() && keeps_empty_ && !column.nulls[next]
                  ? append_text(stored_empty_string, out)
                  : copy_padded(cell, start_cell(out, cell.size()));
      }
      return out;
    }

    [[nodiscard]] std::size_t size_of_next() const noexcept {
      std::size_t size = 2 * padding;
      for (const cell_arrays& column : columns_) {
        size += longest_varint + column.cells[next_].size();
      }
      return size;
    }

    cell_cursor cursor_;
    bool keeps_empty_;
    std::vector<cell_arrays> columns_;
    std::size_t most_rows_;
    memory_block arrays_;  // Its size also pays for `rows_`.
    row_buffer text_;
    std::vector<row> rows_;
    std::size_t loaded_ = 0;  // The rows in the arrays.
    std::size_t next_ = 0;    // The first of those that has not been copied.
  };

  page_pass pass_;
};

}  // namespace outcore::detail::pq
