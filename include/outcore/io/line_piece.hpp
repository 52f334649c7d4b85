// Splits text in memory into lines. `line_piece` is the reader with which a worker does so.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <functional>
#include <outcore/context/context.hpp>
#include <outcore/core/cpu/byte_scan.hpp>
#include <outcore/io/line_scanner.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/stream/piece_reader.hpp>
#include <outcore/stream/text_batch.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore {

/// How `read_lines` splits a file.
struct line_options {
  /// What ends a line. It is not part of the record.
  char delimiter = '\n';

  /// Drops one carriage return from the end of each line, for files from Windows.
  bool strip_carriage_return = false;

  /// If true, the bytes of the file are taken as they are. If false, a file in one of the context's
  /// `compressed_files` formats is decompressed, a UTF-8 byte order mark is dropped, and text with
  /// a UTF-16 byte order mark is converted to UTF-8. Also if false, a file that would be split
  /// wrongly is a `format_error`: one that is compressed in another format, is UTF-32, or has lines
  /// that end in carriage returns alone.
  bool verbatim = false;
};

namespace detail {

/// The number of bytes before the first delimiter of `text`, or all of them if it has none.
inline std::size_t line_length(byte_span text, const line_options& options) noexcept {
  const void* const end = std::memchr(text.data(), options.delimiter, text.size());
  return end == nullptr ? text.size()
                        : count_between(text.data(), static_cast<const std::byte*>(end));
}

inline std::string_view view_of_line(byte_span line, const line_options& options) noexcept {
  if (options.strip_carriage_return && !line.empty() && line.back() == std::byte{'\r'}) {
    line = line.first(line.size() - 1);
  }
  return as_text_view(line);
}

/// Moves lines from the front of `text` to `views`, and returns how many. It may leave the lines in
/// the last `scan_width` bytes, and always leaves the last byte.
inline std::size_t view_whole_lines(byte_span& text, const line_options& options,
                                    text_views& views) noexcept {
  if (text.empty()) {
    return 0;
  }
  std::array<std::size_t, std::tuple_size_v<text_views>> ends;  // NOLINT(*-member-init)
  const std::size_t count =
      find_places<4>(text.first(text.size() - 1), std::array{options.delimiter}, ends);

  std::size_t start = 0;
  for (std::size_t index = 0; index < count; ++index) {
    views[index] = view_of_line(text.subspan(start, ends[index] - start), options);
    start = ends[index] + 1;
  }
  text = text.subspan(start);
  return count;
}

/// The next piece of a text file: a range of it, or else a copy of some whole lines.
struct taken_lines {
  piece_size size;
  file_range range{};
};

/// A piece of an ordinary file is a range, which the worker reads. A piece of a pipe or a
/// compressed file is a copy of some whole lines, each with its delimiter. That copy costs the
/// caller far less than splitting the lines would.
template <class Line>
class line_piece final : public piece_reader<Line> {
 public:
  /// Takes the next piece. If the piece is a copy of some lines, the function puts them at the
  /// start of the block, which it may enlarge for one long line.
  using take_function = std::function<taken_lines(std::size_t bytes, memory_block&)>;

  line_piece(context& ctx, const line_options& options, std::size_t buffer_size, take_function take)
      : ctx_(&ctx),
        options_(options),
        usual_size_(buffer_size),
        take_(std::move(take)),
        text_(ctx.budget(), buffer_size, "a piece of a text file"),
        lines_(ctx.budget(), batch_size(ctx) / 2, 0) {}

  piece_size take(std::size_t bytes) override {
    if (text_.size() != usual_size_) {
      text_.resize(usual_size_);
      lines_.clear();
    }
    taken_lines taken = take_(bytes, text_);
    if (taken.range.begin < taken.range.end) {
      scanner_ = line_scanner(std::move(taken.range), options_.delimiter);
    } else {
      rest_ = text_.bytes().first(taken.size.bytes);
    }
    return taken.size;
  }

  std::span<const Line> read() override {
    unread_ = unread_.empty() ? read_views() : unread_;
    for (lines_.clear(); !lines_.full() && !unread_.empty(); unread_ = unread_.subspan(1)) {
      const byte_span line = std::as_bytes(std::span(unread_.front()));
      lines_.add([&](Line& record) { return assign_bytes(record, line); });
    }
    return lines_.records();
  }

  [[nodiscard]] bool has_views() const noexcept override { return true; }

  text_batch read_views() override {
    if (rest_.empty()) {
      ctx_->check_cancelled();
      rest_ = scanner_.next(text_.bytes());
    }
    std::size_t count = view_whole_lines(rest_, options_, views_);
    if (count == 0 && !rest_.empty()) {
      const std::size_t length = line_length(rest_, options_);
      views_[count++] = view_of_line(rest_.first(length), options_);
      rest_ = rest_.subspan(length + 1);
    }
    return text_batch(views_).first(count);
  }

  [[nodiscard]] bool has_more() const noexcept override {
    return !rest_.empty() || !unread_.empty() || scanner_.has_more();
  }

  [[nodiscard]] bool is_stalled() const noexcept override { return scanner_.is_stalled(); }
  void resume() override { scanner_.enlarge(*ctx_, text_); }

  [[nodiscard]] std::size_t memory() const noexcept override {
    return text_.size() + lines_.memory() + sizeof views_;
  }

  /// A long line is made into a string, beside its copy in `text_`.
  [[nodiscard]] std::size_t excess() const noexcept override {
    return text_.size() > usual_size_ ? text_.size() : lines_.excess();
  }

 private:
  context* ctx_;
  line_options options_;
  std::size_t usual_size_;
  take_function take_;
  memory_block text_;
  line_scanner scanner_;
  byte_span rest_;
  text_views views_;
  text_batch unread_;  // The views that have not been made into strings yet.
  record_batch<Line> lines_;
};

}  // namespace detail
}  // namespace outcore
