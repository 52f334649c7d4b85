// A format tells the kernels how to read and compare stored records. Every format has a `layout`
// and `less(a, b)`. A format that is `keyed` also gives access to the normalised key:
//
//     word(record, offset)                  eight bytes of the key, with zeros past its end
//     first_difference(a, b, from, limit)   the first offset in that range at which two keys that
//                                           agree before it differ, or `limit`; `same_keys` if
//                                           it has seen both to their ends, and they are equal
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <outcore/record/framing.hpp>
#include <outcore/record/key_sinks.hpp>
#include <outcore/record/order.hpp>

namespace outcore::detail {

inline constexpr std::size_t same_keys = std::numeric_limits<std::size_t>::max();

/// The number of leading bytes in which two different words agree.
inline std::size_t common_bytes(std::uint64_t left, std::uint64_t right) noexcept {
  return static_cast<std::size_t>(std::countl_zero(left ^ right)) / 8;
}

/// Fixed-size records. A key is worked out from the record when it is needed, and never stored.
template <class T, class Order>
class fixed_format {
  using key = normalised_key<Order, T>;

 public:
  static constexpr framing layout = framing::fixed(sizeof(T));
  static constexpr std::size_t alignment = alignof(T);
  static constexpr bool keyed = key::exists;
  static constexpr std::size_t key_width = key::width;

  /// The radix sort and the merges look no further into a key than this. Getting a word means
  /// encoding the key up to that word, so beyond this offset it is cheaper to compare the records.
  static constexpr std::size_t deepest_offset = 256;

  /// `order` must outlive the format.
  explicit fixed_format(Order& order) noexcept : order_(&order) {}

  [[nodiscard]] bool less(const std::byte* left, const std::byte* right) const {
    if constexpr (keyed && key_width <= word_bytes) {
      return word(left, 0) < word(right, 0);
    } else {
      return static_cast<bool>(std::invoke(*order_, object(left), object(right)));
    }
  }

  [[nodiscard, gnu::always_inline]] std::uint64_t word(const std::byte* record,
                                                       std::size_t offset) const {
    // The common case passes a constant offset, so that the compiler can optimise the window away.
    return key_width <= word_bytes || offset == 0 ? first_word(record)
                                                  : window(record, offset).word();
  }

  [[nodiscard]] std::size_t first_difference(const std::byte* left, const std::byte* right,
                                             std::size_t from, std::size_t limit) const {
    for (std::size_t offset = from; offset < limit; offset += word_bytes) {
      const key_window left_part = window(left, offset);
      const key_window right_part = window(right, offset);
      if (left_part.word() != right_part.word()) {
        return std::min(limit, offset + common_bytes(left_part.word(), right_part.word()));
      }
      if (!left_part.full()) {
        return same_keys;  // No normalised key is a prefix of another.
      }
    }
    return limit;
  }

 private:
  static const T& object(const std::byte* record) noexcept {
    return *reinterpret_cast<const T*>(record);
  }

  // In a large program GCC stops inlining, unless a function is tiny or is told to flatten its
  // calls. It ignores `flatten` on a function that is `always_inline`.
  [[nodiscard, gnu::flatten]] std::uint64_t first_word(const std::byte* record) const {
    return window(record, 0).word();
  }

  [[nodiscard, gnu::flatten]] key_window window(const std::byte* record, std::size_t offset) const {
    key_window sink(offset);
    key::write(*order_, sink, object(record));
    return sink;
  }

  Order* order_;
};

enum class key_place : std::uint8_t {
  whole_frame,  ///< The record is a string, and its own key.
  first_field,  ///< The frame holds the key with its size, then the record.
};

/// Frames that hold their key, so that they are sorted and merged without being decoded.
template <key_place Place>
class frame_format {
 public:
  static constexpr framing layout = framing::frames();
  static constexpr bool keyed = true;
  static constexpr std::size_t key_width = variable_width;
  static constexpr std::size_t deepest_offset = same_keys - 1;

  static bool less(const std::byte* left, const std::byte* right) noexcept {
    const byte_span left_key = key(left);
    const byte_span right_key = key(right);
    const std::size_t common = std::min(left_key.size(), right_key.size());
    if (common >= word_bytes && common <= 2 * word_bytes) {  // Two words, which may overlap.
      const std::size_t offset =
          load_word(left_key.data()) == load_word(right_key.data()) ? common - word_bytes : 0;
      const std::uint64_t left_word = load_word(left_key.data() + offset);
      const std::uint64_t right_word = load_word(right_key.data() + offset);
      return left_word != right_word ? left_word < right_word : left_key.size() < right_key.size();
    }
    const int result = std::memcmp(left_key.data(), right_key.data(), common);
    return result != 0 ? result < 0 : left_key.size() < right_key.size();
  }

  [[gnu::always_inline]] static std::uint64_t word(const std::byte* record,
                                                   std::size_t offset) noexcept {
    return word_at(key(record), offset);
  }

  static std::size_t first_difference(const std::byte* left, const std::byte* right,
                                      std::size_t from, std::size_t limit) noexcept {
    const byte_span left_key = key(left);
    const byte_span right_key = key(right);
    const std::size_t end = std::min(limit, std::max(left_key.size(), right_key.size()));
    for (std::size_t offset = from; offset < end; offset += word_bytes) {
      const std::uint64_t left_word = word_at(left_key, offset);
      const std::uint64_t right_word = word_at(right_key, offset);
      if (left_word != right_word) {
        return std::min(limit, offset + common_bytes(left_word, right_word));
      }
    }
    // Strings that differ only in trailing zeros have the same words.
    return end < limit && left_key.size() == right_key.size() ? same_keys : limit;
  }

 private:
  [[gnu::always_inline]] static byte_span key(const std::byte* record) noexcept {
    const byte_span content = sized_bytes(record);
    return Place == key_place::whole_frame ? content : sized_bytes(content.data());
  }
};

/// As `format.less`, for long keys that agree in their first `common` bytes. It first compares the
/// next word, which often decides the result.
template <class Format>
[[nodiscard, gnu::always_inline]] inline bool is_less_by_word(const Format& format,
                                                              const std::byte* left,
                                                              const std::byte* right,
                                                              std::size_t common) {
  const std::uint64_t left_word = format.word(left, common);
  const std::uint64_t right_word = format.word(right, common);
  return left_word != right_word ? left_word < right_word : format.less(left, right);
}

}  // namespace outcore::detail
