// The condition of an interval join: `overlapping`, with `interval`, `closed_interval` and `point`.
#pragma once

#include <concepts>
#include <functional>
#include <outcore/join/condition/keyed_start.hpp>
#include <utility>

namespace outcore {

/// Says where a record's interval starts and ends. Make one with `interval`, `closed_interval` or
/// `point`. Its members are for the library's own use.
template <class Start, class End, bool IsClosed>
struct interval_keys {
  Start start;
  End end;

  template <class T>
  static constexpr bool applies_to =
      std::invocable<const Start&, const T&> && std::invocable<const End&, const T&>;

  /// Whether the interval of `record` has not ended before `position(other)`.
  [[nodiscard]] bool reaches(const auto& record, const auto& position, const auto& other) const {
    const int order = detail::compare_values(end, record, position, other);
    return IsClosed ? order >= 0 : order > 0;
  }

  [[nodiscard]] bool has_null(const auto& record) const {
    return detail::is_null(std::invoke(start, record)) || detail::is_null(std::invoke(end, record));
  }

  [[nodiscard]] bool is_empty(const auto& record) const {
    return has_null(record) || !reaches(record, start, record);
  }
};

/// The values from `start(record)` up to, but not including, `end(record)`. Both are member
/// pointers or callables, and may give any ordered type.
template <class Start, class End>
constexpr interval_keys<Start, End, false> interval(Start start, End end) {
  return {std::move(start), std::move(end)};
}

/// As `interval`, but including the end.
template <class Start, class End>
constexpr interval_keys<Start, End, true> closed_interval(Start start, End end) {
  return {std::move(start), std::move(end)};
}

/// The single value `key(record)`.
template <std::copy_constructible Key>
constexpr interval_keys<Key, Key, true> point(Key key) {
  return {key, key};
}

namespace detail {

template <class Interval>
inline constexpr bool is_interval = false;
template <class Start, class End, bool IsClosed>
inline constexpr bool is_interval<interval_keys<Start, End, IsClosed>> = true;

}  // namespace detail

/// The condition that `overlapping` returns. It is also a predicate on a left and a right record.
template <class Keys, class LeftInterval, class RightInterval>
struct overlap_condition {
  static_assert(detail::is_interval<LeftInterval> && detail::is_interval<RightInterval>,
                "each argument of overlapping must be outcore::interval(start, end), "
                "outcore::closed_interval(start, end) or outcore::point(key)");

  // The members before `where` are for the library's own use.
  Keys keys;
  LeftInterval left_interval;
  RightInterval right_interval;

  /// The same condition, but a pair matches only if `extra(left, right)` is true as well.
  template <class Extra>
  [[nodiscard]] auto where(Extra extra) const {
    return keys.where(std::move(extra)).overlapping(left_interval, right_interval);
  }

  template <class Left, class Right>
    requires std::predicate<const Keys&, const Left&, const Right&> && LeftInterval::template
  applies_to<Left>&& RightInterval::template applies_to<Right> bool operator()(
      const Left& left, const Right& right) const {
    return !left_interval.is_empty(left) && !right_interval.is_empty(right) &&
           left_interval.reaches(left, right_interval.start, right) &&
           right_interval.reaches(right, left_interval.start, left) && keys(left, right);
  }
};

/// Matches records whose intervals have a value in common. An interval that is empty or reversed,
/// or has an empty optional or a NaN for an end, matches nothing. To require equal keys too, use
/// `on(left_key, right_key).overlapping(left, right)`.
///
/// `join` takes the time of sorting both sides by key and start, plus a step for each overlapping
/// pair. A semi or anti join with no `where` needs no such steps. `presorted` input must be in that
/// order.
template <class LeftInterval, class RightInterval>
constexpr overlap_condition<detail::no_keys, LeftInterval, RightInterval> overlapping(
    LeftInterval left, RightInterval right) {
  return {{}, std::move(left), std::move(right)};
}

namespace detail {

template <class Condition>
inline constexpr bool is_overlap_condition = false;
template <class... Parts>
inline constexpr bool is_overlap_condition<overlap_condition<Parts...>> = true;

/// The rule that an `interval_join` follows for an `overlap_condition`. `DropsEmpty` is false if
/// the intervals were derived from two inequalities (see inequality_pair.hpp). An empty or reversed
/// interval may satisfy those inequalities, so it is then kept.
template <class Keys, class LeftInterval, class RightInterval, bool DropsEmpty>
class overlap_rule
    : public keyed_starts<Keys, decltype(LeftInterval::start), decltype(RightInterval::start)> {
 public:
  explicit overlap_rule(overlap_condition<Keys, LeftInterval, RightInterval> condition)
      : overlap_rule::keyed_starts(condition.keys, condition.left_interval.start,
                                   condition.right_interval.start),
        condition_(std::move(condition)) {}

  [[nodiscard]] bool is_void_left(const auto& left) const {
    return overlap_rule::keyed_starts::is_void_left(left) ||
           is_void(condition_.left_interval, left);
  }

  [[nodiscard]] bool is_void_right(const auto& right) const {
    return overlap_rule::keyed_starts::is_void_right(right) ||
           is_void(condition_.right_interval, right);
  }

  [[nodiscard]] bool left_reaches(const auto& left, const auto& right) const {
    return condition_.left_interval.reaches(left, condition_.right_interval.start, right);
  }

  [[nodiscard]] bool right_reaches(const auto& left, const auto& right) const {
    return condition_.right_interval.reaches(right, condition_.left_interval.start, left);
  }

  [[nodiscard]] bool accepts(const auto& left, const auto& right) const {
    return static_cast<bool>(condition_.keys.predicate(left, right));
  }

 private:
  static bool is_void(const auto& interval, const auto& record) {
    if constexpr (DropsEmpty) {
      return interval.is_empty(record);
    } else {
      return interval.has_null(record);
    }
  }

  overlap_condition<Keys, LeftInterval, RightInterval> condition_;
};

template <bool DropsEmpty, class Keys, class LeftInterval, class RightInterval>
auto make_overlap_rule(overlap_condition<Keys, LeftInterval, RightInterval> condition) {
  return overlap_rule<Keys, LeftInterval, RightInterval, DropsEmpty>(std::move(condition));
}

}  // namespace detail
}  // namespace outcore
