// A stack that may be larger than memory.
#pragma once

#include <cstdint>
#include <memory>
#include <outcore/containers/container_base.hpp>
#include <outcore/spill/record_deque.hpp>

namespace outcore {
namespace detail {

/// `top()` moves the top record out of the deque and into an object, where the user may change it.
/// The next push stores it again.
template <class T>
class stack_state {
 public:
  static constexpr const char* name = "a stack";

  explicit stack_state(context& ctx) : stored_(ctx, name, 1) {}

  [[nodiscard]] std::uint64_t size() const noexcept { return stored_.size() + (has_top_ ? 1 : 0); }

  void push(const T& record) {
    if (has_top_) {
      stored_.push(top_.get());
      has_top_ = false;
    }
    stored_.push(record);
  }

  T& top() {
    if (!has_top_) {
      stored_.pop(&top_);
      has_top_ = true;
    }
    return top_.get();
  }

  void pop() {
    if (!has_top_) {
      stored_.pop(nullptr);
    }
    has_top_ = false;
    if (!fixed_size_record<T> && stored_.forget_large_records()) {
      top_.clear();
    }
  }

 private:
  record_deque<T, deque_end::back> stored_;
  record_slot<T> top_;
  bool has_top_ = false;
};

}  // namespace detail

/// A last-in, first-out container with the members of `std::stack`: `push`, `emplace`,
/// `push_range`, `top`, `pop`, `size`, `empty` and `swap`. Each takes amortised constant time. It
/// stays in memory while the budget allows, and otherwise writes its oldest blocks to temporary
/// space. A record may take an eighth of the budget.
///
/// A stack can be moved but not copied, and must not outlive its context. If a spill fails, its
/// records are lost, and every later call that needs them throws the same exception.
template <class T>
class stack : public detail::container_base<T, detail::stack_state<T>> {
 public:
  explicit stack(context& ctx)
      : stack::container_base(std::make_shared<detail::stack_state<T>>(ctx)) {}

  /// The record that was pushed last. It may be changed in place. The reference is valid until the
  /// next push or pop on this stack. Throws `usage_error` if the stack is empty.
  [[nodiscard]] T& top() { return this->filled_state("top()").top(); }
  [[nodiscard]] const T& top() const { return this->filled_state("top()").top(); }

  /// Removes `top()`. Throws `usage_error` if the stack is empty.
  void pop() { this->filled_state("pop()").pop(); }
};

}  // namespace outcore
