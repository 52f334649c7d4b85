// One thread's piece of a traversal, which it decodes a batch at a time, column by column.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/csv/row_buffer.hpp>
#include <outcore/csv/row_cursor.hpp>
#include <outcore/parquet/read/page_pass.hpp>
#include <outcore/stream/piece_reader.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

/// Where the cells of one column go. Both are null if the column is not wanted after all.
struct cell_arrays {
  std::string_view* cells = nullptr;
  bool* nulls = nullptr;
};

class cell_cursor final : public piece_cursor {
 public:
  /// Keeps a reference to `pass`. `buffer_size` is as for `piece_source::open_reader`.
  cell_cursor(page_pass& pass, std::size_t buffer_size)
      : pass_(&pass),
        objects_(pass.files().ctx().budget(),
                 pass.asked().columns.size() * (sizeof(page_cursor) + sizeof(segment::part)),
                 purpose),
        text_(pass.files().ctx().budget(), std::min(buffer_size, 128_KiB), purpose) {}

  piece_size take(std::size_t bytes) override {
    cursors_.clear();
    piece_ = {};  // This frees its pages before the next ones are allocated.
    piece_ = pass_->take(bytes);
    done_ = 0;
    return {piece_.rows, piece_.rows * piece_.bytes_a_row};
  }

  [[nodiscard]] bool has_more() const noexcept override { return done_ < piece_.rows; }
  [[nodiscard]] bool is_stalled() const noexcept override { return text_needed_ > 0; }
  void resume() override { text_.resize(std::exchange(text_needed_, 0)); }

  [[nodiscard]] std::size_t memory() const noexcept override {
    return objects_.size() + text_.size() + piece_.weight;
  }

  [[nodiscard]] std::uint64_t first_row() const noexcept { return piece_.first_row; }

  /// Decodes up to `most` rows, and returns how many. `out` has arrays for the leading columns of
  /// the request. The cells are valid until the next call. Any thread may call this.
  std::size_t read(std::span<const cell_arrays> out, std::size_t most) {
    if (done_ == 0 && cursors_.empty()) {
      open_pages();
    }
    const std::size_t room = text_.size() - std::min(text_.size(), 2 * padding);
    const std::size_t count = std::min({most, piece_.rows - done_, room / room_a_row_});
    text_needed_ = room < room_a_row_ ? room_a_row_ + (2 * padding) : 0;

    char* text = text_in(text_);
    for (std::size_t index = 0; index < out.size() && count > 0; ++index) {
      if (out[index].cells == nullptr) {
        continue;
      }
      const std::span cells(out[index].cells, count);
      const page* const source = piece_.parts[index].source.get();
      text = source == nullptr
                 ? make_up(pass_->asked().columns[index], cells, out[index].nulls, text)
                 : with_place([&] { return source->place(); },
                              [&] { return cursors_[index].read(cells, out[index].nulls, text); });
    }
    done_ += count;
    return count;
  }

 private:
  static constexpr const char* purpose = "the rows of a Parquet file";

  /// The first loop prepares only the pages that no other thread is preparing, so the threads share
  /// that work. The second waits for the rest.
  void open_pages() {
    for (const segment::part& each : piece_.parts) {
      each.source ? each.source->prepare(false) : void();
    }
    room_a_row_ = 1;
    cursors_.reserve(piece_.parts.size());
    for (const auto& [source, row] : piece_.parts) {
      cursors_.push_back(source ? source->cursor_at(row) : page_cursor());
      room_a_row_ += source ? source->room_a_row() : line_speller::longest;
    }
  }

  /// Fills a column that the file does not store: the rows' numbers, the file's path, or nulls.
  char* make_up(std::size_t column, std::span<std::string_view> cells, bool* nulls, char* text) {
    const bool is_label = pass_->files().is_label(column);
    std::fill_n(nulls, cells.size(), !is_label && column != csv::line_number);
    if (column != csv::line_number) {
      std::ranges::fill(cells, std::string_view(piece_.label->data(),
                                                is_label ? piece_.label->size() - padding : 0));
      return text;
    }
    std::uint64_t number = piece_.first_row + done_;
    for (std::string_view& cell : cells) {
      char* const end = numbers_.write(number++, text);
      cell = {std::exchange(text, end), end};
    }
    return text;
  }

  page_pass* pass_;
  memory_reservation objects_;
  memory_block text_;  // The cells that had to be spelt or built, and so lie in no page.
  std::size_t text_needed_ = 0;
  std::size_t room_a_row_ = 1;
  segment piece_;
  std::size_t done_ = 0;
  std::vector<page_cursor> cursors_;
  line_speller numbers_;
};

}  // namespace outcore::detail::pq
