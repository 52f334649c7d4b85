// Opens a CSV file, and keeps what is learnt from its start: the layout, the names, the first rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/csv/layout.hpp>
#include <outcore/csv/text.hpp>
#include <outcore/io/text_input.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The text of a file in pieces of any size, after some that is already in memory.
class text_feed {
 public:
  /// Either may be missing. It refers to `first`.
  text_feed(std::string_view first, std::unique_ptr<text_input> input) noexcept
      : unread_(first), input_(std::move(input)) {}

  /// Up to `most` bytes, which last until the next call; none at the end.
  std::string_view take(std::size_t most) {
    if (unread_.empty() && input_) {
      unread_ = as_text_view(input_->next());
    }
    if (unread_.empty()) {
      input_.reset();
    }
    const std::string_view taken = unread_.substr(0, most);
    unread_.remove_prefix(taken.size());
    return taken;
  }

  /// Fills `buffer`, unless the text ends first. Returns the number of bytes.
  std::size_t read(std::span<char> buffer) {
    std::size_t size = 0;
    for (std::size_t count = 1; count > 0 && size < buffer.size(); size += count) {
      count = take_first(buffer.size() - size).copy(buffer.data() + size, buffer.size());
    }
    return size;
  }

  /// Puts `text` before all that is unread. It refers to that.
  void put_back(std::string_view text) noexcept { put_back_ = text; }

  /// Whether `skip` may be used from now on, instead of `read`.
  [[nodiscard]] bool can_skip() {
    return put_back_.empty() && input_ && input_->can_skip() && (take(0), input_ != nullptr);
  }

  /// Skips up to `most` bytes, and returns where they are in the file. The range is empty at the
  /// end.
  file_range skip(std::size_t most) {
    return input_->skip(most, std::exchange(unread_, {}).size());
  }

 private:
  std::string_view take_first(std::size_t most) {
    const std::string_view taken = put_back_.substr(0, most);
    put_back_.remove_prefix(taken.size());
    return taken.empty() ? take(most) : taken;
  }

  std::string_view put_back_;
  std::string_view unread_;
  std::unique_ptr<text_input> input_;
};

