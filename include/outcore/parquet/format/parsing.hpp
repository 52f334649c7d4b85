// Turns cells into the stored values of a column. It takes all that spelling.hpp gives, and the
// other forms of ISO 8601 that mean the same.
//
// A cell fits a type only if nothing of its value is lost. The exception is a real number, which is
// rounded to the nearest that the type has. Eight bytes must be readable at the start of a cell.
#pragma once

#include <algorithm>
#include <charconv>
#include <chrono>
#include <clocale>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <outcore/csv/text.hpp>
#include <outcore/parquet/format/spelling.hpp>
#include <outcore/record/decimal_text.hpp>
#include <outcore/record/short_number.hpp>
#include <string>
#include <string_view>

namespace outcore::detail::pq {

/// A number with no exponent, such as -12.50.
struct plain_number {
  wide_integer digits = 0;
  int whole_digits = 0;
  int scale = 0;

  /// Returns false unless `cell` is such a number, of up to 38 digits after a first 0.
  [[gnu::always_inline]] bool read(std::string_view cell) noexcept {
    const bool is_negative = cell.starts_with('-');
    cell.remove_prefix(is_negative ? 1 : 0);
    bool is_one = true;
    if (short_number number; number.read(cell, true)) [[likely]] {
      digits = number.value();
      scale = number.decimals();
      whole_digits = static_cast<int>(cell.size()) - scale - (scale > 0 ? 1 : 0);
    } else {
      is_one = std::ssize(cell) <= digits_a_word ? read_digits<std::int64_t>(cell)
                                                 : read_digits<wide_integer>(cell);
    }
    digits = is_negative ? -digits : digits;
    return is_one;
  }

  /// Changes the scale, and returns whether the value is still exact.
  [[gnu::always_inline]] bool rescale(int wanted) noexcept {
    if (wanted == scale) [[likely]] {
      return true;
    }
    const wide_integer unit = ten_to_the(std::abs(wanted - scale));
    const wide_integer limit = ten_to_the(most_digits) / unit;
    const bool fits = wanted < scale ? digits % unit == 0 : digits < limit && digits > -limit;
    digits = wanted < scale || !fits ? digits / unit : digits * unit;
    scale = wanted;
    return fits;
  }

 private:
  template <class Integer>
  [[gnu::always_inline]] bool read_digits(std::string_view cell) noexcept {
    Integer value = 0;
    std::size_t point = cell.size();
    for (std::size_t index = 0; index < cell.size(); ++index) {
      if (const unsigned digit = static_cast<unsigned char>(cell[index]) - unsigned{'0'};
          digit < 10 && (sizeof value == 8 || value < ten_to_the(most_digits - 1))) [[likely]] {
        value = (10 * value) + digit;
      } else if (cell[index] == '.' && point == cell.size() && index + 1 < cell.size()) {
        point = index;
      } else {
        return false;
      }
    }
    digits = value;
    whole_digits = static_cast<int>(point);
    scale = static_cast<int>(cell.size() - std::min(cell.size(), point + 1));
    return point > 0 && scale <= most_digits && cell.size() <= longest_decimal;
  }
};

/// `Real` is `float` or `double`.
template <class Real>
bool read_real(std::string_view cell, Real& value) {
#ifdef __cpp_lib_to_chars
  const auto [end, failure] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
  return failure == std::errc() && end == cell.data() + cell.size();
#else
  std::string copy(cell);  // libc++ before version 20 can read only in the locale's notation.
  std::ranges::replace(copy, '.', *std::localeconv()->decimal_point);
  char* end = nullptr;
  value =
      sizeof(Real) == 4 ? std::strtof(copy.c_str(), &end) : Real(std::strtod(copy.c_str(), &end));
  return end == copy.data() + copy.size() && cell.find_first_of(" +x,") != 0 &&
         (std::isfinite(value) || !is_digit(cell.back()));
#endif
}

inline std::uint16_t to_half(float value) noexcept {
  constexpr int infinity = 31 << 10;
  int bits = std::isnan(value) ? infinity + 512 : infinity;
  if (std::isfinite(value)) {
    const int exponent = value == 0 ? -14 : std::max(std::ilogb(value), -14);
    bits = ((exponent + 14) << 10) +
           static_cast<int>(std::nearbyint(std::ldexp(std::abs(value), 10 - exponent)));
    bits = std::min(bits, infinity);
  }
  return static_cast<std::uint16_t>(bits + (std::signbit(value) ? 0x8000 : 0));
}

/// A date, a time of day or both, as ISO 8601 writes them.
struct moment {
  std::optional<std::int64_t> days;  // After 1970-01-01.
  std::optional<std::int64_t> nanoseconds;
  bool is_utc = false;  // It ends in Z, +00, +0000 or +00:00. No other offset is taken.

