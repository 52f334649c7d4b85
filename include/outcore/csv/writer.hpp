// Writes rows as CSV, or other delimited text.
//
// The caller copies rows into blocks, in bulk if their source has them as frames. Workers turn the
// blocks into text. The blocks are written one at a time and in order. If the output is a regular
// file, a worker does the writing too.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <outcore/csv/block_shape.hpp>
#include <outcore/csv/row_formatter.hpp>
#include <outcore/io/compressed_text.hpp>
#include <outcore/io/file_output.hpp>
#include <outcore/record/batch.hpp>
#include <outcore/stream/operator_source.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore {
namespace detail {

class csv_output {
 public:
  csv_output(context& ctx, const output_endpoint& output, const csv::write_options& options,
             const std::vector<std::string>& header)
      : ctx_(&ctx),
        style_{options},
        shape_(ctx),
        file_(ctx, create_text(ctx, output), true),
        writes_behind_(shape_.count > 1 && file_.suits_workers()) {
    open_block(shape_.size, nullptr);
    if (!header.empty()) {
      row names;
      for (const std::string& name : header) {
        names.push_back(name);
      }
      style_.header = names.internals().view();
      append(names);
    }
  }

  void append(const row& cells) {
    const std::string_view stored = cells.internals().view();
    std::ranges::copy(stored,
                      start_framed_row(take_room(framed_row_size(stored.size())), stored.size()));
  }

  template <row_range Range>
  void append_all(Range& rows) {
    if constexpr (std::derived_from<std::remove_cv_t<Range>, stream<row>>) {
      std::shared_ptr<batch_source<row>> source = rows.open();
      if (source->offers_frames()) {
        append_frames(*source);
      } else {
        append_batches(opened_stream<row>("rows", std::move(source)));
      }
    } else {
      append_batches(rows);
    }
  }

  /// Returns the number of rows.
  std::uint64_t commit() {
    close_block(!queue_.empty());
    while (!queue_.empty()) {
      write_oldest();
    }
    finish_writing();
    ctx_->report({phase::writing, written_, written_});
    file_.commit();
    return rows_written_;
  }

 private:
  static constexpr std::size_t padding = 2 * scan_width;

  struct alignas(cache_line) block {
    memory_block rows;
    memory_block text;
    std::size_t size = 0;  // Of the rows, and then of their text.
    std::size_t count = 0;
    task_group work;

    block(context& ctx, std::size_t bytes)
        : rows(ctx.budget(), bytes + padding, "rows that are being written"),
          text(ctx.budget(), (most_text_growth * bytes) + padding, "rows that are being written"),
          work(ctx.workers()) {}

    [[nodiscard]] std::size_t capacity() const noexcept { return rows.size() - padding; }
  };

  template <class Range>
  void append_batches(Range&& rows) {
    for_each_batch(rows, [this](std::span<const row> batch) {
      for (const row& cells : batch) {
        append(cells);
      }
    });
  }

  void append_frames(batch_source<row>& source) {
    while (true) {
      ctx_->check_cancelled();
      const std::size_t room = open_->capacity() - open_->size;
      const std::string_view frames =
          as_text_view(source.next_frames(room > shape_.size / 8 ? room : shape_.size));
      if (frames.empty()) {
        return;
      }
      std::ranges::copy(frames, take_room(frames.size()));
    }
  }

  /// Returns the place for the next `size` bytes of frames.
  char* take_room(std::size_t size) {
    if (size > open_->capacity() - open_->size) [[unlikely]] {
      make_room(size);
    }
    return text_in(open_->rows) + std::exchange(open_->size, open_->size + size);
  }

  void open_block(std::size_t bytes, std::unique_ptr<block> spare) {
    if (!spare || spare->capacity() != bytes) {
      spare.reset();
      spare = std::make_unique<block>(*ctx_, bytes);
    }
    open_ = std::move(spare);
    open_->size = 0;
  }

  template <std::size_t Marks>
  void format_block(block& full, bool starts_file) const {
    row_formatter<Marks> formatter({text_in(full.rows), full.size}, style_, starts_file);
    full.size = count_between(text_in(full.text), formatter.format(text_in(full.text)));
    full.count = formatter.count();
  }

  void close_block(bool on_worker) {
    const bool starts_file = !has_started_ && open_->size > 0;
    if (starts_file) {
      const char* first = text_in(open_->rows);
      const char* cell = take_framed_row(first).data();
      style_.has_one_column = cell != first && (take_cell(cell), cell == first);
      has_started_ = true;
    }
    const auto format = [this, starts_file, is_single = style_.has_one_column, &full = *open_] {
      is_single ? format_block<4 + usual_delimiters.size()>(full, starts_file)
                : format_block<4>(full, starts_file);
    };
    queue_.push_back(std::move(open_));
    on_worker ? queue_.back()->work.run(format) : format();
  }

  /// Waits for the latest write. This and `write_oldest` return a block that can be reused, or
  /// null.
  std::unique_ptr<block> finish_writing() {
    if (writing_) {
      writing_->work.wait();
    }
    return std::move(writing_);
  }

  std::unique_ptr<block> write_oldest() {
    std::unique_ptr<block> oldest = std::move(queue_.front());
    queue_.pop_front();
    oldest->work.wait();
    rows_written_ += oldest->count;
    std::unique_ptr<block> spare = finish_writing();
    ctx_->report({phase::writing, written_ += oldest->size, std::nullopt});

    const auto write = [this, text = oldest->text.bytes().first(oldest->size)] {
      file_.append(text);
    };
    if (!writes_behind_ || queue_.empty()) {
      write();
      return oldest;
    }
    writing_ = std::move(oldest);
    writing_->work.run(write);
    return spare;
  }

  /// Closes the open block, and opens one with room for `size` bytes. A row that is larger than a
  /// usual block gets a block of its own. Only one such block exists at a time.
  void make_room(std::size_t size) {
    if (size > 2_GiB) {
      fail<format_error>({"a row of ", size, " bytes is too long to write"});
    }
    const bool was_large = open_->capacity() > shape_.size;
    close_block(shape_.count > 1);

    std::unique_ptr<block> spare;
    while (queue_.size() + (writing_ ? 1 : 0) >= (was_large ? 1 : shape_.count)) {
      spare = write_oldest();
    }
    open_block(std::max(size, shape_.size), std::move(spare));
  }

  context* ctx_;
  output_style style_;
  bool has_started_ = false;
  block_shape shape_;
  file_output file_;
  bool writes_behind_;
  std::uint64_t written_ = 0;
  std::uint64_t rows_written_ = 0;
  std::unique_ptr<block> writing_;
  std::unique_ptr<block> open_;
  std::deque<std::unique_ptr<block>> queue_;
};

}  // namespace detail

namespace csv {

/// Writes `header`, unless it is empty, and then `rows`. Returns the number of rows, not counting
/// the header. Cells are quoted only where a `reader` needs that to give them back unchanged. A
/// file appears whole or not at all, and may be one that `rows` reads. Writing takes up to an
/// eighth of the budget, and at most 4 MiB. A long row takes four times its size.
template <row_range Range>
std::uint64_t write(context& ctx, const std::vector<std::string>& header, Range&& rows,
                    const output_endpoint& output, const write_options& options = {}) {
  detail::check_delimiter(options.delimiter);
  detail::csv_output out(ctx, output, options, header);
  out.append_all(rows);
  return out.commit() - (header.empty() ? 0 : 1);
}

}  // namespace csv
}  // namespace outcore
