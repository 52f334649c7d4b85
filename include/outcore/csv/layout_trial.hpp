// Splits the first rows of a file in one dialect, and says how well that dialect fits them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/csv/header_finder.hpp>
#include <outcore/csv/row_parser.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace outcore::detail {

/// The text that is tried. It is whole lines, and its rows begin at `start`.
struct text_sample {
  std::string_view text;
  text_position start;
  bool is_whole_file = false;
  bool finds_header = true;  // Otherwise the table starts with the first row.
};

class layout_trial {
 public:
  layout_trial(const text_sample& sample, const dialect& style) : style_(style) {
    split(sample);
    if (sample.finds_header && !rows_.empty()) {
      lacks_first_name_ = detail::lacks_first_name(rows_, style.delimiter);
      rows_.front().width += lacks_first_name_ ? 1U : 0U;
      header_ = lacks_first_name_ ? 0 : find_header(rows_);
    }
  }

  [[nodiscard]] const dialect& style() const noexcept { return style_; }
  [[nodiscard]] bool lacks_first_name() const noexcept { return lacks_first_name_; }

  /// Whether a malformed row has ended the trial.
  [[nodiscard]] bool has_failed() const noexcept { return has_failed_; }

  /// Whether the sample ends inside a quoted cell, which may go on in the rest of the file.
  [[nodiscard]] bool is_cut_short() const noexcept { return is_cut_short_; }

  /// `title` is the rows above the header. `table` is the header and the first rows below it.
  [[nodiscard]] row_shapes title() const noexcept { return row_shapes(rows_).first(header_); }
  [[nodiscard]] row_shapes table() const noexcept {
    return judged(row_shapes(rows_).subspan(header_));
  }

  [[nodiscard]] bool has_any(bool row_shape::* property) const noexcept {
    return std::ranges::any_of(table(), property);
  }

  /// The better the rows agree with the header, the larger the score. It is 0 for a single column.
  [[nodiscard]] std::size_t score() const noexcept {
    std::size_t total = 0;
    for (const row_shape& each : table()) {
      const std::size_t wanted = table().front().width;
      const bool fits = each.width > 1 && each.filled <= wanted;
      total += wanted > 1 && fits ? (each.width == wanted ? 2U : 1U) : 0U;
    }
    return total;
  }

  /// Whether the table has several columns, and every row has all of them.
  [[nodiscard]] bool is_regular() const noexcept {
    return !has_failed_ && !table().empty() && score() == 2 * table().size();
  }

  [[nodiscard]] std::size_t bytes_a_row() const noexcept {
    const row_shapes data = row_shapes(rows_).subspan(std::min(rows_.size(), header_ + 1));
    return data.empty() ? 1 : (end_ - data.front().start.offset) / data.size();
  }

 private:
  /// The byte before each cell must be readable.
  void describe(row_shape& row, std::span<const std::string_view> cells) const {
    row.width = cells.size();
    row.first_cell = shown(cells.front());
    for (std::size_t index = 0; index < cells.size(); ++index) {
      const std::string_view cell = cells[index];
      row.filled = trimmed(cell).empty() ? row.filled : index + 1;
      const bool is_number = cell.find_first_not_of("0123456789+-.,/: ") == std::string_view::npos;
      row.numbers += is_number && std::ranges::any_of(cell, is_digit) ? 1U : 0U;

      const bool is_quoted = row.ends_quoted = *(cell.data() - 1) == style_.quote;
      if (is_quoted) {
        (may_need_quotes(cell, style_.delimiter) ? row.has_needed_quotes
                                                 : row.has_needless_quotes) = true;
      }
      row.has_bare_quote |= !is_quoted && cell.find('"') != std::string_view::npos;
      if (index == 0) {
        row.starts_quoted = is_quoted;
        continue;
      }

      const bool has_space =
          (!is_quoted && cell.starts_with(' ')) || *(cell.data() - (is_quoted ? 2 : 1)) == ' ';
      row.has_space |= has_space;
      if (!has_space) {
        const std::string_view before = cells[index - 1];
        row.is_spaced &= cell.empty() || is_quoted;
        row.is_prose &=
            !cell.empty() && is_digit(cell[0]) && !before.empty() && is_digit(before.back());
      }
    }
  }

  /// Whether there are enough rows. A preamble may be long, so a trial goes on for a while if its
  /// latest rows do not look like a table.
  [[nodiscard]] bool has_enough() const noexcept {
    constexpr std::size_t most_rows = 2000;
    constexpr std::size_t like_a_table = 50;
    const auto is_as_wide = [&](const row_shape& row) {
      return row.width > 1 && row.width == rows_.back().width;
    };
    return judged(rows_).size() < rows_.size() &&
           (rows_.size() == most_rows ||
            std::ranges::all_of(row_shapes(rows_).last(like_a_table), is_as_wide));
  }

  /// A malformed row ends the trial. If the dialect is right, reading the file will report that
  /// row.
  void split(const text_sample& sample) {
    const std::string_view text = sample.text.substr(sample.start.offset);
    std::string copy = '\n' + std::string(text).append(text_padding, '\0');
    row_parser parser("", style_, csv::most_columns, false);
    parser.start(std::span(copy).subspan(1, text.size()), sample.start.line);

    try {
      for (row_shape row{sample.start}; !has_enough() && parser.next();) {
        const std::size_t end = sample.text.size() - parser.unread();
        if (!parser.is_blank()) {
          const std::string_view line =
              sample.text.substr(row.start.offset, end - row.start.offset);
          row.is_remark = is_remark(line.substr(0, line.find_first_of("\r\n")));
          row.spans_lines = parser.next_line() > parser.line() + 1;
          row.is_all_quoted = parser.quoted_cells() == parser.cells().size();
          describe(rows_.emplace_back(row), parser.cells());
          end_ = end;
        }
        row = {{end, parser.next_line()}, parser.is_blank() && !parser.is_comment()};
      }
    } catch (const format_error&) {
      is_cut_short_ = parser.is_cut_short() && !sample.is_whole_file;
      has_failed_ = !is_cut_short_;
    }
  }

  dialect style_;
  std::vector<row_shape> rows_;  // Without the blank ones.
  std::size_t end_ = 0;
  std::size_t header_ = 0;
  bool lacks_first_name_ = false;
  bool has_failed_ = false;
  bool is_cut_short_ = false;
};

}  // namespace outcore::detail
