// The order of key values, in two forms that agree: a comparison, and a normalised key.
//
// A normalised key is a string of bytes that memcmp orders as the values are ordered. It lets one
// radix sort and one merge serve every key type without knowing the type. No key is a prefix of
// another, so keys can be concatenated, and inverting the bytes reverses the order.
//
// A key is written to a sink, a few bytes at a time:
//
//     sink.put(word, count)   appends the `count` leading bytes of `word`; the others are zero
//     sink.full()             returns true if the sink needs no more bytes
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <outcore/record/bytes.hpp>
#include <type_traits>

namespace outcore::detail {

enum class direction : std::uint8_t { ascending, descending };

/// The `width` of a key whose normalised size depends on its value.
inline constexpr std::size_t variable_width = std::numeric_limits<std::size_t>::max();

template <std::size_t... Widths>
inline constexpr std::size_t total_width =
    ((Widths == variable_width) || ...) ? variable_width : (Widths + ... + 0);

/// Negative if `left` comes first, positive if `right` does, else zero.
template <direction Direction, class Key>
constexpr int compare_with_less(const Key& left, const Key& right) {
  if (left < right) {
    return Direction == direction::ascending ? -1 : 1;
  }
  if (right < left) {
    return Direction == direction::ascending ? 1 : -1;
  }
  return 0;
}

/// Writes the `count` leading bytes of `word` (1 to 8) to `sink`, inverted for a descending key.
template <direction Direction, class Sink>
void put_leading(Sink& sink, std::uint64_t word, std::size_t count) {
  const std::uint64_t mask = ~std::uint64_t{0} << (word_bits - (8 * count));
  sink.put((Direction == direction::ascending ? word : ~word) & mask, count);
}

/// Writes the `Count` low bytes of `value` to `sink`, the most significant first.
template <direction Direction, std::size_t Count, class Sink>
void put_number(Sink& sink, std::uint64_t value) {
  put_leading<Direction>(sink, value << (word_bits - (8 * Count)), Count);
}

/// How keys of type `Key` are compared and normalised. This primary template serves types that the
/// library does not know: they have no normalised form, and are ordered by their `operator<`.
template <class Key>
struct key_traits {
  static constexpr bool normalisable = false;
  static constexpr std::size_t width = variable_width;

  template <direction Direction>
  static int compare(const Key& left, const Key& right) {
    static_assert(!std::is_pointer_v<Key>,
                  "a pointer cannot be a key, as it would sort by address: return a "
                  "std::string_view, or the value that it points to");
    static_assert(
        requires { static_cast<bool>(left < right); },
        "this key has no operator<: give it one, or list its members in outcore::by");
    return compare_with_less<Direction>(left, right);
  }
};

template <class Key>
using traits_of = key_traits<std::remove_cvref_t<Key>>;

/// An integer is normalised to big-endian, with the sign bit flipped so that negatives come first.
template <std::integral Key>
  requires(sizeof(Key) <= word_bytes)
struct key_traits<Key> {
  static constexpr bool normalisable = true;
  static constexpr std::size_t width = sizeof(Key);

  template <direction Direction>
  static int compare(Key left, Key right) noexcept {
    return compare_with_less<Direction>(left, right);
  }

  template <direction Direction, class Sink>
  static void write(Sink& sink, Key key) {
    constexpr std::uint64_t sign = std::is_signed_v<Key> ? std::uint64_t{1} << (8 * width - 1) : 0;
    // NOLINTNEXTLINE(bugprone-signed-char-misuse): the extended sign is shifted out
    put_number<Direction, width>(sink, static_cast<std::uint64_t>(key) ^ sign);
  }
};

/// Among floating-point keys, -0 equals +0, and NaN comes last in both directions.
template <std::floating_point Key>
struct key_traits<Key> {
  static constexpr bool normalisable =
      std::numeric_limits<Key>::is_iec559 && (sizeof(Key) == 4 || sizeof(Key) == word_bytes);
  static constexpr std::size_t width = sizeof(Key);

  template <direction Direction>
  static int compare(Key left, Key right) noexcept {
    if (__builtin_isunordered(left, right)) {  // <cmath> is slow to compile.
      return int{__builtin_isnan(left) != 0} - int{__builtin_isnan(right) != 0};
    }
    return compare_with_less<Direction>(left, right);
  }

  /// An IEEE 754 number consists of a sign and a magnitude, and magnitudes order as integers do.
  /// The normalised key is the middle of the unsigned range, plus or minus the magnitude.
  template <direction Direction, class Sink>
  static void write(Sink& sink, Key key) {
    using bits = std::conditional_t<sizeof(Key) == 4, std::uint32_t, std::uint64_t>;
    constexpr bits middle = bits{1} << (8 * width - 1);
    constexpr auto infinity = std::bit_cast<bits>(std::numeric_limits<Key>::infinity());

    const auto image = std::bit_cast<bits>(Direction == direction::ascending ? key : -key);
    const bits magnitude = image & ~middle;
    const bits negative = bits{0} - (image >> (8 * width - 1));  // All ones or all zeros.
    const bits number = middle + ((magnitude ^ negative) - negative);
    put_number<direction::ascending, width>(sink, magnitude > infinity ? ~bits{0} : number);
  }
};

/// The traits of a `Key` that is ordered as `Convert{}(key)` is.
template <class Key, class Convert>
struct converted_key_traits {
  using inner = traits_of<std::invoke_result_t<Convert, const Key&>>;
  static constexpr bool normalisable = inner::normalisable;
  static constexpr std::size_t width = inner::width;

  template <direction Direction>
  static int compare(const Key& left, const Key& right) {
    return inner::template compare<Direction>(Convert{}(left), Convert{}(right));
  }

  template <direction Direction, class Sink>
  static void write(Sink& sink, const Key& key) {
    inner::template write<Direction>(sink, Convert{}(key));
  }
};

/// Converts an enumerator, a time or a date to a number that sorts in the same order.
struct to_number {
  template <class Enum>
    requires std::is_enum_v<Enum>
  auto operator()(Enum value) const noexcept {
    return static_cast<std::underlying_type_t<Enum>>(value);
  }

  template <class Count, class Period>
  Count operator()(std::chrono::duration<Count, Period> duration) const {
    return duration.count();
  }

  template <class Clock, class Duration>
  auto operator()(std::chrono::time_point<Clock, Duration> time) const {
    return time.time_since_epoch().count();
  }

  std::int32_t operator()(std::chrono::year_month_day date) const noexcept {
    const unsigned month_and_day = (unsigned{date.month()} * 256) + unsigned{date.day()};
    return (int{date.year()} * 65536) + static_cast<int>(month_and_day);
  }
};

template <class Key>
concept overloads_order =
    requires(Key key) { operator<(key, key); } || requires(Key key) { operator<=>(key, key); };

template <class Key>
  requires std::is_enum_v<Key> && (!overloads_order<Key>)
struct key_traits<Key> : converted_key_traits<Key, to_number> {};

template <class Count, class Period>
struct key_traits<std::chrono::duration<Count, Period>>
    : converted_key_traits<std::chrono::duration<Count, Period>, to_number> {};

template <class Clock, class Duration>
struct key_traits<std::chrono::time_point<Clock, Duration>>
    : converted_key_traits<std::chrono::time_point<Clock, Duration>, to_number> {};

template <>
struct key_traits<std::chrono::year_month_day>
    : converted_key_traits<std::chrono::year_month_day, to_number> {};

}  // namespace outcore::detail
