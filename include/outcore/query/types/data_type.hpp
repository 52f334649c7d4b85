// The types that expressions compute with, and the C++ type that holds a value of each.
#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <outcore/record/decimal.hpp>
#include <string_view>

namespace outcore {
namespace query {

/// The type of a column. A `row` holds every cell as text, and an empty cell is null. The type says
/// how the cells are read, and what can be done with them. In a column of `any`, as those of a CSV
/// file are, each cell is a number, a date or text by its own spelling. A `boolean` is spelt "true"
/// or "false". A `date` may have a time of day.
enum class value_type : std::uint8_t { any, text, number, date, boolean };

/// A point in time in UTC, as a `user_function` takes or returns it.
using timestamp = std::chrono::sys_time<std::chrono::microseconds>;

}  // namespace query

namespace detail {

/// The finer types behind `query::value_type`. A value of `any` is held as text.
enum class data_type : std::uint8_t {
  any,
  text,
  boolean,
  integer,
  decimal,
  real,
  date,
  timestamp,
  interval
};

/// A length of time. As in PostgreSQL, months and days are kept apart, because months differ in
/// length.
struct time_interval {
  std::int64_t months = 0;
  std::int64_t days = 0;
  std::int64_t microseconds = 0;
};

constexpr bool is_number(data_type type) noexcept {
  return type >= data_type::integer && type <= data_type::real;
}

constexpr bool is_time(data_type type) noexcept {
  return type == data_type::date || type == data_type::timestamp;
}

constexpr bool is_held_as_text(data_type type) noexcept {
  return type <= data_type::text;
}

constexpr data_type data_type_of(query::value_type type) noexcept {
  using enum data_type;
  return std::array{any, text, data_type::decimal, date, boolean}[static_cast<std::size_t>(type)];
}

constexpr query::value_type public_type_of(data_type type) noexcept {
  using enum query::value_type;
  return std::array{
      any, text, boolean, number, number, number, date, date, text}[static_cast<std::size_t>(type)];
}

/// The name of a type in a message, such as "a number".
constexpr const char* described(data_type type) noexcept {
  return std::array{
      "a value",  "text",   "a condition", "a number",   "a number",
      "a number", "a date", "a timestamp", "an interval"}[static_cast<std::size_t>(type)];
}

/// The type whose values a `T` holds, or `any` if there is none.
template <class T>
inline constexpr data_type type_held_by = data_type::any;
template <>
inline constexpr data_type type_held_by<std::string_view> = data_type::text;
template <>
inline constexpr data_type type_held_by<bool> = data_type::boolean;
template <>
inline constexpr data_type type_held_by<std::int64_t> = data_type::integer;
template <>
inline constexpr data_type type_held_by<decimal> = data_type::decimal;
template <>
inline constexpr data_type type_held_by<double> = data_type::real;
template <>
inline constexpr data_type type_held_by<std::chrono::sys_days> = data_type::date;
template <>
inline constexpr data_type type_held_by<query::timestamp> = data_type::timestamp;
template <>
inline constexpr data_type type_held_by<time_interval> = data_type::interval;

/// The bytes that one value takes in a vector.
constexpr std::size_t value_size(data_type type) noexcept {
  return std::array{sizeof(std::string_view),      sizeof(std::string_view), sizeof(bool),
                    sizeof(std::int64_t),          sizeof(decimal),          sizeof(double),
                    sizeof(std::chrono::sys_days), sizeof(query::timestamp), sizeof(time_interval)}
      [static_cast<std::size_t>(type)];
}

}  // namespace detail
}  // namespace outcore
