// Reads the numbers and dates that nearly all cells hold, in a few instructions each.
//
// A writer reads every cell, and twice if its column has no type yet. The general code in
// parsing.hpp takes several times as long, and so gets only the cells that these functions decline.
// Eight bytes must be readable at the start of a cell.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <outcore/parquet/format/numbers.hpp>
#include <outcore/record/short_number.hpp>
#include <string_view>

namespace outcore::detail::pq {

/// The digits of a number that has up to eight characters, no sign, and exactly `scale` decimals.
[[gnu::always_inline]] inline std::optional<std::int64_t> usual_number(std::string_view cell,
                                                                       int scale) noexcept {
  short_number number;
  return number.read(cell, true) && number.decimals() == scale ? std::optional(number.value())
                                                               : std::nullopt;
}

/// The days after 1970-01-01 of a date such as 2025-12-31. It declines February 29, and the year 0.
[[gnu::always_inline]] inline std::optional<std::int32_t> usual_date(
    std::string_view cell) noexcept {
  static constexpr std::array<std::uint8_t, 13> lengths{0,  31, 28, 31, 30, 31, 30,
                                                        31, 31, 30, 31, 30, 31};
  constexpr std::string_view shape = "0000-00-00";
  if (cell.size() != shape.size()) {
    return std::nullopt;
  }
  // Each digit becomes its value, and each dash becomes 0. The two words overlap.
  const std::uint64_t front = load<std::uint64_t>(cell) ^ load<std::uint64_t>(shape);
  const std::uint64_t back =
      load<std::uint64_t>(cell.substr(2)) ^ load<std::uint64_t>(shape.substr(2));
  constexpr std::uint64_t dashes = 0xFF00'00FF'0000'0000;
  constexpr std::uint64_t ones = 0x0101'0101'0101'0101;
  const std::uint64_t above_nine = (front + (ones * 0x76)) | front | (back + (ones * 0x76)) | back;
  const auto pair_in = [](std::uint64_t word, unsigned byte) {
    return static_cast<unsigned>((10 * ((word >> (8 * byte)) & 15)) +
                                 ((word >> (8 * (byte + 1))) & 15));
  };
  const unsigned year = (100 * pair_in(front, 0)) + pair_in(front, 2);
  const unsigned month = pair_in(front, 5);
  const unsigned day = pair_in(back, 6);
  if (((above_nine & (ones * 0x80)) | (front & dashes)) != 0 || year == 0 ||
      month >= lengths.size() || day - 1 >= lengths[month]) {
    return std::nullopt;
  }
  const std::chrono::year_month_day date{std::chrono::year(static_cast<int>(year)),
                                         std::chrono::month(month), std::chrono::day(day)};
  return static_cast<std::int32_t>(std::chrono::sys_days(date).time_since_epoch().count());
}

}  // namespace outcore::detail::pq
