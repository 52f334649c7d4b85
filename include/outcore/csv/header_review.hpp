// Reads the names of a file's columns, and warns if its first rows give reason to doubt them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/csv/header_doubts.hpp>
#include <outcore/csv/layout.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace outcore::detail {

/// Moves to the next row that is not blank, and returns whether there is one.
inline bool next_filled_row(row_parser& rows) {
  while (rows.next()) {
    if (!rows.is_blank()) {
      return true;
    }
  }
  return false;
}

/// The names of the columns, given a parser that is at the table's first row.
inline std::vector<std::string> names_in(const row_parser& rows, const file_layout& layout,
                                         const csv::read_options& options,
                                         const std::string& file) {
  std::vector<std::string> names(layout.lacks_first_name ? 1 : 0);
  for (std::size_t index = 0; names.size() < layout.width; ++index) {
    const std::string_view cell = index < rows.cells().size() ? rows.cells()[index] : "";
    if (cell.find('\0') != std::string_view::npos && options.has_header && options.check_utf8) {
      fail<csv::unclear_input>(place_in(file, rows.line(), index + 1) +
                                   ": the header has NUL bytes, so the file is UTF-16 or no text",
                               csv::setting::encoding);
    }
    names.push_back(options.has_header ? std::string(cell) : std::to_string(index + 1));
  }
  return names;
}

class header_review {
 public:
  /// Keeps references to `file` and `layout`. Reads some rows from `rows`, which is below the
  /// header.
  header_review(const std::string& file, const std::vector<std::string>& names,
                const file_layout& layout, row_parser& rows)
      : file_(&file), layout_(&layout) {
    constexpr std::size_t most_rows = 50;
    for (const std::string& name : names) {
      header_.push_back(name);
    }
    try {
      while (rows_.size() < most_rows && next_filled_row(rows)) {
        second_line_ = rows_.empty() ? rows.line() : second_line_;
        row& copy = rows_.emplace_back();
        std::ranges::for_each(rows.cells(), [&](std::string_view cell) { copy.push_back(cell); });
        constexpr std::size_t surely_several = 3;
        if (rows.next_line() >= rows.line() + surely_several && swallowing_line_ == 0 &&
            rows.quoted_cells() < layout.width &&
            spans_whole_rows(rows.cells(), layout.style.delimiter, layout.width)) {
          swallowing_line_ = rows.line();
        }
      }
    } catch (const format_error&) {  // NOLINT(bugprone-empty-catch): reading the rows reports it
    }
  }

  /// Whether a later row that equals the header can be dropped as a copy of it. `quoted` is the
  /// number of quoted cells in the header. In a single column of text, such a row may be data. It
  /// may also be data if the writer would have quoted every name, because the writer marks data by
  /// adding quotes.
  [[nodiscard]] bool can_tell_repeats(std::size_t quoted) const {
    const char delimiter = layout_->style.delimiter;
    const std::vector<std::string> names(header_.begin(), header_.end());
    const auto needs_quotes = [&](std::string_view name) {
      return may_need_quotes(name, delimiter) || is_remark(name) ||
             name.find_first_of(usual_delimiters) != std::string_view::npos;
    };
    const bool needs_all_quotes =
        quoted == layout_->width &&
        (std::ranges::all_of(names, needs_quotes) ||
         (is_often_unquoted(delimiter) && spans_whole_rows(names, delimiter, layout_->width)));
    return !needs_all_quotes &&
           (layout_->width > 1 || header_doubts(header_, rows_).starts_with_figures());
  }

  /// Gives the warnings. `table` starts at the header.
  void warn(const csv::read_options& options, const text_sample& table) const {
    const auto say = [&](std::uint64_t line, const std::string& text, csv::setting setting) {
      if (options.on_warning) {
        options.on_warning({place_in(*file_, line, 0) + ": " + text, setting});
      }
    };
    const std::uint64_t line = layout_->table.line;
    const header_doubts doubts(header_, rows_);
    if (!layout_->title.empty()) {
      say(0,
          "the header is on line " + std::to_string(line) + "; skipped the title " +
              layout_->title + " above it",
          csv::setting::layout);
    }
    if (!options.quote && doubts.has_single_quotes()) {
      say(line, "the names are in single quotes, which are taken as part of the text",
          csv::setting::quote);
    } else if (!options.quote && swallowing_line_ > 0) {
      say(swallowing_line_, "a quoted cell takes several lines that look like rows",
          csv::setting::quote);
    }
    if (layout_->width == 1 && !options.delimiter && !options.is_aligned &&
        seems_aligned(options, table)) {
      say(0, "it is read as one column, but its cells seem to be set apart by spaces",
          csv::setting::aligned);
    }
    if (options.skip_lines || options.header_rows > 1) {
      return;
    }

    if (layout_->lacks_first_name &&
        (rows_.empty() || rows_[0][0] != "1" || table.text[table.start.offset] != '"')) {
      say(line, "the header is one name short, so the first column is taken to have no name",
          csv::setting::header);
    } else if (is_remark(table.text.substr(table.start.offset, 2)) && !rows_.empty() &&
               !doubts.starts_with_figures()) {
      say(line, "this is taken for the header, but may be a comment", csv::setting::comment);
    } else if (doubts.is_header_data()) {
      say(line, "this is taken for the header, but looks like the rows below it",
          csv::setting::header);
    } else if (doubts.has_second_header()) {
      say(second_line_, "this is taken for data, but looks like a second row of the header",
          csv::setting::header_rows);
    }
  }

 private:
  /// Whether a file that was read as one column seems to have columns aligned with spaces. Single
  /// spaces are no evidence, because names and addresses have them. There must be a wider gap, or
  /// several numbers in each row.
  [[nodiscard]] bool seems_aligned(const csv::read_options& options,
                                   const text_sample& table) const {
    const layout_trial trial = layout_finder(table, options, *file_).try_aligned();
    const row_shapes rows = trial.table();
    const auto has_gap = [](const row& cells) {
      return cells[0].find("  ") != std::string_view::npos;
    };
    const auto is_all_numbers = [](const row_shape& each) { return each.numbers > 1; };
    if (rows_.size() > 1 && has_gap(header_) && std::ranges::all_of(rows_, has_gap)) {
      return true;  // Even if a name or a last cell with a space makes the rows uneven.
    }
    return rows.size() > 1 && trial.title().empty() && 4 * trial.score() >= 7 * rows.size() &&
           (has_gap(header_) || std::ranges::any_of(rows_, has_gap) ||
            std::ranges::all_of(rows.subspan(1), is_all_numbers));
  }

  const std::string* file_;
  const file_layout* layout_;
  row header_;
  std::vector<row> rows_;
  std::uint64_t second_line_ = 0;
  std::uint64_t swallowing_line_ = 0;
};

}  // namespace outcore::detail
