// Spells the stored values of a column as the cells of a row. parsing.hpp does the reverse.
//
// Each spelling is exact, so a value that is spelt and parsed again has the same bits. The one
// exception is NaN, which has a single spelling.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <outcore/parquet/format/field.hpp>
#include <outcore/record/decimal_text.hpp>
#include <span>
#include <string_view>

namespace outcore::detail::pq {

inline constexpr std::int64_t seconds_a_day = 86'400;

/// INT96 counts Julian days, and this is 1970-01-01.
inline constexpr std::int64_t julian_epoch = 2'440'588;

/// The days in 400 years, after which the calendar repeats.
inline constexpr std::int64_t days_an_era = 146'097;

/// The most bytes that a value of the column takes as a cell, or 0 if it needs no spelling.
inline std::size_t longest_spelling(const field& column) noexcept {
  constexpr std::array<std::size_t, 13> by_kind{0, 0, 0, 36, 0, 0, 20, 20, 32, 42, 16, 40, 48};
  const bool is_short_decimal = column.type.kind == kind::decimal && column.stored <= physical::i64;
  return is_short_decimal ? 4 + static_cast<std::size_t>(std::max(19, column.type.scale))
                          : by_kind[static_cast<std::size_t>(column.type.kind)];
}

inline char* append_text(std::string_view text, char* out) noexcept {
  return std::copy(text.begin(), text.end(), out);
}

/// Writes exactly `count` digits, and returns their end.
inline char* spell_digits(std::uint64_t number, int count, char* out) noexcept {
  for (int index = count; index-- > 0; number /= 10) {
    out[index] = static_cast<char>('0' + (number % 10));
  }
  return out + count;
}

/// Writes `digits` × 10^-`scale`, with exactly `scale` decimals. It may overwrite eight bytes more.
[[gnu::always_inline]] inline char* spell_fixed(std::int64_t digits, int scale,
                                                char* out) noexcept {
  const auto bits = static_cast<std::uint64_t>(digits);
  const std::uint64_t size = digits < 0 ? 0 - bits : bits;
  *out = '-';
  char* const start = out + (digits < 0 ? 1 : 0);
  if (size >= ten_to_the_eighth || scale >= 8) [[unlikely]] {
    return spell(decimal{digits, -scale}, out);
  }
  const std::uint64_t values = eight_digits(size);
  const std::uint64_t text = values + 0x3030'3030'3030'3030;
  const int zeros = std::min(std::countr_zero(values) / 8, 7 - scale);
  store(text >> (8 * zeros), start);
  char* const point = start + 8 - zeros - scale;
  if (scale == 0) {
    return point;
  }
  store((text >> (8 * (8 - scale)) << 8U) | '.', point);
  return point + 1 + scale;
}

/// A decimal in a byte array is in two's complement, with the highest byte first.
inline char* spell_wide(std::string_view bytes, int scale, char* out) {
  wide_integer digits = !bytes.empty() && (bytes[0] & 0x80) != 0 ? -1 : 0;
  const wide_integer limit = ten_to_the(most_digits);
  for (const char byte : bytes) {
    require(digits <= limit / 256 && digits >= -(limit / 256) - 1,
            "a decimal has more than 38 digits");
    digits = (digits * 256) + static_cast<std::uint8_t>(byte);
  }
  require(digits < limit && digits > -limit, "a decimal has more than 38 digits");
  return spell(decimal{digits, -scale}, out);
}

/// The shortest spelling that gives the same number. A whole number ends in ".0".
template <class Real>
char* spell_real(Real value, char* out) noexcept {
  constexpr std::size_t longest = 28;
  if (!std::isfinite(value)) {
    return append_text(std::isnan(value) ? "NaN" : (value < 0 ? "-inf" : "inf"), out);
  }
  const bool is_usual =
      value == 0 || (std::abs(value) >= Real(1e-4) && std::abs(value) < Real(1e16));
  char* const end =
      std::to_chars(out, out + longest, value,
                    is_usual ? std::chars_format::fixed : std::chars_format::scientific)
          .ptr;
  return is_usual && std::find(out, end, '.') == end ? append_text(".0", end) : end;
}

inline float from_half(std::uint16_t half) noexcept {
  const int exponent = (half >> 10U) & 31;
  const int fraction = half & 1023;
  float size = std::ldexp(static_cast<float>(fraction + (exponent > 0 ? 1024 : 0)),
                          std::max(exponent, 1) - 25);
  if (exponent == 31) {
    size = fraction == 0 ? INFINITY : NAN;
  }
  return half >= 0x8000 ? -size : size;
}

/// Splits a number into a quotient that is rounded down, and a remainder that is not negative.
constexpr std::pair<std::int64_t, std::int64_t> divide_down(std::int64_t number,
                                                            std::int64_t unit) noexcept {
  const std::int64_t rest = number % unit;
  return {(number / unit) - (rest < 0 ? 1 : 0), rest + (rest < 0 ? unit : 0)};
}

/// Writes the day that is `days` after 1970-01-01. Its year may be negative, or have more digits.
inline char* spell_date(std::int64_t days, char* out) noexcept {
  const auto [era, rest] = divide_down(days, days_an_era);
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(rest))};
  const std::int64_t year = int{date.year()} + (400 * era);
  *out = '-';
  out += year < 0 ? 1 : 0;
  const auto size = static_cast<std::uint64_t>(std::abs(year));
  out = size < 10'000 ? spell_digits(size, 4, out) : write_digits(size, out);
  *out = '-';
  out = spell_digits(unsigned{date.month()}, 2, out + 1);
  *out = '-';
  return spell_digits(unsigned{date.day()}, 2, out + 1);
}

