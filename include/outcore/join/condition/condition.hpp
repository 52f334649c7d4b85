// Join conditions on keys: `on`, with `within`, `where` and `hashed_by`.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <outcore/core/error.hpp>
#include <outcore/join/condition/key_match.hpp>
#include <outcore/join/condition/relation.hpp>
#include <outcore/record/codec.hpp>
#include <outcore/record/order.hpp>
#include <type_traits>
#include <utility>

namespace outcore {

/// Keys that differ by no more than a distance. Make one with `within`.
template <class Distance>
struct band {
  Distance distance;
};

/// The comparison of a band join, as in `on(left_key, within(distance), right_key)`. Either the
/// keys and the distance are numbers, or the keys are times and the distance is a duration. The
/// distance is inclusive, and must not be negative. If the keys are tuples, the band is on their
/// last part, and the parts before it must be equal.
template <class Distance>
constexpr band<Distance> within(Distance distance) {
  if (distance < Distance{}) {
    detail::fail<usage_error>("the distance of a band join must not be negative");
  }
  return {distance};
}

namespace detail {

template <class Hash, class Equal>
struct custom_equality {
  Hash hash;
  Equal equal;
};

/// The default equality of `hashed_by`. It is not simply `==`, which would not compare the values
/// of arrays, or of numbers of two different types.
struct equal_keys {
  template <class A, class B>
  bool operator()(const A& left, const B& right) const {
    if constexpr (std::is_class_v<A> && std::is_class_v<B> && !is_composite<A> &&
                  requires { left == right; }) {
      return static_cast<bool>(left == right);
    } else {
      return key_match<A, B>::equal(left, right);
    }
  }
};

struct no_predicate {
  constexpr bool operator()(const auto& /*left*/, const auto& /*right*/) const noexcept {
    return true;
  }
};

/// The predicates of two calls of `where`.
template <class First, class Second>
struct both_predicates {
  First first;
  Second second;

  bool operator()(const auto& left, const auto& right) const {
    return first(left, right) && second(left, right);
  }
};

template <class Comparison>
inline constexpr relation relation_of = relation::unknown;
template <class T>
inline constexpr relation relation_of<std::equal_to<T>> = relation::equal;
template <class T>
inline constexpr relation relation_of<std::not_equal_to<T>> = relation::not_equal;
template <class T>
inline constexpr relation relation_of<std::less<T>> = relation::less;
template <class T>
inline constexpr relation relation_of<std::less_equal<T>> = relation::less_equal;
template <class T>
inline constexpr relation relation_of<std::greater<T>> = relation::greater;
template <class T>
inline constexpr relation relation_of<std::greater_equal<T>> = relation::greater_equal;
template <class Distance>
inline constexpr relation relation_of<band<Distance>> = relation::band;
template <class Hash, class Equal>
inline constexpr relation relation_of<custom_equality<Hash, Equal>> = relation::custom_equal;

}  // namespace detail

template <class Keys, class LeftInterval, class RightInterval>
struct overlap_condition;

template <class Keys, class LeftTime, class RightTime, class Tolerance, bool IsNearest>
struct as_of_condition;

/// The condition that `on` returns. It is also a predicate on a left and a right record, so it can
/// be passed wherever a join takes a predicate. Its callables are called as const, from several
/// threads at once.
template <class LeftKey, class Comparison, class RightKey, class Predicate = detail::no_predicate>
struct key_condition {
  // The members before `where` are for the library's own use.
  LeftKey left_key;
  Comparison comparison;
  RightKey right_key;
  Predicate predicate;

  static constexpr detail::relation relation = detail::relation_of<Comparison>;
  static constexpr bool has_predicate = !std::same_as<Predicate, detail::no_predicate>;

  template <class Left, class Right>
  using keys = detail::match_of<std::invoke_result_t<const LeftKey&, const Left&>,
                                std::invoke_result_t<const RightKey&, const Right&>>;

  /// The same condition, but a pair matches only if `extra(left, right)` is true as well. Unlike a
  /// filter on the result, this decides which records outer, semi and anti joins find unmatched.
  template <class Extra>
  [[nodiscard]] auto where(Extra extra) const {
    if constexpr (has_predicate) {
      return key_condition<LeftKey, Comparison, RightKey,
                           detail::both_predicates<Predicate, Extra>>{
          left_key, comparison, right_key, {predicate, std::move(extra)}};
    } else {
      return key_condition<LeftKey, Comparison, RightKey, Extra>{left_key, comparison, right_key,
                                                                 std::move(extra)};
    }
  }

