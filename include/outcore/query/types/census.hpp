// Finds out what the columns of a table hold, from their first cells.
//
// Some cells mean one thing among numbers or dates, and another among text. NA may be a missing
// value or Namibia, May a month or a name, and (12) a debt or a footnote. A census is taken only
// when such a cell turns up, and then for all columns at once, so that a wide file is not read
// again for each.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <outcore/csv/null_markers.hpp>
#include <outcore/query/types/amount_text.hpp>
#include <outcore/query/types/partial_date.hpp>
#include <outcore/query/types/schema.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace outcore::detail {

/// Counts the cells of one column, apart from those that are empty or mark a missing value.
class census {
 public:
  static constexpr std::uint32_t most_cells = 1000;

  [[nodiscard]] std::uint32_t cells() const noexcept {
    return numbers_ + dates_ + months_ + words_;
  }

  // A column in which nothing was seen may hold numbers and dates.

  [[nodiscard]] bool holds_numbers() const noexcept {
    return cells() == 0 || (2 * numbers_ > cells() && labels_ < numbers_);
  }
  [[nodiscard]] bool holds_dates() const noexcept { return cells() == 0 || 2 * dates_ > cells(); }
  [[nodiscard]] bool holds_months() const noexcept { return months_ > 0 && months_ == cells(); }
  [[nodiscard]] bool holds_values() const noexcept {
    return 2 * (numbers_ + dates_) > cells() || holds_months() || cells() == 0;
  }

  /// Whether the column's numbers have this unit and no other. Bare numbers may stand among amounts
  /// of a currency. They may not stand among percentages, where 0.5 could mean 0.5% or 50%.
  [[nodiscard]] bool has_unit(unit_index unit) const noexcept {
    return unit == unit_ && !has_other_units_ && (unit != percent_sign || !has_bare_numbers_);
  }

  /// Whether some cell is like 1:02:00.
  [[nodiscard]] bool has_seconds() const noexcept { return has_seconds_; }

  void add(std::string_view cell) {
    has_seconds_ |= std::ranges::count(cell, ':') == 2;
    const std::optional<amount_text> amount = amount_text::parse(cell);
    std::string scratch;
    if (is_number_in_some_way(amount ? amount->digits() : cell)) {
      ++numbers_;
      labels_ += amount && amount->may_be_label() ? 1U : 0U;
      const unit_index unit = amount ? amount->unit() : no_unit;
      has_bare_numbers_ |=
          unit == no_unit && cell.find_first_of("123456789") != std::string_view::npos;
      has_other_units_ |= unit != no_unit && unit_ != no_unit && unit != unit_;
      unit_ = std::min(unit_, unit);
    } else if (parse_infinity(cell)) {
      ++numbers_;
    } else if (month_named(cell) > 0) {
      ++months_;
    } else {
      ++(date_text::parse(cell) || spell_partial_date(cell, scratch) ? dates_ : words_);
    }
  }

 private:
  std::uint32_t numbers_ = 0;
  std::uint32_t labels_ = 0;  // The numbers that are like (12).
  std::uint32_t dates_ = 0;
  std::uint32_t months_ = 0;
  std::uint32_t words_ = 0;
  unit_index unit_ = no_unit;
  bool has_other_units_ = false;
  bool has_bare_numbers_ = false;
  bool has_seconds_ = false;
};

/// Reads until every column has shown `census::most_cells`, but no more than two million cells.
inline std::vector<census> take_census(const table_origin& table,
                                       std::span<const std::string> null_markers) {
  constexpr std::size_t most_read = 2'000'000;
  std::vector<census> columns(table.width);
  std::vector<std::size_t> all(table.width);
  std::iota(all.begin(), all.end(), 0);
  std::size_t unfinished = table.width;
  std::size_t rows_left = 1 + (most_read / table.width);
  try {
    for (const row& cells : table.preview(all)) {
      auto column = columns.begin();
      for (const std::string_view cell : cells) {
        if (column->cells() < census::most_cells && !trimmed(cell).empty() &&
            !is_usual_marker(cell) && std::ranges::find(null_markers, cell) == null_markers.end()) {
          column->add(cell);
          unfinished -= column->cells() == census::most_cells ? 1U : 0U;
        }
        ++column;
      }
      if (unfinished == 0 || --rows_left == 0) {
        break;
      }
    }
  } catch (const format_error&) {  // NOLINT(bugprone-empty-catch): the job reports a bad row when
                                   // it gets there
  }
  return columns;
}

}  // namespace outcore::detail
