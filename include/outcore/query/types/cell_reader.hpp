// Reads the cells of one column as numbers or dates, in the way that the column writes them.
//
// Most cells have one reading. For a cell such as 1,234 or 01/02/2025, the first of these decides:
//
//  1. an option of this run, or of the run that stored the column;
//  2. the survey of the column, which looks ahead for a cell with one reading;
//  3. an earlier cell with one reading, because the survey of a pipe sees only its start;
//  4. a guess from the table's other columns and its delimiter, which a later cell may disprove.
//
// If nothing decides, the reader's stance says whether the cell is text or an error. The quiet
// stance must give equal cells equal keys, so it skips step 3, whose answer changes along the way.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/query/types/workspace.hpp>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// How a reader treats a cell that may or may not be a number or a date.
enum class stance : std::uint8_t {
  quiet,     ///< A doubtful cell is text.
  careful,   ///< A cell is what most of its column is. If that leaves two readings, it is an error.
  insisting  ///< Every cell is a number or a date, and two readings are an error.
};

/// All threads share a reader, which changes only in a turn. A result is valid until the workspace
/// reads another cell.
class cell_reader {
 public:
  cell_reader(std::shared_ptr<const traced_column> column, stance attitude)
      : column_(std::move(column)),
        stance_(attitude),
        is_plain_(!column_->origin &&
                  (attitude != stance::insisting || column_->type == query::value_type::number)),
        has_points_(is_plain_) {}

  [[nodiscard]] const traced_column& column() const noexcept { return *column_; }

  /// Whether a cell such as 1.234 is known to have a decimal point.
  [[nodiscard]] bool has_points() const noexcept { return has_points_; }

  /// Returns null if the cell is not a number. `cell` must not be empty.
  [[gnu::always_inline]] const number_text* number(workspace& space, std::string_view cell) {
    const bool is_plain = read_number(cell, space.number);
    const bool is_settled = is_plain ? !space.number.may_be_grouped() || has_points_
                                     : is_letter(cell.front()) || is_letter(cell.back());
    if (is_settled || is_plain_) [[likely]] {
      return is_plain ? &space.number : nullptr;
    }
    return doubtful_number(space, cell, is_plain);
  }

  /// Returns the date in the form of `date_text::spell`, or nothing if the cell is not a date.
  [[gnu::noinline]] std::optional<std::string_view> date(workspace& space, std::string_view cell) {
    const std::optional<date_text> date = date_text::parse(cell);
    const std::optional<query::date_order> order = told_order(*space.run);
    const auto day =
        !date ? std::nullopt : (order ? date->day(*order) : choose_day(space, cell, *date));
    if (day && (is_iso_date(cell) || is_meant(space, notation::dates, cell))) {
      return date->spell(*day, space.spellings[0]);
    }
    if (!day && stance_ == stance::careful && !has_warned_ && starts_like_date(cell)) {
      warn_of_text(space, " has a date that cannot be read", cell);
    }
    return std::nullopt;
  }

 private:
  static constexpr std::uint8_t no_way = 2;

  /// What is known about the column's numbers, or about its dates.
  struct knowledge {
    std::atomic<const survey*> surveyed{nullptr};
    std::atomic<std::uint8_t> shown_way{no_way};  // By the latest cell with one reading.
    std::atomic<std::uint8_t> guessed_way{no_way};
  };

  knowledge& about(notation kind) noexcept { return known_[static_cast<std::size_t>(kind)]; }