  /// The same condition with your own definition of equal keys, for the hash and loop joins. Two
  /// keys for which `equal(left_key, right_key)` is true must have the same `hash(key)`. Optional
  /// keys are unwrapped first.
  template <class Hash, class Equal = detail::equal_keys>
    requires(relation == detail::relation::equal)
  [[nodiscard]] auto hashed_by(Hash hash, Equal equal = {}) const {
    using custom = detail::custom_equality<Hash, Equal>;
    return key_condition<LeftKey, custom, RightKey, Predicate>{
        left_key, {std::move(hash), std::move(equal)}, right_key, predicate};
  }

  /// Matches records that have equal keys and whose intervals overlap. See `outcore::overlapping`.
  template <class LeftInterval, class RightInterval>
    requires(relation == detail::relation::equal)
  [[nodiscard]] auto overlapping(LeftInterval left, RightInterval right) const {
    return overlap_condition<key_condition, LeftInterval, RightInterval>{*this, std::move(left),
                                                                         std::move(right)};
  }

  /// Matches each left record with the last right record of an equal key at or before its time. See
  /// `outcore::as_of`.
  template <class LeftTime, class RightTime>
    requires(relation == detail::relation::equal && !has_predicate)
  [[nodiscard]] auto as_of(LeftTime left, RightTime right) const {
    return as_of_condition<key_condition, LeftTime, RightTime, std::nullptr_t, false>{
        *this, std::move(left), std::move(right)};
  }

  template <class Left, class Right>
    requires std::invocable<const LeftKey&, const Left&> &&
             std::invocable<const RightKey&, const Right&>
  bool operator()(const Left& left, const Right& right) const {
    const auto& first = std::invoke(left_key, left);
    const auto& second = std::invoke(right_key, right);
    return !detail::is_null(first) && !detail::is_null(second) &&
           relates(detail::value_of(first), detail::value_of(second)) &&
           static_cast<bool>(predicate(left, right));
  }

 private:
  template <class A, class B>
  [[nodiscard]] bool relates(const A& left, const B& right) const {
    using enum detail::relation;
    if constexpr (relation == custom_equal) {
      return static_cast<bool>(comparison.equal(left, right));
    } else if constexpr (relation == equal || relation == not_equal) {
      return detail::key_match<A, B>::equal(left, right) == (relation == equal);
    } else if constexpr (relation == detail::relation::band) {
      return !detail::key_match<A, B>::exceeds(left, right, comparison.distance) &&
             !detail::key_match<A, B>::exceeds(right, left, comparison.distance);
    } else {
      return detail::holds(relation, detail::key_match<A, B>::compare(left, right));
    }
  }
};

/// Matches records whose keys satisfy `comparison`, which is `std::equal_to{}`, `not_equal_to`,
/// `less`, `less_equal`, `greater`, `greater_equal`, or `within(distance)`.
///
/// A key is a member pointer or a callable, which may return a tuple. Keys compare by value, even
/// if their types differ. An empty optional or a NaN, alone or in a tuple or an array, matches
/// nothing.
template <class LeftKey, class Comparison, class RightKey>
constexpr key_condition<LeftKey, Comparison, RightKey> on(LeftKey left_key, Comparison comparison,
                                                          RightKey right_key) {
  static_assert(detail::relation_of<Comparison> != detail::relation::unknown,
                "between the keys goes std::less{} or one of its five siblings, or "
                "outcore::within(distance); for any other test, use .where(predicate)");
  return {std::move(left_key), std::move(comparison), std::move(right_key), {}};
}

/// Matches records whose keys are equal.
template <class LeftKey, class RightKey>
constexpr key_condition<LeftKey, std::equal_to<>, RightKey> on(LeftKey left_key,
                                                               RightKey right_key) {
  return {std::move(left_key), {}, std::move(right_key), {}};
}

namespace detail {

template <class Condition>
inline constexpr bool is_key_condition = false;
template <class... Parts>
inline constexpr bool is_key_condition<key_condition<Parts...>> = true;

}  // namespace detail
}  // namespace outcore
