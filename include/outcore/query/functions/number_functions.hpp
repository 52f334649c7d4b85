// Arithmetic, rounding, and the functions of real numbers.
//
// Integers are computed with as decimals, so sums and products are exact and never wrap round.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <optional>
#include <outcore/query/functions/conversions.hpp>
#include <outcore/record/decimal_text.hpp>

namespace outcore::detail::number_functions {

/// Throws `bad_value` for the result of an overflow.
inline double finite(double result) {
  if (!std::isfinite(result)) [[unlikely]] {
    fail<query::bad_value>("the result is too large for a double");
  }
  return result;
}

template <class T>
T negate(const T& value) noexcept {
  return -value;
}

[[gnu::always_inline]] inline decimal add(const decimal& left, const decimal& right) {
  return left + right;
}
[[gnu::always_inline]] inline decimal subtract(const decimal& left, const decimal& right) {
  return left + -right;
}
[[gnu::always_inline]] inline decimal multiply(const decimal& left, const decimal& right) {
  return left * right;
}

inline double add_reals(double left, double right) {
  return finite(left + right);
}
inline double subtract_reals(double left, double right) {
  return finite(left - right);
}
inline double multiply_reals(double left, double right) {
  return finite(left * right);
}

inline std::optional<decimal> divide(const decimal& left, const decimal& right) {
  return right.digits == 0 ? std::nullopt : std::optional(left / right);
}

inline std::optional<double> divide_reals(double left, double right) {
  return right == 0 ? std::nullopt : std::optional(finite(left / right));
}

/// The result has the sign of `left`.
inline std::optional<decimal> remainder(decimal left, decimal right) {
  if (right.digits == 0) {
    return std::nullopt;
  }
  const std::int64_t exponent = std::min(left.exponent, right.exponent);
  left = add_zeros(left, left.exponent - exponent);
  right = add_zeros(right, right.exponent - exponent);
  if (left.exponent != exponent) {
    fail<overflow_error>("an exact remainder needs more than 38 digits");
  }
  return right.exponent != exponent
             ? left  // The divisor is larger than any number with this exponent.
             : decimal{left.digits % right.digits, exponent, left.may_round || right.may_round};
}

inline decimal absolute(const decimal& number) noexcept {
  return number.digits < 0 ? -number : number;
}

/// Gives the result exactly `decimals` digits after its point. Halves go away from zero.
inline decimal round_to(const decimal& number, std::int64_t decimals) {
  constexpr std::int64_t most = 1'000'000'000;
  const std::int64_t exponent = -std::clamp(decimals, -most, most_digits);
  decimal result = number.exponent < exponent ? drop_digits({number.digits, number.exponent, true},
                                                            exponent - number.exponent)
                                              : add_zeros(number, number.exponent - exponent);
  result.exponent = result.digits == 0 ? std::min<std::int64_t>(0, exponent) : result.exponent;
  result.may_round = number.may_round;
  return result;
}

/// A cast to decimal(precision, scale).
inline decimal fit_to(const decimal& number, std::int64_t precision, std::int64_t scale) {
  const decimal result = round_to(number, scale);
  if (result.digits != 0 && digit_count(result) + result.exponent > precision - scale) {
    std::array<char, longest_decimal> text{};
    fail_value({text.data(), spell(number, text.data())}, "is too large for decimal(" +
                                                              std::to_string(precision) + ", " +
                                                              std::to_string(scale) + ")");
  }
  return result;
}

inline decimal round(const decimal& number) {
  return round_to(number, 0);
}

inline decimal floor(const decimal& number) {
  const decimal nearest = round(number);
  return compare_decimals(nearest, number) > 0 ? nearest + decimal{-1} : nearest;
}

inline decimal ceiling(const decimal& number) {
  return -floor(-number);
}

[[noreturn]] inline void fail_real(double value, const char* cause) {
  std::array<char, 32> text{};
  fail_value({text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr},
             cause);
}

inline double square_root(double value) {
  if (value < 0) {
    fail_real(value, "is negative, and has no square root");
  }
  return std::sqrt(value);
}

inline double logarithm(double value) {
  if (value <= 0) {
    fail_real(value, "is not positive, and has no logarithm");
  }
  return std::log(value);
}

inline double exponential(double value) {
  return finite(std::exp(value));
}

inline double power(double base, double exponent) {
  if (base == 0 && exponent < 0) {
    fail_real(base, "has no negative power");
  }
  if (base < 0 && exponent != std::floor(exponent)) {
    fail_real(base, "is negative, and has only whole powers");
  }
  return finite(std::pow(base, exponent));
}

inline function_list all() {
  return {define<negate<decimal>>("-"), define<negate<double>>("-"), define<add>("+"),
          define<add_reals>("+"),       define<subtract>("-"),       define<subtract_reals>("-"),
          define<multiply>("*"),        define<multiply_reals>("*"), define<divide>("/"),
          define<divide_reals>("/"),    define<remainder>("%"),      define<remainder>("mod"),
          define<absolute>("abs"),      define<round>("round"),      define<round_to>("round"),
          define<floor>("floor"),       define<ceiling>("ceil"),     define<ceiling>("ceiling"),
          define<square_root>("sqrt"),  define<logarithm>("ln"),     define<exponential>("exp"),
          define<power>("power"),       define<power>("pow")};
}

}  // namespace outcore::detail::number_functions
