// Compares a record with a bound, such as the key that a search looks for.
//
// Under an order that `by` made, a bound is the first of these that its type allows:
//
//     a value of the first key                 42               by(&Event::time, &Event::id)
//     a whole record                           Event{42, 7}
//     a pair or tuple of the leading keys      std::pair(42, 7)
//
// A key that is itself a pair or a tuple may be given by its first part, or by its leading parts.
// Under a comparator, a bound is anything that the comparator accepts beside a record, on either
// side.
#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <outcore/record/bytes.hpp>
#include <outcore/record/order.hpp>
#include <string_view>
#include <tuple>
#include <type_traits>

namespace outcore {
namespace detail {

template <class Key>
concept char_array = std::is_array_v<Key> && std::same_as<std::remove_extent_t<Key>, char>;

template <class Key, class Value>
concept both_text =
    std::convertible_to<const Value&, std::string_view> &&
    (char_array<Key> || std::derived_from<key_traits<Key>, key_traits<std::string_view>>);

template <std::size_t Index, class Tuple>
using part_type = std::remove_cvref_t<std::tuple_element_t<Index, Tuple>>;

/// Whether a `Value` can be compared with a `Key`, or with its leading parts from `Index` on.
template <class Key, class Value, std::size_t Index = 0>
consteval bool stands_for_key() {
  if constexpr (!is_composite<Key>) {
    return both_text<Key, Value> || std::convertible_to<const Value&, Key>;
  } else if constexpr (!is_composite<Value>) {
    return stands_for_key<part_type<0, Key>, Value>();
  } else if constexpr (Index == std::tuple_size_v<Value> || Index == std::tuple_size_v<Key>) {
    return Index == std::tuple_size_v<Value>;
  } else {
    return stands_for_key<part_type<Index, Key>, part_type<Index, Value>>() &&
           stands_for_key<Key, Value, Index + 1>();
  }
}

template <class Part, class T>
using key_of_part = std::remove_cvref_t<std::invoke_result_t<const decltype(Part::key)&, const T&>>;

/// Numbers of different types are compared by their values. Converting -1 or 2.5 to an unsigned key
/// would give a wrong answer.
template <direction Direction, class Key, class Value, std::size_t Index = 0>
int compare_key_with(const Key& key, const Value& value) {
  if constexpr (is_composite<Key> && !is_composite<Value>) {
    return compare_key_with<Direction, part_type<0, Key>>(std::get<0>(key), value);
  } else if constexpr (is_composite<Key>) {
    if constexpr (Index == std::tuple_size_v<Value>) {
      return 0;
    } else {
      const int result = compare_key_with<Direction, part_type<Index, Key>>(std::get<Index>(key),
                                                                            std::get<Index>(value));
      return result != 0 ? result : compare_key_with<Direction, Key, Value, Index + 1>(key, value);
    }
  } else if constexpr (char_array<Key> && both_text<Key, Value>) {
    // The bound is taken to be padded with NUL bytes, as the key is.
    const auto unpadded = [](std::string_view text) {
      return text.substr(0, text.find_last_not_of('\0') + 1);
    };
    return key_traits<std::string_view>::compare<Direction>(
        unpadded({std::data(key), std::size(key)}), unpadded(text_in(value)));
  } else if constexpr (std::integral<Key> && std::integral<Value> && !std::same_as<Key, Value>) {
    // NOLINTNEXTLINE(bugprone-signed-char-misuse): a char is compared as the number that it is
    return compare_with_less<Direction, wide_integer>(key, value);
  } else if constexpr (std::is_arithmetic_v<Key> && std::is_arithmetic_v<Value> &&
                       !std::same_as<Key, Value>) {
    return key_traits<long double>::compare<Direction>(static_cast<long double>(key),
                                                       static_cast<long double>(value));
  } else if constexpr (both_text<Key, Value>) {
    return key_traits<std::string_view>::compare<Direction>(key, text_in(value));
  } else {
    const Key& converted = value;
    return key_traits<Key>::template compare<Direction>(key, converted);
  }
}

template <class Part, class T, class Value>
int compare_part_with(const Part& part, const T& record, const Value& value) {
  return compare_key_with<Part::sense, key_of_part<Part, T>>(std::invoke(part.key, record), value);
}

template <class Order, class T, class Bound>
inline constexpr bool is_first_key = false;

template <class First, class... Others, class T, class Bound>
inline constexpr bool is_first_key<key_order<First, Others...>, T, Bound> =
    stands_for_key<key_of_part<key_part<First>, T>, Bound>();

template <class Order, class T, class Bound>
inline constexpr bool is_leading_keys = false;

template <class... Keys, class T, class Bound>
inline constexpr bool is_leading_keys<key_order<Keys...>, T, Bound> =
    is_composite<Bound> &&
    stands_for_key<std::tuple<const key_of_part<key_part<Keys>, T>&...>, Bound>();

template <class Order>
inline constexpr bool is_key_order = false;
template <class... Keys>
inline constexpr bool is_key_order<key_order<Keys...>> = true;

template <class Bound, class T, class Order>
concept is_bound =
    std::same_as<Bound, T> || is_first_key<Order, T, Bound> || is_leading_keys<Order, T, Bound> ||
    (!is_key_order<Order> && std::predicate<Order&, const T&, const Bound&> &&
     std::predicate<Order&, const Bound&, const T&>);

/// Negative if `record` comes before `bound`, positive if it comes after it, and otherwise 0.
/// `order` must be a result of `resolve_order`.
template <std::size_t Index = 0, class Order, class T, class Bound>
int compare_with_bound(Order& order, const T& record, const Bound& bound) {
  using plain_order = std::remove_const_t<Order>;
  if constexpr (is_first_key<plain_order, T, Bound>) {
    return compare_part_with(std::get<0>(order.parts()), record, bound);
  } else if constexpr (std::same_as<Bound, T> || !is_key_order<plain_order>) {
    if (std::invoke(order, record, bound)) {
      return -1;
    }
    return std::invoke(order, bound, record) ? 1 : 0;
  } else if constexpr (Index == std::tuple_size_v<Bound>) {
    return 0;
  } else {
    const int result =
        compare_part_with(std::get<Index>(order.parts()), record, std::get<Index>(bound));
    return result != 0 ? result : compare_with_bound<Index + 1>(order, record, bound);
  }
}

}  // namespace detail

/// A value that marks a place among records of type `T` in `Order`. If the order was made by `by`,
/// that is a value of its first key, a whole record, or a pair or tuple of its leading keys. For a
/// comparator, it is anything that the comparator accepts beside a record, on either side.
template <class Bound, class T, class Order>
concept bound_for = detail::is_bound<Bound, T, detail::resolved_order<T, Order>>;

namespace detail {

/// Whether `Bound` is a bound. If not, compilation stops with one message that gives the fix.
template <class Bound, class T, class Order>
consteval bool check_bound() {
  static_assert(
      bound_for<Bound, T, Order>,
      "a bound must be a whole record, a value of the first key of outcore::by(...), a tuple of "
      "its "
      "leading keys, or something that your comparator accepts on either side. For a search, "
      "pass the order that the records are sorted by");
  return bound_for<Bound, T, Order>;
}

}  // namespace detail
}  // namespace outcore
