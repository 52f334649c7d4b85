// Converts values from one type to another. Text is the hub: every type can be spelt as text and
// read from it, and only the common pairs have a direct conversion.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <memory>
#include <optional>
#include <outcore/query/functions/function.hpp>
#include <outcore/query/types/cell_reader.hpp>
#include <outcore/query/types/marker_reader.hpp>
#include <outcore/query/types/time_value.hpp>
#include <outcore/record/decimal_text.hpp>
#include <outcore/record/short_number.hpp>
#include <string>
#include <string_view>

namespace outcore::detail {

/// Reads a `short_number`, with or without a minus sign. Returns false for any other cell.
[[gnu::always_inline]] inline bool read_short_decimal(std::string_view cell, bool has_points,
                                                      decimal& result) noexcept {
  const bool is_negative = take_prefix(cell, '-');
  short_number number;
  if (!number.read(cell, has_points)) {
    return false;
  }
  result.digits = is_negative ? -number.value() : number.value();
  result.exponent = -number.decimals();
  result.may_round = false;
  return true;
}

[[gnu::noinline]] inline void read_any_decimal(cell_reader& reader, workspace& space,
                                               std::string_view cell, decimal& result) {
  const number_text& number = require_number(reader, space, cell);
  if (number.exponent == infinite_exponent) {
    fail<unreadable_cell>(shown(cell) +
                          " is infinite, so it can be compared but not computed with");
  }
  if (!to_decimal(number, result)) {
    fail<overflow_error>(shown(cell) + " has more than the 38 digits that can be computed with");
  }
}

/// The kernel that reads cells as decimals. It writes each number in place, because copying one
/// that was just built stalls the processor. If `markers` is not null, the cells still have their
/// markers of missing values. Those are rarely short numbers, so looking for them here costs
/// nothing.
inline batch_kernel decimal_reader(const std::shared_ptr<cell_reader>& reader,
                                   const std::shared_ptr<marker_reader>& markers) {
  return [reader, markers](const kernel_call& call) {
    const column_vector cells = call.arguments[0];
    const column_vector result = call.result;
    const bool has_points = reader->has_points();
    const bool is_real =
        reader->column().stored_type().value_or(parquet::column_type{}).kind == parquet::kind::real;
    const bool has_named = markers && !call.space.run->options().null_markers.empty();
    for (const row_index row : call.rows) {
      result.nulls[row] = cells.nulls[row];
      if (cells.nulls[row]) {
        continue;
      }
      const std::string_view cell = cells.texts()[row];
      const bool is_read = read_short_decimal(cell, has_points, result.as<decimal>()[row]);
      if (!is_read || has_named) [[unlikely]] {
        result.nulls[row] =
            markers && (has_named || may_be_marker(cell)) && markers->is_missing(call.space, cell);
        if (!is_read && !result.nulls[row]) {
          read_any_decimal(*reader, call.space, cell, result.as<decimal>()[row]);
        }
      }
      result.as<decimal>()[row].may_round |= is_real;
    }
  };
}

inline query::timestamp read_timestamp(cell_reader& reader, workspace& space,
                                       std::string_view cell) {
  std::optional<query::timestamp> time = parse_iso_time(cell);
  time = time ? time : parse_iso_time(require_date(reader, space, cell));
  if (!time) {
    fail_value(cell,
               "has no year from 1 to 9999; strptime can read a time that is less than a date");
  }
  return *time;
}

/// Reading a cell as a date never drops a time of day. Only `date()` and a cast do that.
inline std::chrono::sys_days read_date(cell_reader& reader, workspace& space,
                                       std::string_view cell) {
  const query::timestamp time = read_timestamp(reader, space, cell);
  if (time != day_of(time)) {
    fail_value(cell, "has a time of day: put date() around it, or cast it as a timestamp");
  }
  return day_of(time);
}

/// The double that is nearest to a number.
inline double to_real(const decimal& number) {
  constexpr std::int64_t exact_digits = std::int64_t{1} << 53U;
  if (magnitude(number) <= exact_digits && number.exponent <= 0 &&
      number.exponent >= -digits_a_word) {
    return static_cast<double>(static_cast<std::int64_t>(number.digits)) /
           static_cast<double>(static_cast<std::int64_t>(ten_to_the(-number.exponent)));
  }
  // With no decimal point in it, the text means the same in every locale.
  std::string text(number.digits < 0 ? "-" : "");
  append_digits(text, magnitude(number));
  const double value =
      std::strtod((text += 'e' + std::to_string(number.exponent)).c_str(), nullptr);
  if (!std::isfinite(value)) {
    fail_value(text, "is too large for a double");
  }
  return value;
}

/// The shortest decimal that gives the same double. NaN and the infinities are null.
inline std::optional<decimal> real_to_decimal(double value) noexcept {
  std::array<char, 32> text{};
  char* const end =
      std::to_chars(text.data(), text.data() + text.size(), value, std::chars_format::scientific)
          .ptr;
  const std::optional<number_text> parts = parse_number({text.data(), end});
  decimal number;
  return parts && to_decimal(*parts, number) ? std::optional(number) : std::nullopt;
}

inline std::int64_t to_integer(const decimal& given) {
  const decimal number = given.exponent == 0 ? given : without_last_zeros(given);
  const decimal whole = number.exponent > 0 ? add_zeros(number, number.exponent) : number;
  if (whole.exponent != 0 || !fits_a_word(whole.digits)) [[unlikely]] {
    std::array<char, longest_decimal> text{};
    fail_value({text.data(), spell(given, text.data())},
               whole.exponent < 0 ? "is not a whole number" : "is too large for a 64-bit integer");
  }
  return static_cast<std::int64_t>(whole.digits);
}

/// Takes the spellings that PostgreSQL does.
inline bool parse_truth(std::string_view cell) {
  constexpr std::array<std::string_view, 12> spellings{"true", "false", "t", "f", "1",  "0",
                                                       "yes",  "no",    "y", "n", "on", "off"};
  for (std::size_t index = 0; index < spellings.size(); ++index) {
    if (equal_in_any_case(trimmed(cell), spellings[index])) {
      return index % 2 == 0;
    }
  }
  fail_value(cell, "is not true or false");
}

inline time_interval read_interval(std::string_view cell) {
  const std::optional<time_interval> span = parse_interval(cell);
  if (!span) {
    fail_value(cell, "is not an interval such as '3 days' or '1 hour 30 minutes'");
  }
  return *span;
}

template <class T>
std::string_view spell_value(workspace& space, const T& value) {
  return space.text.end_at(
      spell(value, space.text.room_for(std::max(longest_decimal, longest_time))));
}

/// Adds a zero to a number whose point could be taken for a separator of thousands.
inline std::string_view with_clear_point(workspace& space, std::string_view number) {
  if (!read_number(number, space.number) || !space.number.may_be_grouped()) {
    return number;
  }
  const std::size_t start = space.text.size();
  space.text.append(number);
  space.text.push_back('0');
  return space.text.since(start);
}

inline std::string_view spell_truth(workspace& space, bool value) {
  return space.text.append(value ? "true" : "false");
}

inline decimal integer_to_decimal(std::int64_t value) noexcept {
  return {value};
}
inline decimal truth_to_decimal(bool value) noexcept {
  return {value ? 1 : 0};
}
inline query::timestamp at_midnight(std::chrono::sys_days day) noexcept {
  return day;
}

/// The direct conversion between two types, or null. Cells are read as numbers and dates by
/// `reader_of`, because that depends on their column.
inline function_ptr conversion(data_type from, data_type to) {
  static const function_list all{define<spell_truth>("", failing::never),
                                 define<spell_value<decimal>>("", failing::never),
                                 define<spell_value<std::chrono::sys_days>>(""),
                                 define<spell_value<query::timestamp>>(""),
                                 define<spell_value<time_interval>>("", failing::never),
                                 define<parse_truth>(""),
                                 define<read_interval>(""),
                                 define<integer_to_decimal>("", failing::never),
                                 define<truth_to_decimal>("", failing::never),
                                 define<real_to_decimal>("", failing::never),
                                 define<to_integer>(""),
                                 define<to_real>(""),
                                 define<at_midnight>("", failing::never),
                                 define<day_of>("", failing::never)};
  const auto found = std::ranges::find_if(all, [&](const function_ptr& each) {
    return each->parameters[0] == from && each->result == to;
  });
  return found == all.end() ? nullptr : *found;
}

/// The kernel that reads the cells of `column` as decimals, dates or timestamps.
inline batch_kernel reader_of(const std::shared_ptr<const traced_column>& column, data_type type) {
  auto reader = std::make_shared<cell_reader>(column, stance::insisting);
  if (type == data_type::date) {
    return kernel_of([reader](workspace& space, std::string_view cell) {
      return read_date(*reader, space, cell);
    });
  }
  return type == data_type::decimal ? decimal_reader(reader, nullptr)
                                    : kernel_of([reader](workspace& space, std::string_view cell) {
                                        return read_timestamp(*reader, space, cell);
                                      });
}

/// The kernel that reads cells for a difference of two columns, which may hold numbers or dates. A
/// date becomes its number of days, and `is_day_number` holds for it.
inline batch_kernel number_or_day_reader(const std::shared_ptr<const traced_column>& column) {
  return kernel_of([reader = std::make_shared<cell_reader>(column, stance::insisting)](
                       workspace& space, std::string_view cell) {
    decimal number;
    if (read_short_decimal(cell, reader->has_points(), number)) [[likely]] {
      return number;
    }
    if (is_iso_date(cell) ||
        (may_be_date(cell) && reader->number(space, cell) == nullptr && date_text::parse(cell))) {
      return decimal{read_date(*reader, space, cell).time_since_epoch().count(),
                     std::numeric_limits<std::int64_t>::max()};
    }
    read_any_decimal(*reader, space, cell, number);
    return number;
  });
}

constexpr bool is_day_number(const decimal& number) noexcept {
  return number.exponent == std::numeric_limits<std::int64_t>::max();
}

/// Subtracts two results of `number_or_day_reader`.
inline decimal subtract_cells(const decimal& left, const decimal& right) {
  if (is_day_number(left) != is_day_number(right)) [[unlikely]] {
    fail<query::bad_value>(
        "'-' has a date and a number; to count days back from a date, put date() around it");
  }
  return is_day_number(left) ? decimal{left.digits - right.digits} : left + -right;
}

}  // namespace outcore::detail
