// One traversal of the rows of a CSV file. Each thread parses its own blocks, and keeps only the
// wanted cells.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <outcore/csv/row_buffer.hpp>
#include <outcore/csv/row_cursor.hpp>
#include <outcore/record/row.hpp>
#include <outcore/stream/piece_traversal.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

class row_source final : public piece_traversal<row> {
 public:
  /// The arguments are those of a `file_pass`.
  row_source(const file_set& files, std::vector<std::size_t> wanted, bool is_preview, bool warns)
      : piece_traversal(files.ctx(), files.size() == 1 && files.file(0).is_short()),
        pass_(files, std::move(wanted), is_preview, warns) {}
  row_source(const row_source&) = delete;
  row_source& operator=(const row_source&) = delete;
  ~row_source() override { close_readers(); }

  /// For a consumer that reads the cells with its own `row_cursor`s, and needs no `row` objects.
  [[nodiscard]] file_pass& pass() noexcept { return pass_; }

  std::unique_ptr<piece_reader<row>> open_reader(std::size_t buffer_size) override {
    return make_unique_as<piece_reader<row>, reader>(pass_, buffer_size);
  }

 private:
  class reader final : public piece_reader<row> {
   public:
    reader(file_pass& pass, std::size_t buffer_size)
        : cursor_(pass, buffer_size),
          cells_(pass.files().ctx().budget(), std::min(buffer_size, 32_KiB) + text_padding,
                 "the rows of a CSV file"),
          rows_(pass.files().ctx().budget(), std::min(buffer_size, 64_KiB), 0) {}

    piece_size take(std::size_t bytes) override {
      cells_.shrink();
      return cursor_.take(bytes);
    }

    [[gnu::flatten]] std::span<const row> read() override {
      rows_.clear();
      char* out = cells_.data();
      cursor_.for_each_row([&](const row_parser& parser) {
        char* const end = rows_.full() ? nullptr : copy_cells(parser, out);
        if (end != nullptr) {
          rows_.add([&](row& added) {
            added.internals().borrow({std::exchange(out, end), end});
            return std::size_t{0};
          });
        } else if (rows_.records().empty()) {
          cells_.ask_for(size_for(parser));
        }
        return end != nullptr;
      });
      return rows_.records();
    }

    [[nodiscard]] bool has_more() const noexcept override { return cursor_.has_more(); }
    [[nodiscard]] bool is_stalled() const noexcept override {
      return cells_.must_grow() || cursor_.is_stalled();
    }

    void resume() override { cells_.must_grow() ? cells_.grow() : cursor_.resume(); }

    [[nodiscard]] std::size_t memory() const noexcept override {
      return cursor_.memory() + cells_.size() + rows_.memory();
    }

   private:
    /// Returns the end of the copy, or null if the row does not fit. The length of a cell or a line
    /// number may reach into the padding.
    char* copy_cells(const row_parser& parser, char* out) noexcept {
      const char* const end = cells_.data() + cells_.size() - text_padding;
      for (const std::size_t column : cursor_.wanted()) {
        const std::string_view cell = parser.cell(column);
        if (end - out < static_cast<std::ptrdiff_t>(cell.size())) [[unlikely]] {
          return nullptr;
        }
        if (column == csv::line_number) {
          char* const after = line_text_.write(cursor_.line(), out + 1);
          start_cell(out, count_between(out + 1, after));
          out = after;
        } else {
          out = copy_padded(cell, start_cell(out, cell.size()));
        }
      }
      return out;
    }

    [[nodiscard]] std::size_t size_for(const row_parser& parser) const noexcept {
      std::size_t size = text_padding;
      for (const std::size_t column : cursor_.wanted()) {
        const std::size_t text =
            column == csv::line_number ? line_speller::longest : parser.cell(column).size();
        size += varint_size(text) + text;
      }
      return size;
    }

    row_cursor cursor_;
    line_speller line_text_;
    row_buffer cells_;
    record_batch<row> rows_;
  };

  file_pass pass_;
};

}  // namespace outcore::detail
