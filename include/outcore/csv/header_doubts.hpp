// Looks at the first rows of a table for signs that it has been misread, which the file alone
// cannot settle: a header that is data, a second header row, cells in single quotes.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <outcore/csv/dialect.hpp>
#include <outcore/csv/null_markers.hpp>
#include <outcore/record/row.hpp>
#include <span>
#include <string_view>
#include <vector>

namespace outcore::detail {

/// Refers to the rows that it is given.
class header_doubts {
 public:
  /// `rows` are the first rows below `header`.
  header_doubts(const row& header, std::span<const row> rows)
      : header_(header.begin(), header.end()), forms_(header_.size()) {
    if (!rows.empty()) {
      second_.assign(rows.front().begin(), rows.front().end());
    }
    second_.resize(header_.size());
    for (const row& cells : rows.subspan(rows.empty() ? 0 : 1)) {
      auto known = forms_.begin();
      for (auto cell = cells.begin();
           cell != cells.end() && known != forms_.end() && cells != header; ++cell, ++known) {
        *known = combined(*known, form_of(*cell));
      }
    }
  }

  /// Whether the header looks like data: it has a number above each column of numbers, and a date
  /// above each column of dates. Years, and numbers in even steps, do not count, because they are
  /// common as names.
  [[nodiscard]] bool is_header_data() const {
    std::vector<std::string_view> figures;
    bool has_year_below = false;
    for (std::size_t column = 0; column < header_.size(); ++column) {
      const form below = combined(forms_[column], form_of(second_[column]));
      const form own = form_of(header_[column]);
      if (is_figure(below) && own == below) {
        figures.push_back(header_[column]);
        has_year_below |= is_year(second_[column]);
      } else if (is_figure(below) && own != form::nothing) {
        return false;
      }
    }
    return !figures.empty() && (has_year_below || !std::ranges::all_of(figures, is_year)) &&
           !are_steps(figures);
  }

  /// Whether the row below the header looks like a second header row, such as a row of units. It
  /// does if it has text above a column of numbers or dates, and a number or a date above none.
  [[nodiscard]] bool has_second_header() const noexcept {
    bool has_text = false;
    for (std::size_t column = 0; column < header_.size(); ++column) {
      const form own = form_of(second_[column]);
      if (is_figure(forms_[column]) && is_figure(own)) {
        return false;
      }
      has_text |= is_figure(forms_[column]) && own == form::text &&
                  std::ranges::none_of(second_[column].substr(0, 2), is_digit) &&
                  !second_[column].ends_with("nf");
    }
    return has_text && header_.size() > 1;
  }

  /// Whether the row below the header has a number or a date. If so, a later row that equals the
  /// header is unlikely to be data.
  [[nodiscard]] bool starts_with_figures() const noexcept {
    return std::ranges::any_of(second_,
                               [](std::string_view cell) { return is_figure(form_of(cell)); });
  }

  [[nodiscard]] bool has_single_quotes() const noexcept {
    return std::ranges::all_of(header_, [](std::string_view name) {
      return name.size() > 2 && name.starts_with('\'') && name.ends_with('\'');
    });
  }

 private:
  enum class form : std::uint8_t { nothing, number, date, text };

  static bool is_figure(form kind) noexcept { return kind == form::number || kind == form::date; }

  static form combined(form first, form second) noexcept {
    return first == form::nothing || second == form::nothing || first == second
               ? std::max(first, second)
               : form::text;
  }

  /// A rough guess, which is enough to tell names from data.
  static form form_of(std::string_view cell) noexcept {
    cell = trimmed(cell);
    if (cell.empty() || is_usual_marker(cell)) {
      return form::nothing;
    }
    const std::size_t first_digit = cell.find_first_of("0123456789");
    if (first_digit == std::string_view::npos || cell.find_first_not_of("+-.$(") < first_digit ||
        cell.find_first_not_of("0123456789+-.,/: $%()eETZ") != std::string_view::npos) {
      return form::text;
    }
    const bool has_parts = cell.find_first_of("-/:", first_digit) < cell.size() - 1 &&
                           cell.find_first_of("eE") == std::string_view::npos;
    return has_parts ? form::date : form::number;
  }

  static bool is_year(std::string_view cell) noexcept {
    return cell.size() == 4 && std::ranges::all_of(cell, is_digit) && cell >= "1800" &&
           cell < "2200";
  }

  /// Whether the numbers rise in even steps, as the names 0, 1, 2 or day, 10, 20, 30 do.
  [[nodiscard]] bool are_steps(const std::vector<std::string_view>& figures) const {
    std::vector<std::int64_t> values;
    for (const std::string_view each : figures) {
      int value = 0;
      const char* const end = each.data() + each.size();
      if (std::from_chars(end - each.size(), end, value).ptr != end) {
        return false;
      }
      values.push_back(value);
    }
    const std::int64_t step = values.size() > 1 ? values[1] - values[0] : 0;
    const bool are_indexes = values[0] == 0 && step == 1;
    return step > 0 && (are_indexes || (values.size() > 2 && values.size() < header_.size())) &&
           std::ranges::adjacent_find(
               values, [&](auto left, auto right) { return right - left != step; }) == values.end();
  }

  std::vector<std::string_view> header_;
  std::vector<std::string_view> second_;
  std::vector<form> forms_;  // Of each column, in the rows after `second_`.
};

}  // namespace outcore::detail