  /// The way that an option gave when a stored column was loaded.
  [[nodiscard]] std::optional<std::uint8_t> told_before(notation kind) const noexcept {
    const known_way known =
        column_->origin ? known_for(*column_->origin, column_->origin_index, kind) : known_way{};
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

  [[nodiscard]] bool suggests_comma() const noexcept {
    return column_->origin && column_->origin->suggests_decimal_comma();
  }

  [[nodiscard]] bool is_surveyed_whole() const noexcept {
    return !column_->origin || column_->origin->is_previewed_whole;
  }

  const survey& ask(workspace& space, notation kind) {
    if (about(kind).surveyed == nullptr) {
      about(kind).surveyed = &space.take_turn().survey_of(*column_, kind);
    }
    return *about(kind).surveyed;
  }

  [[gnu::noinline]] const number_text* doubtful_number(workspace& space, std::string_view cell,
                                                       bool is_plain) {
    const std::optional<number_text> found =
        is_plain ? grouped_or_not(space, cell, space.number) : formatted_number(space, cell);
    return found ? &(space.number = *found) : nullptr;
  }

  /// Reads a cell such as 1.234. With no evidence at all, its point is a decimal point.
  std::optional<number_text> grouped_or_not(workspace& space, std::string_view cell,
                                            const number_text& plain) {
    std::optional<char> mark = told_mark(*space.run);
    if (!mark) {
      const survey& found = ask(space, notation::numbers);
      if (const std::optional<std::size_t> way = shown_way(space, notation::numbers)) {
        mark = decimal_marks[found.applies() || stance_ == stance::insisting ? *way : 0];
      } else if (!found.is_mostly_text()) {
        mark = decimal_marks[guess(space, notation::numbers,
                                   suggests_comma() ? found.way_of_table.value_or(0) : 0)];
        if (found.has_evidence() || found.way_of_table.value_or(suggests_comma() ? 1 : 0) == 1) {
          warn_of_mark(space, cell, *mark);
        }
      }
    }
    if (mark == ',') {
      return parse_formatted_number(cell, ',', space.spellings[0]);
    }
    space.take_turn();
    has_points_ = true;
    return plain;
  }

  std::optional<number_text> formatted_number(workspace& space, std::string_view cell) {
    const std::array numbers{parse_formatted_number(cell, '.', space.spellings[0]),
                             parse_formatted_number(cell, ',', space.spellings[1])};
    if ((!numbers[0] && !numbers[1]) || !is_meant(space, notation::numbers, cell)) {
      return std::nullopt;
    }

    if (const std::optional<char> mark = told_mark(*space.run)) {
      if (!numbers[*mark == '.' ? 0 : 1] && stance_ == stance::careful) {
        warn_of_text(space, " has the other decimal mark", cell);
      }
      return numbers[*mark == '.' ? 0 : 1];
    }
    if (!numbers[0] || !numbers[1]) {
      return numbers[learn(space, notation::numbers, numbers[0] ? 0 : 1, cell)];
    }
    if (space.spellings[0] == space.spellings[1]) {
      return numbers[0];
    }
    const std::optional<std::size_t> way = choose_way(space, notation::numbers, cell);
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
      if (found.way() && !days[*found.way()] && must_warn(space)) {
        space.run->warn(place_of(*column_) + " mixes the orders of day and month",
                        ", as in " + shown(cell));
      }
      return days[learn(space, notation::dates, days[0] ? 0 : 1, cell)];
    }
    if (!found.applies() && stance_ != stance::insisting) {
      return days[0];
    }
    if (date.is_dotted() && !found.has_evidence() && !shown_way(space, notation::dates)) {
      return days[guess(space, notation::dates, 0)];
    }
    const std::optional<std::size_t> way = choose_way(space, notation::dates, cell);
    return way ? days[*way] : std::nullopt;
  }

  /// Whether a cell that has the form of a number or a date is one. Otherwise this warns, unless
  /// the cell looks like an IP address.
  bool is_meant(workspace& space, notation kind, std::string_view cell) {
    const bool is_one = stance_ == stance::insisting || ask(space, kind).applies();
    if (!is_one && std::ranges::count(cell, '.') != 3) {
      warn_of_text(space, " is mostly text", cell);
    }
    return is_one;
  }

  /// Chooses between the two readings of a cell. Returns nothing if the cell is to be text.
  std::optional<std::size_t> choose_way(workspace& space, notation kind, std::string_view cell) {
    const survey& found = ask(space, kind);
    if (const std::optional<std::size_t> way = shown_way(space, kind)) {
      return way;
    }
    if (!found.has_evidence() && found.way_of_table) {
      if (kind == notation::numbers && found.way_of_table == 1 && !suggests_comma()) {
        warn_of_mark(space, cell, ',');
      }
      return guess(space, kind, *found.way_of_table);
    }
    if (stance_ == stance::quiet || (stance_ == stance::careful && found.is_mostly_text())) {
      warn_of_text(space, " is mostly text", cell);
      return std::nullopt;
    }

    fail<csv::unclear_input>(
        place_of(*column_, found.doubtful_line) + ": in " +
            (found.doubtful_cell.empty() ? shown(cell) : found.doubtful_cell) +
            (kind == notation::numbers ? ", the mark may be for decimals or for thousands"
                                       : ", the day or the month may come first") +
            (!column_->origin       ? ""
             : found.has_evidence() ? ", and other cells show both"
             : is_surveyed_whole()  ? ", and no other cell settles it"
                                    : ", and no cell so far settles it"),
        setting_for(kind));
  }

