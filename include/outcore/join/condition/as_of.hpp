// The condition of an as-of join, which gives each left record at most one right record.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <outcore/join/condition/check_join.hpp>
#include <outcore/join/condition/keyed_start.hpp>
#include <utility>

namespace outcore {
namespace detail {

enum class as_of_direction : std::uint8_t { backward, forward, nearest };

}  // namespace detail

/// The condition that `as_of` returns. Each of its functions returns a changed copy. Unlike other
/// conditions it is not a predicate, because a match depends on the other right records.
template <class Keys, class LeftTime, class RightTime, class Tolerance, bool IsNearest>
struct as_of_condition {
  // The data members are for the library's own use.
  Keys keys;
  LeftTime left_time;
  RightTime right_time;
  Tolerance most_apart{};  // Of type `std::nullptr_t` if there is no tolerance.
  detail::as_of_direction direction = detail::as_of_direction::backward;
  bool is_strict = false;

  /// Matches the first right record at or after the left time instead. Of equal right records, that
  /// is the first in the input.
  [[nodiscard]] auto forward() const {
    return with<false>(most_apart, detail::as_of_direction::forward, is_strict);
  }

  /// Matches the nearer of the backward and the forward match, and the backward one if they are
  /// equally near. The times must be numbers or chrono times.
  [[nodiscard]] auto nearest() const {
    return with<true>(most_apart, detail::as_of_direction::nearest, is_strict);
  }

  /// Leaves out the right records whose time equals the left time.
  [[nodiscard]] auto strict() const { return with<IsNearest>(most_apart, direction, true); }

  /// Matches only if the times differ by at most `distance`, which is as for `within`.
  template <class Distance>
  [[nodiscard]] auto tolerance(Distance distance) const {
    if (distance < Distance{}) {
      detail::fail<usage_error>("the tolerance of an as-of join must not be negative");
    }
    return with<IsNearest>(distance, direction, is_strict);
  }

 private:
  template <bool Nearest, class Distance>
  [[nodiscard]] as_of_condition<Keys, LeftTime, RightTime, Distance, Nearest> with(
      Distance distance, detail::as_of_direction way, bool strictly) const {
    return {keys, left_time, right_time, distance, way, strictly};
  }
};

/// Matches each left record with the last right record whose time is at or before its own. Of equal
/// right records, that is the last in the input. A time is a member pointer or a callable, and may
/// give any ordered type. An empty optional or a NaN matches nothing. To require equal keys too,
/// use `on(left_key, right_key).as_of(left, right)`.
///
/// The kind of the join is inner, left outer, semi or anti. `join` takes the time of sorting both
/// sides by key and time, and gives its rows in that order. `presorted` input must be in that
/// order.
template <class LeftTime, class RightTime>
constexpr auto as_of(LeftTime left, RightTime right) {
  return detail::no_keys{}.as_of(std::move(left), std::move(right));
}

namespace detail {

template <class Condition>
inline constexpr bool is_as_of_condition = false;
template <class Keys, class LeftTime, class RightTime, class Tolerance, bool IsNearest>
inline constexpr bool
    is_as_of_condition<as_of_condition<Keys, LeftTime, RightTime, Tolerance, IsNearest>> = true;

template <class Keys, class LeftTime, class RightTime, class Tolerance, bool IsNearest, class Left,
          class Right>
inline constexpr bool is_join_condition<
    as_of_condition<Keys, LeftTime, RightTime, Tolerance, IsNearest>, Left, Right> =
    std::predicate<const Keys&, const Left&, const Right&> &&
    std::invocable<const LeftTime&, const Left&> && std::invocable<const RightTime&, const Right&>;

/// The rule that an `as_of_join` follows for an `as_of_condition`.
template <class Keys, class LeftTime, class RightTime, class Tolerance, bool IsNearest>
class as_of_rule : public keyed_starts<Keys, LeftTime, RightTime> {
 public:
  explicit as_of_rule(
      const as_of_condition<Keys, LeftTime, RightTime, Tolerance, IsNearest>& condition)
      : as_of_rule::keyed_starts(condition.keys, condition.left_time, condition.right_time),
        direction(condition.direction),
        is_strict(condition.is_strict),
        tolerance_(condition.most_apart) {}

  /// Returns the better of two candidates with the key of `left`, or null if it is too far away.
  /// Either may be null.
  template <class Left, class Right>
  const Right* choose([[maybe_unused]] const Left& left, const Right* earlier,
                      const Right* later) const {
    using match = match_of<result_for<LeftTime, Left>, result_for<RightTime, Right>>;
    if constexpr (IsNearest) {
      static_assert(
          requires { left_time(left) - left_time(left); },
          "nearest() needs times that can be subtracted");
      if (earlier != nullptr && later != nullptr &&
          match::gap(right_time(*later), left_time(left)) <
              match::gap(left_time(left), right_time(*earlier))) {
        earlier = nullptr;
      }
    }

    const Right* const chosen = earlier != nullptr ? earlier : later;
    if constexpr (!std::same_as<Tolerance, std::nullptr_t>) {
      static_assert(
          match::template has_distance<Tolerance>,
          "tolerance() needs numbers for times and a number, or chrono times and a duration");
      if (chosen != nullptr && (match::exceeds(left_time(left), right_time(*chosen), tolerance_) ||
                                match::exceeds(right_time(*chosen), left_time(left), tolerance_))) {
        return nullptr;
      }
    }
    return chosen;
  }

  as_of_direction direction;
  bool is_strict;

 private:
  [[nodiscard]] auto left_time(const auto& left) const {
    return detail::value_of(std::invoke(this->left_key.start, left));
  }

  [[nodiscard]] auto right_time(const auto& right) const {
    return detail::value_of(std::invoke(this->right_key.start, right));
  }

  Tolerance tolerance_;
};

}  // namespace detail
}  // namespace outcore
