// Reads the cells of one column as numbers or dates, in the way that the column writes them.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/types/way_chooser.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// All threads share a reader, which changes only in a turn. A result is valid until the workspace
/// reads another cell.
class cell_reader : public way_chooser {
 public:
  cell_reader(std::shared_ptr<const traced_column> read, stance taken)
      : way_chooser(std::move(read), taken),
        is_plain_(!column().origin &&
                  (taken != stance::insisting || column().type == query::value_type::number)),
        has_points_(is_plain_ || column().has_decimal_points()) {}

  /// Whether a cell such as 1.234 is known to have a decimal point.
  [[nodiscard]] bool has_points() const noexcept { return has_points_; }

  /// Returns null if the cell is not a number. `cell` must not be empty.
  [[gnu::always_inline]] const number_text* number(workspace& space, std::string_view cell) {
    const bool is_plain = read_number(cell, space.number);
    if (is_plain_ || (is_plain && (!space.number.may_be_grouped() || has_points_))) [[likely]] {
      return is_plain ? &space.number : nullptr;
    }
    return doubtful_number(space, cell, is_plain);
  }

  /// Returns the date in the form of `date_text::spell` or `spell_partial_date`, or nothing if the
  /// cell is not a date.
  [[gnu::noinline]] std::optional<std::string_view> date(workspace& space, std::string_view cell) {
    const std::optional<int> first_year = space.run->options().first_year;
    const std::optional<date_text> date =
        first_year ? date_text::parse(cell, *first_year) : date_text::parse(cell);
    if (!date || (date->may_be_code() && !holds(space, &census::holds_dates))) {
      return partial_date(space, cell);
    }
    const std::optional<query::date_order> order = told_order(*space.run);
    const auto day = order ? date->day(*order) : choose_day(space, cell, *date);
    if (!day) {
      return partial_date(space, cell);
    }
    if (!is_iso_date(cell) && !is_meant(space, notation::dates, cell)) {
      return std::nullopt;
    }
    warn_of_guesses(space, cell, *date, *day);
    return date->spell(*day, space.spellings[0]);
  }

 private:
  const census& counts(workspace& space) {
    if (census_ == nullptr) {
      census_ = &space.take_turn().census_of(column());
    }
    return *census_;
  }

  /// Whether the column's census passes the test `kind`. With `stance::insisting`, it always does.
  bool holds(workspace& space, bool (census::*kind)() const noexcept) {
    return attitude() == stance::insisting || (counts(space).*kind)();
  }

  [[gnu::noinline]] const number_text* doubtful_number(workspace& space, std::string_view cell,
                                                       bool is_plain) {
    std::optional<number_text> found;
    if (is_plain) {
      found = grouped_or_not(space, cell, space.number, no_unit);
    } else if (const std::optional<number_text> infinity = parse_infinity(cell)) {
      found = holds(space, &census::holds_numbers) ? infinity : std::nullopt;
    } else if (is_letter(cell.front()) && is_letter(cell.back())) {
      return nullptr;
    } else if (const std::optional<amount_text> amount =
                   is_digit(cell.front()) && is_digit(cell.back()) ? std::nullopt
                                                                   : amount_text::parse(cell)) {
      found = number_in(space, *amount);
    } else if (!is_letter(cell.front()) && !is_letter(cell.back())) {
      found = formatted_number(space, cell, no_unit);
    }
    return found ? &(space.number = *found) : nullptr;
  }

  std::optional<number_text> number_in(workspace& space, const amount_text& amount) {
    if (!holds(space, &census::holds_numbers) ||
        (amount.unit() != no_unit && !is_own_unit(space, amount.unit()))) {
      return std::nullopt;
    }
    std::optional<number_text> found = parse_number(amount.digits());
    if (!found || (found->may_be_grouped() && !has_points_)) {
      found = found ? grouped_or_not(space, amount.digits(), *found, amount.unit())
                    : formatted_number(space, amount.digits(), amount.unit());
    }
    if (found) {
      found->is_negative = amount.is_negative();
    }
    return found;
  }

  /// Whether `unit` is the one unit of the column. If the census has seen no cell, as for computed
  /// text, the first unit that is read becomes the column's.
  bool is_own_unit(workspace& space, unit_index unit) {
    if (counts(space).cells() > 0) {
      return counts(space).has_unit(unit);
    }
    if (first_unit_ == no_unit) {
      space.take_turn();
      first_unit_ = unit;
    }
    return first_unit_ == unit;
  }

