// Decimal arithmetic on up to 38 digits, which is what 128 bits hold.
//
// Sums and products of numbers such as 0.1 are exact, or else an error. A number that was written
// with an exponent, or is a quotient, is not exact to begin with, so what comes of it may be
// rounded.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <outcore/core/error.hpp>
#include <outcore/record/bytes.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// digits × 10^exponent. 1.50 and 1.5 are kept apart, so that a sum of prices has two decimals.
struct decimal {
  wide_integer digits = 0;
  std::int64_t exponent = 0;
  bool may_round = false;
};

inline constexpr std::int64_t most_digits = 38;

inline constexpr auto powers_of_ten = [] {
  std::array<wide_integer, most_digits + 1> powers{1};
  for (std::size_t index = 1; index < powers.size(); ++index) {
    powers[index] = 10 * powers[index - 1];
  }
  return powers;
}();

inline wide_integer ten_to_the(std::int64_t power) noexcept {
  return powers_of_ten[static_cast<std::size_t>(power)];
}

inline wide_integer magnitude(const decimal& number) noexcept {
  return number.digits < 0 ? -number.digits : number.digits;
}

inline std::int64_t digit_count(const decimal& number) noexcept {
  return std::ranges::upper_bound(powers_of_ten, magnitude(number)) - powers_of_ten.begin();
}

/// Drops the last digits, with halves going away from zero. Throws if that would be wrong.
inline decimal drop_digits(decimal number, std::int64_t count) {
  const wide_integer unit = ten_to_the(std::min(count, most_digits));
  const wide_integer dropped = magnitude(number) % unit;
  if (dropped != 0 && !number.may_round) {
    fail<overflow_error>("an exact sum or product needs more than 38 digits");
  }
  const bool goes_up = count <= most_digits && dropped >= unit - dropped;
  const wide_integer kept = (magnitude(number) / unit) + (goes_up ? 1 : 0);
  return {number.digits < 0 ? -kept : kept, number.exponent + count, number.may_round};
}

/// Adds up to `count` zeros, as far as there is room.
inline decimal add_zeros(decimal number, std::int64_t count) noexcept {
  if (number.digits != 0) {
    count = std::min(count, most_digits - digit_count(number));
    number.digits *= ten_to_the(count);
  }
  number.exponent -= count;
  return number;
}

inline decimal without_last_zeros(decimal number) noexcept {
  for (; number.digits != 0 && number.digits % 10 == 0; ++number.exponent) {
    number.digits /= 10;
  }
  number.exponent = number.digits == 0 ? 0 : number.exponent;
  return number;
}

inline decimal operator-(decimal number) noexcept {
  number.digits = -number.digits;
  return number;
}

inline decimal operator+(decimal left, decimal right) {
  left.may_round = right.may_round = left.may_round || right.may_round;
  if (left.exponent != right.exponent) {
    if (left.exponent < right.exponent) {
      std::swap(left, right);
    }
    left = add_zeros(left, left.exponent - right.exponent);
    right = left.exponent == right.exponent ? right
                                            : drop_digits(right, left.exponent - right.exponent);
  }

  const bool have_one_sign = (left.digits < 0) == (right.digits < 0);
  if (have_one_sign && magnitude(left) >= powers_of_ten.back() - magnitude(right)) [[unlikely]] {
    left = drop_digits(left, 1);
    right = drop_digits(right, 1);
  }
  left.digits += right.digits;
  return left;
}

inline bool has_room_for_product(const decimal& left, const decimal& right) noexcept {
  return digit_count(left) + digit_count(right) <= most_digits ||
         magnitude(left) <=
             (powers_of_ten.back() - 1) / std::max(magnitude(right), wide_integer{1});
}

inline decimal operator*(decimal left, decimal right) {
  left.may_round = right.may_round = left.may_round || right.may_round;
  if (!has_room_for_product(left, right)) [[unlikely]] {
    left = without_last_zeros(left);
    right = without_last_zeros(right);
    while (!has_room_for_product(left, right)) {
      decimal& longer = magnitude(left) > magnitude(right) ? left : right;
      longer = drop_digits(longer, 1);
    }
  }
  return {left.digits * right.digits, left.exponent + right.exponent, left.may_round};
}

/// To 16 digits, and further if it takes that to reach 6 decimals. `divisor` is not zero.
inline decimal operator/(decimal dividend, decimal divisor) {
  constexpr std::int64_t least_digits = 16;
  constexpr std::int64_t least_decimals = 6;
  constexpr std::int64_t longest_divisor = most_digits / 2;

  divisor.may_round = true;
  divisor = drop_digits(divisor, std::max<std::int64_t>(0, digit_count(divisor) - longest_divisor));
  dividend = add_zeros(dividend, most_digits);
  const decimal quotient{dividend.digits / divisor.digits, dividend.exponent - divisor.exponent,
                         true};
  const std::int64_t spare =
      std::min(digit_count(quotient) - least_digits, -least_decimals - quotient.exponent);
  return without_last_zeros(drop_digits(quotient, std::max<std::int64_t>(0, spare)));
}

/// Appends the digits of a number that is not negative.
inline void append_digits(std::string& text, wide_integer number, std::size_t least = 1) {
  constexpr std::int64_t digits_a_word = 18;
  if (number >= ten_to_the(digits_a_word)) [[unlikely]] {
    append_digits(text, number / ten_to_the(digits_a_word));
    number %= ten_to_the(digits_a_word);
    least = digits_a_word;
  }
  std::array<char, digits_a_word> digits{};
  const char* const end = std::to_chars(digits.data(), digits.data() + digits.size(),
                                        static_cast<std::uint64_t>(number))
                              .ptr;
  const auto size = static_cast<std::size_t>(end - digits.data());
  if (size < least) {
    text.append(least - size, '0');
  }
  text.append(digits.data(), size);
}

/// Overwrites `text`, and returns it. Only a number that would have a long row of zeros gets an
/// exponent.
inline std::string_view spell(const decimal& number, std::string& text) {
  text.clear();
  if (number.digits < 0) {
    text += '-';
  }
  const std::size_t start = text.size();
  append_digits(text, magnitude(number));
  const auto count = static_cast<std::int64_t>(text.size() - start);

  if (number.exponent > most_digits - count || -number.exponent > most_digits + count) {
    text.erase(std::max(start + 1, text.find_last_not_of('0') + 1));
    text.insert(start + 1, text.size() > start + 1 ? 1 : 0, '.');
    text += 'e' + std::to_string(number.exponent + count - 1);
  } else if (number.exponent < 0) {
    if (const std::int64_t zeros = 1 - number.exponent - count; zeros > 0) {
      text.insert(start, static_cast<std::size_t>(zeros), '0');
    }
    text.insert(text.end() + number.exponent, '.');
  } else if (number.exponent > 0 && number.digits != 0) {
    text.append(static_cast<std::size_t>(number.exponent), '0');
  }
  return text;
}

}  // namespace outcore::detail
