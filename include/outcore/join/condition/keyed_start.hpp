// What the interval join and the as-of join share: each sorts both sides by their keys, and then by
// one more value, the start.
#pragma once

#include <concepts>
#include <functional>
#include <outcore/join/condition/condition.hpp>
#include <outcore/record/simple_keys.hpp>
#include <tuple>
#include <type_traits>

namespace outcore::detail {

using no_keys = key_condition<no_key, std::equal_to<>, no_key>;

template <class Function, class T>
using result_for = std::invoke_result_t<const Function&, const T&>;

/// Compares a value of `left` with one of `right`. Neither may be null.
template <class LeftValue, class Left, class RightValue, class Right>
int compare_values(const LeftValue& left_value, const Left& left, const RightValue& right_value,
                   const Right& right) {
  using match = match_of<result_for<LeftValue, Left>, result_for<RightValue, Right>>;
  return match::compare(detail::value_of(std::invoke(left_value, left)),
                        detail::value_of(std::invoke(right_value, right)));
}

/// What one side is sorted by.
template <class Key, class Start>
struct key_and_start {
  Key key;
  Start start;

  template <class T>
  decltype(auto) operator()(const T& record) const {
    if constexpr (std::same_as<Key, no_key>) {
      return std::invoke(start, record);
    } else {
      return std::tuple<result_for<Key, T>, result_for<Start, T>>(std::invoke(key, record),
                                                                  std::invoke(start, record));
    }
  }
};

/// The base of the rules that drive the two joins. `Keys` is a `key_condition` for equal keys.
template <class Keys, class LeftStart, class RightStart>
struct keyed_starts {
  key_and_start<decltype(Keys::left_key), LeftStart> left_key;
  key_and_start<decltype(Keys::right_key), RightStart> right_key;

  keyed_starts(const Keys& keys, const LeftStart& left, const RightStart& right)
      : left_key{keys.left_key, left}, right_key{keys.right_key, right} {}

  /// Whether a record is void: its key or its start is null, so it matches nothing. The other
  /// functions must not be given a void record.
  [[nodiscard]] bool is_void_left(const auto& left) const {
    return detail::is_null(left_key(left));
  }
  [[nodiscard]] bool is_void_right(const auto& right) const {
    return detail::is_null(right_key(right));
  }

  /// The three-way comparison by key, and then by start.
  [[nodiscard]] int compare(const auto& left, const auto& right) const {
    return compare_values(left_key, left, right_key, right);
  }

  template <class Left, class Right>
  [[nodiscard]] bool have_one_key(const Left& left, const Right& right) const {
    return Keys::template keys<Left, Right>::equal(
        detail::value_of(std::invoke(left_key.key, left)),
        detail::value_of(std::invoke(right_key.key, right)));
  }
};

}  // namespace outcore::detail
