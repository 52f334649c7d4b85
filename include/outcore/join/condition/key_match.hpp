// Compares and hashes a left key and a right key by value, though their types may differ.
//
// `key_match<A, B>` has these functions, for keys that are not null (see `is_null`):
//
//     equal(a, b)
//     compare(a, b)       negative, zero or positive, in the order that sorts each side
//     hash(hasher, key)   takes either type, and hashes equal keys alike; only if `hashable`
#pragma once

#include <algorithm>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/record/bytes.hpp>
#include <outcore/record/hash.hpp>
#include <ranges>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>

namespace outcore::detail {

template <class Key>
concept text_key = std::convertible_to<const Key&, std::string_view> && !std::is_pointer_v<Key>;

/// A duration or a point in time.
template <class Key>
concept time_key = requires(const Key& key) {
  typename Key::period;
  to_number{}(key);
};

/// Whether a key is null, which means that it matches nothing. Null keys are an empty optional,
/// NaN, and a tuple or an array with a null part.
template <class Key>
constexpr bool is_null(const Key& key) {
  const auto is_null_part = [](const auto& part) { return detail::is_null(part); };
  if constexpr (is_optional<Key>) {
    return !key || is_null_part(*key);
  } else if constexpr (is_composite<Key>) {
    return std::apply([&](const auto&... parts) { return (is_null_part(parts) || ...); }, key);
  } else if constexpr (std::floating_point<Key>) {
    // The builtin avoids including <cmath>, which is slow to compile.
    return __builtin_isnan(key);
  } else if constexpr (time_key<Key>) {
    return is_null_part(to_number{}(key));
  } else if constexpr (std::ranges::contiguous_range<const Key> && !text_key<Key>) {
    return std::ranges::any_of(key, is_null_part);
  } else {
    return false;
  }
}

/// Unwraps any optionals around a key, which must not be null.
template <class Key>
constexpr const auto& value_of(const Key& key) noexcept {
  if constexpr (is_optional<Key>) {
    return detail::value_of(*key);
  } else {
    return key;
  }
}

template <class Key>
using value_type_of = std::remove_cvref_t<decltype(detail::value_of(std::declval<const Key&>()))>;

/// Text from a string, or from an array of characters up to its first NUL or its end.
struct text_view : std::string_view {
  template <text_key Key>
  // NOLINTNEXTLINE(google-explicit-constructor)
  text_view(const Key& key) noexcept : std::string_view(text_in(key)) {}
};

/// The type in which an `A` and a `B` are compared. It holds every value of both. If they are the
/// same type, and need no conversion, it is a reference.
template <class A, class B>
constexpr auto common_key_type() {
  if constexpr (text_key<A> && text_key<B> && !(std::is_array_v<A> && std::same_as<A, B>)) {
    return std::type_identity<text_view>{};
  } else if constexpr (std::same_as<A, B>) {
    return std::type_identity<const A&>{};
  } else if constexpr (std::integral<A> && std::integral<B>) {
    return std::type_identity<wide_integer>{};
  } else if constexpr (std::is_arithmetic_v<A> && std::is_arithmetic_v<B>) {
    return std::type_identity<long double>{};
  } else {
    static_assert(
        requires { typename std::common_type_t<A, B>; },
        "the left and the right key cannot be compared: make both keys return one type");
    return std::common_type<A, B>{};
  }
}

template <class A, class B>
struct key_match {
  using common = typename decltype(common_key_type<A, B>())::type;
  using value = std::conditional_t<std::same_as<common, text_view>, std::string_view,
                                   std::remove_cvref_t<common>>;
  static constexpr bool is_wide = std::same_as<value, wide_integer>;

  static constexpr bool hashable = is_wide || key_hasher::takes<value>;
  static constexpr bool ordered =
      key_traits<value>::normalisable || requires(common key) { key < key; };

  static bool equal(common left, common right) {
    static_assert(!std::is_pointer_v<value>,
                  "a pointer cannot be a key, as it would match by address: return a "
                  "std::string_view, or the value that it points to");
    if constexpr (std::is_array_v<value> || !requires { left == right; }) {
      return compare(left, right) == 0;
    } else {
      return left == right;
    }
  }

