// Turns the cells of one column into keys, by one of the rules for ordering or matching them.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/query/types/cell_reader.hpp>
#include <outcore/query/types/data_type.hpp>
#include <outcore/query/types/value_key.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

enum class key_rule : std::uint8_t {
  text,      ///< By bytes.
  nocase,    ///< By bytes, with capitals taken as small letters.
  natural,   ///< By bytes, but digits by the number that they spell, so that a2 comes before a10.
  number,    ///< By value. A cell that is not a number is an error.
  date,      ///< By time. A cell that is not a date is an error.
  value,     ///< As a number, a date or text, by the cell. A date is text in a standard spelling.
  spelling,  ///< As `value`, and then by bytes. `take_spelled_key` gives the cell back.
};

/// Whether a cell can be an error under `rule`, so that its line number is needed.
constexpr bool insists(key_rule rule) noexcept {
  return rule == key_rule::number || rule == key_rule::date;
}

/// The rule for values of `type`, or `for_any` if the type leaves that to each cell.
constexpr key_rule rule_for(data_type type, key_rule for_any) noexcept {
  if (is_number(type) || type == data_type::interval) {
    return key_rule::number;
  }
  return type == data_type::any ? for_any : (is_time(type) ? key_rule::date : key_rule::text);
}

/// What the keys of a writer are compared with. A text cell that is compared with numbers or dates
/// gets a warning.
enum class expecting : std::uint8_t { anything, numbers, dates };

/// All threads share a writer, which changes only in a turn.
class key_writer {
 public:
  key_writer(std::shared_ptr<const traced_column> column, key_rule rule,
             expecting others = expecting::anything)
      : reader_(std::move(column), stance_for(rule)),
        rule_(rule),
        has_numbers_(others == expecting::numbers),
        expects_dates_(others == expecting::dates) {}

  /// Appends the key of `cell`, which is not null, to the workspace's text.
  [[gnu::noinline]] void append(workspace& space, std::string_view cell) {
    switch (rule_) {
      case key_rule::text:
        return append_text_key(space.text, cell);
      case key_rule::nocase:
        return append_folded(space, cell);
      case key_rule::natural:
        return append_natural(space, cell);
      case key_rule::number:
        return append_number_key(space.text, require_number(reader_, space, cell));
      case key_rule::date:
        return append_text_key(space.text, require_date(reader_, space, cell));
      default:
        return append_value(space, cell);
    }
  }

  /// As `append`, but only for the usual cells, which need no turn and no workspace: short numbers,
  /// days in ISO 8601, and words. Returns false, and appends nothing, for any other.
  [[gnu::always_inline]] bool append_if_usual(byte_arena& text, std::string_view cell) const {
    const bool keeps_spelling = rule_ == key_rule::spelling;
    const bool is_by_value = rule_ == key_rule::value;
    short_number number;
    if ((keeps_spelling || rule_ == key_rule::number || (is_by_value && has_numbers_)) &&
        number.read(cell, reader_.has_points())) {
      text.end_at(write_key(number, text.room_for(longest_short_key)));
      cell = number.is_plain_integer() ? "" : cell;
    } else if (rule_ == key_rule::text ||
               ((keeps_spelling || (is_by_value && has_dates_)) && is_iso_day(cell)) ||
               ((keeps_spelling || (is_by_value && has_text_)) && is_word(cell))) {
      append_text_key(text, std::exchange(cell, ""));
    } else {
      return false;
    }
    if (keeps_spelling) {
      append_escaped(text, cell);
    }
    return true;
  }

 private:
  static stance stance_for(key_rule rule) noexcept {
    if (insists(rule)) {
      return stance::insisting;
    }
    return rule == key_rule::spelling ? stance::quiet : stance::careful;
  }

  static bool is_iso_day(std::string_view cell) noexcept {
    constexpr std::size_t day_size = 10;
    return cell.size() == day_size && is_iso_date(cell);
  }

  /// Whether a cell is certainly neither a number nor a date. One that ends as a number does may be
  /// an amount such as USD 5.
  static bool is_word(std::string_view cell) noexcept {
    return !cell.empty() && is_letter(cell.front()) && !is_digit(cell.back()) &&
           cell.back() != ')' && cell.back() != '-' && !may_be_named_value(cell) &&
           !may_be_date(cell);
  }

