// Copies and compares the keys of groups. A key function may return a key that borrows from the
// record, so a group keeps a copy that owns its data:
//
//     returned                     kept
//     string_view                  string
//     char[N]                      string, without the NUL bytes at its end
//     any other built-in array     std::array
//     tuple, pair, optional        the same wrapper, with these rules applied to each part
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <functional>
#include <optional>
#include <outcore/record/compound_keys.hpp>
#include <outcore/record/standard_codecs.hpp>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>

namespace outcore::detail {

template <class Value>
concept borrowed_text =
    std::same_as<Value, std::string_view> ||
    (std::is_array_v<Value> && std::same_as<std::remove_cv_t<std::remove_extent_t<Value>>, char>);

template <borrowed_text Value>
std::string_view text_of(const Value& value) noexcept {
  if constexpr (std::is_array_v<Value>) {
    const std::string_view field(std::data(value), std::size(value));
    return field.substr(0, field.find_last_not_of('\0') + 1);
  } else {
    return value;
  }
}

/// Returns a copy of `value` that owns its data, as the table above shows.
template <class Value>
auto to_owned(const Value& value) {
  if constexpr (borrowed_text<Value>) {
    return std::string(text_of(value));
  } else if constexpr (std::is_array_v<Value>) {
    return std::to_array(value);
  } else if constexpr (is_optional<Value>) {
    return value ? std::optional<decltype(to_owned(*value))>(to_owned(*value)) : std::nullopt;
  } else if constexpr (is_composite<Value> && requires { value.first; }) {
    return std::make_pair(to_owned(value.first), to_owned(value.second));
  } else if constexpr (is_composite<Value>) {
    return std::apply([](const auto&... parts) { return std::make_tuple(to_owned(parts)...); },
                      value);
  } else {
    return value;
  }
}

template <class Value>
using owned = decltype(to_owned(std::declval<const std::remove_reference_t<Value>&>()));

/// The three-way comparison of `kept` with `to_owned(value)`, without constructing a string.
template <std::size_t FirstPart = 0, class Owned, class Value>
int compare_owned(const Owned& kept, const Value& value) {
  constexpr direction ascending = direction::ascending;
  if constexpr (borrowed_text<Value>) {
    return key_traits<std::string_view>::compare<ascending>(kept, text_of(value));
  } else if constexpr (std::is_array_v<Value>) {
    return key_traits<Owned>::template compare<ascending>(kept, to_owned(value));
  } else if constexpr (is_optional<Value>) {
    return kept && value ? compare_owned(*kept, *value)
                         : compare_with_less<ascending>(kept.has_value(), value.has_value());
  } else if constexpr (!is_composite<Value>) {
    return key_traits<Owned>::template compare<ascending>(kept, value);
  } else if constexpr (FirstPart == std::tuple_size_v<Value>) {
    return 0;
  } else {
    const int result = compare_owned(std::get<FirstPart>(kept), std::get<FirstPart>(value));
    return result != 0 ? result : compare_owned<FirstPart + 1>(kept, value);
  }
}

/// Whether `Key` gives records of type `T` a key that can be stored. If not, compilation stops and
/// reports only the first reason.
template <class Key, class T>
consteval bool check_group_key() {
  if constexpr (std::invocable<const Key&, const T&>) {
    return check_record<owned<std::invoke_result_t<const Key&, const T&>>>();
  } else {
    static_assert(std::invocable<const Key&, const T&>,
                  "the key of a group must point to a member of the input's record, or be a "
                  "callable on a const one, with no outcore::by: for several keys, use std::tie");
    return false;
  }
}

}  // namespace outcore::detail

namespace outcore {

/// The type in which a group keeps the key that `Key` returns for a `T`. This type owns its data: a
/// view of text becomes a `std::string`, and a tuple of references becomes a tuple of values.
template <class Key, class T>
using group_key = detail::owned<std::invoke_result_t<const Key&, const T&>>;

}  // namespace outcore
