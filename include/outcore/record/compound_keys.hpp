// The order and the normalised form of strings, arrays, vectors, optionals and tuples as keys.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/record/key_traits.hpp>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore::detail {

template <class Key>
inline constexpr bool is_optional = false;
template <class Value>
inline constexpr bool is_optional<std::optional<Value>> = true;

template <class Key>
inline constexpr bool is_composite = false;
template <class... Parts>
inline constexpr bool is_composite<std::tuple<Parts...>> = true;
template <class First, class Second>
inline constexpr bool is_composite<std::pair<First, Second>> = true;

template <direction Direction>
constexpr int oriented(int comparison) noexcept {
  return compare_with_less<Direction>(comparison, 0);
}

/// A string is normalised to its bytes, followed by 00 00. A zero byte in the string becomes 00 FF.
template <>
struct key_traits<std::string_view> {
  static constexpr bool normalisable = true;
  static constexpr std::size_t width = variable_width;

  template <direction Direction>
  static int compare(std::string_view left, std::string_view right) noexcept {
    return oriented<Direction>(left.compare(right));
  }

  template <direction Direction, class Sink>
  static void write(Sink& sink, std::string_view key) {
    const byte_span bytes = std::as_bytes(std::span(key));
    for (std::size_t offset = 0; offset < bytes.size() && !sink.full(); offset += word_bytes) {
      const std::size_t count = std::min(word_bytes, bytes.size() - offset);
      const std::uint64_t word = word_at(bytes, offset);
      if (has_zero_byte(word, count)) {
        write_escaped<Direction>(sink, bytes.subspan(offset, count));
      } else {
        put_leading<Direction>(sink, word, count);
      }
    }
    put_number<Direction, 2>(sink, 0);
  }

 private:
  /// Whether any of the `count` leading bytes of `word` is zero. Subtracting 1 from every byte sets
  /// a top bit that was clear only if some byte was zero.
  static bool has_zero_byte(std::uint64_t word, std::size_t count) noexcept {
    constexpr std::uint64_t ones = 0x0101'0101'0101'0101;
    word |= ones >> 8U >> (8 * (count - 1));  // The bytes past the end do not count.
    return ((word - ones) & ~word & (ones << 7U)) != 0;
  }

  template <direction Direction, class Sink>
  static void write_escaped(Sink& sink, byte_span bytes) {
    for (const std::byte byte : bytes) {
      put_number<Direction, 1>(sink, std::to_integer<std::uint64_t>(byte));
      if (byte == std::byte{0}) {
        put_number<Direction, 1>(sink, 0xFF);
      }
    }
  }
};

template <class Allocator>
struct key_traits<std::basic_string<char, std::char_traits<char>, Allocator>>
    : key_traits<std::string_view> {};

/// The traits of an array of `Size` unsigned bytes, ordered as by memcmp.
template <std::size_t Size>
struct byte_array_traits {
  static constexpr bool normalisable = true;
  static constexpr std::size_t width = Size;

  template <direction Direction, class Array>
  static int compare(const Array& left, const Array& right) noexcept {
    // Compare inline, a word at a time. For a short key, calling memcmp costs more than comparing.
    for (std::size_t offset = 0; offset < Size - rest; offset += word_bytes) {
      const std::uint64_t left_word = load_word(std::data(left) + offset);
      const std::uint64_t right_word = load_word(std::data(right) + offset);
      if (left_word != right_word) {
        return compare_with_less<Direction>(left_word, right_word);
      }
    }
    return compare_with_less<Direction>(last_word(left), last_word(right));
  }

  template <direction Direction, class Sink, class Array>
  static void write(Sink& sink, const Array& key) {
    for (std::size_t offset = 0; offset < Size - rest && !sink.full(); offset += word_bytes) {
      put_leading<Direction>(sink, load_word(std::data(key) + offset), word_bytes);
    }
    if constexpr (rest > 0) {
      put_leading<Direction>(sink, last_word(key), rest);
    }
  }

 private:
  static constexpr std::size_t rest = Size % word_bytes;

  /// Loads the bytes that follow the last whole word, padded with zeros.
  template <class Array>
  static std::uint64_t last_word(const Array& key) noexcept {
    if constexpr (rest == 0) {
      return 0;
    } else {
      return load_word<rest>(std::data(key) + (Size - rest));
    }
  }
};

/// A sequence is compared and normalised element by element. If its length can vary, the byte 01
/// precedes each element and 00 follows the last.
template <class Element, std::size_t Size = std::dynamic_extent>
struct sequence_traits {
  using inner = traits_of<Element>;
  static constexpr bool varies = Size == std::dynamic_extent;
  static constexpr bool normalisable = inner::normalisable;
  static constexpr std::size_t width =
      varies || inner::width == variable_width ? variable_width : inner::width * Size;