inline std::int64_t ticks_a_second(const column_type& type) noexcept {
  return static_cast<std::int64_t>(ten_to_the(type.scale));
}

/// Writes a time of day. The fraction of a second gets no zeros at its end.
inline char* spell_time(std::int64_t ticks, const column_type& type, char* out) {
  const auto [seconds, fraction] = divide_down(ticks, ticks_a_second(type));
  require(seconds >= 0 && seconds <= seconds_a_day, "a time is not within a day");
  for (const std::int64_t part : {seconds / 3600, seconds / 60 % 60, seconds % 60}) {
    out = spell_digits(static_cast<std::uint64_t>(part), 2, out);
    *out++ = ':';
  }
  out[-1] = '.';
  out = spell_digits(static_cast<std::uint64_t>(fraction), type.scale, out);
  while (out[-1] == '0') {
    --out;
  }
  out -= out[-1] == '.' ? 1 : 0;
  return type.is_utc ? append_text("+00", out) : out;
}

inline char* spell_timestamp(std::string_view value, const column_type& type, char* out) {
  auto [days, ticks] = divide_down(load<std::int64_t>(value), seconds_a_day * ticks_a_second(type));
  days += type.bits == 96 ? load<std::int32_t>(value.substr(8)) - julian_epoch : 0;
  out = spell_date(days, out);
  *out = ' ';
  return spell_time(ticks, type, out + 1);
}

inline char* spell_uuid(std::string_view value, char* out) noexcept {
  for (std::size_t index = 0; index < 16; ++index) {
    *out = '-';
    out += index >= 4 && index <= 10 && index % 2 == 0 ? 1 : 0;
    *out++ = "0123456789abcdef"[static_cast<std::uint8_t>(value[index]) >> 4U];
    *out++ = "0123456789abcdef"[value[index] & 15];
  }
  return out;
}

template <class Spell>
[[gnu::flatten]] char* spell_each(std::span<std::string_view> values, char* out,
                                  const Spell& spell_one) {
  for (std::string_view& value : values) {
    char* const end = spell_one(value, out);
    value = {std::exchange(out, end), end};
  }
  return out;
}

/// For the kinds that are stored as integers of 32 or 64 bits.
template <class Integer>
char* spell_integers(const column_type& type, std::span<std::string_view> values, char* out) {
  if (type.kind == kind::unsigned_integer) {
    return spell_each(values, out, [](std::string_view value, char* to) {
      return write_digits(load<std::make_unsigned_t<Integer>>(value), to);
    });
  }
  if (type.kind == kind::date || type.kind == kind::time) {
    return spell_each(values, out, [&](std::string_view value, char* to) {
      return type.kind == kind::date ? spell_date(load<Integer>(value), to)
                                     : spell_time(load<Integer>(value), type, to);
    });
  }
  return spell_each(values, out, [scale = type.scale](std::string_view value, char* to) {
    return spell_fixed(load<Integer>(value), scale, to);
  });
}

/// Replaces the stored bytes of each value with its cell. The cells go to `out`, which has
/// `longest_spelling` bytes for each and 32 more. Returns their end.
inline char* spell_values(const field& column, std::span<std::string_view> values, char* out) {
  const column_type& type = column.type;
  require(type.kind != kind::null || values.empty(), "a column of the type null has a value");
  if (is_verbatim(type.kind)) {
    return out;
  }
  if (type.kind != kind::timestamp && column.stored == physical::i32) {
    return spell_integers<std::int32_t>(type, values, out);
  }
  if (type.kind != kind::timestamp && column.stored == physical::i64) {
    return spell_integers<std::int64_t>(type, values, out);
  }
  static constexpr std::array<char, 48> truths{"falsetrue"};  // It has padding, as all cells must.
  for (std::string_view& value : values) {
    char* const start = out;
    if (type.kind == kind::boolean) {
      value = value[0] != 0 ? std::string_view(&truths[5], 4) : std::string_view(truths.data(), 5);
      continue;
    }
    if (type.kind == kind::timestamp) {
      out = spell_timestamp(value, type, out);
    } else if (type.kind == kind::real && type.bits == 64) {
      out = spell_real(load<double>(value), out);
    } else if (type.kind == kind::real) {
      out = spell_real(type.bits == 32 ? load<float>(value) : from_half(load<std::uint16_t>(value)),
                       out);
    } else {
      out = type.kind == kind::uuid ? spell_uuid(value, out) : spell_wide(value, type.scale, out);
    }
    value = {start, out};
  }
  return out;
}

}  // namespace outcore::detail::pq
