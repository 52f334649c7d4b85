// Opens a CSV file, and keeps what is learnt from its start: the layout, the names, and the first
// rows of a pipe.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/csv/header_review.hpp>
#include <outcore/csv/text_feed.hpp>
#include <outcore/io/byte_order_mark.hpp>
#include <outcore/io/endpoint.hpp>
#include <outcore/memory/overhead.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

using options_ptr = std::shared_ptr<const csv::read_options>;
using names_ptr = std::shared_ptr<const std::vector<std::string>>;

class file_start {
 public:
  /// Reads the start of `input`. A regular file is then closed, and a pipe stays open for its only
  /// traversal. Set `is_one_of_many` to read no more than is needed, and to report no progress.
  file_start(context& ctx, input_endpoint input, options_ptr options, bool is_one_of_many)
      : ctx_(&ctx),
        input_(std::move(input)),
        options_(std::move(options)),
        is_rereadable_(input_.size(ctx).has_value()),
        reservation_(ctx.budget(), 0, "the first rows of a CSV file") {
    const std::size_t before = ctx.budget().obtainable();
    auto text = std::make_unique<text_input>(
        ctx, input_.open(ctx), false,
        is_one_of_many ? read_hints{.most_buffer = first_sample, .is_quiet = true} : read_hints{});
    name_ = text->name();
    size_ = text->expected_size();
    pipe_.emplace("", std::move(text));

    read_more();
    refuse_archives();
    memory_to_open_ = before - std::min(before, ctx.budget().obtainable());
    text_position position;
    const std::optional<char> declared = take_separator_line(sample_, position);
    const std::string first_remark = skip_preamble(position);
    find_table(position, declared);
    layout_.title = first_remark.empty() ? layout_.title : first_remark;
    read_header();
    expected_bytes_ = has_ended_ ? sample_.size() : size_;
    if (is_rereadable_) {
      pipe_.reset();
      std::string().swap(sample_);
      reservation_.resize(0);
    }
  }

  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }
  [[nodiscard]] const input_endpoint& input() const noexcept { return input_; }
  [[nodiscard]] const std::string& name() const noexcept { return name_; }
  [[nodiscard]] const file_layout& layout() const noexcept { return layout_; }
  [[nodiscard]] const dialect& style() const noexcept { return layout_.style; }
  [[nodiscard]] const names_ptr& columns() const noexcept { return columns_; }
  [[nodiscard]] bool is_rereadable() const noexcept { return is_rereadable_; }
  [[nodiscard]] std::uint64_t first_line() const noexcept { return rows_.line; }

  /// Whether the first rows that were read are the whole file.
  [[nodiscard]] bool is_short() const noexcept { return has_ended_; }

  /// The bytes of the text. Empty for a pipe, and for a file that must be decoded.
  [[nodiscard]] std::optional<std::uint64_t> size() const noexcept { return size_; }

  /// What the buffers and the decoder of the open file took from the budget.
  [[nodiscard]] std::size_t memory_to_open() const noexcept { return memory_to_open_; }

  /// The estimate is on the high side, because a join does better with too many partitions than
  /// with too few.
  [[nodiscard]] std::optional<std::uint64_t> expected_rows() const noexcept {
    return expected_bytes_
               ? std::optional((*expected_bytes_ + (*expected_bytes_ / 8)) / layout_.bytes_a_row)
               : std::nullopt;
  }

  [[nodiscard]] row_parser parser(std::size_t width) const {
    return {name_, style(), width, options_->check_utf8};
  }

  /// Whether the parser's row repeats the header, as in files that were joined with `cat`. The row
  /// must also have as many quoted cells as the header, because the writer marks a row of data that
  /// equals the header by quoting it.
  [[nodiscard]] bool is_header_again(const row_parser& parser) const {
    const std::span<const std::string> names =
        std::span(*columns_).subspan(layout_.lacks_first_name ? 1 : 0);
    const std::span<const std::string_view> cells = parser.cells();
    std::string_view first = cells.front();
    std::size_t quoted = parser.quoted_cells();
    if (first.starts_with(utf8_mark)) {
      first.remove_prefix(utf8_mark.size());
      if (first.size() > 1 && first.starts_with('"') && first.ends_with('"')) {
        first = first.substr(1, first.size() - 2);
        ++quoted;
      }
    }
    return quoted == quoted_names_ && first == names.front() &&
           std::ranges::equal(cells.subspan(1), names.subspan(1));
  }

  /// The text of the rows that were read at the start, which only a pipe keeps. It refers to this
  /// object.
  [[nodiscard]] text_feed first_rows() const {
    return {std::string_view(sample_).substr(rows_.offset, whole_ - rows_.offset), nullptr};
  }

  /// The text of all rows. It refers to this object. `opened` is null, or the file opened anew.
  [[nodiscard]] text_feed all_rows(std::unique_ptr<file> opened, const read_hints& hints) {
    if (is_rereadable_) {
      text_feed text("", std::make_unique<text_input>(
                             *ctx_, opened ? std::move(opened) : input_.open(*ctx_), false, hints));
      for (std::uint64_t left = dropped_ + rows_.offset, count = 1; left > 0 && count > 0;
           left -= count) {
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

  /// For one of many files: shares the names with `previous` if it has the same, and charges the
  /// budget for what this object keeps.
  void shrink(const file_start& previous) {
    std::size_t bytes = sizeof(*this) + sample_.capacity() + (4 * name_.size());
    if (*columns_ == *previous.columns_) {
      columns_ = previous.columns_;
    } else {
      for (const std::string& name : *columns_) {
        bytes += sizeof(std::string) + sizeof(std::size_t) + name.size();
      }
    }
    reservation_.resize(0);
    kept_.emplace(ctx_->budget(), overhead::kind::operators, "so many files").resize(bytes);
  }

 private:
  /// The bytes that are read first. The size does not depend on the budget, so that every budget
  /// finds the same layout. A sample of this size is not charged to the budget.
  static constexpr std::size_t first_sample = 64_KiB;

  [[nodiscard]] bool finds_header() const noexcept {
    return options_->has_header && !options_->skip_lines;
  }

  void refuse_archives() const {
    constexpr std::size_t tar_signature = 257;
    if (sample_.find("ustar", tar_signature) == tar_signature &&
        sample_.find('\0') < tar_signature) {
      fail<format_error>({name_, " is a tar archive: unpack it, and name the files in it"});
    }
    if (starts_as_parquet(sample_)) {
      fail<format_error>(
          {name_, " is a Parquet file, and cannot be read as CSV or together with CSV"});
    }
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

  /// Forgets the text before `position`, and reads on.
  void move_on(text_position& position) {
    dropped_ += position.offset;
    sample_.erase(0, std::exchange(position.offset, 0));
    check_length(position);
    read_more();
  }

  /// Returns the two lines at `position`. Reads on until the first is whole. The second is sure to
  /// be whole only if the first is a remark and the header is still to be found.
  std::array<std::string_view, 2> next_lines(text_position& position) {
    while (true) {
      text_position after = position;
      const std::array lines{take_line(sample_, after), take_line(sample_, after)};
      const bool needs_second = is_remark(lines[0]) && finds_header();
      if (has_ended_ ||
          (needs_second ? after.offset : position.offset + lines[0].size() + 1) < sample_.size()) {
        return lines;
      }
      move_on(position);
    }
  }

  /// Moves `position` past the lines that the options say to skip, and past the remarks at the top.
  /// The last remark is not skipped, because it may be the header. Returns the first skipped
  /// remark. Skipped text is dropped from the sample, so any number of lines can be skipped.
  std::string skip_preamble(text_position& position) {
    std::string first_remark;
    for (std::size_t left = options_->skip_lines.value_or(0);; take_line(sample_, position)) {
      const auto [line, next] = next_lines(position);
      if (left > 0 && position.offset < sample_.size()) {
        --left;
      } else if (!options_->comment.empty() && line.starts_with(options_->comment)) {
        continue;
      } else if (finds_header() && is_remark(line) && is_remark(next)) {
        first_remark = first_remark.empty() ? shown(line) : first_remark;
      } else {
        break;
      }
    }
    if (!has_ended_ && position.offset > sample_.size() / 2) {
      move_on(position);
    }
    return first_remark;
  }

  void check_length(text_position position) {
    const std::size_t size = sample_.size() - position.offset;
    if (size > std::max(csv::longest_row(*ctx_),
                        position.offset == 0 && dropped_ > 0 ? first_sample / 2 : 0)) {
      sample_.append(text_padding, '\0');
      row_parser rows = parser(csv::most_columns);
      fail_long_row(rows, std::span(sample_).subspan(position.offset, size), name_, position.line,
                    csv::longest_row(*ctx_));
    }
  }

  [[nodiscard]] text_sample sample_from(text_position start) const noexcept {
    const std::size_t lines = has_ended_ ? sample_.size() : sample_.find_last_of("\r\n") + 1;
    return {std::string_view(sample_).substr(0, std::max(lines, start.offset)), start, has_ended_,
            finds_header()};
  }

  /// Reads on until there is a row that is not blank.
  void find_table(text_position start, std::optional<char> declared) {
    for (;; read_more()) {
      const text_sample lines = sample_from(start);
      layout_ = layout_finder(lines, *options_, name_).find(declared);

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
    next_filled_row(rows);
    if (whole_ - rows.unread() - rows_.offset > csv::longest_row(*ctx_) + 2) {
      check_length(rows_);
    }

    columns_ =
        std::make_shared<const std::vector<std::string>>(names_in(rows, layout_, *options_, name_));
    if (options_->has_header && layout_.width > 0) {
      const std::size_t quoted = rows.quoted_cells();
      for (std::size_t count = 1; count < options_->header_rows; ++count) {
        if (!next_filled_row(rows) && !has_ended_) {
          fail<usage_error>({name_, ": a header of ", options_->header_rows,
                             " rows does not end within the first ", whole_, " bytes"});
        }
      }
      rows_ = {whole_ - rows.unread(), rows.next_line()};
      const header_review review(name_, *columns_, layout_, rows);
      quoted_names_ = review.can_tell_repeats(quoted) ? quoted : unlimited;
      review.warn(*options_, sample_from(layout_.table));
    }
  }

  context* ctx_;
  input_endpoint input_;
  options_ptr options_;
  bool is_rereadable_;
  std::string name_;
  std::optional<std::uint64_t> size_;
  std::optional<std::uint64_t> expected_bytes_;
  std::size_t memory_to_open_ = 0;
  std::optional<text_feed> pipe_;
  memory_reservation reservation_;
  std::optional<overhead> kept_;
  std::string sample_;
  std::uint64_t dropped_ = 0;  // The bytes of the file before the sample.
  bool has_ended_ = false;     // The sample reaches the end of the file.
  std::size_t whole_ = 0;      // Where the last whole row of the sample ends.
  file_layout layout_;
  text_position rows_;  // Where the first row below the header starts.
  names_ptr columns_;
  // The number of quoted cells in the header. It is `unlimited` if a copy of the header could not
  // be told from data.
  std::size_t quoted_names_ = unlimited;
};

}  // namespace outcore::detail