class file_start {
 public:
  /// A file is closed again. A pipe stays open, for the one traversal that it has.
  file_start(context& ctx, input_endpoint input, csv::read_options options)
      : ctx_(&ctx),
        input_(std::move(input)),
        options_(std::move(options)),
        is_rereadable_(input_.size(ctx).has_value()),
        reservation_(ctx.budget(), 0, "the first rows of a CSV file") {
    check_delimiter(options_.delimiter.value_or(','));
    std::unique_ptr<text_input> text = open();
    name_ = text->name();
    size_ = text->expected_size();
    pipe_.emplace("", std::move(text));

    read_more();
    text_position position;
    const std::optional<char> declared = take_separator_line(sample_, position);
    for (std::size_t left = options_.skip_lines.value_or(0); left > 0 && has_line(position);
         --left) {
      take_line(sample_, position);
    }
    find_table(position, declared);
    read_header();
    if (is_rereadable_) {
      pipe_.reset();
    }
  }

  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }
  [[nodiscard]] const csv::read_options& options() const noexcept { return options_; }
  [[nodiscard]] const std::string& name() const noexcept { return name_; }
  [[nodiscard]] dialect style() const noexcept { return layout_.style; }
  [[nodiscard]] const std::vector<std::string>& columns() const noexcept { return columns_; }
  [[nodiscard]] bool is_rereadable() const noexcept { return is_rereadable_; }
  /// Whether the first rows that were read are the whole file.
  [[nodiscard]] bool is_short() const noexcept { return has_ended_; }
  [[nodiscard]] std::uint64_t first_line() const noexcept { return rows_.line; }

  /// On the high side: a join does better with too many partitions than with too few.
  [[nodiscard]] std::optional<std::uint64_t> expected_rows() const noexcept {
    const std::optional<std::uint64_t> size = has_ended_ ? sample_.size() : size_;
    return size ? std::optional((*size + (*size / 8)) / layout_.bytes_a_row) : std::nullopt;
  }

  [[nodiscard]] row_parser parser(std::size_t width) const {
    return {name_, style(), width, options_.check_utf8};
  }

  /// The text of the rows that were read at the start. It refers to this object, as the next does.
  [[nodiscard]] text_feed first_rows() const {
    return {std::string_view(sample_).substr(rows_.offset, whole_ - rows_.offset), nullptr};
  }

  [[nodiscard]] text_feed all_rows() {
    if (is_rereadable_) {
      text_feed text("", open());
      for (std::size_t left = rows_.offset, count = 1; left > 0 && count > 0; left -= count) {
        count = text.take(left).size();
      }
      return text;
    }
    if (!pipe_) {
      fail<usage_error>({name_, " can be read only once: keep its rows with outcore::materialize"});
    }
    text_feed text = *std::exchange(pipe_, std::nullopt);
    text.put_back(std::string_view(sample_).substr(rows_.offset));
    return text;
  }

 private:
  /// It does not depend on the budget, so that the layout does not. So much is not counted.
  static constexpr std::size_t first_sample = 64_KiB;

  [[nodiscard]] std::unique_ptr<text_input> open() const {
    return std::make_unique<text_input>(*ctx_, input_.open(*ctx_), false);
  }

  void read_more() {
    const std::size_t old = sample_.size();
    const std::size_t size = std::max(first_sample, 2 * old);
    reservation_.resize(size > first_sample ? 2 * size : 0);  // A trial takes a copy.
    sample_.reserve(size + text_padding);
    sample_.resize(size);
    sample_.resize(old + pipe_->read(std::span(sample_).subspan(old)));
    has_ended_ = sample_.size() < size;
  }

  /// Reads on until the sample has a whole line at `position`, or all of the file.
  bool has_line(text_position position) {
    while (!has_ended_ && sample_.find_first_of("\r\n", position.offset) >= sample_.size() - 1) {
      check_length(position);
      read_more();
    }
    return position.offset < sample_.size();
  }

  void check_length(text_position position) {
    const std::size_t size = sample_.size() - position.offset;
    if (size > csv::longest_row(*ctx_)) {
      sample_.append(text_padding, '\0');
      row_parser rows = parser(csv::most_columns);
      fail_long_row(rows, std::span(sample_).subspan(position.offset, size), name_, position.line,
                    csv::longest_row(*ctx_));
    }
  }

  /// Reads on until there is a row that is not blank.
  void find_table(text_position start, std::optional<char> declared) {
    for (has_line(start);; read_more()) {
      const std::size_t lines = has_ended_ ? sample_.size() : sample_.find_last_of("\r\n") + 1;
      layout_ =
          find_layout(std::string_view(sample_).substr(0, lines), start, declared, options_, name_);

      sample_.append(text_padding, '\0');
      const auto table = std::span(sample_).subspan(layout_.table.offset);
      whole_ = layout_.table.offset +
               find_whole_rows(table.first(table.size() - text_padding), style()).size;
      sample_.resize(sample_.size() - text_padding);
      whole_ = has_ended_ ? sample_.size() : whole_;

      if (has_ended_ || (layout_.width > 0 && whole_ > layout_.table.offset)) {
        return;
      }
      check_length(start);
    }
  }

  void read_header() {
    rows_ = layout_.table;
    std::string text = sample_.substr(rows_.offset, whole_ - rows_.offset);
    text.append(text_padding, '\0');
    row_parser rows = parser(csv::most_columns);
    rows.start(std::span(text).first(text.size() - text_padding), rows_.line);
    while (rows.next() && rows.is_blank()) {
    }
    if (whole_ - rows.unread() - rows_.offset > csv::longest_row(*ctx_) + 2) {
      check_length(rows_);
    }

    for (std::size_t index = 0; index < layout_.width; ++index) {
      const std::string_view cell = index < rows.cells().size() ? rows.cells()[index] : "";
      if (cell.find('\0') != std::string_view::npos && options_.has_header && options_.check_utf8) {
        fail<csv::unclear_input>(place_in(name_, rows.line(), index + 1) +
                                     ": the header has NUL bytes, so the file is UTF-16 or no text",
                                 csv::setting::encoding);
      }
      columns_.push_back(options_.has_header ? std::string(cell) : std::to_string(index + 1));
    }
    if (options_.has_header) {
      rows_ = {whole_ - rows.unread(), rows.next_line()};
    }
    if (!layout_.title.empty() && options_.on_warning) {
      options_.on_warning({name_ + ": the header is on line " + std::to_string(layout_.table.line) +
                               "; skipped the title " + layout_.title + " above it",
                           csv::setting::layout});
    }
  }

  context* ctx_;
  input_endpoint input_;
  csv::read_options options_;
  bool is_rereadable_;
  std::string name_;
  std::optional<std::uint64_t> size_;
  std::optional<text_feed> pipe_;
  memory_reservation reservation_;
  std::string sample_;
  bool has_ended_ = false;  // The sample is all of the file.
  std::size_t whole_ = 0;   // Where its last whole row ends.
  file_layout layout_;
  text_position rows_;
  std::vector<std::string> columns_;
};

}  // namespace outcore::detail