  /// Adds a decimal mark to `ways`. Warns if some cell was given one mark, and another cell can
  /// have only the other. That happens if files from two countries are read as one table.
  void note_way(workspace& space, std::size_t way, std::atomic<unsigned>& ways) {
    if (attitude() == stance::quiet || (ways >> way & 1U) != 0) {
      return;
    }
    space.take_turn();
    ways |= 1U << way;
    const bool is_mixed = chosen_ways_ != 0 && (sure_ways_ & ~chosen_ways_) != 0;
    if (is_mixed && column().origin && column().origin->is_union) {
      fail<format_error>(place_of(column()) +
                         " mixes decimal points and decimal commas; cast the column to decimal in "
                         "each of the queries that are combined");
    }
    if (is_mixed && must_warn(space, doubt::mixed_marks)) {
      space.run->warn(place_of(column()) + " mixes decimal points and decimal commas",
                      ", so a cell such as 1.234 or 1,234 may be misread",
                      csv::setting::decimal_mark);
    }
  }

  /// Reads a cell such as 1.234. With no evidence at all, its point is a decimal point. That gets a
  /// warning if `unit` is the currency of a country that may separate thousands with points.
  std::optional<number_text> grouped_or_not(workspace& space, std::string_view cell,
                                            const number_text& plain, unit_index unit) {
    std::optional<char> mark = told_mark(*space.run);
    if (!mark) {
      const survey& found = ask(space, notation::numbers);
      if (const std::optional<std::size_t> way = shown_way(space, notation::numbers)) {
        mark = decimal_marks[found.applies() || attitude() == stance::insisting ? *way : 0];
        if (mark == ',') {
          warn_of_other_files(space, cell);
        }
      } else if (!found.is_mostly_text()) {
        mark = decimal_marks[guess(space, notation::numbers,
                                   suggests_comma() ? found.way_of_table.value_or(0) : 0)];
        const bool may_be_comma = suggests_comma() || (unit != no_unit && unit != percent_sign &&
                                                       !goes_with_a_point(unit));
        if (found.has_evidence() || found.way_of_table.value_or(may_be_comma ? 1 : 0) == 1) {
          warn_of_mark(space, cell, *mark);
        }
      }
    }
    if (mark && !told_mark(*space.run)) {
      note_way(space, mark == ',' ? 1 : 0, chosen_ways_);
    }
    if (mark == ',') {
      return parse_formatted_number(cell, ',', space.spellings[0]);
    }
    space.take_turn();
    has_points_ = true;
    return plain;
  }

  std::optional<number_text> formatted_number(workspace& space, std::string_view cell,
                                              unit_index unit) {
    const std::array numbers{parse_formatted_number(cell, '.', space.spellings[0]),
                             parse_formatted_number(cell, ',', space.spellings[1])};
    if ((!numbers[0] && !numbers[1]) || !is_meant(space, notation::numbers, cell)) {
      return std::nullopt;
    }

    if (const std::optional<char> mark = told_mark(*space.run)) {
      if (!numbers[*mark == '.' ? 0 : 1] && attitude() == stance::careful) {
        warn_of_text(space, " has the other decimal mark", cell);
      }
      return numbers[*mark == '.' ? 0 : 1];
    }
    if (!numbers[0] || !numbers[1]) {
      note_way(space, numbers[0] ? 0 : 1, sure_ways_);
      return numbers[learn(space, notation::numbers, numbers[0] ? 0 : 1, cell)];
    }
    if (space.spellings[0] == space.spellings[1]) {
      return numbers[0];
    }
    const bool goes_by_unit = goes_with_a_point(unit) &&
                              !ask(space, notation::numbers).has_evidence() &&
                              !shown_way(space, notation::numbers);
    const std::optional<std::size_t> way = goes_by_unit
                                               ? guess(space, notation::numbers, 0)
                                               : choose_way(space, notation::numbers, cell);
    if (way) {
      note_way(space, *way, chosen_ways_);
    }
    return way ? numbers[*way] : std::nullopt;
  }

  std::optional<std::chrono::sys_days> choose_day(workspace& space, std::string_view cell,
                                                  const date_text& date) {
    const std::array days{date.day(date_orders[0]), date.day(date_orders[1])};
    if (days[0] == days[1]) {
      return days[0];
    }

    const survey& found = ask(space, notation::dates);
    if (!days[0] || !days[1]) {
      const bool is_odd = found.way() ? !days[*found.way()] : found.has_evidence();
      if (is_odd && must_warn(space)) {
        space.run->warn(place_of(column()) + " mixes the orders of day and month",
                        ", as in " + shown(cell));
      }
      return days[learn(space, notation::dates, days[0] ? 0 : 1, cell)];
    }
    if (!found.applies() && attitude() != stance::insisting) {
      return days[0];
    }
    if (date.is_dotted() && !found.has_evidence() && !shown_way(space, notation::dates)) {
      return days[guess(space, notation::dates, 0)];
    }
    const std::optional<std::size_t> way = choose_way(space, notation::dates, cell);
    return way ? days[*way] : std::nullopt;
  }

