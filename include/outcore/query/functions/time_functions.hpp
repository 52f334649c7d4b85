// The parts of dates and timestamps, and arithmetic with them. All times are in UTC.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <outcore/query/functions/function.hpp>
#include <outcore/query/types/time_value.hpp>
#include <string_view>
#include <utility>

namespace outcore::detail::time_functions {

using query::timestamp;
using std::chrono::sys_days;

inline std::chrono::year_month_day date_of(timestamp time) noexcept {
  return day_of(time);
}
inline std::int64_t since_midnight(timestamp time) noexcept {
  return (time - day_of(time)).count();
}

inline std::int64_t year(timestamp time) noexcept {
  return int{date_of(time).year()};
}
inline std::int64_t month(timestamp time) noexcept {
  return unsigned{date_of(time).month()};
}
inline std::int64_t day(timestamp time) noexcept {
  return unsigned{date_of(time).day()};
}
inline std::int64_t hour(timestamp time) noexcept {
  return since_midnight(time) / (3600 * microseconds_a_second);
}
inline std::int64_t minute(timestamp time) noexcept {
  return since_midnight(time) / (60 * microseconds_a_second) % 60;
}
inline std::int64_t second(timestamp time) noexcept {
  return since_midnight(time) / microseconds_a_second % 60;
}

/// From 1 for Monday to 7 for Sunday.
inline std::int64_t weekday(timestamp time) noexcept {
  return std::chrono::weekday(day_of(time)).iso_encoding();
}

inline std::int64_t day_of_year(timestamp time) noexcept {
  return (day_of(time) - sys_days(date_of(time).year() / 1 / 1)).count() + 1;
}

/// A week of ISO 8601 belongs to the year that has its Thursday.
inline timestamp thursday_of(timestamp time) noexcept {
  return time + std::chrono::days(4 - weekday(time));
}
inline std::int64_t week(timestamp time) noexcept {
  return (day_of_year(thursday_of(time)) + 6) / 7;
}

inline decimal in_seconds(wide_integer microseconds) noexcept {
  return without_last_zeros({microseconds, -6});
}

inline decimal extract(std::string_view field, timestamp time) {
  using part = std::int64_t (*)(timestamp);
  static constexpr std::array<std::pair<std::string_view, part>, 11> parts{
      {{"year", year},
       {"month", month},
       {"day", day},
       {"hour", hour},
       {"minute", minute},
       {"quarter", [](timestamp at) { return (month(at) + 2) / 3; }},
       {"week", week},
       {"dow", [](timestamp at) { return weekday(at) % 7; }},
       {"isodow", weekday},
       {"doy", day_of_year},
       {"isoyear", [](timestamp at) { return year(thursday_of(at)); }}}};
  for (const auto& [name, get] : parts) {
    if (equal_in_any_case(field, name)) {
      return {get(time)};
    }
  }
  if (equal_in_any_case(field, "second")) {
    return in_seconds(since_midnight(time) % (60 * microseconds_a_second));
  }
  if (!equal_in_any_case(field, "epoch")) {
    fail_value(field,
               "is not year, quarter, month, week, day, hour, minute, second, dow, isodow, doy, "
               "isoyear or epoch");
  }
  return in_seconds(time.time_since_epoch().count());
}

inline decimal extract_from_interval(std::string_view field, const time_interval& span) {
  const auto is = [&](std::string_view name) { return equal_in_any_case(field, name); };
  const std::int64_t minutes = span.microseconds / (60 * microseconds_a_second);
  if (is("epoch")) {
    constexpr std::int64_t beyond_twelve_months =
        microseconds_a_day * 21 / 4;  // A year has 365.25 days.
    return in_seconds(length_of(span) + (wide_integer{span.months / 12} * beyond_twelve_months));
  }
  if (is("second")) {
    return in_seconds(span.microseconds % (60 * microseconds_a_second));
  }
  for (const auto& [name, value] :
       {std::pair("year", span.months / 12), std::pair("month", span.months % 12),
        std::pair("day", span.days), std::pair("hour", minutes / 60),
        std::pair("minute", minutes % 60)}) {
    if (is(name)) {
      return {value};
    }
  }
  fail_value(field, "is not year, month, day, hour, minute, second or epoch");
}

inline time_interval require_unit(std::string_view name) {
  const std::optional<time_interval> unit = unit_of_time(name);
  if (!unit) {
    fail_value(name,
               "is not decade, year, quarter, month, week, day, hour, minute, second, millisecond "
               "or microsecond");
  }
  return *unit;
}

/// The number of whole units before `time`. They count from the year 0 if they are months, and
/// otherwise from Monday 0001-01-01.
inline std::int64_t units_before(const time_interval& unit, timestamp time) {
  if (unit.months > 0) {
    return ((12 * year(time)) + month(time) - 1) / unit.months;
  }
  return (time - sys_days(std::chrono::year(1) / 1 / 1)).count() /
         static_cast<std::int64_t>(length_of(unit));
}

inline timestamp truncate(std::string_view unit_name, timestamp time) {
  const time_interval unit = require_unit(unit_name);
  const std::int64_t count = units_before(unit, time);
  return advanced(sys_days(std::chrono::year(1) / 1 / 1),
                  {unit.months > 0 ? (count * unit.months) - 12 : 0, count * unit.days,
                   count * unit.microseconds});
}

/// The number of times that a unit starts after `from`, up to and including `to`.
inline std::int64_t count_units(std::string_view unit_name, timestamp from, timestamp to) {
  const time_interval unit = require_unit(unit_name);
  return units_before(unit, to) - units_before(unit, from);
}

inline std::int64_t days_between(sys_days later, sys_days earlier) noexcept {
  return (later - earlier).count();
}

inline sys_days days_after(sys_days start, std::int64_t days) {
  return checked_day(wide_integer{start.time_since_epoch().count()} + days);
}
inline sys_days days_and_date(std::int64_t days, sys_days start) {
  return days_after(start, days);
}
inline sys_days days_before(sys_days start, std::int64_t days) {
  return checked_day(wide_integer{start.time_since_epoch().count()} - days);
}

inline time_interval time_between(timestamp later, timestamp earlier) noexcept {
  const std::int64_t length = (later - earlier).count();
  return {0, length / microseconds_a_day, length % microseconds_a_day};
}

inline timestamp interval_and_time(const time_interval& span, timestamp time) {
  return advanced(time, span);
}
inline timestamp time_before(timestamp time, const time_interval& span) {
  return advanced(time, -span);
}
inline time_interval add(const time_interval& left, const time_interval& right) {
  return left + right;
}
inline time_interval subtract(const time_interval& left, const time_interval& right) {
  return left + -right;
}
inline time_interval negate(const time_interval& span) noexcept {
  return -span;
}
inline time_interval factor_and_interval(double factor, const time_interval& span) {
  return scaled(span, factor);
}

/// Where an argument fits several definitions equally well, the first is taken.
inline function_list all() {
  const auto check_field = [](std::string_view field) { extract(field, {}); };
  const auto check_interval_field = [](std::string_view field) {
    extract_from_interval(field, {});
  };
  const auto check_unit = [](std::string_view name) { require_unit(name); };
  return {define<days_between>("-"),
          define<days_before>("-"),
          define<time_between>("-"),
          define<time_before>("-"),
          define<subtract>("-"),
          define<negate>("-"),
          define<days_after>("+"),
          define<days_and_date>("+"),
          define<advanced>("+"),
          define<interval_and_time>("+"),
          define<add>("+"),
          define<scaled>("*"),
          define<factor_and_interval>("*"),
          define<day_of>("date"),
          define<year>("year"),
          define<month>("month"),
          define<day>("day"),
          define<hour>("hour"),
          define<minute>("minute"),
          define<second>("second"),
          checking(define<extract>("extract"), 0, check_field),
          checking(define<extract_from_interval>("extract"), 0, check_interval_field),
          checking(define<extract>("date_part"), 0, check_field),
          checking(define<extract_from_interval>("date_part"), 0, check_interval_field),
          checking(define<truncate>("date_trunc"), 0, check_unit),
          checking(define<count_units>("date_diff"), 0, check_unit)};
}

}  // namespace outcore::detail::time_functions