  [[gnu::always_inline]] bool read(std::string_view cell) noexcept {
    if (cell.size() > 2 && cell[2] == ':') {
      return cell.size() > 5 && cell[5] == ':' && read_time(cell);
    }
    return take_date(cell) &&
           (cell.empty() || ((cell[0] == ' ' || cell[0] == 'T') && read_time(cell.substr(1))));
  }

 private:
  /// Takes `mark` and two digits, and returns their value. Returns 100 if the text starts
  /// otherwise.
  static unsigned take_pair(std::string_view& text, char mark) noexcept {
    if (text.size() < 3 || text[0] != mark || !is_digit(text[1]) || !is_digit(text[2])) {
      return 100;
    }
    const auto pair = static_cast<unsigned>((10 * (text[1] - '0')) + (text[2] - '0'));
    text.remove_prefix(3);
    return pair;
  }

  bool take_date(std::string_view& text) noexcept {
    const bool is_negative = text.starts_with('-');
    text.remove_prefix(is_negative ? 1 : 0);
    std::int64_t year = 0;
    std::size_t size = 0;
    for (; size < text.size() && size < 9 && is_digit(text[size]); ++size) {
      year = (10 * year) + (text[size] - '0');
    }
    text.remove_prefix(size);
    const auto [era, rest] = divide_down(is_negative ? -year : year, 400);
    const std::chrono::month month(take_pair(text, '-'));
    const std::chrono::year_month_day date(std::chrono::year(static_cast<int>(rest)), month,
                                           std::chrono::day(take_pair(text, '-')));
    if (size < 4 || !date.ok()) {
      return false;
    }
    days = std::chrono::sys_days(date).time_since_epoch().count() + (era * days_an_era);
    return true;
  }

