// The settings and limits of running a plan.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/csv/options.hpp>
#include <string>
#include <vector>

namespace outcore::query {

/// How to read 01/02/03: as 1 February, 2 January or 3 February.
enum class date_order : std::uint8_t { day_first, month_first, year_first };

/// Set these with designated initializers, as in `{.decimal_mark = ','}`.
struct run_options {
  /// The decimal mark, '.' or ','. The other one then separates thousands. By default, the mark is
  /// inferred for each column from its cells.
  std::optional<char> decimal_mark{};

  /// By default, the order is inferred for each column from its cells.
  std::optional<query::date_order> date_order{};

  csv::warning_function on_warning{};

  /// Cells that are null in any column. The usual markers, such as NA, need not be listed for
  /// columns of numbers or dates.
  std::vector<std::string> null_markers{};

  /// A year of two digits lies in the hundred years that start with this one. By default they start
  /// with 1969, and a year from 30 to 68 gets a warning.
  std::optional<int> first_year{};
};

/// The most levels of one expression. Each operator and each pair of parentheses is a level.
inline constexpr std::size_t deepest_expression = 1000;

}  // namespace outcore::query
