// Infers from the cells of a column how it writes its numbers or its dates.
//
// Nearly every cell has only one reading. But 1,234 and 01/02/2025 have two, and 192.168.100.200
// only looks like a number. For such a cell, the other cells of the column are the evidence. The
// column is read ahead until its cells settle the matter, if need be to its end. That happens only
// when such a cell turns up.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/csv/null_markers.hpp>
#include <outcore/csv/row_source.hpp>
#include <outcore/query/types/amount_text.hpp>
#include <outcore/query/types/date_text.hpp>
#include <outcore/query/types/schema.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace outcore::detail {

/// What a survey is about. Each notation has two ways, 0 and 1. For numbers, they are the decimal
/// point and the decimal comma. For dates, they are day first and month first.
enum class notation : std::uint8_t { numbers, dates };

/// The ways in which a cell can be read, and whether they give different values.
struct readings {
  std::array<bool, 2> fits{};
  bool differ = false;
};

inline constexpr std::array<char, 2> decimal_marks{'.', ','};
inline constexpr std::array date_orders{query::date_order::day_first,
                                        query::date_order::month_first};

inline readings readings_of(notation kind, std::string_view cell) {
  if (kind == notation::dates) {
    const std::optional<date_text> date = date_text::parse(cell);
    const auto first = date ? date->day(date_orders[0]) : std::nullopt;
    const auto second = date ? date->day(date_orders[1]) : std::nullopt;
    return {{first.has_value(), second.has_value()}, first && second && first != second};
  }
  std::array<std::string, 2> plain;
  cell = without_decoration(cell);
  const bool first = parse_formatted_number(cell, decimal_marks[0], plain[0]).has_value();
  const bool second = parse_formatted_number(cell, decimal_marks[1], plain[1]).has_value();
  return {{first, second}, first && second && plain[0] != plain[1]};
}

inline known_way known_for(const table_origin& table, std::size_t column, notation kind) noexcept {
  return table.ways.empty() ? known_way{} : table.ways[column][static_cast<std::size_t>(kind)];
}

struct survey {
  static constexpr std::size_t least_cells = 1000;

  std::uint64_t fitting = 0;
  std::uint64_t misfits = 0;  // Digits and separators that fit neither way, such as 10.0.0.1.
  std::uint64_t words = 0;    // Any other cells, apart from markers of missing values.
  std::array<std::uint64_t, 2> only{};
  std::string doubtful_cell;  // The first that can be read in both ways.
  std::string doubtful_line;
  bool doubtful_cell_is_plain = false;  // As 1.250 is, and 1,250 is not.
  // The way that the first rows of the table's columns show, or that a stored table has recorded
  // from its other columns.
  std::optional<std::size_t> way_of_table;
  bool is_final = false;

  /// Whether the cells that look like numbers or dates really are such, unlike those among IP
  /// addresses.
  [[nodiscard]] bool applies() const noexcept { return misfits == 0 || fitting > misfits; }
  [[nodiscard]] bool is_mostly_text() const noexcept { return words + misfits > fitting; }
  [[nodiscard]] bool has_evidence() const noexcept { return only[0] + only[1] > 0; }

  /// The way that the cells show, if any. It needs over ten times as many cells as the other way,
  /// so that a few mistyped cells do not matter.
  [[nodiscard]] std::optional<std::size_t> way() const noexcept {
    constexpr std::uint64_t majority = 10;
    const std::size_t more = only[0] >= only[1] ? 0 : 1;
    return only[more] > majority * only[1 - more] ? std::optional(more) : std::nullopt;
  }

  /// Whether enough cells have been read. With `needs_way`, some cell must also have shown a way,
  /// unless the column is mostly text.
  [[nodiscard]] bool is_settled(bool needs_way) const noexcept {
    return fitting + words + misfits >= least_cells &&
           (!needs_way || has_evidence() || is_mostly_text());
  }

