// Values as bytes that memcmp orders: numbers by their exact value, then text, then null.
//
//     a number   its sign, its power of ten, its digits in pairs, 00; inverted if it is negative
//     text       a tag, its bytes with 00 and 01 escaped, 00
//     null       FF
//
// No key is a prefix of another. So keys can be joined end to end, and inverting one reverses its
// order. Numbers are never converted, and may have any length.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/query/number_text.hpp>
#include <outcore/record/byte_buffer.hpp>
#include <string>
#include <string_view>

namespace outcore::detail {

/// The first byte of a key. Null is still last when the others are inverted.
enum class key_tag : std::uint8_t { negative = 1, zero, positive, text, null = 0xFF };

inline void append_tag(byte_buffer& key, key_tag tag) {
  key.push_back(static_cast<char>(tag));
}

inline void invert_from(byte_buffer& key, std::size_t offset) noexcept {
  std::for_each(key.data() + offset, key.data() + key.size(),
                [](char& byte) { byte = static_cast<char>(~byte); });
}

/// The part of a text's key after its tag.
inline void append_escaped(byte_buffer& key, std::string_view text) {
  char* out = key.room_for(text.size() + 1);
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

inline void append_text_key(byte_buffer& key, std::string_view text) {
  append_tag(key, key_tag::text);
  append_escaped(key, text);
}

/// One byte for the usual powers, and five more for the others. None is 00 or FF.
inline char* write_power(char* out, std::int64_t power) noexcept {
  constexpr std::int64_t usual = 100;
  *out++ = static_cast<char>(128 + std::clamp(power, -usual, usual));
  for (int shift = 28; shift >= 0 && (power <= -usual || power >= usual); shift -= 7) {
    *out++ = static_cast<char>(1 + (((power + (std::int64_t{1} << 34)) >> shift) & 0x7F));
  }
  return out;
}

inline void append_number_key(byte_buffer& key, number_text number) {
  std::int64_t power = number.exponent + std::ssize(number.whole);
  while (take_prefix(number.whole, '0') ||
         (number.whole.empty() && take_prefix(number.fraction, '0'))) {
    --power;
  }
  if (number.whole.empty() && number.fraction.empty()) {
    append_tag(key, key_tag::zero);
    return;
  }

  append_tag(key, number.is_negative ? key_tag::negative : key_tag::positive);
  const std::size_t start = key.size();
  const std::size_t count = number.whole.size() + number.fraction.size();
  const auto digit = [&](std::size_t index) {
    const std::size_t whole = number.whole.size();
    return index >= count
               ? 0
               : (index < whole ? number.whole[index] : number.fraction[index - whole]) - '0';
  };

  constexpr std::size_t most_beside_pairs = 8;
  constexpr char two_zeros = 1;
  char* out = write_power(key.room_for((count / 2) + most_beside_pairs), power);
  for (std::size_t index = 0; index < count; index += 2) {
    *out++ = static_cast<char>(two_zeros + (10 * digit(index)) + digit(index + 1));
  }
  while (out[-1] == two_zeros) {
    --out;
  }
  *out++ = 0;
  key.end_at(out);
  if (number.is_negative) {
    invert_from(key, start);
  }
}

/// Takes bytes up to and with `end`, and returns those before it.
inline std::string_view take_through(std::string_view& key, char end) noexcept {
  const std::string_view taken(key.begin(), std::ranges::find(key, end));
  key.remove_prefix(taken.size() + 1);
  return taken;
}

/// Takes the key of a value and, unless that is null, an escaped spelling, which is empty if it is
/// the value's own text. Returns the cell, which may lie in `scratch`.
inline std::string_view take_spelled_key(std::string_view& key, std::string& scratch) {
  const auto tag = static_cast<key_tag>(key.front());
  key.remove_prefix(1);
  if (tag == key_tag::null) {
    return {};
  }
  const std::string_view value =
      tag == key_tag::zero ? "" : take_through(key, tag == key_tag::negative ? '\xFF' : '\0');
  std::string_view escaped = take_through(key, 0);
  escaped = escaped.empty() ? value : escaped;
  if (std::ranges::find(escaped, 1) == escaped.end()) [[likely]] {
    return escaped;
  }

  scratch.clear();
  for (std::size_t index = 0; index < escaped.size(); ++index) {
    scratch += escaped[index] == 1 ? static_cast<char>(escaped[++index] - 1) : escaped[index];
  }
  return scratch;
}

}  // namespace outcore::detail
