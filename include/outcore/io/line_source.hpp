// One traversal of the lines of a text file.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/io/line_piece.hpp>
#include <outcore/io/text_input.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// Splits a text file into lines. `Line` is always `std::string`.
template <class Line>
class line_source final : public text_source, piece_source<Line> {
 public:
  line_source(context& ctx, std::unique_ptr<file> source, line_options options)
      : ctx_(&ctx),
        options_(options),
        input_(ctx, std::move(source), options.verbatim),
        rest_(input_.next()) {}

  piece_source<Line>* as_pieces() noexcept override { return this; }

  text_batch next_views() override {
    copied_ = {};
    std::size_t count = view_whole_lines(rest_, options_, views_);
    if (count == 0 && !rest_.empty()) {
      copy_next_line();
      views_[count++] = view_of_line(copied_.bytes(), options_);
    }
    lines_ += count;
    return text_batch(views_).first(count);
  }

 private:
  std::span<const Line> produce() override {
    if (!batch_) {
      batch_.emplace(ctx_->budget(), batch_size(*ctx_), 0);
    }
    for (batch_->clear(); !batch_->full(); unread_ = unread_.subspan(1)) {
      unread_ = unread_.empty() ? next_views() : unread_;
      if (unread_.empty()) {
        break;
      }
      const byte_span line = std::as_bytes(std::span(unread_.front()));
      batch_->reserve_for(heap_for<Line>(line.size()));
      batch_->add([&](Line& record) { return assign_bytes(record, line); });
    }
    copied_ = {};
    return batch_->records();
  }

  std::unique_ptr<piece_reader<Line>> open_reader(std::size_t buffer_size) override {
    return make_unique_as<piece_reader<Line>, line_piece<Line>>(
        *ctx_, options_, buffer_size,
        [this](std::size_t bytes, memory_block& text) { return take(bytes, text); });
  }

  bool count_exactly() noexcept override {
    counts_exactly_ = true;
    return true;
  }

  /// Implements `line_piece::take_function`. Small pieces are copied, because a small range
  /// may hold no line. So is the first line, which `copy_next_line` checks. After one range, all
  /// pieces are ranges.
  taken_lines take(std::size_t bytes, memory_block& text) {
    constexpr std::size_t least_range = 16_KiB;
    constexpr std::size_t typical_line = 64;
    is_skipping_ = is_skipping_ || (bytes >= least_range && lines_ > 0 && !rest_.empty() &&
                                    !counts_exactly_ && input_.can_skip());
    if (!is_skipping_) {
      return {copy_lines(std::min(bytes, text.size()), text)};
    }
    file_range range = input_.skip(std::max(bytes, 1_KiB), std::exchange(rest_, {}).size());
    const auto size = static_cast<std::size_t>(range.end - range.begin);
    return {{divide_up(size, typical_line), size}, std::move(range)};
  }

  piece_size copy_lines(std::size_t bytes, memory_block& text) {
    piece_size taken;
    while (taken.bytes < bytes && !rest_.empty()) {
      const std::string_view front = as_text_view(rest_.first(rest_.size() - 1));
      const std::size_t last = front.substr(0, bytes - taken.bytes).rfind(options_.delimiter);
      if (last != std::string_view::npos) {
        const byte_span lines = std::exchange(rest_, rest_.subspan(last + 1)).first(last + 1);
        std::copy(lines.begin(), lines.end(), text.data() + taken.bytes);
        taken = {taken.records + count_of(lines, options_.delimiter), taken.bytes + lines.size()};
      } else if (taken.records > 0) {
        break;
      } else {
        taken = {1, take_one_line(text)};
      }
    }
    lines_ += taken.records;
    return taken;
  }

  /// Puts the next line and a delimiter at the start of `text`, and returns their size.
  std::size_t take_one_line(memory_block& text) {
    copy_next_line();
    const std::size_t length = copied_.size();
    if (length < text.size()) {
      std::copy_n(copied_.data(), length, text.data());
      copied_ = {};
    } else {
      copied_.resize(length + 1);
      text = std::exchange(copied_, {});
    }
    text.data()[length] = static_cast<std::byte>(options_.delimiter);
    return length + 1;
  }

  /// Calls `visit` with each part of the next line, which may span any number of blocks. Returns
  /// whether a delimiter ends the line.
  template <class Visitor>
  bool for_each_part(const Visitor& visit) {
    bool ended = false;
    while (!ended && !rest_.empty()) {
      const std::size_t length = line_length(rest_, options_);
      visit(rest_.first(length));
      ended = length < rest_.size();
      rest_ = length + 1 < rest_.size() ? rest_.subspan(length + 1) : input_.next();
    }
    return ended;
  }

  /// Copies the next line into `copied_`. A line that is too long for the budget is still read to
  /// its end, so that the error can give its length.
  void copy_next_line() {
    memory_budget& budget = ctx_->budget();
    copied_ = memory_block(budget, 0, "a line");
    std::size_t length = 0;
    bool fits = true;
    // The carriage returns in the file's first line. Counting stops once there are two.
    std::ptrdiff_t returns = 0;

    const bool has_delimiter = for_each_part([&](byte_span part) {
      returns += lines_ == 0 && returns < 2 ? std::ranges::count(part, std::byte{'\r'}) : 0;
      fits = fits && budget.make_room(part.size());
      if (fits) {
        copied_.resize(length + part.size());
        std::copy_n(part.data(), part.size(), copied_.data() + length);
      }
      length += part.size();
    });

    if (!has_delimiter && returns > 1 && options_.delimiter == '\n' && !options_.verbatim) {
      fail<format_error>({input_.name(),
                          " has carriage returns but no newline: read it with the delimiter '\\r', "
                          "or set verbatim if it is one line"});
    }
    if (!fits || !budget.make_room(heap_for<Line>(length))) {
      fail_line_too_long(*ctx_, input_.name(), lines_ + 1, length);
    }
  }

  context* ctx_;
  line_options options_;
  text_input input_;
  byte_span rest_;  // The unread part of the block. Empty only at the end of the file.
  std::uint64_t lines_ = 0;
  bool counts_exactly_ = false;
  bool is_skipping_ = false;  // Pieces are ranges of the file, so `lines_` no longer counts.
  memory_block copied_;       // A copy of a line that reaches the end of its block.
  text_views views_;
  text_batch unread_;  // The views that have not been made into strings yet.
  std::optional<record_batch<Line>> batch_;
};

}  // namespace outcore::detail
