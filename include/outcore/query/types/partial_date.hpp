// Reads times that lack a year, and spells them so that their bytes sort in order of time:
//
//     9:40, 9:40 AM         09:40:00             a time of day, or a length of time
//     Dec 31, 31-Dec        --12-31              as in ISO 8601, for a day in any year
//     Dec 31 23:59:59       --12-31T23:59:59
//     December              --12
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <outcore/query/types/date_text.hpp>
#include <outcore/record/decimal_text.hpp>
#include <string>
#include <string_view>

namespace outcore::detail {

/// The number of a month from its name or its usual abbreviation, or 0.
inline int month_named(std::string_view cell) noexcept {
  const std::size_t size = cell.size();
  const int month = take_time_name(cell, month_names);
  const bool is_whole =
      month > 0 && size == month_names[static_cast<std::size_t>(month - 1)].size();
  return (cell.empty() || cell == ".") && (is_whole || size <= 4) ? month : 0;
}

/// A quick test that rules out most words that are not the name of a month or of infinity.
[[gnu::always_inline]] inline bool may_be_named_value(std::string_view cell) noexcept {
  constexpr auto bit_of = [](std::string_view word) {
    return ((word[0] | ' ') * 7 + (word[1] | ' ') * 3 + (word[2] | ' ')) & 0xFF;
  };
  static constexpr auto is_start = [bit_of] {
    std::array<bool, 256> starts{};
    for (const std::string_view name : month_names) {
      starts[static_cast<std::size_t>(bit_of(name))] = true;
    }
    starts[static_cast<std::size_t>(bit_of("inf"))] = true;
    return starts;
  }();
  return cell.size() - 3 <= 6 && is_start[static_cast<std::size_t>(bit_of(cell))];
}

/// Whether a time is like 59:30: it has two parts, and the first is too large for a time of day.
inline bool may_be_minutes(std::string_view cell) noexcept {
  const std::string_view first = take_digits(cell);
  return first.size() == 2 && first > "24" && first < "60" && std::ranges::count(cell, ':') == 1;
}

/// Appends a time as hh:mm:ss. From 100 hours on, each further digit of the hours puts a colon in
/// front. A colon sorts after the digits, so longer times sort last.
inline void append_clock(std::string& text, const clock_text& clock) {
  const int hours = clock.seconds() / 3600;
  text.append(hours >= 1000 ? 2 : (hours >= 100 ? 1 : 0), ':');
  append_digits(text, hours, 2);
  append_digits(text += ':', clock.seconds() / 60 % 60, 2);
  append_digits(text += ':', clock.seconds() % 60, 2);
  text.append(clock.fraction().empty() ? 0 : 1, '.').append(clock.fraction());
}

/// Returns the spelling that sorts, which lies in `scratch`, or nothing if `text` is no such time.
inline std::optional<std::string_view> spell_partial_date(std::string_view text,
                                                          std::string& scratch) {
  constexpr int most_hours = 9999;
  scratch.clear();
  text = trimmed(text);
  clock_text clock;
  if (std::string_view rest = text; clock.take(rest, false, most_hours) && rest.empty()) {
    append_clock(scratch, clock);
    return scratch;
  }
  if (const int month = month_named(text); month > 0) {
    append_digits(scratch = "--", month, 2);
    return scratch;
  }

  const auto take_gap = [&text] {
    return (take_prefix(text, '-') || take_prefix(text, ' ')) && !(text = trimmed(text)).empty();
  };
  std::string_view day = take_digits(text);
  const int month = day.empty() || take_gap() ? take_time_name(text, month_names) : 0;
  day = day.empty() && take_gap() ? take_digits(text) : day;
  clock = {};
  const bool has_clock = take_gap();
  if (month == 0 || day.empty() || day.size() > 2 || value_of_digits(day, 0) > 31 ||
      (has_clock && !clock.take(text, false)) || !text.empty()) {
    return std::nullopt;
  }
  append_digits(scratch = "--", month, 2);
  append_digits(scratch += '-', value_of_digits(day, 0), 2);
  if (has_clock) {
    append_clock(scratch += 'T', clock);
  }
  return scratch;
}

}  // namespace outcore::detail