  static int compare(common left, common right) {
    return key_traits<value>::template compare<direction::ascending>(left, right);
  }

  static void hash(key_hasher& hasher, common key) {
    if constexpr (is_wide) {
      hasher.add(static_cast<std::uint64_t>(key));
    } else {
      hasher.add<value>(key);
    }
  }

  /// Whether two keys can be subtracted, and their difference compared with a `Distance`.
  template <class Distance>
  static constexpr bool has_distance = [] {
    if constexpr (is_wide || std::integral<value>) {
      return requires(wide_integer difference, const Distance& most) { difference > most; };
    } else {
      return requires(common key, const Distance& most) { most < key - key; };
    }
  }();

  /// Whether `high` is more than `distance` above `low`. The subtraction cannot overflow.
  template <class Distance>
  static bool exceeds(common high, common low, const Distance& distance) {
    if constexpr (is_wide || std::integral<value>) {
      return gap(high, low) > distance;
    } else if constexpr (requires {
                           requires time_key<value> && std::integral<typename value::rep>;
                         }) {
      return std::chrono::duration<wide_integer, typename value::period>(gap(high, low)) > distance;
    } else {
      return low < high && distance < high - low;
    }
  }

  /// How far `high` is above `low`. The subtraction cannot overflow.
  static auto gap(common high, common low) {
    if constexpr (is_wide || std::integral<value>) {
      return wide_integer{high} - wide_integer{low};
    } else if constexpr (requires {
                           requires time_key<value> && std::integral<typename value::rep>;
                         }) {
      return wide_integer{to_number{}(high)} - to_number{}(low);
    } else {
      return low < high ? high - low : decltype(high - low){};  // Infinity equals itself.
    }
  }
};

template <class A, class B>
using match_of =
    key_match<value_type_of<std::remove_cvref_t<A>>, value_type_of<std::remove_cvref_t<B>>>;

/// Matches pairs and tuples part by part.
template <class A, class B, class Indices = std::make_index_sequence<std::tuple_size_v<A>>>
struct composite_match;

template <class A, class B, std::size_t... Index>
struct composite_match<A, B, std::index_sequence<Index...>> {
  static_assert(std::tuple_size_v<A> == std::tuple_size_v<B>,
                "the left and the right key must have the same number of parts");

  template <std::size_t At>
  using part = match_of<std::tuple_element_t<At, A>, std::tuple_element_t<At, B>>;

  static constexpr bool hashable = (part<Index>::hashable && ...);
  static constexpr bool ordered = (part<Index>::ordered && ...);

  /// A band is on the last part. The parts before it must be equal.
  static constexpr std::size_t last = sizeof...(Index) - 1;

  template <class Distance>
  static constexpr bool has_distance = part<last>::template has_distance<Distance>;

  /// Keys whose earlier parts differ are further apart than any distance.
  template <class High, class Low, class Distance>
  static bool exceeds(const High& high, const Low& low, const Distance& distance) {
    int result = 0;
    static_cast<void>(((Index < last && (result = part<Index>::compare(
                                             detail::value_of(std::get<Index>(high)),
                                             detail::value_of(std::get<Index>(low)))) == 0) &&
                       ...));
    return result != 0 ? result > 0
                       : part<last>::exceeds(detail::value_of(std::get<last>(high)),
                                             detail::value_of(std::get<last>(low)), distance);
  }

  static bool equal(const A& left, const B& right) {
    return (part<Index>::equal(detail::value_of(std::get<Index>(left)),
                               detail::value_of(std::get<Index>(right))) &&
            ...);
  }

  /// Takes the keys in either order.
  template <class First, class Second>
  static int compare(const First& left, const Second& right) {
    int result = 0;
    static_cast<void>(
        (((result = part<Index>::compare(detail::value_of(std::get<Index>(left)),
                                         detail::value_of(std::get<Index>(right)))) == 0) &&
         ...));
    return result;
  }

  template <class Key>
  static void hash(key_hasher& hasher, const Key& key) {
    (part<Index>::hash(hasher, detail::value_of(std::get<Index>(key))), ...);
  }
};

template <class A, class B>
  requires is_composite<A> && is_composite<B>
struct key_match<A, B> : composite_match<A, B> {};

}  // namespace outcore::detail
