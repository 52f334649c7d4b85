// The settings and limits of running a plan.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/csv/options.hpp>

namespace outcore::query {

/// How to read 01/02/03: as 1 February, 2 January or 3 February.
enum class date_order : std::uint8_t { day_first, month_first, year_first };

/// Name the settings that you want, in this order.
struct run_options {
  /// '.' or ','. The other one then separates thousands. By default, each column is asked.
  std::optional<char> decimal_mark{};

  /// By default, each column is asked.
  std::optional<query::date_order> date_order{};

  csv::warning_function on_warning{};
};

/// The most levels of one expression. Each operator and each pair of parentheses is a level.
inline constexpr std::size_t deepest_expression = 1000;

}  // namespace outcore::query
