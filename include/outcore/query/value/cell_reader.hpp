// Reads the cells of one column as numbers or dates, in the way that the column writes them.
//
// Most cells have one reading. For one such as 1,234 or 01/02/2025, the first of these decides:
//
//  1. an option, of this run or of the one that stored the column;
//  2. the survey of the column, which looks ahead for a cell with one reading;
//  3. such a cell that this reader has met, since the survey of a pipe sees only its start;
//  4. a guess from the table's other columns and its delimiter, which a later cell may disprove.
//
// If none does, the stance says whether the cell is text or an error. Under the quiet stance equal
// cells must get equal keys, so it skips step 3, whose answer changes along the way.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/value/execution.hpp>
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
    const std::optional<query::date_order> order = told_order(run);
    const auto day =
        !date ? std::nullopt : (order ? date->day(*order) : choose_day(run, cell, *date));
    if (day && (is_iso_date(cell) || is_meant(run, notation::dates, cell))) {
      return date->spell(*day, spelling_);
    }
    if (!day && stance_ == stance::careful && !has_warned_ && starts_like_date(cell)) {
      warn_once(run, " has a date that cannot be read", cell);
    }
    return std::nullopt;
  }

 private:
  /// What this reader has met itself. Of a pipe, the survey sees only the start.
  struct experience {
    std::optional<std::size_t> shown_way;
    std::optional<std::size_t> guessed_way;
  };

  /// The way that an option gave when a stored column was loaded. An option of this run overrules
  /// it.
  [[nodiscard]] std::optional<std::uint8_t> told_before(notation kind) const noexcept {
    const known_way known =
        column_.origin ? known_for(*column_.origin, column_.origin_index, kind) : known_way{};
    return known.shown_by == known_way::source::option ? std::optional(known.way) : std::nullopt;
  }

  [[nodiscard]] std::optional<char> told_mark(const execution& run) const noexcept {
    const auto way = told_before(notation::numbers);
    return run.options().decimal_mark || !way ? run.options().decimal_mark : decimal_marks[*way];
  }

  [[nodiscard]] std::optional<query::date_order> told_order(const execution& run) const noexcept {
    const auto way = told_before(notation::dates);
    return run.options().date_order || !way ? run.options().date_order : query::date_order{*way};
  }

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
    std::optional<char> mark = told_mark(run);
    if (!mark) {
      const survey& found = ask(run, notation::numbers);
      const std::optional<std::size_t> way = shown_way(found, notation::numbers);
      const bool suggests_comma = column_.origin->suggests_decimal_comma();
      if (way) {
        mark = decimal_marks[found.applies() || stance_ == stance::insisting ? *way : 0];
      } else if (!found.is_mostly_text()) {
        mark = decimal_marks[guess(notation::numbers,
                                   suggests_comma ? found.way_of_table.value_or(0) : 0)];
        if (found.has_evidence() || found.way_of_table.value_or(suggests_comma ? 1 : 0) == 1) {
          warn_of_mark(run, cell, *mark);
        }
      }
    }
    has_points_ = mark != ',';
    return has_points_ ? plain : parse_formatted_number(cell, ',', spelling_);
  }

  std::optional<number_text> formatted_number(execution& run, std::string_view cell) {
    const std::array numbers{parse_formatted_number(cell, '.', spelling_),
                             parse_formatted_number(cell, ',', other_spelling_)};
    if ((!numbers[0] && !numbers[1]) || !is_meant(run, notation::numbers, cell)) {
      return std::nullopt;
    }

    if (const std::optional<char> mark = told_mark(run)) {
      if (!numbers[*mark == '.' ? 0 : 1] && stance_ == stance::careful) {
        warn_once(run, " has the other decimal mark", cell);
      }
      return numbers[*mark == '.' ? 0 : 1];
    }
    if (!numbers[0] || !numbers[1]) {
      return numbers[learn(notation::numbers, numbers[0] ? 0 : 1, cell)];
    }
    if (spelling_ == other_spelling_) {
      return numbers[0];
    }
    const std::optional<std::size_t> way = choose_way(run, notation::numbers, cell);
    return way ? numbers[*way] : std::nullopt;
  }

  std::optional<std::chrono::sys_days> choose_day(execution& run, std::string_view cell,
                                                  const date_text& date) {
    const std::array days{date.day(date_orders[0]), date.day(date_orders[1])};
    if (days[0] == days[1]) {
      return days[0];
    }

    const survey& found = ask(run, notation::dates);
    if (!days[0] || !days[1]) {
      if (found.way() && !days[*found.way()] && stance_ != stance::quiet &&
          !std::exchange(has_warned_, true)) {
        run.warn(place_of(column_) + " mixes the orders of day and month",
                 ", as in " + shown(cell));
      }
      return days[learn(notation::dates, days[0] ? 0 : 1, cell)];
    }
    if (!found.applies() && stance_ != stance::insisting) {
      return days[0];
    }
    if (date.is_dotted() && !found.has_evidence() && !shown_way(found, notation::dates)) {
      return days[guess(notation::dates, 0)];
    }
    const std::optional<std::size_t> way = choose_way(run, notation::dates, cell);
    return way ? days[*way] : std::nullopt;
  }

  /// Whether a cell that has the form of a number or a date is one. An IP address needs no warning.
  bool is_meant(execution& run, notation kind, std::string_view cell) {
    const bool is_one = stance_ == stance::insisting || ask(run, kind).applies();
    if (!is_one && std::ranges::count(cell, '.') != 3) {
      warn_once(run, " is mostly text", cell);
    }
    return is_one;
  }

  /// For a cell with two readings. Empty if it is to be text.
  std::optional<std::size_t> choose_way(execution& run, notation kind, std::string_view cell) {
    const survey& found = ask(run, kind);
    if (const std::optional<std::size_t> way = shown_way(found, kind)) {
      return way;
    }
    if (!found.has_evidence() && found.way_of_table) {
      if (kind == notation::numbers && found.way_of_table == 1 &&
          !column_.origin->suggests_decimal_comma()) {
        warn_of_mark(run, cell, ',');
      }
      return guess(kind, *found.way_of_table);
    }
    if (stance_ == stance::quiet || (stance_ == stance::careful && found.is_mostly_text())) {
      warn_once(run, " is mostly text", cell);
      return std::nullopt;
    }

    const bool has_seen_all = !column_.origin || column_.origin->is_previewed_whole;
    fail<csv::unclear_input>(
        place_of(column_, found.doubtful_line) + ": in " +
            (found.doubtful_cell.empty() ? shown(cell) : found.doubtful_cell) +
            (kind == notation::numbers ? ", the mark may be for decimals or for thousands"
                                       : ", the day or the month may come first") +
            (found.has_evidence() ? ", and other cells show both"
             : has_seen_all       ? ", and no other cell settles it"
                                  : ", and no cell so far settles it"),
        setting_for(kind));
  }

  static csv::setting setting_for(notation kind) noexcept {
    return kind == notation::numbers ? csv::setting::decimal_mark : csv::setting::date_order;
  }

  experience& met(notation kind) noexcept { return met_[static_cast<std::size_t>(kind)]; }

  std::optional<std::size_t> shown_way(const survey& found, notation kind) noexcept {
    return found.has_evidence() || stance_ == stance::quiet ? found.way() : met(kind).shown_way;
  }

  /// These two return `way`.
  std::size_t guess(notation kind, std::size_t way) noexcept {
    met(kind).guessed_way = way;
    return way;
  }

  /// For a cell with one reading. If it proves a guess wrong, so would the result be.
  std::size_t learn(notation kind, std::size_t way, std::string_view cell) {
    if (met(kind).guessed_way.value_or(way) != way && stance_ != stance::quiet && column_.origin &&
        !column_.origin->is_previewed_whole) {
      fail<csv::unclear_input>(place_of(column_) + ": " + shown(cell) +
                                   " shows that earlier cells were read in the wrong way",
                               setting_for(kind));
    }
    met(kind).shown_way = way;
    return way;
  }

  void warn_once(execution& run, const char* subject, std::string_view cell) {
    if (stance_ != stance::quiet && !std::exchange(has_warned_, true)) {
      run.warn(place_of(column_) + subject, ", so " + shown(cell) + " is compared as text");
    }
  }

  void warn_of_mark(execution& run, std::string_view cell, char mark) {
    if (stance_ != stance::quiet && !std::exchange(has_warned_, true)) {
      run.warn(place_of(column_) + " does not show its decimal mark",
               ", so " + shown(cell) + " is read with '" + mark + "' as that",
               csv::setting::decimal_mark);
    }
  }

  traced_column column_;
  stance stance_ = stance::quiet;
  std::array<const survey*, 2> surveys_{};
  std::array<experience, 2> met_{};
  bool has_points_ = false;
  bool has_warned_ = false;
  number_text number_;
  std::string spelling_;
  std::string other_spelling_;
};

}  // namespace outcore::detail
