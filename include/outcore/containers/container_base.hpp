// What the priority queue, the queue and the stack have in common: their size, the ways to push,
// and their checks for misuse.
#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <outcore/core/error.hpp>
#include <outcore/record/codec.hpp>
#include <ranges>
#include <utility>

namespace outcore::detail {

/// The records are in a `State` on the heap, because the budget keeps its address. `State` has
/// `size()`, `push(record)`, and the `name` that an error calls the container.
template <class T, class State>
class container_base {
  static_assert(check_record<T>());

 public:
  using value_type = T;
  using size_type = std::uint64_t;
  using reference = T&;
  using const_reference = const T&;

  container_base(const container_base&) = delete;
  container_base& operator=(const container_base&) = delete;

  [[nodiscard]] std::uint64_t size() const noexcept { return state_ ? state_->size() : 0; }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }

  /// Copies `record`, which may be a reference that this container has returned, such as its
  /// `top()`. A record that is too large is refused with `budget_error`, and the container goes on
  /// without it.
  void push(const T& record) {
    if (!state_) [[unlikely]] {
      fail<usage_error>({"cannot push to ", State::name, " that has been moved from"});
    }
    state_->push(record);
  }

  /// Pushes `T(arguments...)`.
  template <class... Arguments>
    requires std::constructible_from<T, Arguments...>
  void emplace(Arguments&&... arguments) {
    push(T(std::forward<Arguments>(arguments)...));
  }

  /// Pushes each of `records`, in order. If this throws, the earlier records stay pushed.
  template <std::ranges::input_range Range>
    requires std::convertible_to<std::ranges::range_reference_t<Range>, const T&>
  void push_range(Range&& records) {
    for (auto&& record : records) {
      push(record);
    }
  }

  /// Exchanges the records and the contexts, in constant time.
  void swap(container_base& other) noexcept { state_.swap(other.state_); }

 protected:
  explicit container_base(std::shared_ptr<State> state) noexcept : state_(std::move(state)) {}
  container_base(container_base&&) noexcept = default;
  container_base& operator=(container_base&&) noexcept = default;
  ~container_base() = default;

  /// Null if the container has been moved from.
  [[nodiscard]] const std::shared_ptr<State>& state() const noexcept { return state_; }

  /// Returns the state. If the container is empty, throws a `usage_error` that names the member
  /// function `call`.
  [[nodiscard]] State& filled_state(const char* call) const {
    if (empty()) [[unlikely]] {
      fail_empty(call);
    }
    return *state_;
  }

 private:
  [[noreturn, gnu::cold, gnu::noinline]] static void fail_empty(const char* call) {
    fail<usage_error>({"cannot call ", call, " on ", State::name, " that is empty"});
  }

  std::shared_ptr<State> state_;
};

}  // namespace outcore::detail
