// Asks a column how it writes its numbers or its dates.
//
// Nearly every cell can be read in one way only, and is read so. But 1,234 and 01/02/2025 can be
// read in two, and 192.168.100.200 is a number only in form. For those, the other cells of the
// column are the evidence. It is read ahead until they settle the matter, if need be to its end,
// and that happens only when such a cell turns up.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <outcore/csv/row_source.hpp>
#include <outcore/query/date_text.hpp>
#include <outcore/query/schema.hpp>
#include <ranges>
#include <string>
#include <string_view>
#include <vector>

namespace outcore::detail {

/// What a survey is about. Each has two ways: the point and the comma; the day and the month first.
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
  const bool first = parse_formatted_number(cell, decimal_marks[0], plain[0]).has_value();
  const bool second = parse_formatted_number(cell, decimal_marks[1], plain[1]).has_value();
  return {{first, second}, first && second && plain[0] != plain[1]};
}

struct survey {
  std::uint64_t fitting = 0;
  std::uint64_t words = 0;    // Cells with no digit, such as "n/a".
  std::uint64_t misfits = 0;  // Other cells that fit neither way.
  std::array<std::uint64_t, 2> only{};
  std::string doubtful_cell;  // The first that can be read in both ways.
  std::string doubtful_line;

  /// Whether cells that have the form are meant so.
  [[nodiscard]] bool applies() const noexcept { return misfits == 0 || fitting > misfits; }
  [[nodiscard]] bool is_mostly_text() const noexcept { return words + misfits > fitting; }
  [[nodiscard]] bool has_evidence() const noexcept { return only[0] + only[1] > 0; }

  /// A few slips do not stand against the rest.
  [[nodiscard]] std::optional<std::size_t> way() const noexcept {
    constexpr std::uint64_t majority = 10;
    const std::size_t more = only[0] >= only[1] ? 0 : 1;
    return only[more] > majority * only[1 - more] ? std::optional(more) : std::nullopt;
  }

  void add(notation kind, std::string_view cell, std::string_view line) {
    const auto [fits, differ] = readings_of(kind, cell);
    if (!fits[0] && !fits[1]) {
      (std::ranges::any_of(cell, is_digit) ? misfits : words) += cell.empty() ? 0U : 1U;
      return;
    }
    ++fitting;
    only[fits[0] ? 0 : 1] += fits[0] != fits[1] ? 1U : 0U;
    if (differ && doubtful_cell.empty()) {
      doubtful_cell = cell;
      doubtful_line = line;
    }
  }
};

inline constexpr std::size_t least_surveyed = 1000;

/// The evidence of the first rows in all columns, since one program wrote them all.
inline std::array<std::uint64_t, 2> survey_table(const table_origin& table, notation kind) {
  constexpr std::size_t most_asked = 1000;
  std::vector<std::size_t> columns(std::min(table.width, most_asked));
  std::iota(columns.begin(), columns.end(), 0);
  std::vector<survey> surveys(columns.size());
  for (const row& cells : table.preview(columns) | std::views::take(least_surveyed)) {
    auto next = surveys.begin();
    for (const std::string_view cell : cells) {
      (next++)->add(kind, cell, "");
    }
  }

  std::array<std::uint64_t, 2> votes{};
  for (const survey& each : surveys) {
    if (each.way() && !each.is_mostly_text()) {
      ++votes[*each.way()];
    }
  }
  return votes;
}

/// With `needs_way`, it goes on until it knows that too.
inline survey survey_column(const traced_column& column, notation kind, bool needs_way) {
  survey found;
  if (!column.origin) {
    return found;
  }
  for (const row& cells : column.origin->preview({column.origin_index, csv::line_number})) {
    found.add(kind, cells[0], cells[1]);
    const bool is_settled = !needs_way || found.has_evidence() || found.is_mostly_text();
    if (is_settled && found.fitting + found.words + found.misfits >= least_surveyed) {
      break;
    }
  }
  if (needs_way && !found.has_evidence()) {
    found.only = survey_table(*column.origin, kind);
  }
  return found;
}

}  // namespace outcore::detail
