// The concept of an aggregate, and a class that runs several aggregates as one.
#pragma once

#include <concepts>
#include <cstddef>
#include <outcore/record/standard_codecs.hpp>
#include <tuple>
#include <type_traits>
#include <utility>

namespace outcore {
namespace detail {

template <class Aggregate>
using state_of = std::remove_cvref_t<decltype(std::declval<const Aggregate&>().start())>;

template <class Aggregate>
using result_of = std::remove_cvref_t<decltype(std::declval<const Aggregate&>().finish(
    std::declval<state_of<Aggregate>>()))>;

/// Specialises one of the library's aggregates for the record type `T` and for whether there may be
/// no records, which a call such as `agg::sum(field)` does not yet know. A user's own aggregate is
/// returned unchanged.
template <class T, bool MayBeEmpty, class Aggregate>
auto bind_aggregate(Aggregate aggregate) {
  if constexpr (requires { typename Aggregate::is_unbound_aggregate; }) {
    return aggregate.template bind<T, MayBeEmpty>();
  } else {
    return aggregate;
  }
}

template <class Aggregate, class T, bool MayBeEmpty>
using bound_aggregate = decltype(bind_aggregate<T, MayBeEmpty>(std::declval<Aggregate>()));

template <class Aggregate, class T>
concept folds = requires(const Aggregate& aggregate, state_of<Aggregate>& state, const T& input) {
  aggregate.add(state, input);
  aggregate.combine(state, std::as_const(state));
  aggregate.finish(std::move(state));
};

/// Whether `add` or `combine` takes the state by value or by const reference, so that its update
/// would be lost. The braces keep a parameter of type `auto&&` from matching.
template <class Aggregate, class T, class State = state_of<Aggregate>>
concept loses_state = requires(const Aggregate& aggregate, State state, const T& input) {
  aggregate.add({std::move(state)}, input);
} || requires(const Aggregate& aggregate, State state, const State& later) {
  aggregate.combine({std::move(state)}, later);
};

}  // namespace detail

/// One of `outcore::agg`, or a type of your own with these const or static members:
///
///     State start();                                  // the state of no records
///     void add(State& state, const T& record);        // records come in their input order
///     void combine(State& state, const State& later); // as if `later`'s records had been added
///     Result finish(State state);                     // or by const reference
///
/// `State` and `Result` must be records that can be copied and assigned. `combine` must be
/// associative, but need not be commutative. Several threads may call `combine` at once.
///
/// `start` and `add` are called on the caller's thread only, unless the type declares that several
/// threads may call them at once, for different states:
///
///     static constexpr bool is_concurrent = true;
template <class Aggregate, class T>
concept aggregate_for = std::move_constructible<Aggregate> &&
                        detail::folds<detail::bound_aggregate<Aggregate, T, false>, T> &&
                        !detail::loses_state<detail::bound_aggregate<Aggregate, T, false>, T>;

namespace detail {

/// Whether `Aggregate` works on `T`. If not, compilation stops and reports only the first reason.
template <class Aggregate, class T>
consteval bool check_aggregate() {
  if constexpr (aggregate_for<Aggregate, T>) {
    using bound = bound_aggregate<Aggregate, T, false>;
    return check_record<state_of<bound>>() && check_record<result_of<bound>>();
  } else {
    static_assert(aggregate_for<Aggregate, T>,
                  "an aggregate is a call such as outcore::agg::sum(&T::amount), or has the const "
                  "members start(), add(State&, record), combine(State&, later) and finish(state), "
                  "of which add and combine change the state through that reference");
    return false;
  }
}

template <class Aggregate>
concept concurrent_aggregate = Aggregate::is_concurrent;

/// Runs several results of `bind_aggregate` as one aggregate, whose state is a tuple of theirs.
template <class... Aggregates>
class aggregate_set {
 public:
  using states = std::tuple<state_of<Aggregates>...>;

  static constexpr bool is_concurrent = (concurrent_aggregate<Aggregates> && ...);

  template <class... Front>
  using row = std::tuple<Front..., result_of<Aggregates>...>;

  explicit aggregate_set(Aggregates... aggregates) : aggregates_(std::move(aggregates)...) {}

  [[nodiscard]] states start() const {
    return with_indices([&](auto... index) { return states(get<index>().start()...); });
  }

  template <class T>
  void add(states& all, const T& input) const {
    with_indices([&](auto... index) {
      (static_cast<void>(get<index>().add(std::get<index>(all), input)), ...);
    });
  }

  void combine(states& all, const states& later) const {
    with_indices([&](auto... index) {
      (static_cast<void>(get<index>().combine(std::get<index>(all), std::get<index>(later))), ...);
    });
  }

  /// Returns a tuple of the values in `front`, followed by the result of each aggregate.
  template <class... Front>
  [[nodiscard]] row<Front...> finish(states&& all, const Front&... front) const {
    return with_indices([&](auto... index) {
      return row<Front...>(front..., get<index>().finish(std::move(std::get<index>(all)))...);
    });
  }

  template <std::size_t Index>
  [[nodiscard]] const auto& get() const noexcept {
    return std::get<Index>(aggregates_);
  }

 private:
  template <class Function>
  static decltype(auto) with_indices(const Function& function) {
    return [&]<std::size_t... Index>(std::index_sequence<Index...>) {
      return function(std::integral_constant<std::size_t, Index>{}...);
    }(std::index_sequence_for<Aggregates...>{});
  }

  std::tuple<Aggregates...> aggregates_;
};

template <class T, bool MayBeEmpty, class... Aggregates>
using bound_set = aggregate_set<bound_aggregate<Aggregates, T, MayBeEmpty>...>;

}  // namespace detail
}  // namespace outcore