  void add(notation kind, std::string_view cell, std::string_view line) {
    const auto [fits, differ] = readings_of(kind, cell);
    if (!fits[0] && !fits[1]) {
      const bool is_misfit = std::ranges::any_of(cell, is_digit) &&
                             cell.find_first_not_of("0123456789 .,'/:+-") == std::string_view::npos;
      (is_misfit ? misfits : words) += cell.empty() || is_usual_marker(cell) ? 0U : 1U;
      return;
    }
    ++fitting;
    only[fits[0] ? 0 : 1] += fits[0] != fits[1] ? 1U : 0U;
    if (differ && doubtful_cell.empty()) {
      doubtful_cell = shown(cell);
      doubtful_line = line;
      doubtful_cell_is_plain = parse_number(without_decoration(cell)).has_value();
    }
  }
};

/// The way that most columns show.
inline std::optional<std::size_t> way_of_most(const std::vector<survey>& columns) noexcept {
  survey votes;
  for (const survey& each : columns) {
    if (each.way() && !each.is_mostly_text()) {
      ++votes.only[*each.way()];
    }
  }
  return votes.way();
}

/// The surveys of one table. The first rows are read for all columns at once. The first two columns
/// that need more rows are read alone. After that, all unsettled columns are read together, so that
/// a wide file is not read once for each column.
class table_survey {
 public:
  /// With `needs_way`, a survey goes on until a cell shows the way. Keeps a reference to `table`.
  table_survey(const table_origin& table, notation kind, bool needs_way)
      : table_(&table), kind_(kind), needs_way_(needs_way), columns_(table.width) {
    read(unsettled_columns(), survey::least_cells);
    way_ = way_of_most(columns_);
  }

  /// The reference stays valid as long as this object does.
  const survey& of(std::size_t column) {
    constexpr std::size_t most_read_alone = 2;
    if (!columns_[column].is_final) {
      read(++long_reads_ <= most_read_alone ? std::vector{column} : unsettled_columns(), unlimited);
    }
    const known_way known = known_for(*table_, column, kind_);
    const std::optional<std::size_t> way =
        known.shown_by == known_way::source::other_columns ? known.way : way_;
    if (columns_[column].way_of_table != way) {  // Other threads may be reading a finished survey.
      columns_[column].way_of_table = way;
    }
    return columns_[column];
  }

 private:
  [[nodiscard]] std::vector<std::size_t> unsettled_columns() const {
    std::vector<std::size_t> found;
    for (std::size_t column = 0; column < columns_.size(); ++column) {
      if (!columns_[column].is_final) {
        found.push_back(column);
      }
    }
    return found;
  }

  /// Starts these surveys again, from the first row.
  void read(const std::vector<std::size_t>& wanted, std::size_t most_rows) {
    std::vector<std::size_t> selected{csv::line_number};
    for (const std::size_t column : wanted) {
      selected.push_back(column);
      columns_[column] = {};
      if (const known_way known = known_for(*table_, column, kind_);
          known.shown_by >= known_way::source::own_cells) {
        constexpr std::uint64_t more_than_any_cells = std::uint64_t{1} << 56U;
        columns_[column].only[known.way % 2] = more_than_any_cells;
      }
    }

    std::size_t unsettled = wanted.size();
    for (const row& cells : table_->preview(selected)) {
      cell_iterator cell = cells.begin();
      const std::string_view line = *cell;
      for (const std::size_t column : wanted) {
        ++cell;
        if (survey& found = columns_[column]; !found.is_final) {
          found.add(kind_, *cell, line);
          found.is_final = found.is_settled(needs_way_);
          unsettled -= found.is_final ? 1 : 0;
        }
      }
      if (unsettled == 0 || --most_rows == 0) {
        return;
      }
    }
    for (const std::size_t column : wanted) {
      columns_[column].is_final = true;
    }
  }

  const table_origin* table_;
  notation kind_;
  bool needs_way_;
  std::vector<survey> columns_;
  std::optional<std::size_t> way_;
  std::size_t long_reads_ = 0;
};

}  // namespace outcore::detail
