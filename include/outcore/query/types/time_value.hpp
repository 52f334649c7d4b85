// Dates, timestamps and intervals as values: their limits, their arithmetic and their spelling.
//
// They are spelt as PostgreSQL spells them: 2025-12-31, 2025-12-31 23:59:59.5, 1 day 02:00:00.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/types/data_type.hpp>
#include <outcore/query/types/workspace.hpp>
#include <outcore/record/decimal_text.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

inline constexpr std::int64_t microseconds_a_second = 1'000'000;
inline constexpr std::int64_t microseconds_a_day = 86'400 * microseconds_a_second;

/// Room for the spelling of any date, timestamp or interval.
inline constexpr std::size_t longest_time = 96;

/// The day that is `days` after 1970-01-01. Throws `bad_value` unless its year has four digits.
inline std::chrono::sys_days checked_day(wide_integer days) {
  constexpr std::int64_t first = -719'162;  // 0001-01-01
  constexpr std::int64_t last = 2'932'896;  // 9999-12-31
  if (days < first || days > last) [[unlikely]] {
    fail<query::bad_value>("the date is not in the years 1 to 9999");
  }
  return std::chrono::sys_days(std::chrono::days(static_cast<int>(days)));
}

inline std::chrono::sys_days day_of(query::timestamp time) noexcept {
  return std::chrono::floor<std::chrono::days>(time);
}

inline query::timestamp checked_time(wide_integer microseconds) {
  checked_day((microseconds - (microseconds < 0 ? microseconds_a_day - 1 : 0)) /
              microseconds_a_day);
  return query::timestamp(std::chrono::microseconds(static_cast<std::int64_t>(microseconds)));
}

/// Throws `bad_value` if a part is longer than 100,000 years, so that sums of parts cannot
/// overflow.
inline time_interval checked_interval(wide_integer months, wide_integer days,
                                      wide_integer microseconds) {
  constexpr wide_integer most_days = 36'524'250;
  const auto fits = [](wide_integer part, wide_integer most) {
    return part >= -most && part <= most;
  };
  if (!fits(months, 1'200'000) || !fits(days, most_days) ||
      !fits(microseconds, most_days * microseconds_a_day)) {
    fail<query::bad_value>("the interval is longer than 100,000 years");
  }
  return {static_cast<std::int64_t>(months), static_cast<std::int64_t>(days),
          static_cast<std::int64_t>(microseconds)};
}

/// The length by which intervals are compared, in microseconds. A month counts as 30 days.
inline wide_integer length_of(const time_interval& span) noexcept {
  return (wide_integer{(30 * span.months) + span.days} * microseconds_a_day) + span.microseconds;
}

