// Decimal arithmetic on up to 38 digits, which is what 128 bits hold.
//
// Sums and products of numbers such as 0.1 are exact, or else an error. A quotient, or a number
// that was written with an exponent, counts as inexact, and any result that is computed from it may
// be rounded.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <outcore/core/error.hpp>
#include <outcore/core/units.hpp>
#include <outcore/record/bytes.hpp>
#include <utility>

namespace outcore::detail {

/// The number `digits` × 10^`exponent`. The forms 1.50 and 1.5 stay distinct, so that a sum of
/// prices has two decimals.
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

/// Drops the last `count` digits, and rounds halves away from zero. Throws `overflow_error` if that
/// changes the value of a number that may not be rounded.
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

/// Appends up to `count` zeros to the digits, as far as they fit, and lowers the exponent to match.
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

inline decimal operator-(const decimal& number) noexcept {
  return {-number.digits, number.exponent, number.may_round};
}

[[gnu::noinline]] inline decimal add_large(decimal left, decimal right) {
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

constexpr bool fits_a_word(wide_integer digits) noexcept {
  return digits == static_cast<std::int64_t>(digits);
}

/// Whether the magnitude of `digits` is at most about 2^124. The sum of two such numbers fits in 38
/// digits.
constexpr bool leaves_room_to_add(wide_integer digits) noexcept {
  return static_cast<std::uint64_t>(digits >> 64U) + (std::uint64_t{1} << 60U) < std::uint64_t{1}
                                                                                     << 61U;
}

/// The exponent of the largest power of ten that fits in a signed 64-bit word.
inline constexpr std::int64_t digits_a_word = 18;

/// Multiplies two numbers that each fit a word. The product has at most 38 digits.
constexpr wide_integer multiply_words(wide_integer left, wide_integer right) noexcept {
  return wide_integer{static_cast<std::int64_t>(left)} * static_cast<std::int64_t>(right);
}

[[gnu::always_inline]] inline decimal operator+(const decimal& left, const decimal& right) {
  const bool may_round = left.may_round || right.may_round;
  const std::int64_t gap = left.exponent - right.exponent;
  if (gap == 0 && leaves_room_to_add(left.digits) && leaves_room_to_add(right.digits)) [[likely]] {
    return {left.digits + right.digits, left.exponent, may_round};
  }
  if (gap >= -digits_a_word && gap <= digits_a_word && fits_a_word(left.digits) &&
      fits_a_word(right.digits)) {
    return {multiply_words(left.digits, ten_to_the(std::max<std::int64_t>(0, gap))) +
                multiply_words(right.digits, ten_to_the(std::max<std::int64_t>(0, -gap))),
            std::min(left.exponent, right.exponent), may_round};
  }
  return add_large(left, right);
}

/// Returns a negative number if `left` is smaller, a positive one if it is larger, and otherwise 0.
inline int compare_decimals(decimal left, decimal right) noexcept {
  if (left.exponent != right.exponent) {
    decimal& coarser = left.exponent > right.exponent ? left : right;
    coarser = add_zeros(coarser, coarser.exponent - std::min(left.exponent, right.exponent));
    if (left.exponent !=
        right.exponent) {  // The coarser number has 38 digits, and a larger magnitude.
      return (coarser.digits < 0) == (&coarser == &left) ? -1 : 1;
    }
  }
  return left.digits < right.digits ? -1 : (left.digits > right.digits ? 1 : 0);
}

inline bool has_room_for_product(const decimal& left, const decimal& right) noexcept {
  return digit_count(left) + digit_count(right) <= most_digits ||
         magnitude(left) <=
             (powers_of_ten.back() - 1) / std::max(magnitude(right), wide_integer{1});
}

[[gnu::noinline]] inline decimal multiply_large(decimal left, decimal right) {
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

[[gnu::always_inline]] inline decimal operator*(const decimal& left, const decimal& right) {
  if (fits_a_word(left.digits) && fits_a_word(right.digits)) [[likely]] {
    return {multiply_words(left.digits, right.digits), left.exponent + right.exponent,
            left.may_round || right.may_round};
  }
  return multiply_large(left, right);
}

/// Rounds the quotient to 16 significant digits, or to 6 decimals if that keeps more digits.
/// `divisor` must not be zero.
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

}  // namespace outcore::detail