  /// Whether a cell that has the form of a number or a date is to be read as one. If it is not,
  /// this warns, unless the cell looks like an IP address.
  bool is_meant(workspace& space, notation kind, std::string_view cell) {
    const bool is_one = attitude() == stance::insisting || ask(space, kind).applies();
    if (!is_one && std::ranges::count(cell, '.') != 3) {
      warn_of_text(space, " is mostly text", cell);
    }
    return is_one;
  }

  std::optional<std::string_view> partial_date(workspace& space, std::string_view cell) {
    const std::optional<std::string_view> partial = spell_partial_date(cell, space.spellings[0]);
    if (partial &&
        holds(space, month_named(cell) > 0 ? &census::holds_months : &census::holds_dates)) {
      warn_of_minutes(space, cell);
      return partial;
    }
    if (attitude() == stance::careful && !has_warned(doubt::notation) && starts_like_date(cell)) {
      warn_of_text(space, " has a date that cannot be read", cell);
    }
    return std::nullopt;
  }

  /// The times of a race may be 59:30 and 1:02:00, where 59 is minutes and not hours.
  void warn_of_minutes(workspace& space, std::string_view cell) {
    if (attitude() != stance::quiet && !has_warned(doubt::minutes) && may_be_minutes(cell) &&
        counts(space).has_seconds() && must_warn(space, doubt::minutes)) {
      space.run->warn(place_of(column()) + " has times with two parts and with three",
                      ", and " + shown(cell) +
                          " is read as hours and minutes; if it is minutes and seconds, put 0: "
                          "in front of such cells with concat()");
    }
  }

  /// Spreadsheets put the years from 30 on in the 1900s, and POSIX only those from 69 on.
  void warn_of_guesses(workspace& space, std::string_view cell, const date_text& date,
                       std::chrono::sys_days day) {
    constexpr std::chrono::year first_disputed(2030);
    if (date.has_short_year() && day >= std::chrono::sys_days(first_disputed / 1 / 1) &&
        !space.run->options().first_year && must_warn(space, doubt::short_year)) {
      space.run->warn(place_of(column()) + " has years of two digits",
                      ", which are taken to be from 1969 to 2068, so " + shown(cell) +
                          " is in the year " +
                          std::to_string(int{std::chrono::year_month_day(day).year()}),
                      csv::setting::first_year);
    }
    if (date.has_unknown_zone() && must_warn(space, doubt::zone)) {
      space.run->warn(place_of(column()) + " has a time zone that is not known",
                      ", so " + shown(cell) +
                          " is taken as the clock showed it; to compare times of different zones, "
                          "write them with offsets such as +01:00");
    }
  }

  bool is_plain_;  // The cells were computed, so their numbers have no separators.
  std::atomic<bool> has_points_;
  std::atomic<unit_index> first_unit_{no_unit};
  std::atomic<unsigned> sure_ways_{0};  // A bit for each decimal mark that a cell could only have.
  // A bit for each decimal mark that an ambiguous cell was given.
  std::atomic<unsigned> chosen_ways_{0};
  std::atomic<const census*> census_{nullptr};
};

[[noreturn, gnu::noinline]] inline void fail_as_no_number(std::string_view cell) {
  if (is_iso_date(cell)) {
    fail_value(cell, "is not a number but a date; to add or subtract days, put date() around it");
  }
  if (has_unit(cell)) {
    fail_value(cell,
               "is not a number, because its column does not have one unit throughout; choose the "
               "rows of one unit, and remove that unit with replace()");
  }
  if (has_measure(cell)) {
    fail_value(cell,
               "is not a number, because such units are not converted; if all cells have the same "
               "unit, remove it with replace()");
  }
  fail<unreadable_cell>(shown(cell) + " is not a number");
}

/// Reads a cell that must be a number, or throws `bad_value`.
[[gnu::always_inline]] inline const number_text& require_number(cell_reader& reader,
                                                                workspace& space,
                                                                std::string_view cell) {
  const number_text* const number = cell.empty() ? nullptr : reader.number(space, cell);
  if (number == nullptr) [[unlikely]] {
    fail_as_no_number(cell);
  }
  return *number;
}

/// Reads a cell that must be a date, or throws `bad_value`. Only here is 20251231 a date. Elsewhere
/// it is a number, which sorts just as well.
[[gnu::noinline]] inline std::string_view require_date(cell_reader& reader, workspace& space,
                                                       std::string_view cell) {
  const std::optional<std::string_view> date =
      reader.date(space, is_compact_date(cell) ? space.spellings[2] = with_dashes(cell) : cell);
  if (!date) {
    fail<unreadable_cell>(shown(cell) + " is not a date");
  }
  return *date;
}

}  // namespace outcore::detail
