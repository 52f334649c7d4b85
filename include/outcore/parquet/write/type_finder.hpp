// Finds the type of a column that has none, from all of its cells.
//
// A column gets a type only if every cell fits it, so that reading the file gives the same values.
// A cell such as 007 or +47 is not a number here, because a number would lose the zeros or the
// sign.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <outcore/parquet/format/parsing.hpp>
#include <outcore/parquet/format/usual_cells.hpp>
#include <string>
#include <string_view>

namespace outcore::detail::pq {

/// The digits of a number's spelling, without its exponent and without zeros at either end.
inline std::string significant_digits(std::string_view number) {
  std::string digits(number.substr(0, number.find_first_of("eE")));
  std::erase_if(digits, [](char byte) { return !is_digit(byte); });
  digits.erase(digits.find_last_not_of('0') + 1);
  return digits.erase(0, digits.find_first_not_of('0'));
}

/// Whether a cell is a double that was printed, either in its shortest form or with more digits.
[[gnu::noinline]] inline bool is_printed_double(std::string_view cell) {
  constexpr std::size_t most_printed = 20;
  const std::string_view size = cell.substr(cell.starts_with('-') ? 1 : 0);
  double value = 0;
  if (!read_real(cell, value) || (size.size() > 1 && size[0] == '0' && is_digit(size[1]))) {
    return false;
  }
  if (!std::isfinite(value)) {
    return size == "NaN" || size == "nan" || size == "inf" || size == "Inf" || size == "Infinity";
  }
  const auto is_printed = [&](auto... precision) {
    std::array<char, 40> text{};
    char* const end = std::to_chars(text.data(), text.data() + text.size(), value,
                                    std::chars_format::scientific, precision...)
                          .ptr;
    return significant_digits({text.data(), end}) == significant_digits(size);
  };
  if (std::array<char, 40> usual{};
      std::string_view(usual.data(), spell_real(value, usual.data())) == cell || is_printed()) {
    return true;
  }
  const std::size_t digits = significant_digits(size).size();
  return digits <= most_printed && is_printed(static_cast<int>(digits) - 1);
}

/// What is known of a column before its cells are seen.
enum class type_hint : std::uint8_t {
  none,
  may_be_grouped,  ///< In the source of the cells, 1.250 may mean 1250.
  number           ///< The cells were computed, so they are numbers even if a double rounds them.
};

class type_finder {
 public:
  explicit type_finder(type_hint hint) noexcept : hint_(hint) {}

  /// Whether the column is text, whatever cells are still to come.
  [[nodiscard]] bool is_text() const noexcept { return open_ == 0; }

  /// Whether so many cells have fitted some type other than text that it was hardly by chance.
  [[nodiscard]] bool have_many_fitted() const noexcept { return fitting_ >= many; }

  /// Returns false if `cell` makes the column text, as the empty string does.
  [[gnu::always_inline]] bool add(std::string_view cell) {
    if (fitting_ >= many && !cell.empty() && is_like_the_others(cell)) {
      return true;
    }
    open_ &= cell.empty() ? 0 : fit(cell);
    fitting_ += open_ != 0 ? 1 : 0;
    return open_ != 0;
  }

  /// Numbers that all have the same number of decimals, as prices do, become decimals.
  [[nodiscard]] column_type type() const noexcept {
    const auto has = [this](unsigned types) { return fitting_ > 0 && (open_ & types) != 0; };
    const auto precision = static_cast<int>(
        whole_digits_ + most_scale_ <= digits_a_word ? digits_a_word : most_digits);
    if (has(integers)) {
      return {kind::signed_integer, 64};
    }
    if (has(decimals) &&
        (least_scale_ == most_scale_ || !has(doubles) || hint_ == type_hint::number)) {
      return {.kind = kind::decimal, .precision = precision, .scale = most_scale_};
    }
    if (has(doubles) || hint_ == type_hint::number) {
      return {kind::real, 64};
    }
    if (has(truths | dates)) {
      return {has(truths) ? kind::boolean : kind::date};
    }
    const int scale = has(microseconds) ? 6 : 9;
    return has(times | timestamps) ? column_type{.kind = has(times) ? kind::time : kind::timestamp,
                                                 .scale = scale,
                                                 .is_utc = has(in_utc)}
                                   : column_type{};
  }

 private:
  static constexpr std::uint64_t many = 20;

