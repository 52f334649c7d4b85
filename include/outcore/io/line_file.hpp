// Text files as sequences of lines.
//
// A line is the bytes before a delimiter, whatever they are. So UTF-8 and the one-byte code pages
// pass through unchanged, and the lines of a file with CR LF endings keep their CR.
#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <outcore/core/ownership.hpp>
#include <outcore/io/file_output.hpp>
#include <outcore/io/line_source.hpp>
#include <outcore/stream/text_batch.hpp>
#include <ranges>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore {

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
  if constexpr (std::derived_from<std::remove_cvref_t<Range>, stream<std::string>>) {
    detail::read_batches_or_views(*lines.open(), write_strings, [&](detail::text_batch batch) {
      out.append_each(batch, static_cast<std::byte>(delimiter));
      count += batch.size();
    });
  } else {
    for_each_batch(lines, write_strings);
  }
  out.commit();
  return count;
}

}  // namespace outcore
