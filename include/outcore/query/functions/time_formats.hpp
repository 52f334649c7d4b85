// `strftime` and `strptime`, which write and read times by a format such as %d/%m/%Y.
//
// The C library's functions of these names depend on the program's locale and time zone, and know
// no fractions of a second. These always use English names and UTC.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/functions/time_functions.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail::time_formats {

using namespace time_functions;

/// Calls `on_byte` for each ordinary byte of `format`, and `on_field(letter, is_padded)` for each
/// field. A minus sign, as in %-d, drops the padding.
template <class OnByte, class OnField>
void walk_format(std::string_view format, const OnByte& on_byte, const OnField& on_field) {
  while (!format.empty()) {
    const bool is_field = take_prefix(format, '%') && !format.starts_with('%');
    const bool is_padded = !is_field || !take_prefix(format, '-');
    if (format.empty()) {
      fail<query::bad_value>(
          "the format ends in the middle of a field: write %% for a percent sign");
    }
    const char letter = format.front();
    format.remove_prefix(1);
    if (!is_field) {
      on_byte(letter);
    } else if (letter == 'F' || letter == 'T') {
      walk_format(letter == 'F' ? "%Y-%m-%d" : "%H:%M:%S", on_byte, on_field);
    } else if (!on_field(letter, is_padded)) {
      fail_value(std::string{'%', letter}, "is not a field that a format can have here");
    }
  }
}

/// The value of a field that is a number, and its usual count of digits, or 0 for any other field.
inline std::pair<std::int64_t, int> number_field(char letter, timestamp time) noexcept {
  switch (letter) {
    case 'Y':
      return {year(time), 4};
    case 'y':
      return {year(time) % 100, 2};
    case 'G':
      return {year(thursday_of(time)), 4};
    case 'm':
      return {month(time), 2};
    case 'V':
      return {week(time), 2};
    case 'd':
      return {day(time), 2};
    case 'e':
      return {day(time), 1};
    case 'j':
      return {day_of_year(time), 3};
    case 'u':
      return {weekday(time), 1};
    case 'w':
      return {weekday(time) % 7, 1};
    case 'H':
      return {hour(time), 2};
    case 'I':
      return {((hour(time) + 11) % 12) + 1, 2};
    case 'M':
      return {minute(time), 2};
    case 'S':
      return {second(time), 2};
    case 'f':
      return {since_midnight(time) % microseconds_a_second, 6};
    default:
      return {0, 0};
  }
}

inline std::string name_field(char letter, timestamp time) {
  const bool is_month = to_lower(letter) == 'b';
  if (is_month || to_lower(letter) == 'a') {
    std::string name(is_month ? month_names[static_cast<std::size_t>(month(time) - 1)]
                              : weekday_names[static_cast<std::size_t>(weekday(time) - 1)]);
    name[0] = static_cast<char>(name[0] - 'a' + 'A');
    return letter == to_lower(letter) ? name.substr(0, 3) : name;
  }
  if (letter == 's') {
    return std::to_string(
        std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count());
  }
  return letter == 'p' ? (hour(time) < 12 ? "AM" : "PM") : (letter == 'z' ? "+0000" : "");
}

inline std::string_view write_time(workspace& space, timestamp time, std::string_view format) {
  byte_arena& text = space.text;
  const std::size_t start = text.size();
  walk_format(
      format, [&](char byte) { text.push_back(byte); },
      [&](char letter, bool is_padded) {
        const auto [number, digits] = number_field(letter, time);
        if (digits == 0) {
          return !text.append(name_field(letter, time)).empty();
        }
        text.append(letter == 'e' && number < 10 && is_padded ? " " : "");
        text.end_at(write_padded(number, is_padded ? digits : 1, text.room_for(longest_time)));
        return true;
      });
  return text.since(start);
}

/// Collects the fields of one time. A field that is not given is that of 1900-01-01 00:00:00.
class time_reader {
 public:
  explicit time_reader(std::string_view text) noexcept : rest_(trimmed(text)) {}

  /// A space in the format stands for any number of them.
  void take_byte(char byte) noexcept {
    if (byte == ' ') {
      rest_ = trimmed(rest_);
    } else {
      fits_ &= take_prefix(rest_, byte);
    }
  }

