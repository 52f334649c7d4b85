// Finds the header among the first rows of a file, from their shapes alone.
//
// The header is usually the first row. But a title, a comment or a long list of settings may stand
// above it, and R leaves out the name of its first column.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <outcore/csv/dialect.hpp>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// A position in the text of a file, after any conversion to UTF-8.
struct text_position {
  std::size_t offset = 0;
  std::uint64_t line = 1;
};

/// What is noted of one row that is not blank.
struct row_shape {
  text_position start;
  bool follows_blank = false;
  std::size_t width = 0;
  std::size_t filled = 0;    // The cells up to the last one that is not empty.
  std::size_t numbers = 0;   // The cells that look like numbers or dates.
  std::string first_cell{};  // As `shown` gives it.
  bool is_remark = false;

  bool has_space = false;  // Some delimiter is followed by a space.
  bool is_spaced = true;   // A space, a quote or an empty cell follows each delimiter.
  bool is_prose = true;    // Every delimiter is followed by a space, or stands between digits.

  bool starts_quoted = false;
  bool ends_quoted = false;
  bool is_all_quoted = false;
  bool has_needed_quotes = false;    // Some quoted cell needs its quotes.
  bool has_needless_quotes = false;  // Some quoted cell does not need its quotes.
  bool has_bare_quote = false;       // A cell that is not quoted has a quote in it.
  bool spans_lines = false;
};

using row_shapes = std::span<const row_shape>;

/// The largest number of rows in a title. A longer title is found only by
/// `find_header_of_last_table`.
inline constexpr std::size_t longest_title = 30;

/// The first rows of a table, by which its dialect is judged.
inline row_shapes judged(row_shapes rows) noexcept {
  constexpr std::size_t most = 200;
  return rows.first(std::min(rows.size(), most));
}

/// The most common width of the rows. If several are as common, the largest of them.
inline std::size_t usual_width(row_shapes rows) {
  std::map<std::size_t, std::size_t> counts;
  std::pair<std::size_t, std::size_t> best;
  for (const row_shape& each : rows) {
    best = std::max(best, {++counts[each.width], each.width});
  }
  return best.second;
}

/// Finds a row of names that follows a blank line, has more cells than any row above it, and has
/// data below it. Returns its index, or 0.
inline std::size_t find_set_off_header(row_shapes rows) noexcept {
  std::size_t fullest = rows.front().filled;
  for (std::size_t index = 1; index + 1 < rows.size() && index <= longest_title; ++index) {
    const row_shape& row = rows[index];
    if (row.follows_blank && row.filled > fullest && row.numbers == 0 &&
        rows[index + 1].numbers > 0) {
      return index;
    }
    fullest = std::max(fullest, row.filled);
  }
  return 0;
}

/// Returns the index of a header that has a title above it, or 0. The first row of full width is
/// taken for the header only on evidence, such as a blank line above it, or names where the rows
/// below have numbers. Otherwise a row with too many fields could pass for the header, and the real
/// header would be skipped as a title.
inline std::size_t find_header_below_title(row_shapes rows) {
  if (const std::size_t after_blank = find_set_off_header(rows); after_blank > 0) {
    return after_blank;
  }
  const std::size_t width = usual_width(rows);
  const auto is_full = [&](const row_shape& row) { return row.width >= width && row.filled > 1; };
  const auto first_full = std::ranges::find_if(rows, is_full);
  const auto index = static_cast<std::size_t>(first_full - rows.begin());
  if (width == 1 || first_full == rows.end() || index == 0 || index > longest_title) {
    return 0;
  }

  const bool has_data = index + 1 < rows.size();
  const bool is_one_cell = std::all_of(rows.begin(), first_full, [](const row_shape& row) {
    return row.filled <= 1 || row.first_cell.starts_with("'#");
  });
  const bool is_set_off = first_full->follows_blank && (first_full->numbers == 0 || is_one_cell);
  const bool has_names = first_full->numbers == 0 && has_data && first_full[1].numbers > 0;
  const bool is_unlike_data =
      rows.front().width < width || (has_data && first_full->numbers < first_full[1].numbers);
  const bool has_words = width > 2 && first_full->numbers < first_full->filled;
  const bool is_titled = is_one_cell && (first_full->numbers == 0 || (has_words && is_unlike_data));
  return is_set_off || has_names || is_titled ? index : 0;
}

