// Finds the way in which each column of a new table writes its numbers and its dates, while the
// rows are stored. A way is a decimal mark or an order of day and month: see way_chooser.hpp.
//
// The cells that show the way may later be deleted, or be dropped by a selection. What 1.250 means
// must not change then. So the table records the way, and tables that are made from it inherit it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <outcore/query/table/table_record.hpp>
#include <outcore/query/types/survey.hpp>
#include <string_view>
#include <vector>

namespace outcore::detail {

/// Sets each way that a column's own cells have not shown from the options of the run that stores
/// the column.
inline void note_options(const query::run_options& options, known_ways& ways) noexcept {
  using enum known_way::source;
  auto& [numbers, dates] = ways;
  if (options.decimal_mark && numbers.shown_by < own_cells) {
    numbers = {option, static_cast<std::uint8_t>(options.decimal_mark == ',')};
  }
  if (options.date_order && dates.shown_by < own_cells) {
    dates = {option, static_cast<std::uint8_t>(*options.date_order)};
  }
}

/// Whether a stored column reads 1.250 as 1250, in a run with these options.
inline bool has_decimal_comma(const traced_column& column, const query::run_options& options) {
  using enum known_way::source;
  if (!column.origin || options.decimal_mark) {
    return column.origin && options.decimal_mark == ',';
  }
  const known_way known = known_for(*column.origin, column.origin_index, notation::numbers);
  return known.way == 1 && (known.shown_by >= own_cells || column.origin->suggests_decimal_comma());
}

class way_finder {
 public:
  explicit way_finder(std::size_t width)
      : surveys_{std::vector<survey>(width), std::vector<survey>(width)} {}

  void add(const row& cells) {
    std::size_t column = 0;
    for (const std::string_view cell : cells) {
      for (const notation kind : {notation::numbers, notation::dates}) {
        if (survey& found = surveys_[static_cast<std::size_t>(kind)][column]; !found.is_final) {
          add(found, kind, cell);
        }
      }
      ++column;
    }
  }

  /// Given the index of a column of the new table, returns the way of the source column that its
  /// cells were taken from, or nothing if the source shows none.
  using source_ways = std::function<std::optional<std::size_t>(std::size_t, notation)>;

  /// Records the ways in `table`, apart from those that are settled already. A column that has only
  /// ambiguous cells may be a subset of a column that shows its way, so `of_source` is asked for
  /// it.
  void settle(table_record& table, const source_ways& of_source) const {
    using enum known_way::source;
    for (std::size_t kind = 0; kind < surveys_.size(); ++kind) {
      const std::optional<std::size_t> usual = way_of_most(surveys_[kind]);
      for (std::size_t column = 0; column < table.columns.size(); ++column) {
        known_way& known = table.columns[column].ways[kind];
        const survey& found = surveys_[kind][column];
        if (known.shown_by >= own_cells) {
          continue;
        }
        std::optional<std::size_t> way = found.way();
        if (!found.has_evidence() && !found.doubtful_cell.empty() && !found.is_mostly_text()) {
          way = of_source(column, static_cast<notation>(kind));
        }
        if (way && !found.is_mostly_text()) {
          known = {own_cells, static_cast<std::uint8_t>(*way)};
        } else if (table.delimiter != ';' && !found.has_evidence() &&
                   found.doubtful_cell_is_plain) {
          known = {own_cells, 0};  // With nothing to go by, 1.250 has a decimal point.
        } else if (usual && known.shown_by == none) {
          known = {other_columns, static_cast<std::uint8_t>(*usual)};
        }
      }
    }
  }

 private:
  /// Whole numbers and ISO dates never settle a column, so they must pass quickly.
  static void add(survey& found, notation kind, std::string_view cell) {
    if (std::ranges::all_of(cell, is_digit)) {
      (kind == notation::numbers ? found.fitting : found.misfits) += cell.empty() ? 0U : 1U;
    } else if (kind == notation::dates && is_iso_date(cell)) {
      ++found.fitting;
    } else {
      found.add(kind, cell, "");
    }
    found.is_final = found.is_settled(true);
  }

  std::array<std::vector<survey>, 2> surveys_;
};

}  // namespace outcore::detail
