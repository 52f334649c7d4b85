// The aggregates that need a group's values in order: `agg::median`, `agg::quantile` and
// `agg::count_distinct`.
//
// They are not folds, because their state would be the whole group. In the set of a group-by's
// aggregates, each of them is only a placeholder, which gives the row a member of the right type.
// ranked_columns.hpp sorts the values, and fills that member in.
#pragma once

#include <chrono>
#include <concepts>
#include <cstdint>
#include <functional>
#include <optional>
#include <outcore/group/aggregates.hpp>
#include <type_traits>
#include <utility>

namespace outcore::detail {

/// The type of a quantile of values of type `Value`.
template <class Value>
struct quantile_type : std::conditional<std::is_arithmetic_v<Value>, double, Value> {};
template <class Count, class Period>
struct quantile_type<std::chrono::duration<Count, Period>>
    : std::type_identity<std::chrono::duration<double, Period>> {};

template <class T, class Field, bool IsQuantile, bool MayBeEmpty>
struct ranked_placeholder {
  static constexpr bool is_concurrent = true;
  static constexpr bool is_quantile = IsQuantile;

  using field_type = Field;
  using stored_value = owned<std::invoke_result_t<const Field&, const T&>>;  // Perhaps an optional.
  using value = typename without_optional<stored_value>::type;
  using quantile = typename quantile_type<value>::type;
  using result = std::conditional_t<IsQuantile,
                                    std::conditional_t<MayBeEmpty || is_optional<stored_value>,
                                                       std::optional<quantile>, quantile>,
                                    std::uint64_t>;

  Field field;
  double fraction;

  static bool start() noexcept { return false; }
  static void add(bool& /*state*/, const T& /*input*/) noexcept {}
  static void combine(bool& /*state*/, bool /*later*/) noexcept {}
  static result finish(bool /*state*/) { return {}; }
};

template <class Aggregate>
inline constexpr bool is_ranked_placeholder = false;
template <class T, class Field, bool IsQuantile, bool MayBeEmpty>
inline constexpr bool is_ranked_placeholder<ranked_placeholder<T, Field, IsQuantile, MayBeEmpty>> =
    true;

template <class Aggregate>
concept ranked_aggregate = is_ranked_placeholder<std::remove_cvref_t<Aggregate>>;

template <class Field, bool IsQuantile>
struct unbound_ranked {
  using is_unbound_aggregate = void;

  Field field;
  double fraction = 0;

  template <class T, bool MayBeEmpty>
  [[nodiscard]] auto bind() const {
    static_assert(
        std::invocable<const Field&, const T&>,
        "the field of an aggregate must be a member of the record, or take a const record");
    return ranked_placeholder<T, Field, IsQuantile, MayBeEmpty>{field, fraction};
  }
};

}  // namespace outcore::detail

/// These three are exact, for groups of any size. Each costs a sort of the keys with its field, but
/// quantiles of the same member share one. They skip empty optionals.
namespace outcore::agg {

/// The value at position `fraction` × (n − 1) among the n values in the order of `by`, counting
/// from 0. Between two numbers or durations it is interpolated, and given in `double`. Between two
/// values of any other type, it is the lower one. Throws `usage_error` unless `fraction` is from 0
/// to 1.
template <std::copy_constructible Field>
auto quantile(Field field, double fraction) {
  if (!(fraction >= 0 && fraction <= 1)) {  // NOLINT(*-simplify-boolean-expr): NaN is refused too
    detail::fail<usage_error>("the fraction of a quantile must be from 0 to 1");
  }
  return detail::unbound_ranked<Field, true>{std::move(field), fraction};
}

/// The quantile 0.5.
template <std::copy_constructible Field = std::identity>
auto median(Field field = {}) {
  return agg::quantile(std::move(field), 0.5);
}

/// The number of different values, as `std::uint64_t`. Values are equal as the keys of a group are.
template <std::copy_constructible Field = std::identity>
constexpr auto count_distinct(Field field = {}) {
  return detail::unbound_ranked<Field, false>{std::move(field)};
}

}  // namespace outcore::agg
