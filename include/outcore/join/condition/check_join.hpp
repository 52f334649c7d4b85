// Checks the arguments of a join at compile time, and says how to mend them.
#pragma once

#include <concepts>
#include <outcore/join/condition/condition.hpp>

namespace outcore::detail {

/// Whether `Condition` can be used to join these records. A sort order made with `by` is refused:
/// it is a predicate too, but a join on "less than" is hardly what the caller meant.
template <class Condition, class Left, class Right>
inline constexpr bool is_join_condition = std::predicate<Condition&, const Left&, const Right&>;
template <class... Keys, class Left, class Right>
inline constexpr bool is_join_condition<key_order<Keys...>, Left, Right> = false;

template <class Condition, class Left, class Right>
inline constexpr bool has_fitting_where = true;
template <class LeftKey, class Comparison, class RightKey, class Extra, class Left, class Right>
inline constexpr bool
    has_fitting_where<key_condition<LeftKey, Comparison, RightKey, Extra>, Left, Right> =
        std::same_as<Extra, no_predicate> ||
        std::predicate<const Extra&, const Left&, const Right&>;

/// Whether the distance between the keys of a band join can be computed. Always true for other
/// conditions.
template <class Condition, class Left, class Right>
inline constexpr bool has_fitting_band = true;
template <class LeftKey, class Distance, class RightKey, class Extra, class Left, class Right>
  requires std::invocable<const LeftKey&, const Left&> &&
               std::invocable<const RightKey&, const Right&>
inline constexpr bool
    has_fitting_band<key_condition<LeftKey, band<Distance>, RightKey, Extra>, Left, Right> =
        key_condition<LeftKey, band<Distance>, RightKey,
                      Extra>::template keys<Left, Right>::template has_distance<Distance>;

/// Whether these record types can be joined on this condition. If not, compilation stops with the
/// reason.
template <class Left, class Right, class Condition>
consteval bool check_join() {
  if constexpr (check_record<Left>() && check_record<Right>()) {
    static_assert(is_join_condition<Condition, Left, Right>,
                  "the condition must be outcore::on(left_key, right_key), with the keys in the "
                  "order of the inputs, or a predicate that takes a left and a right record");
    static_assert(has_fitting_where<Condition, Left, Right>,
                  "the predicate of .where() must take a left and then a right record, as const");
    static_assert(has_fitting_band<Condition, Left, Right>,
                  "outcore::within needs keys that can be subtracted: one number on each side, or "
                  "one time on each side and a duration. A string has no distance, so put the band "
                  "on one member, which may be the last part of a tuple");
    return is_join_condition<Condition, Left, Right> && has_fitting_where<Condition, Left, Right> &&
           has_fitting_band<Condition, Left, Right>;
  } else {
    return false;
  }
}

}  // namespace outcore::detail
