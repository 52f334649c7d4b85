// Estimates of the rows that pass from one step of a plan to the next.
//
// The estimates assume that all values of a column are equally frequent, and that columns are
// independent. If there is a sample of the rows, the sample takes precedence.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <outcore/query/execute/program.hpp>
#include <outcore/sort/sort_model.hpp>
#include <vector>

namespace outcore::detail {

struct column_estimate {
  double distinct = 0;  // The number of distinct values, not counting null.
  double filled = 1;    // The share of cells that are not null.
  double bytes = 0;     // The size of an average cell.
  double before = 0;    // `distinct` before any rows were dropped, or 0 if none were.

  /// The number of values that the column's values are drawn from.
  [[nodiscard]] double domain() const noexcept { return std::max({1.0, distinct, before}); }
};

struct row_estimate {
  double rows = 0;
  std::vector<column_estimate> columns{};

  /// A random sample of the rows, with long cells cut short. The sample may be empty.
  std::vector<row> sample{};
  bool is_sample_in_order = true;  // Whether the sample is in the same order as the rows.

  /// The schema that `columns` corresponds to. It is null unless the rows are those of a node of a
  /// logical plan.
  const query::schema* names = nullptr;

  double before = 0;  // `rows` before any were dropped, or 0 if none were.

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

  /// Returns the estimate for a random subset of these rows that has at most `most` rows.
  [[nodiscard]] row_estimate at_most(double most) const {
    row_estimate part = *this;
    part.rows = std::min(rows, most);
    part.before = std::max(before, rows);
    for (column_estimate& column : part.columns) {
      column.before = std::max(column.before, column.distinct);
      column.distinct =
          values_among(part.rows * column.filled, rows * column.filled, column.distinct);
    }
    return part;
  }

  /// The inverse of `at_most`: returns the estimate for an input of `all` rows, assuming that these
  /// rows are a random subset of that input.
  [[nodiscard]] row_estimate as_start_of(double all) const {
    row_estimate whole = *this;
    whole.rows = all;
    for (column_estimate& column : whole.columns) {
      const double seen = column.distinct;
      double most = all * column.filled;
      while (most > (1.01 * column.distinct) + 1) {  // Bisect at the geometric mean.
        const double middle = std::sqrt(std::max(1.0, column.distinct) * most);
        const bool is_low = values_among(rows * column.filled, all * column.filled, middle) <= seen;
        (is_low ? column.distinct : most) = middle;
      }
    }
    return whole;
  }
};

}  // namespace outcore::detail
