// Text files as sequences of lines.
//
// A line is the bytes before a delimiter, whatever they are. So UTF-8 and the one-byte code pages
// pass through unchanged, and the lines of a file with CR LF endings keep their CR.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <outcore/core/cpu/byte_scan.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/io/file_output.hpp>
#include <outcore/io/text_input.hpp>
#include <outcore/record/record_batch.hpp>
#include <outcore/stream/text_batch.hpp>
#include <ranges>
#include <span>
#include <string>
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

/// Splits a text file into lines. `Line` is always `std::string`.
template <class Line>
class line_source final : public text_source {
 public:
  line_source(context& ctx, std::unique_ptr<file> source, line_options options)
      : ctx_(&ctx),
        options_(options),
        input_(ctx, std::move(source), options.verbatim),
        rest_(input_.next()) {}

  text_batch next_views() override {
    copied_ = {};
    std::size_t count = view_whole_lines();
    if (count == 0 && !rest_.empty()) {
      copy_next_line();
      views_[count++] = view_of(copied_.bytes());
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

  /// Fills `views_` with lines that end before the last byte of the block, and returns how many.
  /// The views stay valid because the next block need not be read yet.
  std::size_t view_whole_lines() {
    if (rest_.empty()) {
      return 0;
    }
    std::array<std::size_t, std::tuple_size_v<text_views>> ends;  // NOLINT(*-member-init)
    const std::size_t count = find_places(rest_.first(rest_.size() - 1), options_.delimiter, ends);

    std::size_t start = 0;
    for (std::size_t index = 0; index < count; ++index) {
      views_[index] = view_of(rest_.subspan(start, ends[index] - start));
      start = ends[index] + 1;
    }
    rest_ = rest_.subspan(start);
    return count;
  }

  /// The number of bytes before the next delimiter, or before the end of the block if it has none.
  [[nodiscard]] std::size_t line_length() const noexcept {
    const void* const end = std::memchr(rest_.data(), options_.delimiter, rest_.size());
    return end == nullptr ? rest_.size()
                          : count_between(rest_.data(), static_cast<const std::byte*>(end));
  }

  [[nodiscard]] std::string_view view_of(byte_span line) const noexcept {
    if (options_.strip_carriage_return && !line.empty() && line.back() == std::byte{'\r'}) {
      line = line.first(line.size() - 1);
    }
    return as_text_view(line);
  }

  /// Calls `visit` with each piece of the next line, which may span any number of blocks. Returns
  /// whether a delimiter ends the line.
  template <class Visitor>
  bool for_each_piece(const Visitor& visit) {
    bool ended = false;
    while (!ended && !rest_.empty()) {
      const std::size_t length = line_length();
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

    const bool has_delimiter = for_each_piece([&](byte_span piece) {
      returns += lines_ == 0 && returns < 2 ? std::ranges::count(piece, std::byte{'\r'}) : 0;
      fits = fits && budget.make_room(piece.size());
      if (fits) {
        copied_.resize(length + piece.size());
        std::copy_n(piece.data(), piece.size(), copied_.data() + length);
      }
      length += piece.size();
    });

    if (!has_delimiter && returns > 1 && options_.delimiter == '\n' && !options_.verbatim) {
      fail<format_error>({input_.name(),
                          " has carriage returns but no newline: read it with the delimiter '\\r', "
                          "or set verbatim if it is one line"});
    }
    if (!fits || !budget.make_room(heap_for<Line>(length))) {
      fail<budget_error>(
          message({"line ", lines_ + 1, " of ", input_.name(), ", which has ", length, " bytes"}),
          budget_for_record(*ctx_, length), ctx_->options().memory);
    }
  }

  context* ctx_;
  line_options options_;
  text_input input_;
  byte_span rest_;  // The unread part of the block. Empty only at the end of the file.
  std::uint64_t lines_ = 0;
  memory_block copied_;  // A copy of a line that reaches the end of its block.
  text_views views_;
  text_batch unread_;  // The views that have not been made into strings yet.
  std::optional<record_batch<Line>> batch_;
};

}  // namespace detail

/// The lines of a text file, without their delimiters. The last line need not have a delimiter.
/// Each `begin()` opens the file again, but a pipe can be read only once. Reading takes a buffer
/// and a batch from the budget. A line that does not fit in the budget is a `budget_error` that
/// gives the line's number.
///
/// This function is a template only so that a program which does not call it does not compile it.
template <std::same_as<std::string> Line = std::string>
[[nodiscard]] stream<Line> read_lines(context& ctx, input_endpoint input,
                                      line_options options = {}) {
  return stream<Line>(detail::make_shared_as<stream_source<Line>, detail::file_stream_source<Line>>(
      ctx, std::move(input), 0U, [&ctx, options](std::unique_ptr<file> opened) {
        return detail::make_shared_as<batch_source<Line>, detail::line_source<Line>>(
            ctx, std::move(opened), options);
      }));
}

/// A range of strings, string views or C strings.
template <class Range>
concept line_range =
    std::ranges::input_range<Range> &&
    std::convertible_to<const std::ranges::range_value_t<Range>&, std::string_view>;

/// Writes each of `lines` unchanged, followed by `delimiter`, and returns the number of lines. The
/// output file appears whole or not at all, and may be the file that `lines` reads. An output whose
/// name ends in .gz or .zst is compressed; if that format is not in the context's
/// `compressed_files`, this is a `usage_error`.
template <line_range Range>
std::uint64_t write_lines(context& ctx, Range&& lines, const output_endpoint& output,
                          char delimiter = '\n') {
  using value = std::ranges::range_value_t<Range>;
  detail::file_output out(ctx, detail::create_text(ctx, output), false);
  std::uint64_t count = 0;

  const auto write_strings = [&](std::span<const value> batch) {
    for (const std::string_view line : batch) {
      out.append(std::as_bytes(std::span(line)), static_cast<std::byte>(delimiter));
    }
    count += batch.size();
  };
  detail::for_each_batch_or_views(lines, write_strings, [&](detail::text_batch batch) {
    out.append_each(batch, static_cast<std::byte>(delimiter));
    count += batch.size();
  });
  out.commit();
  return count;
}

}  // namespace outcore
