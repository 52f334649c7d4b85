// Recognises a condition whose comparisons describe overlapping intervals, such as
//
//     on(site, site).where(on(start, less_equal, time)).where(on(end, greater, time))
//
// One comparison says that a left value is below a right one, and another that a left value is
// above a right one. The first pairs the left start with the right end, and the second pairs the
// left end with the right start. Only conditions that `on` made can be inspected in this way.
#pragma once

#include <array>
#include <cstddef>
#include <outcore/join/condition/overlap.hpp>
#include <tuple>
#include <type_traits>

namespace outcore::detail {

/// A tuple of the conditions made by `on` that must all hold for `predicate` to hold.
template <class Predicate>
auto comparisons_in(const Predicate& predicate) {
  if constexpr (is_key_condition<Predicate>) {
    return std::tuple_cat(std::tie(predicate), comparisons_in(predicate.predicate));
  } else {
    return std::tuple<>();
  }
}

template <class First, class Second>
auto comparisons_in(const both_predicates<First, Second>& both) {
  return std::tuple_cat(comparisons_in(both.first), comparisons_in(both.second));
}

template <class Condition, class Left, class Right,
          class Comparisons = decltype(comparisons_in(std::declval<const Condition&>()))>
struct inequality_pair;

template <class Condition, class Left, class Right, class... Comparisons>
struct inequality_pair<Condition, Left, Right, std::tuple<const Comparisons&...>> {
  static constexpr std::size_t none = sizeof...(Comparisons);

  /// The index of the first comparison that has ordered keys and the relation `one` or `other`.
  /// Returns `none` if there is no such comparison.
  static constexpr std::size_t find(relation one, relation other) {
    const std::array<bool, none + 1> suits{
        ((Comparisons::relation == one || Comparisons::relation == other) &&
         is_ordered<Comparisons>())...,
        true};
    std::size_t index = 0;
    while (!suits[index]) {
      ++index;
    }
    return index;
  }

  template <class Comparison>
  static constexpr bool is_ordered() {
    if constexpr (Comparison::relation == relation::custom_equal ||
                  !std::copy_constructible<Comparison>) {
      return false;
    } else {
      return Comparison::template keys<Left, Right>::ordered;
    }
  }

  static constexpr std::size_t equal = find(relation::equal, relation::equal);
  static constexpr std::size_t below = find(relation::less, relation::less_equal);
  static constexpr std::size_t above = find(relation::greater, relation::greater_equal);

  /// Whether the interval join can evaluate the condition. Every comparison must have ordered keys.
  /// The two starts must also be of comparable types, because the interval join compares them with
  /// each other although the condition does not.
  static constexpr bool exists() {
    if constexpr (below == none || above == none || !(is_ordered<Comparisons>() && ...)) {
      return false;
    } else {
      using all = std::tuple<Comparisons...>;
      using first = value_type_of<std::remove_cvref_t<
          result_for<decltype(std::tuple_element_t<below, all>::left_key), Left>>>;
      using second = value_type_of<std::remove_cvref_t<
          result_for<decltype(std::tuple_element_t<above, all>::right_key), Right>>>;
      return (text_key<first> && text_key<second> && !std::is_array_v<first> &&
              !std::is_array_v<second>) ||
             (!std::is_array_v<first> && std::is_same_v<first, second>) ||
             (std::is_arithmetic_v<first> && std::is_arithmetic_v<second>) ||
             (time_key<first> && time_key<second> && std::common_with<first, second>);
    }
  }

  /// The whole condition is the rule's predicate, so the rule gives exactly the same matches.
  static auto make_rule(const Condition& condition) {
    const std::tuple<const Comparisons&...> all = comparisons_in(condition);
    const auto& low = std::get<below>(all);
    const auto& high = std::get<above>(all);
    using low_type = std::remove_cvref_t<decltype(low)>;
    using high_type = std::remove_cvref_t<decltype(high)>;

    const interval_keys<decltype(low.left_key), decltype(high.left_key),
                        high_type::relation == relation::greater_equal>
        left{low.left_key, high.left_key};
    const interval_keys<decltype(high.right_key), decltype(low.right_key),
                        low_type::relation == relation::less_equal>
        right{high.right_key, low.right_key};
    if constexpr (equal == none) {
      return make_overlap_rule<false>(overlapping(left, right).where(condition));
    } else {
      const auto keys = on(std::get<equal>(all).left_key, std::get<equal>(all).right_key);
      return make_overlap_rule<false>(keys.overlapping(left, right).where(condition));
    }
  }
};

template <class Condition, class Left, class Right>
concept has_inequality_pair =
    is_key_condition<Condition> && inequality_pair<Condition, Left, Right>::exists();

}  // namespace outcore::detail