/// Adds the months first. If the new month is too short for the day, the day becomes its last.
inline query::timestamp advanced(query::timestamp time, const time_interval& span) {
  using namespace std::chrono;
  if (span.months != 0) {
    const year_month_day date(day_of(time));
    const std::int64_t index = (std::int64_t{int{date.year()}} * 12) +
                               std::int64_t{unsigned{date.month()}} - 1 + span.months;
    const year_month target =
        year(static_cast<int>(std::clamp<std::int64_t>(index / 12, 0, 10'000))) /
        month(static_cast<unsigned>(std::max<std::int64_t>(0, index % 12)) + 1);
    time += sys_days(target / std::min(date.day(), (target / last).day())) - day_of(time);
  }
  return checked_time(wide_integer{time.time_since_epoch().count()} +
                      length_of({0, span.days, span.microseconds}));
}

/// Writes a number that is not negative, with zeros in front to make `least` digits.
inline char* write_padded(std::int64_t number, int least, char* out) noexcept {
  for (; least > 1 && number < ten_to_the(least - 1); --least) {
    *out++ = '0';
  }
  return write_digits(number, out);
}

inline char* spell(std::chrono::sys_days day, char* out) {
  const std::chrono::year_month_day date(checked_day(day.time_since_epoch().count()));
  *(out = write_padded(int{date.year()}, 4, out)) = '-';
  *(out = write_padded(unsigned{date.month()}, 2, out + 1)) = '-';
  return write_padded(unsigned{date.day()}, 2, out + 1);
}

/// Writes hours, minutes and seconds. The fraction of a second gets no zeros at its end.
inline char* spell_clock(std::int64_t microseconds, char* out) noexcept {
  const std::int64_t seconds = microseconds / microseconds_a_second;
  *(out = write_padded(seconds / 3600, 2, out)) = ':';
  *(out = write_padded(seconds / 60 % 60, 2, out + 1)) = ':';
  out = write_padded(seconds % 60, 2, out + 1);
  if (microseconds % microseconds_a_second != 0) {
    *out = '.';
    for (out = write_padded(microseconds % microseconds_a_second, 6, out + 1); out[-1] == '0';) {
      --out;
    }
  }
  return out;
}

inline char* spell(query::timestamp time, char* out) {
  *(out = spell(day_of(time), out)) = ' ';
  return spell_clock((time - day_of(time)).count(), out + 1);
}

inline char* spell(const time_interval& span, char* out) {
  std::string text;
  for (const auto& [count, unit] :
       {std::pair(span.months / 12, " year"), std::pair(span.months % 12, " mon"),
        std::pair(span.days, " day")}) {
    text += count == 0 ? "" : std::to_string(count) + unit + (count == 1 ? " " : "s ");
  }
  out = std::ranges::copy(text, out).out;
  if (span.microseconds == 0 && !text.empty()) {
    return out - 1;
  }
  *out = '-';
  return span.microseconds < 0 ? spell_clock(-span.microseconds, out + 1)
                               : spell_clock(span.microseconds, out);
}

/// Takes exactly `count` digits and returns their value, or returns -1.
[[gnu::always_inline]] inline int take_fixed_digits(std::string_view& text,
                                                    std::size_t count) noexcept {
  const std::string_view digits = text.substr(0, count);
  text.remove_prefix(digits.size());
  return digits.size() == count && std::ranges::all_of(digits, is_digit)
             ? value_of_digits(digits, 0)
             : -1;
}

/// Takes the digits after a decimal point as microseconds, and drops any beyond the sixth.
inline std::int64_t take_microseconds(std::string_view& text) noexcept {
  const std::string_view digits = take_digits(text).substr(0, 6);
  return value_of_digits<std::int64_t>(digits, 0) *
         static_cast<std::int64_t>(ten_to_the(6 - std::ssize(digits)));
}

/// Reads the usual forms of ISO 8601 in UTC, which include what `date_text::spell` writes.
inline std::optional<query::timestamp> parse_iso_time(std::string_view text) noexcept {
  const int year = take_fixed_digits(text, 4);
  const int month = take_prefix(text, '-') ? take_fixed_digits(text, 2) : -1;
  const int day = take_prefix(text, '-') ? take_fixed_digits(text, 2) : -1;
  if (year < 1 || month < 1 || day < 1 || !(std::chrono::year(year) / month / day).ok()) {
    return std::nullopt;
  }

  query::timestamp time = std::chrono::sys_days(std::chrono::year(year) / month / day);
  if (take_prefix(text, 'T') || take_prefix(text, ' ')) {
    const int hours = take_fixed_digits(text, 2);
    const int minutes = take_prefix(text, ':') ? take_fixed_digits(text, 2) : -1;
    const int seconds = take_prefix(text, ':') ? take_fixed_digits(text, 2) : -1;
    if (std::min({hours, minutes, seconds}) < 0 || hours > 23 || std::max(minutes, seconds) > 59) {
      return std::nullopt;
    }
    time += std::chrono::seconds((((hours * 60) + minutes) * 60) + seconds);
    time += std::chrono::microseconds(take_prefix(text, '.') ? take_microseconds(text) : 0);
    take_prefix(text, 'Z');
  }
  return text.empty() ? std::optional(time) : std::nullopt;
}

/// The length of a unit such as "day", "days" or "mon", in any case.
inline std::optional<time_interval> unit_of_time(std::string_view name) noexcept {
  constexpr std::int64_t second = microseconds_a_second;
  static constexpr std::array<std::pair<std::string_view, time_interval>, 14> units{
      {{"day", {0, 1}},
       {"month", {1}},
       {"year", {12}},
       {"hour", {0, 0, 3600 * second}},
       {"minute", {0, 0, 60 * second}},
       {"second", {0, 0, second}},
       {"week", {0, 7}},
       {"quarter", {3}},
       {"decade", {120}},
       {"millisecond", {0, 0, 1000}},
       {"microsecond", {0, 0, 1}},
       {"mon", {1}},
       {"min", {0, 0, 60 * second}},
       {"sec", {0, 0, second}}}};
  name.remove_suffix(!name.empty() && to_lower(name.back()) == 's' ? 1 : 0);
  for (const auto& [known, length] : units) {
    if (equal_in_any_case(name, known)) {
      return length;
    }
  }
  return std::nullopt;
}

/// A fraction of a month becomes days, and a fraction of a day becomes hours.
inline time_interval scaled(const time_interval& span, double factor) {
  // The bound keeps the conversions defined. `checked_interval` refuses what reaches it.
  const auto whole = [](double part) {
    return static_cast<wide_integer>(std::clamp(part, -1e30, 1e30));
  };
  const double months = static_cast<double>(span.months) * factor;
  const double days = (static_cast<double>(span.days) * factor) + (30 * std::fmod(months, 1));
  const double rest = (static_cast<double>(span.microseconds) * factor) +
                      (std::fmod(days, 1) * static_cast<double>(microseconds_a_day));
  if (!std::isfinite(rest)) {
    fail<query::bad_value>("the interval is longer than 100,000 years");
  }
  return checked_interval(whole(months), whole(days), whole(std::round(rest)));
}

inline time_interval operator+(const time_interval& left, const time_interval& right) {
  return checked_interval(left.months + right.months, left.days + right.days,
                          left.microseconds + right.microseconds);
}

inline time_interval operator-(const time_interval& span) noexcept {
  return {-span.months, -span.days, -span.microseconds};
}

/// Takes "3 days", "1.5 hours" or "02:30:00", with or without a sign.
inline std::optional<time_interval> take_interval_part(std::string_view& text) {
  constexpr std::size_t most_digits_a_part = 15;
  const bool is_negative = take_sign(text);
  const std::string_view digits = take_digits(text);
  if (digits.empty() || digits.size() > most_digits_a_part) {
    return std::nullopt;
  }
  const auto count = value_of_digits<wide_integer>(digits, 0);
  const bool is_clock = take_prefix(text, ':');
  const int minutes = is_clock ? take_fixed_digits(text, 2) : 0;
  const int seconds = is_clock && take_prefix(text, ':') ? take_fixed_digits(text, 2) : 0;
  const std::int64_t millionths = take_prefix(text, '.') ? take_microseconds(text) : 0;

  std::optional<time_interval> part;
  if (!is_clock) {
    text = trimmed(text);
    const std::string_view name(text.begin(), std::ranges::find_if_not(text, is_letter));
    text.remove_prefix(name.size());
    if (const std::optional<time_interval> unit = unit_of_time(name)) {
      part =
          checked_interval(count * unit->months, count * unit->days, count * unit->microseconds) +
          scaled(*unit, static_cast<double>(millionths) / 1e6);
    }
  } else if (minutes >= 0 && seconds >= 0) {
    part = checked_interval(
        0, 0, (((((count * 60) + minutes) * 60) + seconds) * microseconds_a_second) + millionths);
  }
  return part && is_negative ? -*part : part;
}

inline std::optional<time_interval> parse_interval(std::string_view text) {
  time_interval total;
  do {
    const std::optional<time_interval> part = take_interval_part(text = trimmed(text));
    if (!part) {
      return std::nullopt;
    }
    total = total + *part;
  } while (!trimmed(text).empty());
  return total;
}

}  // namespace outcore::detail
