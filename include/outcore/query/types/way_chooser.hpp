// Chooses in which way a column writes its numbers or its dates: with a point or a comma, and with
// the day or the month first.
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

#include <array>
#include <atomic>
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

/// What a reader warns of, at most once each.
enum class doubt : std::uint8_t { notation, mixed_marks, short_year, zone, minutes, other_files };

/// The base of `cell_reader`. All threads share it. A thread changes it only after `take_turn`, so
/// the changes happen in the order of the rows.
class way_chooser {
 public:
  way_chooser(std::shared_ptr<const traced_column> column, stance attitude) noexcept
      : column_(std::move(column)), stance_(attitude) {}

  [[nodiscard]] const traced_column& column() const noexcept { return *column_; }

 protected:
  [[nodiscard]] stance attitude() const noexcept { return stance_; }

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

  const survey& ask(workspace& space, notation kind) {
    if (about(kind).surveyed == nullptr) {
      about(kind).surveyed = &space.take_turn().survey_of(*column_, kind);
    }
    return *about(kind).surveyed;
  }

  /// Chooses between the two readings of a cell. Returns nothing if the cell is to be text.
  std::optional<std::size_t> choose_way(workspace& space, notation kind, std::string_view cell) {
    const survey& found = ask(space, kind);
    if (const std::optional<std::size_t> way = shown_way(space, kind)) {
      warn_of_other_files(space, cell);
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

  /// Takes a turn and returns true, if this is the reader's first warning about `topic`.
  bool must_warn(workspace& space, doubt topic = doubt::notation) {
    if (stance_ == stance::quiet || has_warned(topic)) {
      return false;
    }
    space.take_turn();
    warned_ |= 1U << static_cast<unsigned>(topic);
    return true;
  }

  [[nodiscard]] bool has_warned(doubt topic) const noexcept {
    return (warned_ >> static_cast<unsigned>(topic) & 1U) != 0;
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

  /// The evidence for reading `cell` may come from another file, which was written in another way.
  void warn_of_other_files(workspace& space, std::string_view cell) {
    if (column_->origin && column_->origin->mixes_delimiters &&
        must_warn(space, doubt::other_files)) {
      space.run->warn(place_of(*column_) + " comes from files with different delimiters",
                      ", but " + shown(cell) + " is read as the cells of all files suggest; if " +
                          "the files write such cells differently, read each on its own");
    }
  }

 private:
  static constexpr std::uint8_t no_way = 2;

  /// What is known about the column's numbers, or about its dates.
  struct knowledge {
    std::atomic<const survey*> surveyed{nullptr};
    // The way of the latest cell that had only one reading.
    std::atomic<std::uint8_t> shown_way{no_way};
    std::atomic<std::uint8_t> guessed_way{no_way};
  };

  knowledge& about(notation kind) noexcept { return known_[static_cast<std::size_t>(kind)]; }

  /// The way that an option gave when a stored column was loaded.
  [[nodiscard]] std::optional<std::uint8_t> told_before(notation kind) const noexcept {
    const known_way known =
        column_->origin ? known_for(*column_->origin, column_->origin_index, kind) : known_way{};
    return known.shown_by == known_way::source::option ? std::optional(known.way) : std::nullopt;
  }

  [[nodiscard]] bool is_surveyed_whole() const noexcept {
    return !column_->origin || column_->origin->is_previewed_whole;
  }

  static csv::setting setting_for(notation kind) noexcept {
    return kind == notation::numbers ? csv::setting::decimal_mark : csv::setting::date_order;
  }

  /// Whether the survey has left the way open, so that earlier cells decide it. If so, the current
  /// row waits for its turn. A pipe whose way has been guessed needs no turn, because any evidence
  /// against the guess is an error.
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

  std::shared_ptr<const traced_column> column_;
  stance stance_;
  std::atomic<unsigned> warned_{0};
  std::array<knowledge, 2> known_;
};

}  // namespace outcore::detail
