// The aggregates that come with the library, in `outcore::agg`.
//
// Each aggregate pairs a fold over values with a field, which extracts the value from a record. A
// field is a member pointer or a callable, and defaults to the record itself. If the field gives an
// optional, empty optionals are skipped.
#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <optional>
#include <outcore/group/group_key.hpp>
#include <outcore/group/sums.hpp>
#include <type_traits>
#include <utility>

namespace outcore::detail {

template <class Value = void>
struct count_fold {
  static constexpr bool is_concurrent = true;

  static std::uint64_t start() noexcept { return 0; }
  static void add(std::uint64_t& count, const auto& /*value*/) noexcept { ++count; }
  static void combine(std::uint64_t& count, std::uint64_t later) noexcept { count += later; }
  static std::uint64_t finish(std::uint64_t count) noexcept { return count; }
};

enum class choice : std::uint8_t { smallest, largest, first, last };

/// Keeps the smallest, largest, first or last value. If several values tie for smallest or largest,
/// the first of them is kept.
template <class Value, choice Choice>
struct choice_fold {
  using state = std::optional<owned<Value>>;

  static state start() noexcept { return std::nullopt; }

  template <class Candidate>
  static void add(state& kept, const Candidate& value) {
    if (kept && !is_replaced(*kept, value)) {
      return;
    }
    if constexpr (std::same_as<Candidate, owned<Value>>) {
      kept = value;  // Reuses the memory of a string.
    } else {
      kept = to_owned(value);
    }
  }

  static void combine(state& kept, const state& later) {
    if (later) {
      add(kept, *later);
    }
  }

  static state finish(state kept) { return kept; }

 private:
  static bool is_replaced(const owned<Value>& kept, const auto& value) {
    if constexpr (Choice == choice::smallest) {
      return compare_owned(kept, value) > 0;
    } else if constexpr (Choice == choice::largest) {
      return compare_owned(kept, value) < 0;
    } else {
      return Choice == choice::last;
    }
  }
};

/// Applies `Fold` to a field of each record. `Unwraps` says that the fold's optional result is
/// never empty, so `finish` returns the value inside it.
template <class Fold, class Field, bool Unwraps>
struct field_aggregate : Fold {
  static constexpr bool is_concurrent = true;

  Field field;

  template <class State, class T>
  void add(State& folded, const T& input) const {
    const auto& value = std::invoke(field, input);
    if constexpr (!is_optional<std::remove_cvref_t<decltype(value)>>) {
      Fold::add(folded, value);
    } else if (value) {
      Fold::add(folded, *value);
    }
  }

  template <class State>
  [[nodiscard]] auto finish(State folded) const {
    if constexpr (Unwraps) {
      return *Fold::finish(std::move(folded));
    } else {
      return Fold::finish(std::move(folded));
    }
  }
};

template <class Value>
struct without_optional : std::type_identity<Value> {};
template <class Value>
struct without_optional<std::optional<Value>> : std::type_identity<Value> {};

/// An aggregate that does not yet know its record type; `bind` supplies the type. `NeedsAValue`
/// says that the fold's result is an optional that is empty only if the fold saw no value.
template <template <class> class Fold, class Field, bool NeedsAValue>
struct unbound_aggregate {
  using is_unbound_aggregate = void;

  Field field;

  template <class T, bool MayBeEmpty>
  [[nodiscard]] auto bind() const {
    static_assert(
        std::invocable<const Field&, const T&>,
        "the field of an aggregate must be a member of the record, or take a const record");
    using value = std::remove_cvref_t<std::invoke_result_t<const Field&, const T&>>;
    constexpr bool unwraps = NeedsAValue && !MayBeEmpty && !is_optional<value>;
    return field_aggregate<Fold<typename without_optional<value>::type>, Field, unwraps>{{}, field};
  }
};

template <choice Choice>
struct choice_kind {
  template <class Value>
  using fold = choice_fold<Value, Choice>;

  template <class Field>
  using of = unbound_aggregate<fold, Field, true>;
};

template <bool IsSample, bool TakesRoot>
struct variance_kind {
  template <class Value>
  using fold = variance_fold<Value, IsSample, TakesRoot>;

  template <class Field>
  using of = unbound_aggregate<fold, Field, !IsSample>;
};

}  // namespace outcore::detail

/// An aggregate that needs at least one value gives a `std::optional` wherever there may be no
/// value: if the field is an optional, and in `outcore::aggregate`. Each aggregate costs constant
/// time and space per record. Like a key, a field may be called from several threads at once.
namespace outcore::agg {

/// The number of records, as `std::uint64_t`.
constexpr auto count() noexcept {
  return detail::count_fold<>{};
}

/// The number of records whose field is not an empty optional.
template <std::copy_constructible Field>
constexpr auto count(Field field) {
  return detail::unbound_aggregate<detail::count_fold, Field, false>{std::move(field)};
}

/// The sum, which is 0 for no values. Integers are summed exactly to a `std::int64_t` or
/// `std::uint64_t`, and `overflow_error` is thrown if the final sum does not fit. `float` values
/// give a `double`. Durations and any class with `+=` can be summed too.
template <std::copy_constructible Field = std::identity>
constexpr auto sum(Field field = {}) {
  return detail::unbound_aggregate<detail::sum_fold, Field, false>{std::move(field)};
}

/// The mean of numbers or durations, in `double`. It never overflows.
template <std::copy_constructible Field = std::identity>
constexpr auto avg(Field field = {}) {
  return detail::unbound_aggregate<detail::mean_fold, Field, true>{std::move(field)};
}

/// The smallest value in the order of `by`, in which NaN is larger than all numbers.
template <std::copy_constructible Field = std::identity>
constexpr auto min(Field field = {}) {
  return detail::choice_kind<detail::choice::smallest>::of<Field>{std::move(field)};
}

/// The largest value in the order of `by`, in which NaN is larger than all numbers.
template <std::copy_constructible Field = std::identity>
constexpr auto max(Field field = {}) {
  return detail::choice_kind<detail::choice::largest>::of<Field>{std::move(field)};
}

/// The value that comes first in the input.
template <std::copy_constructible Field = std::identity>
constexpr auto first(Field field = {}) {
  return detail::choice_kind<detail::choice::first>::of<Field>{std::move(field)};
}

/// The value that comes last in the input.
template <std::copy_constructible Field = std::identity>
constexpr auto last(Field field = {}) {
  return detail::choice_kind<detail::choice::last>::of<Field>{std::move(field)};
}

/// The variance of a sample, with the divisor n - 1. The result is always a
/// `std::optional<double>`, because it needs two values.
template <std::copy_constructible Field = std::identity>
constexpr auto variance(Field field = {}) {
  return detail::variance_kind<true, false>::of<Field>{std::move(field)};
}

/// The square root of `variance`.
template <std::copy_constructible Field = std::identity>
constexpr auto stddev(Field field = {}) {
  return detail::variance_kind<true, true>::of<Field>{std::move(field)};
}

/// The variance of a whole population, with the divisor n, as a `double`.
template <std::copy_constructible Field = std::identity>
constexpr auto population_variance(Field field = {}) {
  return detail::variance_kind<false, false>::of<Field>{std::move(field)};
}

/// The square root of `population_variance`.
template <std::copy_constructible Field = std::identity>
constexpr auto population_stddev(Field field = {}) {
  return detail::variance_kind<false, true>::of<Field>{std::move(field)};
}

}  // namespace outcore::agg