  bool read_time(std::string_view text) noexcept {
    if (text.size() < 5 || !is_digit(text[0]) || !is_digit(text[1])) {
      return false;
    }
    const int hours = (10 * (text[0] - '0')) + (text[1] - '0');
    text.remove_prefix(2);
    const unsigned minutes = take_pair(text, ':');
    const bool has_seconds = text.starts_with(':');
    const unsigned seconds = has_seconds ? take_pair(text, ':') : 0;
    std::int64_t unit = 1'000'000'000;
    std::int64_t total = ((((hours * std::int64_t{60}) + minutes) * 60) + seconds) * unit;
    if (has_seconds && text.size() > 1 && text[0] == '.' && is_digit(text[1])) {
      for (text.remove_prefix(1); !text.empty() && is_digit(text[0]) && unit > 1;
           text.remove_prefix(1)) {
        unit /= 10;
        total += unit * (text[0] - '0');
      }
    }
    nanoseconds = total;
    is_utc = text == "Z" || text == "+00" || text == "+00:00" || text == "+0000";
    return minutes < 60 && seconds < 60 && (is_utc || text.empty()) &&
           total + (days ? 1 : 0) <= seconds_a_day * 1'000'000'000;
  }
};

/// Writes the low bytes of `value`, if it is from `least` up to below `limit`.
[[gnu::always_inline]] inline bool store_within(wide_integer value, wide_integer least,
                                                wide_integer limit, char* out) noexcept {
  store(static_cast<std::uint64_t>(value), out);
  return value >= least && value < limit;
}

[[gnu::always_inline]] inline bool store_signed(wide_integer value, std::size_t bits,
                                                char* out) noexcept {
  const wide_integer limit = std::uint64_t{1} << (bits - 1);
  return store_within(value, -limit, limit, out);
}

[[gnu::always_inline]] inline bool parse_number_as(const field& column, std::string_view cell,
                                                   char* out) noexcept {
  const column_type& type = column.type;
  plain_number number;
  if (!number.read(cell) || !number.rescale(type.scale)) {
    return false;
  }
  if (type.kind != kind::decimal) {
    return type.kind == kind::signed_integer
               ? store_signed(number.digits, static_cast<std::size_t>(type.bits), out)
               : store_within(number.digits, 0, wide_integer{1} << type.bits, out);
  }
  const wide_integer limit = ten_to_the(type.precision);
  const bool fits = store_within(number.digits, 1 - limit, limit, out);
  if (column.stored == physical::fixed) {
    store(__builtin_bswap64(static_cast<std::uint64_t>(number.digits >> 64U)), out);
    store(__builtin_bswap64(static_cast<std::uint64_t>(number.digits)), out + 8);
  }
  return fits;
}

/// A date fits a timestamp, as midnight, and a timestamp at midnight fits a date. A time with no
/// zone fits a type in UTC, and a time in UTC fits a local type.
[[gnu::always_inline]] inline bool parse_moment_as(const field& column, std::string_view cell,
                                                   char* out) noexcept {
  const column_type& type = column.type;
  moment read;
  if (!read.read(cell) || read.days.has_value() == (type.kind == kind::time)) {
    return false;
  }
  const std::int64_t nanoseconds = read.nanoseconds.value_or(0);
  if (type.kind == kind::date) {
    return nanoseconds == 0 && store_signed(*read.days, 32, out);
  }
  if (column.stored == physical::i96) {
    return store_signed(*read.days + julian_epoch, 32, store(nanoseconds, out));
  }
  const auto tick = static_cast<std::int64_t>(ten_to_the(9 - type.scale));
  return nanoseconds % tick == 0 &&
         store_signed((wide_integer{read.days.value_or(0)} * seconds_a_day * ticks_a_second(type)) +
                          (nanoseconds / tick),
                      8 * column.size, out);
}

inline bool parse_real_as(const field& column, std::string_view cell, char* out) {
  if (double value = 0; column.size == 8) {
    return read_real(cell, value) && store(value, out) != nullptr;
  }
  float value = 0;
  const bool is_one = read_real(cell, value);
  column.size == 4 ? store(value, out) : store(to_half(value), out);
  return is_one;
}

inline bool parse_uuid(std::string_view cell, char* out) noexcept {
  for (int index = 0; index < 16; ++index) {
    const bool has_dash = index >= 4 && index <= 10 && index % 2 == 0;
    const std::size_t start = has_dash ? 1 : 0;
    std::uint8_t byte = 0;
    if (cell.size() < start + 2 || (has_dash && cell[0] != '-') ||
        std::from_chars(&cell[start], &cell[start] + 2, byte, 16).ptr != &cell[start] + 2) {
      return false;
    }
    out[index] = static_cast<char>(byte);
    cell.remove_prefix(start + 2);
  }
  return cell.empty();
}

/// Writes the value of `cell` to `out`, and returns whether it fits the column, which must have
/// values of one size. It may overwrite eight bytes more. A boolean takes a byte.
[[gnu::always_inline]] inline bool parse_value(const field& column, std::string_view cell,
                                               char* out) {
  switch (column.type.kind) {
    case kind::signed_integer:
    case kind::unsigned_integer:
    case kind::decimal:
      return parse_number_as(column, cell, out);
    case kind::date:
    case kind::time:
    case kind::timestamp:
      return parse_moment_as(column, cell, out);
    case kind::real:
      return parse_real_as(column, cell, out);
    case kind::boolean:
      *out = static_cast<char>(equal_in_any_case(cell, "true"));
      return *out != 0 || equal_in_any_case(cell, "false");
    case kind::null:
      return false;
    case kind::uuid:
      return parse_uuid(cell, out);
    default:
      return cell.size() == column.size && append_text(cell, out) != nullptr;
  }
}

}  // namespace outcore::detail::pq