/// Finds the header below a preamble of any length. The rows must end as a table of one width,
/// apart from a short footer. Returns the index of that table's first row, or 0.
inline std::size_t find_header_of_last_table(row_shapes rows) {
  constexpr std::size_t longest_footer = 2;
  const std::size_t width =
      std::ranges::max(rows.last(std::min(rows.size(), longest_footer + 1)), {}, &row_shape::width)
          .width;
  const auto is_as_wide = [&](const row_shape& row) { return row.width == width; };
  const auto end = std::find_if(rows.rbegin(), rows.rend(), is_as_wide);
  const row_shapes table(std::find_if_not(end, rows.rend(), is_as_wide).base(), end.base());
  const row_shapes above(rows.data(), table.data());

  const bool has_names = table.size() > 1 && table[0].numbers == 0 && table[0].filled == width &&
                         (table[1].numbers > 0 || (width > 2 && table.size() > 2));
  const bool is_preamble =
      rows.front().filled < std::min<std::size_t>(width, 3) && above.size() > 1 &&
      5 * static_cast<std::size_t>(std::ranges::count_if(above, is_as_wide)) < above.size();
  return has_names && is_preamble ? above.size() : 0;
}

/// Whether `rows[0]` has names, going by the numbers in the row below it.
inline bool has_names_over_numbers(row_shapes rows) noexcept {
  return rows.size() > 1 && rows[0].numbers == 0 && rows[1].numbers > 0;
}

/// Whether the header has no name for a first column that holds the names of the rows. That is how
/// R writes a table. But among commas, a cell too many is more often a decimal comma, so such a
/// file must also be quoted as R would quote it.
inline bool lacks_first_name(row_shapes rows, char delimiter) {
  const row_shapes data = judged(rows).subspan(1);
  if (data.empty() || data[0].follows_blank || has_names_over_numbers(data) || rows[0].is_remark ||
      rows[0].filled < rows[0].width ||
      std::ranges::none_of(data, [](const row_shape& row) { return row.filled == row.width; })) {
    return false;
  }
  std::set<std::string_view> names;
  for (const row_shape& row : data) {
    if (row.width != rows[0].width + 1 || !names.insert(row.first_cell).second) {
      return false;
    }
  }
  const bool is_quoted =
      rows[0].has_needless_quotes && std::ranges::all_of(data, &row_shape::starts_quoted);
  return is_quoted ? rows[0].width > 1 || data[0].numbers > 0
                   : rows[0].width > 1 && rows[0].numbers == 0 && delimiter != ',';
}

/// Returns the index of the header among `rows`, of which there is at least one.
inline std::size_t find_header(row_shapes rows) {
  if (rows[0].is_remark && rows.size() > 1) {
    const row_shapes below = rows.subspan(1);
    const bool is_header = rows[0].width == below[0].width && !below[0].follows_blank &&
                           !has_names_over_numbers(below);
    return is_header ? 0 : 1 + find_header(below);
  }
  // The writer quotes the last name of a header that would otherwise look like a title.
  if (rows.size() > 1 && rows[0].ends_quoted && rows[0].width > 1 &&
      rows[0].width == rows[1].width && !rows[1].follows_blank &&
      (!rows[0].is_all_quoted || !rows[1].has_needless_quotes || rows[1].spans_lines ||
       rows[0].first_cell == rows[1].first_cell)) {
    return 0;
  }
  const std::size_t below_title = find_header_below_title(judged(rows));
  return below_title > 0 ? below_title : find_header_of_last_table(rows);
}

}  // namespace outcore::detail
