// Values as bytes that memcmp orders: numbers by their exact value, then text, then null.
//
//     a number   its sign, its power of ten, its digits in pairs, 00; inverted if it is negative
//     text       a tag, its bytes with 00 and 01 escaped, 00
//     null       FF
//
// No key is a prefix of another. So keys can be joined end to end, and inverting one reverses its
// order. Numbers are never converted, and may have any length. A `Buffer` is a `byte_buffer` or a
// `byte_arena`.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/query/types/number_text.hpp>
#include <outcore/record/byte_buffer.hpp>
#include <outcore/record/short_number.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// The first byte of a key. The tags of null are 00 and FF, so they stay first and last when the
/// other keys are inverted.
enum class key_tag : std::uint8_t { leading_null, negative, zero, positive, text, null = 0xFF };

template <class Buffer>
void append_tag(Buffer& key, key_tag tag) {
  key.push_back(static_cast<char>(tag));
}

template <class Buffer>
void invert_from(Buffer& key, std::size_t offset) noexcept {
  std::for_each(key.data() + offset, key.data() + key.size(),
                [](char& byte) { byte = static_cast<char>(~byte); });
}

/// The part of a text's key after its tag.
template <class Buffer>
[[gnu::always_inline]] inline void append_escaped(Buffer& key, std::string_view text) {
  char* out = key.room_for(text.size() + 1);
  for (; text.size() >= 16 && !short_bytes(text.data(), 16).has_byte_below(2); out += 16) {
    std::memcpy(out, text.data(), 16);
    text.remove_prefix(16);
  }
  if (short_bytes::holds(text.size())) {
    if (const short_bytes bytes(text.data(), text.size()); !bytes.has_byte_below(2)) [[likely]] {
      bytes.copy_to(out);
      out += std::exchange(text, {}).size();
    }
  }
  for (const char& byte : text) {
    if (static_cast<unsigned char>(byte) > 1) [[likely]] {
      *out++ = byte;
    } else {
      key.end_at(out);
      out = key.room_for(count_between(&byte, text.data() + text.size()) + 2);
      *out++ = 1;
      *out++ = static_cast<char>(byte + 1);
    }
  }
  *out++ = 0;
  key.end_at(out);
}

template <class Buffer>
[[gnu::always_inline]] inline void append_text_key(Buffer& key, std::string_view text) {
  append_tag(key, key_tag::text);
  append_escaped(key, text);
}

inline constexpr std::int64_t usual_powers = 100;
inline constexpr std::int64_t power_bias = 128;

/// Writes a power of ten, and returns its end. A power from -99 to 99 takes one byte, and any other
/// takes six. No byte is 00 or FF.
inline char* write_power(char* out, std::int64_t power) noexcept {
  *out++ = static_cast<char>(power_bias + std::clamp(power, -usual_powers, usual_powers));
  for (int shift = 28; shift >= 0 && (power <= -usual_powers || power >= usual_powers);
       shift -= 7) {
    *out++ = static_cast<char>(1 + (((power + (std::int64_t{1} << 34)) >> shift) & 0x7F));
  }
  return out;
}

/// The byte for a pair of digits is this, plus their value.
inline constexpr char two_zeros = 1;

/// Writes `digits` in pairs, one byte for each. `odd` carries an unpaired digit from one call to
/// the next, and is -1 if there is none.
[[gnu::always_inline]] inline char* write_pairs(char* out, std::string_view digits,
                                                int& odd) noexcept {
  if (odd >= 0 && !digits.empty()) {
    *out++ = static_cast<char>(two_zeros + (10 * std::exchange(odd, -1)) + (digits[0] - '0'));
    digits.remove_prefix(1);
  }
  for (; digits.size() >= 2; digits.remove_prefix(2)) {
    *out++ = static_cast<char>(two_zeros + (10 * (digits[0] - '0')) + (digits[1] - '0'));
  }
  odd = digits.empty() ? odd : digits[0] - '0';
  return out;
}

template <class Buffer>
[[gnu::always_inline]] inline void append_number_key(Buffer& key, const number_text& number) {
  std::string_view whole(number.whole.data(), number.whole.size());
  std::string_view fraction(number.fraction.data(), number.fraction.size());
  std::int64_t power = number.exponent + std::ssize(whole);
  power -= take_leading_zeros(whole, fraction);
  if (whole.empty() && fraction.empty()) {
    append_tag(key, key_tag::zero);
    return;
  }

  constexpr std::size_t most_beside_pairs = 10;
  const std::size_t start = key.size();
  char* out = key.room_for(((whole.size() + fraction.size()) / 2) + most_beside_pairs);
  *out++ = static_cast<char>(number.is_negative ? key_tag::negative : key_tag::positive);
  int odd = -1;
  out = write_pairs(write_pairs(write_power(out, power), whole, odd), fraction, odd);
  out = write_pairs(out, "0", odd);
  while (out[-1] == two_zeros) {
    --out;
  }
  *out++ = 0;
  key.end_at(out);
  if (number.is_negative) {
    invert_from(key, start + 1);
  }
}