  static csv::setting setting_for(notation kind) noexcept {
    return kind == notation::numbers ? csv::setting::decimal_mark : csv::setting::date_order;
  }

  /// Whether the survey has left the way open, so that earlier cells count. The cell then waits for
  /// its turn, unless a pipe's way has been guessed: from then on, other evidence is an error.
  bool goes_by_earlier_cells(workspace& space, notation kind) {
    if (stance_ == stance::quiet || !column_->origin) {
      return false;
    }
    const survey& found = ask(space, kind);
    if (found.way() || (is_surveyed_whole() && (found.has_evidence() || !found.is_mostly_text()))) {
      return false;
    }
    if (is_surveyed_whole() || about(kind).guessed_way == no_way) {
      space.take_turn();
    }
    return true;
  }

  std::optional<std::size_t> shown_way(workspace& space, notation kind) {
    const survey& found = ask(space, kind);
    if (found.has_evidence() || !goes_by_earlier_cells(space, kind)) {
      return found.way();
    }
    const std::size_t way = about(kind).shown_way;
    return way == no_way ? std::nullopt : std::optional(way);
  }

  /// Notes that a cell is read in `way` without evidence, and returns `way`.
  std::size_t guess(workspace& space, notation kind, std::size_t way) {
    if (goes_by_earlier_cells(space, kind) && about(kind).guessed_way != way) {
      space.take_turn();
      about(kind).guessed_way = static_cast<std::uint8_t>(way);
    }
    return way;
  }

  /// Notes that `cell` can be read only in `way`, and returns `way`. Throws if that disproves a
  /// guess, because earlier results would be wrong.
  std::size_t learn(workspace& space, notation kind, std::size_t way, std::string_view cell) {
    if (!goes_by_earlier_cells(space, kind)) {
      return way;
    }
    if (about(kind).guessed_way == 1 - way && !is_surveyed_whole()) {
      fail<csv::unclear_input>(place_of(*column_) + ": " + shown(cell) +
                                   " shows that earlier cells were read in the wrong way",
                               setting_for(kind));
    }
    if (about(kind).shown_way != way) {
      space.take_turn();
      about(kind).shown_way = static_cast<std::uint8_t>(way);
    }
    return way;
  }

  /// Takes a turn and returns true, if this is the reader's first warning.
  bool must_warn(workspace& space) {
    if (stance_ == stance::quiet || has_warned_) {
      return false;
    }
    space.take_turn();
    return has_warned_ = true;
  }

  void warn_of_text(workspace& space, const char* subject, std::string_view cell) {
    if (must_warn(space)) {
      space.run->warn(place_of(*column_) + subject, ", so " + shown(cell) + " is compared as text");
    }
  }

  void warn_of_mark(workspace& space, std::string_view cell, char mark) {
    if (must_warn(space)) {
      space.run->warn(place_of(*column_) + " does not show its decimal mark",
                      ", so " + shown(cell) + " is read with '" + mark + "' as that",
                      csv::setting::decimal_mark);
    }
  }

  std::shared_ptr<const traced_column> column_;
  stance stance_;
  bool is_plain_;  // The cells were computed, so their numbers have no separators.
  std::atomic<bool> has_points_;
  std::atomic<bool> has_warned_{false};
  std::array<knowledge, 2> known_;
};

/// Reads a cell that must be a number, or throws `bad_value`.
[[gnu::always_inline]] inline const number_text& require_number(cell_reader& reader,
                                                                workspace& space,
                                                                std::string_view cell) {
  const number_text* const number = cell.empty() ? nullptr : reader.number(space, cell);
  if (number == nullptr) [[unlikely]] {
    fail_value(cell, is_iso_date(cell)
                         ? "is not a number; to compute with a date, put date() around it"
                         : "is not a number");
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
    fail_value(cell, "is not a date");
  }
  return *date;
}

}  // namespace outcore::detail
