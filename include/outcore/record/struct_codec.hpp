// The codec of a plain struct, which stores all of its members in order.
//
// A struct may hold others of its own type, as a tree does through a vector or a unique_ptr.
// Checking whether such a struct is `encodable` must not evaluate the same concept again, because
// C++ forbids recursive concepts. So `is_storable_part` looks inside the standard wrappers itself,
// and keeps a list of the enclosing structs.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/record/standard_codecs.hpp>
#include <outcore/record/struct_members.hpp>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

namespace outcore::detail {

/// A `type_list` of the records that a standard wrapper holds; void for any other type.
template <class T>
struct wrapped : std::type_identity<void> {};
template <class T, class Allocator>
struct wrapped<std::vector<T, Allocator>> : std::type_identity<type_list<T>> {};
template <class T, std::size_t Size>
struct wrapped<std::array<T, Size>> : std::type_identity<type_list<T>> {};
template <class T, std::size_t Size>
struct wrapped<T[Size]> : std::type_identity<type_list<T>> {};  // NOLINT(*-avoid-c-arrays)
template <class T>
struct wrapped<std::optional<T>> : std::type_identity<type_list<T>> {};
template <sliceless T>
struct wrapped<std::unique_ptr<T>> : std::type_identity<type_list<std::remove_const_t<T>>> {};
template <class First, class Second>
struct wrapped<std::pair<First, Second>> : std::type_identity<type_list<First, Second>> {};
template <class... Elements>
struct wrapped<std::tuple<Elements...>> : std::type_identity<type_list<Elements...>> {};
template <class... Alternatives>
struct wrapped<std::variant<Alternatives...>> : std::type_identity<type_list<Alternatives...>> {};

/// A struct that uses the member-by-member `default_codec` defined below.
template <class T>
concept stored_by_members = requires { typename codec<T>::found_members; };

template <class T, class... Outer>
consteval bool is_storable_part();

template <class... Outer, class... Parts>
consteval bool are_storable_parts(type_list<Parts...> /*parts*/) {
  return (is_storable_part<Parts, Outer...>() && ...);
}

/// Whether a `T` that is nested in the structs `Outer` can be stored and overwritten.
template <class T, class... Outer>
consteval bool is_storable_part() {
  if constexpr ((std::same_as<T, Outer> || ...)) {
    return true;
  } else if constexpr (std::is_const_v<T> || std::is_reference_v<T>) {
    return false;
  } else if constexpr (!std::is_void_v<typename wrapped<T>::type>) {
    if constexpr (are_storable_parts<Outer...>(typename wrapped<T>::type{})) {
      return true;
    } else {
      return encodable<T>;  // The user may have written a codec for the wrapper.
    }
  } else if constexpr (stored_by_members<T>) {
    return are_storable_parts<T, Outer...>(member_types<T>{});
  } else {
    return encodable<T>;
  }
}

/// Stores a plain struct member by member. The bytes are the same as those of a `members` codec
/// that lists every member in order.
template <class T>
  requires(!is_plain<T> && plain_struct<T>)
struct default_codec<T> {
  using found_members = void;

  static void encode(encoder& out, const T& value)
    requires(is_storable_part<T>())
  {
    visit_members(value, [&](const auto&... members) { (out.write(members), ...); });
  }

  static void decode(decoder& in, T& value)
    requires(is_storable_part<T>())
  {
    visit_members(value, [&](auto&... members) { (in.read(members), ...); });
  }
};

template <class T, class... Outer>
consteval bool is_deeply_copyable();

template <class... Outer, class... Parts>
consteval bool are_deeply_copyable(type_list<Parts...> /*parts*/) {
  return (is_deeply_copyable<std::remove_cv_t<Parts>, Outer...>() && ...);
}

/// Whether copying a `T` compiles. The standard traits claim that every vector is copyable, even a
/// vector of unique_ptr, and so is every struct that holds one. So this function checks the parts
/// of `T` too.
template <class T, class... Outer>
consteval bool is_deeply_copyable() {
  if constexpr (stored_as_bytes<T> || (std::same_as<T, Outer> || ...)) {
    return true;
  } else if constexpr (!std::is_array_v<T> && !std::is_copy_constructible_v<T>) {
    return false;
  } else if constexpr (!std::is_void_v<typename wrapped<T>::type>) {
    return are_deeply_copyable<Outer...>(typename wrapped<T>::type{});
  } else if constexpr (stored_by_members<T>) {
    return are_deeply_copyable<T, Outer...>(member_types<T>{});
  } else if constexpr (requires { typename codec<T>::template listed_members<T>; }) {
    return are_deeply_copyable<T, Outer...>(typename codec<T>::template listed_members<T>{});
  } else {
    return std::is_array_v<T> || std::is_copy_constructible_v<T>;
  }
}

/// A record that can be copied only by encoding and decoding it.
template <class T>
concept move_only_record = record<T> && !is_deeply_copyable<T>();

}  // namespace outcore::detail
