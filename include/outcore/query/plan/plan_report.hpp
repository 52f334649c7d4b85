// What `explain` and `analyze` say about the steps of a plan.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <outcore/query/types/text_table.hpp>
#include <string>
#include <vector>

namespace outcore {
namespace query {

/// The work of one step, not counting the work of its inputs.
struct step_figures {
  double rows = 0;  ///< The rows that the step yields or changes.

  /// The pages read and written in tables and temporary space. Other files do not count.
  double pages = 0;
  double seconds = 0;  ///< Time is measured but not estimated, so an estimate has 0 here.
};

struct plan_step {
  std::string description;
  std::size_t depth = 0;  ///< A step's inputs follow it in the report, one level deeper.
  step_figures estimated{};
  step_figures measured{};
};

struct plan_report {
  std::vector<plan_step> steps;
  std::size_t page_size = 0;  ///< The unit of `pages` in bytes: the smallest page of any file used.
  bool is_measured = false;

  /// The totals of the plan: the rows of the root step, and the sums of all steps' pages and times.
  [[nodiscard]] step_figures estimated() const noexcept { return total(&plan_step::estimated); }
  [[nodiscard]] step_figures measured() const noexcept { return total(&plan_step::measured); }

 private:
  [[nodiscard]] step_figures total(step_figures plan_step::* which) const noexcept {
    step_figures sum{steps.empty() ? 0 : (steps.front().*which).rows};
    for (const plan_step& step : steps) {
      sum.pages += (step.*which).pages;
      sum.seconds += (step.*which).seconds;
    }
    return sum;
  }
};

}  // namespace query

namespace detail {

inline std::string with_decimals(double number, int decimals) {
  std::array<char, 64> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), std::min(number, 1e40),
                                     std::chars_format::fixed, decimals)
                           .ptr};
}

/// Formats an estimate as a whole number. A positive number is shown as at least 1.
inline std::string as_count(double number) {
  return with_decimals(number > 0 ? std::max(1.0, number) : 0, 0);
}

}  // namespace detail

namespace query {

/// Formats `report` as an aligned table, with a line for each step and one for the totals.
inline std::string to_string(const plan_report& report) {
  using detail::as_count;
  detail::text_table table(
      report.is_measured
          ? std::vector<std::string>{"est. rows", "est. pages", "rows", "pages", "ms", "step"}
          : std::vector<std::string>{"est. rows", "est. pages", "step"});

  const auto add = [&](const plan_step& step, bool has_rows) {
    std::vector cells{has_rows ? as_count(step.estimated.rows) : "",
                      as_count(step.estimated.pages)};
    if (report.is_measured) {
      cells.insert(cells.end(),
                   {has_rows ? as_count(step.measured.rows) : "", as_count(step.measured.pages),
                    detail::with_decimals(1000 * step.measured.seconds, 1)});
    }
    cells.push_back(std::string(2 * step.depth, ' ') + step.description);
    table.add(cells);
  };

  for (const plan_step& step : report.steps) {
    add(step, true);
  }
  add({"total, in pages of " + std::to_string(report.page_size) + " bytes", 0, report.estimated(),
       report.measured()},
      false);
  return table.text();
}

}  // namespace query
}  // namespace outcore
