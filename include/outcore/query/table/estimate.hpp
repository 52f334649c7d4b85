// What the rows between two steps of a plan are expected to be like.
//
// Values are taken to be evenly frequent, and columns to be independent. Where there is a sample,
// it overrules that.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <outcore/query/execute/program.hpp>
#include <vector>

namespace outcore::detail {

/// The different values among `taken` random rows out of `rows`, which have `values` in all. With
/// pages for values, it gives the pages that so many rows lie on.
inline double values_among(double taken, double rows, double values) noexcept {
  if (taken >= rows || values <= 0) {
    return std::min(values, rows);
  }
  return values * (1 - std::pow(1 - (taken / rows), std::max(1.0, rows / values)));
}

struct column_estimate {
  double distinct = 0;  // Null is not one of them.
  double filled = 1;    // The share of cells that are not null.
  double bytes = 0;     // Of an average cell.
};

struct row_estimate {
  double rows = 0;
  std::vector<column_estimate> columns{};

  /// Random rows, whose long cells are cut short. It may be empty.
  std::vector<row> sample{};
  bool is_sample_in_order = true;  // That in which the rows come.

  /// The columns that are estimated, if they are those of a plan's node.
  const query::schema* names = nullptr;

  /// The bytes of an average row with these cells, as a `row` keeps it. Requires `names`.
  [[nodiscard]] double bytes_of(const std::vector<slot>& cells) const noexcept {
    constexpr double line_number = 6;
    double total = 0;
    for (const slot each : cells) {
      const std::size_t index = each.is_line ? columns.size() : position_of(*names, each.column);
      total += 1 + (index < columns.size() ? columns[index].bytes : line_number);
    }
    return total;
  }

  /// As `bytes_of`, for all columns.
  [[nodiscard]] double bytes_of_row() const noexcept {
    double total = 0;
    for (const column_estimate& column : columns) {
      total += 1 + column.bytes;
    }
    return total;
  }

  /// A random part of these rows.
  [[nodiscard]] row_estimate at_most(double most) const {
    row_estimate part = *this;
    part.rows = std::min(rows, most);
    for (column_estimate& column : part.columns) {
      column.distinct =
          values_among(part.rows * column.filled, rows * column.filled, column.distinct);
    }
    return part;
  }

  /// The opposite: `all` rows, of which these are a random part.
  [[nodiscard]] row_estimate as_start_of(double all) const {
    row_estimate whole = *this;
    whole.rows = all;
    for (column_estimate& column : whole.columns) {
      const double seen = column.distinct;
      double most = all * column.filled;
      while (most > (1.01 * column.distinct) + 1) {  // A binary search, on a scale of ratios.
        const double middle = std::sqrt(std::max(1.0, column.distinct) * most);
        const bool is_low = values_among(rows * column.filled, all * column.filled, middle) <= seen;
        (is_low ? column.distinct : most) = middle;
      }
    }
    return whole;
  }
};

}  // namespace outcore::detail
