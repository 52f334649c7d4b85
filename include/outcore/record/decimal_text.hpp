// Writes integers of up to 128 bits, and decimals, as text.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <outcore/record/decimal.hpp>
#include <string>

namespace outcore::detail {

inline constexpr std::uint64_t ten_to_the_eighth = 100'000'000;

/// Returns the eight digits of a number below 10^8, one in each byte, with the first digit in the
/// lowest byte. All digits are computed at once, so no branch depends on the number's length.
constexpr std::uint64_t eight_digits(std::uint64_t number) noexcept {
  const std::uint64_t fours = (number / 10'000) | ((number % 10'000) << 32U);
  const std::uint64_t high_pairs = ((fours * 10'486) >> 20U) & 0x0000'007F'0000'007F;
  const std::uint64_t pairs = high_pairs | ((fours - (100 * high_pairs)) << 16U);
  const std::uint64_t tens = ((pairs * 103) >> 10U) & 0x000F'000F'000F'000F;
  return tens | ((pairs - (10 * tens)) << 8U);
}

/// Writes the digits of a number that is not negative, and returns their end.
inline char* write_digits(wide_integer number, char* out) noexcept {
  if (fits_a_word(number)) [[likely]] {
    return std::to_chars(out, out + digits_a_word + 1, static_cast<std::uint64_t>(number)).ptr;
  }
  out = write_digits(number / ten_to_the(digits_a_word), out);
  auto low = static_cast<std::uint64_t>(number % ten_to_the(digits_a_word));
  for (std::int64_t index = digits_a_word; index-- > 0; low /= 10) {
    out[index] = static_cast<char>('0' + (low % 10));
  }
  return out + digits_a_word;
}

/// Appends the digits of a number that is not negative, with zeros in front to make `least` digits.
inline void append_digits(std::string& text, wide_integer number, std::size_t least = 1) {
  std::array<char, most_digits + 2> digits{};
  const std::size_t size = count_between(digits.data(), write_digits(number, digits.data()));
  text.append(least - std::min(least, size), '0').append(digits.data(), size);
}

/// A buffer of this size has room for anything that `spell` writes.
inline constexpr std::size_t longest_decimal = 96;

/// Writes a number, and returns its end. Only a number that would have a long row of zeros gets an
/// exponent.
inline char* spell(const decimal& number, char* out) noexcept {
  *out = '-';
  out += number.digits < 0 ? 1 : 0;
  char* end = write_digits(magnitude(number), out);
  const auto insert = [&end](char* place, std::int64_t count, char byte) {
    std::copy_backward(place, end, end + count);
    std::fill_n(place, count, byte);
    end += count;
  };

  const std::int64_t count = end - out;
  if (number.exponent > most_digits - count || -number.exponent > most_digits + count) {
    while (end > out + 1 && end[-1] == '0') {
      --end;
    }
    insert(out + 1, end > out + 1 ? 1 : 0, '.');
    *end++ = 'e';
    return std::to_chars(end, end + digits_a_word + 2, number.exponent + count - 1).ptr;
  }
  if (number.exponent < 0) {
    if (const std::int64_t zeros = 1 - number.exponent - count; zeros > 0) {
      insert(out, zeros, '0');
    }
    insert(end + number.exponent, 1, '.');
  } else if (number.exponent > 0 && number.digits != 0) {
    insert(end, number.exponent, '0');
  }
  return end;
}

}  // namespace outcore::detail