  template <direction Direction, class Sequence>
  static int compare(const Sequence& left, const Sequence& right) {
    const std::size_t shared = std::min(std::size(left), std::size(right));
    for (std::size_t index = 0; index < shared; ++index) {
      if (const int result = inner::template compare<Direction>(left[index], right[index])) {
        return result;
      }
    }
    return compare_with_less<Direction>(std::size(left), std::size(right));
  }

  template <direction Direction, class Sink, class Sequence>
  static void write(Sink& sink, const Sequence& key) {
    for (std::size_t index = 0; index < std::size(key) && !sink.full(); ++index) {
      if constexpr (varies) {
        put_number<Direction, 1>(sink, 1);
      }
      inner::template write<Direction>(sink, key[index]);
    }
    if constexpr (varies) {
      put_number<Direction, 1>(sink, 0);
    }
  }
};

template <class Element>
concept unsigned_byte = std::is_same_v<Element, unsigned char> ||
                        std::is_same_v<Element, std::byte> || std::is_same_v<Element, char8_t>;

/// A `std::array` keeps the order of its own `operator<`.
template <class Element, std::size_t Size>
struct key_traits<std::array<Element, Size>>
    : std::conditional_t<unsigned_byte<Element>, byte_array_traits<Size>,
                         sequence_traits<Element, Size>> {};

/// A built-in array has no order of its own. An array of `char` is text, so it is ordered as by
/// memcmp.
template <class Element, std::size_t Size>
struct key_traits<Element[Size]>  // NOLINT(*-avoid-c-arrays)
    : std::conditional_t<unsigned_byte<Element> || std::is_same_v<Element, char>,
                         byte_array_traits<Size>, sequence_traits<Element, Size>> {};

template <class Element, class Allocator>
struct key_traits<std::vector<Element, Allocator>> : sequence_traits<Element> {};

template <class Element, std::size_t Size>
struct key_traits<std::span<Element, Size>> : sequence_traits<Element, Size> {};

/// An empty optional sorts first and is normalised to 00. Any other becomes 01, followed by its
/// value. If values have a fixed width, an empty optional is padded to match.
template <class Value>
struct key_traits<std::optional<Value>> {
  using inner = traits_of<Value>;
  static constexpr bool normalisable = inner::normalisable;
  static constexpr std::size_t width = total_width<1, inner::width>;

  template <direction Direction>
  static int compare(const std::optional<Value>& left, const std::optional<Value>& right) {
    if (left && right) {
      return inner::template compare<Direction>(*left, *right);
    }
    return compare_with_less<Direction>(left.has_value(), right.has_value());
  }

  template <direction Direction, class Sink>
  static void write(Sink& sink, const std::optional<Value>& key) {
    put_number<Direction, 1>(sink, key ? 1 : 0);
    if (key) {
      inner::template write<Direction>(sink, *key);
    } else if constexpr (width != variable_width) {
      for (std::size_t offset = 0; offset < inner::width; offset += word_bytes) {
        sink.put(0, std::min(word_bytes, inner::width - offset));
      }
    }
  }
};

/// A pair or tuple, of values or of references, is normalised by concatenating its elements' keys.
template <class... Elements>
struct tuple_traits {
  static constexpr bool normalisable = (traits_of<Elements>::normalisable && ...);
  static constexpr std::size_t width = total_width<traits_of<Elements>::width...>;

  template <direction Direction, std::size_t Index = 0, class Tuple>
  static int compare(const Tuple& left, const Tuple& right) {
    if constexpr (Index == sizeof...(Elements)) {
      return 0;
    } else {
      using traits = traits_of<std::tuple_element_t<Index, Tuple>>;
      const int result =
          traits::template compare<Direction>(std::get<Index>(left), std::get<Index>(right));
      return result != 0 ? result : compare<Direction, Index + 1>(left, right);
    }
  }

  template <direction Direction, class Sink, class Tuple>
  static void write(Sink& sink, const Tuple& key) {
    std::apply(
        [&](const auto&... elements) {
          (traits_of<Elements>::template write<Direction>(sink, elements), ...);
        },
        key);
  }
};

template <class First, class Second>
struct key_traits<std::pair<First, Second>> : tuple_traits<First, Second> {};

template <class... Elements>
struct key_traits<std::tuple<Elements...>> : tuple_traits<Elements...> {};

}  // namespace outcore::detail