  /// Each run of digits becomes three things: the character 0, so that the run sorts as a digit
  /// among other bytes; the number of its digits, without leading zeros; and those digits. The
  /// cell's own bytes follow the whole key, and tell 07 from 7.
  [[gnu::noinline]] static void append_natural(workspace& space, std::string_view cell) {
    constexpr std::size_t short_run = 250;
    std::string& text = space.spellings[0];
    text.clear();
    for (std::string_view rest = cell; !rest.empty();) {
      std::string_view digits = take_digits(rest);
      if (digits.empty()) {
        text += rest.front();
        rest.remove_prefix(1);
        continue;
      }
      digits.remove_prefix(std::min(digits.size(), digits.find_first_not_of('0')));
      (text += '0').append(digits.size() / short_run, '\xFF');
      (text += static_cast<char>(2 + (digits.size() % short_run))) += digits;
    }
    append_text_key(space.text, text);
    append_escaped(space.text, cell);
  }

  [[gnu::noinline]] static void append_folded(workspace& space, std::string_view cell) {
    const std::size_t start = space.text.size();
    append_text_key(space.text, cell);
    fold_case({space.text.data() + start, space.text.size() - start});
  }

  [[gnu::always_inline]] void append_value(workspace& space, std::string_view cell) {
    // A group's key keeps an ISO date as it is spelt. Respelling it would improve only the order of
    // the groups, and cost a second copy of the time in each key.
    const bool keeps_spelling = rule_ == key_rule::spelling;
    const std::string_view iso =
        !is_iso_date(cell) ? ""
                           : (keeps_spelling ? cell : respell_iso_date(cell, space.spellings[2]));

    const number_text* const number =
        iso.empty() && !cell.empty() ? reader_.number(space, cell) : nullptr;
    if (number != nullptr) {
      append_number_key(space.text, *number);
      cell = is_plain_integer(cell, *number) ? "" : cell;
      if (!keeps_spelling && !has_numbers_) [[unlikely]] {
        note_first_number(space.take_turn());
      }
    } else {
      const bool may_be_time = iso.empty() && (may_be_date(cell) || may_be_named_value(cell));
      const std::optional<std::string_view> date =
          may_be_time ? reader_.date(space, cell)
                      : (iso.empty() ? std::nullopt : std::optional(iso));
      const std::string_view text = date.value_or(cell);
      append_text_key(space.text, text);
      if (!keeps_spelling && !(date ? has_dates_ : has_text_)) [[unlikely]] {
        note_first(space.take_turn(), cell, date.has_value());
      }
      cell = text.data() == cell.data() || text == cell ? "" : cell;
    }
    if (keeps_spelling) {
      append_escaped(space.text, cell);
    }
  }

  [[gnu::noinline]] void note_first_number(execution& run) {
    has_numbers_ = true;
    warn_if_mixed(run);
  }

  /// Warns if the first text cell looks like an amount with a unit. If every cell has a unit, the
  /// warning about mixed columns never fires.
  [[gnu::noinline]] void note_first(execution& run, std::string_view cell, bool is_date) {
    first_text_ = has_text_ ? first_text_ : shown(cell);
    (is_date ? has_dates_ : has_text_) = true;
    is_text_like_date_ = is_date ? is_text_like_date_ : starts_like_date(cell);
    if (!is_date && has_unit(cell)) {
      run.warn(place_of(reader_.column()) + " has units",
               ", but not one throughout, so " + first_text_ +
                   " is compared as text, and not by its value");
    } else if (!is_date && has_measure(cell)) {
      run.warn(
          place_of(reader_.column()) + " has units that are not converted",
          ", so " + first_text_ +
              " is compared as text; if all cells have the same unit, add :natural to the key, "
              "or remove the unit with replace()");
      return;
    }
    warn_if_mixed(run);
  }

  /// Warns if the column mixes text with numbers or with dates. Text that starts like a date is not
  /// reported among dates, because `cell_reader` has already warned of it.
  void warn_if_mixed(execution& run) const {
    if (has_numbers_ && (has_text_ || has_dates_)) {
      run.warn(place_of(reader_.column()) + " mixes numbers and text",
               ", such as " + first_text_ + "; text counts as larger than any number",
               has_text_ ? std::optional(csv::setting::null_markers) : std::nullopt);
    } else if ((has_dates_ || expects_dates_) && has_text_ && !is_text_like_date_) {
      run.warn(place_of(reader_.column()) + " mixes dates and text",
               ", such as " + first_text_ +
                   "; text is compared by its bytes with dates in the form 2025-12-31",
               csv::setting::null_markers);
    }
  }

  cell_reader reader_;
  key_rule rule_;
  std::atomic<bool> has_numbers_;
  std::atomic<bool> has_dates_{false};
  std::atomic<bool> has_text_{false};
  bool expects_dates_;
  bool is_text_like_date_ = false;
  std::string first_text_;  // The first cell that is text, or until there is one, a date.
};

}  // namespace outcore::detail
