// A priority queue that may be larger than memory. heap/sequence_heap.hpp explains how it works.
#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <outcore/containers/container_base.hpp>
#include <outcore/containers/heap/priority_state.hpp>
#include <outcore/record/key_bound.hpp>
#include <outcore/stream/operator_source.hpp>
#include <span>
#include <type_traits>
#include <utility>

namespace outcore {
namespace detail {

/// Lets the heap and the sort's kernel share an order that cannot be copied.
template <class Order>
struct shared_order {
  std::shared_ptr<Order> order;

  template <class Left, class Right>
    requires std::predicate<const Order&, const Left&, const Right&>
  bool operator()(const Left& left, const Right& right) const {
    return std::invoke(std::as_const(*order), left, right);
  }

  template <class Left, class Right>
    requires std::predicate<Order&, const Left&, const Right&>
  bool operator()(const Left& left, const Right& right) {
    return std::invoke(*order, left, right);
  }
};

template <class T, class Order>
auto copyable_order(Order order) {
  if constexpr (std::copy_constructible<Order>) {
    return resolve_order<T>(std::move(order));
  } else {
    return shared_order<Order>{std::make_shared<Order>(std::move(order))};
  }
}

template <class T, class Order>
using priority_state_for = priority_state<T, decltype(copyable_order<T>(std::declval<Order>()))>;

/// Pops one record for each batch. A longer batch would lose its records if the loop ended early,
/// and would not see what the loop pushes.
template <class T, class State, class Bound>
class popping_source final : public batch_source<T> {
 public:
  popping_source(std::shared_ptr<State> state, Bound bound)
      : state_(std::move(state)), bound_(std::move(bound)) {}

 private:
  std::span<const T> produce() override {
    if (state_->size() == 0 || compare_with_bound(state_->order(), state_->top(), bound_) > 0) {
      return {};
    }
    popped_.copy(state_->top());
    state_->pop();
    return {std::addressof(popped_.get()), 1};
  }

  std::shared_ptr<State> state_;
  Bound bound_;
  record_slot<T> popped_;
};

}  // namespace detail

/// A container whose `top()` is the record that a sort by `Order` would put first. With the default
/// order that is the smallest record, unlike in `std::priority_queue`. Equal records come out in
/// the order in which they were pushed. The members `push`, `emplace`, `push_range`, `size`,
/// `empty` and `swap` are as in the standard library.
///
/// Pushes and pops may come in any mix. Together they cost about as much time and I/O as sorting
/// the pushed records, though a single call may take as long as a spill or a merge. The queue stays
/// in memory while the budget allows. A record may take about a sixteenth of the budget.
///
/// A priority queue can be moved but not copied, and must not outlive its context. If a spill
/// fails, its records are lost, and every later `push`, `top` and `pop` throws the same exception.
/// Expect the same after an exception from the order or the codec.
template <record T, order_for<T> Order = std::less<>>
class priority_queue : public detail::container_base<T, detail::priority_state_for<T, Order>> {
  using state_type = detail::priority_state_for<T, Order>;

 public:
  /// Throws `budget_error` if the budget has fewer than 16 pages, which is possible only if
  /// `page_size` was set, or if it is too small for fixed-size records of this type.
  explicit priority_queue(context& ctx, Order order = {})
      : priority_queue::container_base(
            std::make_shared<state_type>(ctx, detail::copyable_order<T>(std::move(order)))) {}

  /// The first record. The reference is valid until the next push or pop on this queue. Throws
  /// `usage_error` if the queue is empty.
  [[nodiscard]] const T& top() const { return this->filled_state("top()").top(); }

  /// Removes `top()`. Throws `usage_error` if the queue is empty.
  void pop() { this->filled_state("pop()").pop(); }

  /// The records that do not come after `bound`, in order, to be read once. `bound_for` says what a
  /// bound may be: usually it is a value of the order's first key.
  ///
  /// Each record is popped when the stream reaches it. So the loop may push, and gets those of the
  /// new records that are within the bound. If it ends early, the other records stay in the queue.
  /// The stream shares the queue's records, and may outlive the queue object.
  template <class Bound>
  [[nodiscard]] stream<T> pop_up_to(Bound bound) {
    if constexpr (detail::check_bound<Bound, T, Order>()) {
      if (this->state()) {
        using source = detail::popping_source<T, state_type, Bound>;
        return detail::opened_stream<T>("the result of pop_up_to",
                                        std::make_shared<source>(this->state(), std::move(bound)));
      }
    }
    return {};
  }
};

/// A `priority_queue` of `T`, with the type of the order deduced.
template <class T, class Order = std::less<>>
[[nodiscard]] auto make_priority_queue(context& ctx, Order order = {}) {
  if constexpr (detail::check_sortable<T, Order>()) {
    return priority_queue<T, Order>(ctx, std::move(order));
  }
}

}  // namespace outcore