  /// Returns whether the field is known.
  bool take_field(char letter) noexcept {
    switch (letter) {
      case 'Y':
        return take_number(year_, 4, 9999);
      case 'y':
        take_number(year_, 2, 99);
        year_ += year_ < first_short_year ? 2000 : 1900;
        return true;
      case 'm':
        return take_number(month_, 2, 12);
      case 'e':
      case 'd':
        return take_number(day_, 2, 31);
      case 'j':
        return take_number(day_of_year_.emplace(), 3, 366);
      case 'H':
        return take_number(hours_, 2, 23);
      case 'I':
        return take_number(hours_, 2, 12);
      case 'M':
        return take_number(minutes_, 2, 59);
      case 'S':
        return take_number(seconds_, 2, 60);
      case 's':
        return take_epoch_seconds();
      case 'f':
        microseconds_ = take_microseconds(rest_);
        return true;
      case 'B':
      case 'b':
        month_ = take_time_name(rest_, month_names);
        return true;
      case 'A':
      case 'a':
        fits_ &= take_time_name(rest_, weekday_names) > 0;
        return true;
      case 'p':
        is_late_ = take_word(rest_, "pm");
        fits_ &= *is_late_ || take_word(rest_, "am");
        return true;
      case 'z':
        return take_zone();
      default:
        return false;
    }
  }

  /// Returns nothing if the text does not fit the format, or there is no such day.
  [[nodiscard]] std::optional<timestamp> finish() const {
    const auto date = std::chrono::year(static_cast<int>(year_)) / static_cast<int>(month_) /
                      static_cast<int>(day_);
    // A day of the year takes the place of the month and the day.
    const sys_days start =
        day_of_year_ ? sys_days(date.year() / 1 / 1) + std::chrono::days(*day_of_year_ - 1)
                     : sys_days(date);
    if (!fits_ || !rest_.empty() || !date.ok() || year(start) != year_ || year_ == 0) {
      return std::nullopt;
    }
    const std::int64_t hours = is_late_ ? (hours_ % 12) + (*is_late_ ? 12 : 0) : hours_;
    const std::int64_t seconds = (((hours * 60) + minutes_ - zone_minutes_) * 60) + seconds_;
    return advanced(start, {0, 0, (seconds * microseconds_a_second) + microseconds_});
  }

 private:
  bool take_number(std::int64_t& field, std::size_t most_digits_taken, std::int64_t most) noexcept {
    rest_ = trimmed(rest_);
    std::string_view start = rest_.substr(0, most_digits_taken);
    const std::string_view digits = take_digits(start);
    rest_.remove_prefix(digits.size());
    field = value_of_digits<std::int64_t>(digits, 0);
    fits_ &= !digits.empty() && field <= most;
    return true;
  }

  /// Takes a time from the year 1 to the year 9999, as seconds since 1970.
  bool take_epoch_seconds() noexcept {
    year_ = 1970;
    const bool is_negative = take_sign(rest_);
    take_number(seconds_, 12, is_negative ? 62'135'596'800 : 253'402'300'799);
    seconds_ = is_negative ? -seconds_ : seconds_;
    return true;
  }

  /// Takes Z, +02, +0200 or +02:00.
  bool take_zone() noexcept {
    if (!take_word(rest_, "z")) {
      const std::optional<int> minutes = take_utc_offset(rest_);
      fits_ &= minutes.has_value();
      zone_minutes_ = minutes.value_or(0);
    }
    return true;
  }

  std::string_view rest_;
  bool fits_ = true;
  std::int64_t year_ = 1900;
  std::int64_t month_ = 1;
  std::int64_t day_ = 1;
  std::optional<std::int64_t> day_of_year_;
  std::int64_t hours_ = 0;
  std::int64_t minutes_ = 0;
  std::int64_t seconds_ = 0;
  std::int64_t microseconds_ = 0;
  std::int64_t zone_minutes_ = 0;
  std::optional<bool> is_late_;
};

inline timestamp read_time(std::string_view text, std::string_view format) {
  time_reader reader(text);
  walk_format(
      format, [&](char byte) { reader.take_byte(byte); },
      [&](char letter, bool /*is_padded*/) { return reader.take_field(letter); });
  const std::optional<timestamp> time = reader.finish();
  if (!time) {
    fail_value(text, "is not a time in the format " + shown(format));
  }
  return *time;
}

inline function_list all() {
  const auto check_writing = [](std::string_view format) {
    walk_format(
        format, [](char /*byte*/) {},
        [](char letter, bool /*is_padded*/) {
          return number_field(letter, {}).second > 0 || !name_field(letter, {}).empty();
        });
  };
  const auto check_reading = [](std::string_view format) {
    walk_format(
        format, [](char /*byte*/) {},
        [](char letter, bool /*is_padded*/) { return time_reader("").take_field(letter); });
  };
  return {checking(define<write_time>("strftime"), 1, check_writing),
          checking(define<read_time>("strptime"), 1, check_reading)};
}

}  // namespace outcore::detail::time_formats