inline constexpr std::size_t longest_short_key = 7;

/// Writes what `append_number_key` would, and returns its end.
inline char* write_key(const short_number& number, char* out) noexcept {
  if (number.is_zero()) {
    *out = static_cast<char>(key_tag::zero);
    return out + 1;
  }
  const auto [pairs, power] = number.significant_pairs();
  out[0] = static_cast<char>(key_tag::positive);
  out[1] = static_cast<char>(power_bias + power);
  for (unsigned index = 0; index < 4; ++index) {
    out[2 + index] = static_cast<char>(two_zeros + static_cast<char>(pairs >> (48 - (16 * index))));
  }
  out += 6 - (std::countr_zero(pairs) / 16);
  *out = 0;
  return out + 1;
}

/// Whether `cell`, which was parsed as `number`, is a whole number with no sign and no leading
/// zero. Most keys are such numbers. Their spelling follows from their value, and need not be
/// stored.
inline bool is_plain_integer(std::string_view cell, const number_text& number) noexcept {
  return number.whole.data() == cell.data() && number.whole.size() == cell.size() &&
         cell.front() != '0' && std::ssize(cell) < usual_powers;
}

/// Spells a plain integer from the power and the pairs of its key. The result lies in `text`.
inline std::string_view spell_plain_integer(std::string_view value, std::string& text) {
  const std::size_t size = static_cast<unsigned char>(value[0]) - std::size_t{power_bias};
  text.assign(size + 1, '0');
  char* out = text.data();
  for (const char pair : value.substr(1)) {
    *out++ = static_cast<char>('0' + ((pair - two_zeros) / 10));
    *out++ = static_cast<char>('0' + ((pair - two_zeros) % 10));
  }
  return {text.data(), size};
}

/// The reverse of `append_number_key`. Throws `overflow_error` beyond 38 digits.
inline decimal number_in_key(std::string_view key) {
  const auto tag = static_cast<key_tag>(key.front());
  const auto take = [&]() -> std::int64_t {
    key.remove_prefix(1);
    return static_cast<unsigned char>(tag == key_tag::negative ? ~key.front() : key.front());
  };
  if (tag == key_tag::zero) {
    return {};
  }

  decimal number{0, take() - power_bias};
  if (number.exponent <= -usual_powers || number.exponent >= usual_powers) {
    number.exponent = 0;
    for (int part = 0; part < 5; ++part) {
      number.exponent = (128 * number.exponent) + take() - 1;
    }
    number.exponent -= std::int64_t{1} << 34;
    if (number.exponent >= infinite_exponent) {
      fail<overflow_error>("a quantile lies at an infinite value, which cannot be computed with");
    }
  }
  for (std::int64_t pair = take(); pair != 0; pair = take(), number.exponent -= 2) {
    if (number.digits >= ten_to_the(most_digits - 2)) {
      fail<overflow_error>("a quantile has more than the 38 digits that can be computed with");
    }
    number.digits = (100 * number.digits) + pair - two_zeros;
  }
  return without_last_zeros(tag == key_tag::negative ? -number : number);
}

/// Takes bytes up to and including `end`, and returns those before `end`.
inline std::string_view take_through(std::string_view& key, char end) noexcept {
  const std::string_view taken = key.substr(0, key.front() == end ? 0 : key.find(end));
  key.remove_prefix(taken.size() + 1);
  return taken;
}

/// Takes a key of `key_rule::spelling`, and returns the cell that it was made from, which may lie
/// in `scratch`. Such a key is the key of the value and, unless the value is null, its escaped
/// spelling. The spelling is left empty if it is the value's own text or a plain integer.
inline std::string_view take_spelled_key(std::string_view& key, std::string& scratch) {
  const auto tag = static_cast<key_tag>(key.front());
  key.remove_prefix(1);
  if (tag == key_tag::null) {
    return {};
  }
  const std::string_view value =
      tag == key_tag::zero ? "" : take_through(key, tag == key_tag::negative ? '\xFF' : '\0');
  std::string_view escaped = take_through(key, 0);
  if (escaped.empty() && tag == key_tag::positive) {
    return spell_plain_integer(value, scratch);
  }
  escaped = escaped.empty() ? value : escaped;
  if (escaped.find('\1') == std::string_view::npos) [[likely]] {
    return escaped;
  }

  scratch.clear();
  for (std::size_t index = 0; index < escaped.size(); ++index) {
    scratch += escaped[index] == 1 ? static_cast<char>(escaped[++index] - 1) : escaped[index];
  }
  return scratch;
}

}  // namespace outcore::detail