  // A bit for each type that all cells so far fit, and for the settings of times.
  static constexpr unsigned integers = 1;
  static constexpr unsigned decimals = 2;
  static constexpr unsigned doubles = 4;
  static constexpr unsigned truths = 8;
  static constexpr unsigned dates = 16;
  static constexpr unsigned times = 32;
  static constexpr unsigned timestamps = 64;
  static constexpr unsigned microseconds = 128;
  static constexpr unsigned nanoseconds = 256;
  static constexpr unsigned in_utc = 512;
  static constexpr unsigned local = 1024;
  static constexpr unsigned numbers = integers | decimals | doubles;

  /// Whether `cell` is a short number or a date that cannot change the type found so far.
  [[nodiscard, gnu::always_inline]] bool is_like_the_others(std::string_view cell) const noexcept {
    if (open_ == dates) {
      return usual_date(cell).has_value();
    }
    const int whole_digits =
        static_cast<int>(cell.size()) - most_scale_ - (most_scale_ > 0 ? 1 : 0);
    const bool has_leading_zero = cell[0] == '0' && whole_digits > 1;
    return least_scale_ <= most_scale_ &&
           whole_digits <= std::max(whole_digits_, cell[0] == '0' ? 1 : 0) && !has_leading_zero &&
           (most_scale_ != 3 || hint_ != type_hint::may_be_grouped) &&
           usual_number(cell, most_scale_);
  }

  [[gnu::flatten, gnu::noinline]] unsigned fit(std::string_view cell) {
    if ((open_ & numbers) != 0 && fitting_ > 0) {
      return fit_as_number(cell);
    }
    if (moment read; read.read(cell)) {
      return fit_as_moment(read);
    }
    const bool is_truth = equal_in_any_case(cell, "true") || equal_in_any_case(cell, "false");
    return is_truth ? truths : fit_as_number(cell);
  }

  [[gnu::always_inline]] unsigned fit_as_number(std::string_view cell) {
    constexpr int digits_a_double = 15;
    constexpr std::int64_t whole_in_double = std::int64_t{1} << 53U;
    plain_number number;
    if (!number.read(cell) || (number.digits == 0 && cell[0] == '-')) [[unlikely]] {
      return (open_ & doubles) != 0 && is_printed_double(cell) ? doubles : 0;
    }
    const bool starts_with_zero = cell[number.digits < 0 ? 1 : 0] == '0';
    if (starts_with_zero
            ? number.whole_digits > 1
            : hint_ == type_hint::may_be_grouped && number.scale == 3 && number.whole_digits <= 3) {
      return 0;
    }
    whole_digits_ = std::max(whole_digits_, starts_with_zero ? 0 : number.whole_digits);
    most_scale_ = std::max(most_scale_, number.scale);
    least_scale_ = std::min(least_scale_, number.scale);

    // A whole number beyond 2^53 is an id, even if a double happens to hold it.
    const bool is_double = number.whole_digits + number.scale <= digits_a_double ||
                           (number.scale == 0 && number.digits >= -whole_in_double &&
                            number.digits <= whole_in_double) ||
                           (number.scale > 0 && (open_ & doubles) != 0 && is_printed_double(cell));
    return (number.scale == 0 && fits_a_word(number.digits) ? integers : 0) |
           (whole_digits_ + most_scale_ <= most_digits ? decimals : 0) | (is_double ? doubles : 0);
  }

  [[nodiscard]] unsigned fit_as_moment(const moment& read) const noexcept {
    constexpr std::int64_t first_day = -719'162;  // Of the year 1.
    constexpr std::int64_t last_day = 2'932'896;  // Of the year 9999.
    constexpr std::int64_t most_days_in_nanoseconds = 106'750;
    const std::int64_t days = read.days.value_or(0);
    if (days < first_day || days > last_day || !read.nanoseconds) {
      return days < first_day || days > last_day ? 0 : dates;
    }
    const unsigned units = open_ & ((*read.nanoseconds % 1000 == 0 ? microseconds : 0) |
                                    (std::abs(days) <= most_days_in_nanoseconds ? nanoseconds : 0));
    const unsigned zone = open_ & (read.is_utc ? in_utc : local);
    const unsigned type = open_ & (read.days ? timestamps : times);
    return units != 0 && zone != 0 && type != 0 ? units | zone | type : 0;
  }

  type_hint hint_;
  unsigned open_ = ~0U;
  std::uint64_t fitting_ = 0;  // The cells that have fitted. Beyond `many`, not all are counted.
  int whole_digits_ = 0;
  int most_scale_ = 0;
  int least_scale_ = most_digits;
};

}  // namespace outcore::detail::pq
