// A first-in, first-out queue that may be larger than memory.
#pragma once

#include <cstdint>
#include <memory>
#include <outcore/containers/container_base.hpp>
#include <outcore/spill/record_deque.hpp>

namespace outcore {
namespace detail {

/// `front()` and `back()` move a record out of the deque and into an object, where the user may
/// change it. The next push stores the back record again.
template <class T>
class queue_state {
 public:
  static constexpr const char* name = "a queue";

  explicit queue_state(context& ctx) : stored_(ctx, name, 2) {}

  [[nodiscard]] std::uint64_t size() const noexcept { return size_; }

  void push(const T& record) {
    if (has_back_) {
      stored_.push(back_.get());
      has_back_ = false;
    }
    stored_.push(record);
    ++size_;
  }

  T& front() {
    if (!has_front_ && stored_.size() > 0) {
      stored_.pop(&front_);
      has_front_ = true;
    }
    return (has_front_ ? front_ : back_).get();
  }

  T& back() {
    if (!has_back_ && stored_.size() > 0) {
      stored_.undo_push(back_);
      has_back_ = true;
    }
    return (has_back_ ? back_ : front_).get();
  }

  void pop() {
    if (has_front_) {
      has_front_ = false;
    } else if (stored_.size() > 0) {
      stored_.pop(nullptr);
    } else {
      has_back_ = false;
    }
    --size_;
    if (!fixed_size_record<T> && !has_back_ && stored_.forget_large_records()) {
      front_.clear();
      back_.clear();
    }
  }

 private:
  record_deque<T, deque_end::front> stored_;
  record_slot<T> front_;
  record_slot<T> back_;
  std::uint64_t size_ = 0;
  bool has_front_ = false;
  bool has_back_ = false;
};

}  // namespace detail

/// A first-in, first-out container with the members of `std::queue`: `push`, `emplace`,
/// `push_range`, `front`, `back`, `pop`, `size`, `empty` and `swap`. Each takes amortised constant
/// time. It stays in memory while the budget allows. Beyond that, each record is written to
/// temporary space once and read once, in whole blocks. A record may take an eighth of the budget.
///
/// A queue can be moved but not copied, and must not outlive its context. If a spill fails, its
/// records are lost, and every later call that needs them throws the same exception.
template <class T>
class queue : public detail::container_base<T, detail::queue_state<T>> {
 public:
  explicit queue(context& ctx)
      : queue::container_base(std::make_shared<detail::queue_state<T>>(ctx)) {}

  /// The record that was pushed first. It may be changed in place. The reference is valid until the
  /// next push or pop on this queue. Throws `usage_error` if the queue is empty.
  [[nodiscard]] T& front() { return this->filled_state("front()").front(); }
  [[nodiscard]] const T& front() const { return this->filled_state("front()").front(); }

  /// As `front()`, for the record that was pushed last.
  [[nodiscard]] T& back() { return this->filled_state("back()").back(); }
  [[nodiscard]] const T& back() const { return this->filled_state("back()").back(); }

  /// Removes `front()`. Throws `usage_error` if the queue is empty.
  void pop() { this->filled_state("pop()").pop(); }
};

}  // namespace outcore
