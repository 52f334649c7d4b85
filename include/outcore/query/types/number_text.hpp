// Reads numbers as programs write them, such as -1234.5 or 1e-3, and as people do: 1.234,5.
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <outcore/csv/options.hpp>
#include <outcore/csv/text.hpp>
#include <outcore/record/decimal.hpp>
#include <string>
#include <string_view>

namespace outcore::detail {

inline constexpr std::string_view narrow_space = "\xE2\x80\xAF";
inline constexpr std::string_view minus_sign = "\xE2\x88\x92";

/// An infinity is held as a 1 with this exponent, which no written number can have.
inline constexpr std::int64_t infinite_exponent = std::int64_t{1} << 33U;

/// The parts of a plain number, of any length. They refer to its text.
struct number_text {
  std::string_view whole;
  std::string_view fraction;
  std::int64_t exponent = 0;
  bool is_negative = false;
  bool has_exponent = false;

  /// Whether its point could separate thousands, as in 1.234.
  [[nodiscard]] bool may_be_grouped() const noexcept {
    return fraction.size() == 3 && !whole.empty() && whole.size() <= 3 && whole.front() != '0' &&
           !has_exponent;
  }
};

/// Removes `prefix`, and returns whether it was there.
inline bool take_prefix(std::string_view& text, std::string_view prefix) noexcept {
  const bool is_there = text.starts_with(prefix);
  text.remove_prefix(is_there ? prefix.size() : 0);
  return is_there;
}

inline bool take_prefix(std::string_view& text, char prefix) noexcept {
  const bool is_there = text.starts_with(prefix);
  text.remove_prefix(is_there ? 1 : 0);
  return is_there;
}

[[gnu::always_inline]] inline std::string_view take_digits(std::string_view& text) noexcept {
  std::size_t count = 0;
  while (count < text.size() && is_digit(text[count])) {
    ++count;
  }
  text.remove_prefix(count);
  return {text.data() - count, count};
}

/// Takes a sign if there is one, and returns whether it was a minus.
inline bool take_sign(std::string_view& text) noexcept {
  return !take_prefix(text, '+') && take_prefix(text, '-');
}

/// The number whose digits are those of `start` followed by `digits`. It must fit in `Integer`.
template <class Integer>
Integer value_of_digits(std::string_view digits, Integer start) noexcept {
  for (const char digit : digits) {
    start = (10 * start) + (digit - '0');
  }
  return start;
}

/// Reads a sign, digits with or without a point, and an exponent. Spaces may surround it.
///
/// On the hot paths, numbers are written in place, here and in the callers. Copying one that has
/// just been built stalls the core, as wide loads wait for narrow stores.
[[gnu::always_inline]] inline bool read_number(std::string_view text,
                                               number_text& number) noexcept {
  constexpr std::size_t longest_exponent = 9;
  text = trimmed(text);
  number.is_negative = take_sign(text);
  number.whole = take_digits(text);
  number.fraction = take_prefix(text, '.') ? take_digits(text) : std::string_view();
  number.exponent = 0;
  number.has_exponent = take_prefix(text, 'e') || take_prefix(text, 'E');

  if (number.has_exponent) [[unlikely]] {
    const std::int64_t sign = take_sign(text) ? -1 : 1;
    const std::string_view digits = take_digits(text);
    if (digits.empty() || digits.size() > longest_exponent) {
      return false;
    }
    number.exponent = sign * value_of_digits<std::int64_t>(digits, 0);
  }
  return text.empty() && number.whole.size() + number.fraction.size() > 0;
}

inline std::optional<number_text> parse_number(std::string_view text) noexcept {
  number_text number;
  return read_number(text, number) ? std::optional(number) : std::nullopt;
}

/// Takes a thousands separator that can be used with the decimal `mark`, and returns it.
inline std::string_view take_separator(std::string_view& text, char mark) noexcept {
  constexpr std::string_view thin_space = "\xE2\x80\x89";
  constexpr std::string_view curly_apostrophe = "\xE2\x80\x99";
  for (const std::string_view each :
       std::initializer_list<std::string_view>{mark == '.' ? "," : ".", " ", "'", no_break_space,
                                               thin_space, narrow_space, curly_apostrophe}) {
    if (take_prefix(text, each)) {
      return each;
    }
  }
  return {};
}

/// Reads a number whose decimal mark is `mark`, and whose digits may be in groups of three, or of
/// two and then three, as in India. The result refers to `plain`.
inline std::optional<number_text> parse_formatted_number(std::string_view text, char mark,
                                                         std::string& plain) {
  text = trimmed(text);
  plain.assign(take_prefix(text, minus_sign) || take_sign(text) ? 1 : 0, '-');
  std::string_view group = take_digits(text);
  plain += group;

  const bool may_go_on = !group.empty() && group.size() <= 3 && group.front() != '0';
  const std::string_view separator = may_go_on ? take_separator(text, mark) : "";
  for (bool goes_on = !separator.empty(); goes_on;) {
    group = take_digits(text);
    plain += group;
    goes_on = take_prefix(text, separator);
    if (group.size() != 3 && (group.size() != 2 || !goes_on || separator != ",")) {
      return std::nullopt;
    }
  }

  if (take_prefix(text, mark) && !text.empty()) {
    (plain += '.') += take_digits(text);
  }
  if (!text.empty() && text.front() != 'e' && text.front() != 'E') {
    return std::nullopt;
  }
  return parse_number(plain += text);
}

/// Takes the zeros at the start of a number's digits, and returns how many there were.
inline std::int64_t take_leading_zeros(std::string_view& whole,
                                       std::string_view& fraction) noexcept {
  std::int64_t count = 0;
  while (take_prefix(whole, '0') || (whole.empty() && take_prefix(fraction, '0'))) {
    ++count;
  }
  return count;
}

/// Returns false if `number` has more than 38 digits, not counting leading zeros.
[[gnu::always_inline]] inline bool to_decimal(const number_text& number, decimal& result) noexcept {
  // Copied by member: see `read_number`.
  std::string_view whole(number.whole.data(), number.whole.size());
  std::string_view fraction(number.fraction.data(), number.fraction.size());
  result.exponent = number.exponent - std::ssize(fraction);
  result.may_round = number.has_exponent;

  if (std::ssize(whole) + std::ssize(fraction) <= digits_a_word) [[likely]] {
    const std::int64_t digits = value_of_digits(fraction, value_of_digits<std::int64_t>(whole, 0));
    result.digits = number.is_negative ? -digits : digits;
    return true;
  }

  take_leading_zeros(whole, fraction);
  if (std::ssize(whole) + std::ssize(fraction) > most_digits) {
    return false;
  }
  const wide_integer digits = value_of_digits(fraction, value_of_digits<wide_integer>(whole, 0));
  result.digits = number.is_negative ? -digits : digits;
  return true;
}

}  // namespace outcore::detail
