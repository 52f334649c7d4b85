// Reads the cells of one column as numbers or dates, in the way that the column writes them.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/execution.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// What to make of a cell that may or may not be a number or a date.
enum class stance : std::uint8_t {
  quiet,     ///< It is text.
  careful,   ///< It is what most of the column is. If that leaves two readings, it is an error.
  insisting  ///< It is one, and two readings are an error.
};

/// What it returns lasts until the next call, or as long as the cell.
class cell_reader {
 public:
  cell_reader() = default;
  cell_reader(traced_column column, stance attitude)
      : column_(std::move(column)), stance_(attitude) {}

  [[nodiscard]] const traced_column& column() const noexcept { return column_; }

  /// Null if it is none. `cell` is not empty, here and in `date`.
  [[gnu::always_inline]] const number_text* number(execution& run, std::string_view cell) {
    const bool is_plain = read_number(cell, number_);
    const bool is_settled = is_plain ? !number_.may_be_grouped() || has_points_
                                     : is_letter(cell.front()) || is_letter(cell.back());
    if (is_settled || !column_.origin) [[likely]] {
      return is_plain ? &number_ : nullptr;
    }
    return doubtful_number(run, cell, is_plain);
  }

  /// As `date_text::spell` has it.
  [[gnu::noinline]] std::optional<std::string_view> date(execution& run, std::string_view cell) {
    const std::optional<date_text> date = date_text::parse(cell);
    if (!date) {
      return std::nullopt;
    }

    const auto day = run.options().date_order ? date->day(*run.options().date_order)
                                              : choose_day(run, cell, *date);
    if (!day || (!is_iso_date(cell) && !is_meant(run, notation::dates, cell))) {
      return std::nullopt;
    }
    return date->spell(*day, spelling_);
  }

 private:
  const survey& ask(execution& run, notation kind) {
    const survey*& known = surveys_[static_cast<std::size_t>(kind)];
    known = known != nullptr ? known : &run.survey_of(column_, kind);
    return *known;
  }

  [[gnu::noinline]] const number_text* doubtful_number(execution& run, std::string_view cell,
                                                       bool is_plain) {
    const std::optional<number_text> found =
        is_plain ? grouped_or_not(run, cell, number_) : formatted_number(run, cell);
    return found ? &(number_ = *found) : nullptr;
  }

  /// For a cell such as 1.234. With nothing to go by, a point is a point.
  std::optional<number_text> grouped_or_not(execution& run, std::string_view cell,
                                            const number_text& plain) {
    std::optional<char> mark = run.options().decimal_mark;
    if (!mark) {
      const survey& found = ask(run, notation::numbers);
      if (found.way() && is_meant(run, notation::numbers, cell)) {
        mark = decimal_marks[*found.way()];
      } else if (stance_ != stance::quiet && !found.is_mostly_text() &&
                 (found.has_evidence() || column_.origin->suggests_decimal_comma)) {
        run.warn(place_of(column_) + " does not show its decimal mark",
                 ": " + shown(cell) + " is taken to have a decimal point");
      }
    }
    has_points_ = mark != ',';
    return has_points_ ? plain : parse_formatted_number(cell, ',', spelling_);
  }

  std::optional<number_text> formatted_number(execution& run, std::string_view cell) {
    if (const std::optional<char> mark = run.options().decimal_mark) {
      const std::optional<number_text> number = parse_formatted_number(cell, *mark, spelling_);
      return number && is_meant(run, notation::numbers, cell) ? number : std::nullopt;
    }

    const auto with_point = parse_formatted_number(cell, '.', spelling_);
    const auto with_comma = parse_formatted_number(cell, ',', other_spelling_);
    if ((!with_point && !with_comma) || !is_meant(run, notation::numbers, cell)) {
      return std::nullopt;
    }
    if (!with_point || !with_comma || spelling_ == other_spelling_) {
      return with_point ? with_point : with_comma;
    }
    const std::optional<std::size_t> way = choose_way(run, notation::numbers, cell);
    return !way ? std::nullopt : (*way == 0 ? with_point : with_comma);
  }

  std::optional<std::chrono::sys_days> choose_day(execution& run, std::string_view cell,
                                                  const date_text& date) {
    const std::array days{date.day(date_orders[0]), date.day(date_orders[1])};
    if (days[0] == days[1]) {
      return days[0];
    }

    const survey& found = ask(run, notation::dates);
    if (!days[0] || !days[1]) {
      if (found.way() && !days[*found.way()] && stance_ != stance::quiet) {
        run.warn(place_of(column_) + " mixes the orders of day and month",
                 ", as in " + shown(cell));
      }
      return days[0] ? days[0] : days[1];
    }
    if ((date.is_dotted() && !found.has_evidence()) ||
        (!found.applies() && stance_ != stance::insisting)) {
      return days[0];
    }
    const std::optional<std::size_t> way = choose_way(run, notation::dates, cell);
    return way ? days[*way] : std::nullopt;
  }

  /// Whether a cell that has the form of a number or a date is one.
  bool is_meant(execution& run, notation kind, std::string_view cell) {
    const bool is_one = stance_ == stance::insisting || ask(run, kind).applies();
    if (!is_one && kind == notation::dates) {
      warn_of_text(run, cell);
    }
    return is_one;
  }

  void warn_of_text(execution& run, std::string_view cell) {
    if (stance_ != stance::quiet && !std::exchange(has_warned_, true)) {
      run.warn(place_of(column_) + " is mostly text",
               ", so " + shown(cell) + " is taken as text too");
    }
  }

  /// For a cell with two readings. Empty if it is to be text.
  std::optional<std::size_t> choose_way(execution& run, notation kind, std::string_view cell) {
    const survey& found = ask(run, kind);
    if (found.way() || stance_ == stance::quiet) {
      return found.way();
    }
    if (stance_ == stance::careful && found.is_mostly_text()) {
      warn_of_text(run, cell);
      return std::nullopt;
    }

    const bool is_number = kind == notation::numbers;
    fail<csv::unclear_input>(place_of(column_, found.doubtful_line) + ": in " +
                                 shown(found.doubtful_cell.empty() ? cell : found.doubtful_cell) +
                                 (is_number ? ", the mark may be for decimals or for thousands"
                                            : ", the day or the month may come first") +
                                 (found.has_evidence() ? ", and other cells show both"
                                                       : ", and no other cell settles it"),
                             is_number ? csv::setting::decimal_mark : csv::setting::date_order);
  }

  traced_column column_;
  stance stance_ = stance::quiet;
  std::array<const survey*, 2> surveys_{};
  bool has_points_ = false;
  bool has_warned_ = false;
  number_text number_;
  std::string spelling_;
  std::string other_spelling_;
};

}  // namespace outcore::detail
