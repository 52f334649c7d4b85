// The aggregates of two fields: `agg::covariance` and `agg::correlation`.
//
// They extend the method of `variance_fold` with the sum of the products of both distances from the
// means.
#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <optional>
#include <outcore/group/aggregates.hpp>
#include <type_traits>
#include <utility>

namespace outcore::detail {

template <class T, class FirstField, class SecondField, bool IsCorrelation>
struct covariance_aggregate {
  static constexpr bool is_concurrent = true;

  template <class Field>
  using fold_for =
      variance_fold<typename without_optional<
                        std::remove_cvref_t<std::invoke_result_t<const Field&, const T&>>>::type,
                    true, false>;
  using first_fold = fold_for<FirstField>;
  using second_fold = fold_for<SecondField>;

  struct state {
    typename first_fold::state first;
    typename second_fold::state second;
    double products = 0;
  };

  FirstField first_field;
  SecondField second_field;

  static state start() noexcept { return {}; }

  void add(state& spread, const T& input) const {
    const std::optional<decltype(spread.first.origin)> first = std::invoke(first_field, input);
    const std::optional<decltype(spread.second.origin)> second = std::invoke(second_field, input);
    if (first && second) {
      combine(spread, {{1, *first}, {1, *second}});
    }
  }

  static void combine(state& spread, const state& later) noexcept {
    const auto between_means = [](const auto& own, const auto& other) {
      return detail::difference(other.origin, own.origin) + other.mean - own.mean;
    };
    const auto earlier = static_cast<double>(spread.first.count);
    const auto added = static_cast<double>(later.first.count);
    spread.products += later.products;
    if (earlier > 0 && added > 0) {
      spread.products += between_means(spread.first, later.first) *
                         between_means(spread.second, later.second) *
                         (earlier * added / (earlier + added));
    }
    first_fold::combine(spread.first, later.first);
    second_fold::combine(spread.second, later.second);
  }

  static std::optional<double> finish(const state& spread) noexcept {
    const double divisor =
        IsCorrelation ? __builtin_sqrt(spread.first.squares) * __builtin_sqrt(spread.second.squares)
                      : static_cast<double>(spread.first.count) - 1;
    if (spread.first.count < 2 || divisor == 0) {
      return std::nullopt;
    }
    // Rounding may take a correlation just past 1.
    return IsCorrelation ? std::clamp(spread.products / divisor, -1.0, 1.0)
                         : spread.products / divisor;
  }
};

template <class FirstField, class SecondField, bool IsCorrelation>
struct unbound_covariance {
  using is_unbound_aggregate = void;

  FirstField first;
  SecondField second;

  template <class T, bool MayBeEmpty>
  [[nodiscard]] auto bind() const {
    static_assert(
        std::invocable<const FirstField&, const T&> && std::invocable<const SecondField&, const T&>,
        "the field of an aggregate must be a member of the record, or take a const record");
    return covariance_aggregate<T, FirstField, SecondField, IsCorrelation>{first, second};
  }
};

}  // namespace outcore::detail

namespace outcore::agg {

/// The covariance of a sample of two numeric fields, with the divisor n - 1. A record is skipped if
/// either field is an empty optional. The result is a `std::optional<double>`, because it needs two
/// records.
template <std::copy_constructible First, std::copy_constructible Second>
constexpr auto covariance(First first, Second second) {
  return detail::unbound_covariance<First, Second, false>{std::move(first), std::move(second)};
}

/// Pearson's correlation coefficient, from -1 to 1. As `covariance`, but it is also empty if either
/// field has the same value in all records.
template <std::copy_constructible First, std::copy_constructible Second>
constexpr auto correlation(First first, Second second) {
  return detail::unbound_covariance<First, Second, true>{std::move(first), std::move(second)};
}

}  // namespace outcore::agg
