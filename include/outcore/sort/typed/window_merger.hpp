// A traversal of `merge` that uses all threads, for long inputs of fixed-size records.
//
// Each input has a window in memory. A phase first tops up the windows and checks their order, one
// task for each. The smallest record that ends a window is the phase's bound: every record before
// it is already in memory. The records up to the bound then go through the same parallel merger as
// the chunks of a sort.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/sort/merging/chunk_merger.hpp>
#include <outcore/sort/merging/merge_plan.hpp>
#include <outcore/sort/typed/range_merger.hpp>
#include <outcore/stream/batch_feed.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The records of one input of a merge that are in memory.
template <fixed_size_record T>
class merge_window {
 public:
  /// `capacity` is in records, and at least 4.
  merge_window(context& ctx, std::shared_ptr<batch_source<T>> source, std::size_t capacity,
               std::size_t index)
      : deferring_(source->as_deferring()),
        batches_(ctx, std::move(source)),
        memory_(ctx.budget(), capacity * sizeof(T), "the inputs of a merge"),
        index_(index) {}

  /// The records that have been checked and not yet taken.
  [[nodiscard]] std::span<const T> records() const noexcept {
    return as_records<T>(memory_.bytes()).first(checked_).subspan(taken_);
  }

  /// Whether the input has no records after `records()`.
  [[nodiscard]] bool is_last() const noexcept { return has_ended_; }

  std::span<const T> take(std::size_t count) noexcept {
    const std::span<const T> taken = records().first(count);
    taken_ += count;
    return taken;
  }

  /// Starts to top up the window. Only the context's thread may call this. A window that is at
  /// least half full is left as it is.
  void start_refill() {
    const std::size_t capacity = memory_.size() / sizeof(T);
    if (has_ended_ || 2 * records().size() >= capacity) {
      return;
    }
    // The last record that was taken stays too, so that the next can be checked against it.
    const std::size_t dropped = taken_ - std::min<std::size_t>(taken_, 1);
    stale_ = dropped;
    const std::size_t room = capacity - (checked_ - dropped);
    deferred_ = deferring_ != nullptr ? deferring_->defer(room * sizeof(T)) : deferred_bytes{};
    added_ = deferred_.size / sizeof(T);
    if (added_ == 0) {
      deferring_ = nullptr;
      drop_stale();
      copy_batches(room);
    }
  }

  /// Finishes topping up the window. Any thread may call this. Throws `format_error` if a record is
  /// out of order.
  template <class Order>
  void finish_refill(const Order& order) {
    drop_stale();
    if (deferred_.size > 0) {
      deferred_.read(0, memory_.bytes().subspan(checked_ * sizeof(T), deferred_.size));
      deferred_ = {};
    }
    const T* const first = as_records<T>(memory_.bytes()).data();
    const T* const end = first + checked_ + std::exchange(added_, 0);
    const T* const wrong = std::is_sorted_until(
        first + checked_ - std::min<std::size_t>(checked_, 1), end, std::cref(order));
    if (wrong != end) {
      fail_merge_input_out_of_order(index_, position_ + count_between(first, wrong));
    }
    checked_ = count_between(first, end);
  }

 private:
  void drop_stale() noexcept {
    const std::size_t count = std::exchange(stale_, 0);
    std::memmove(memory_.data(), memory_.data() + (count * sizeof(T)),
                 (checked_ - count) * sizeof(T));
    position_ += count;
    checked_ -= count;
    taken_ -= count;
  }

  void copy_batches(std::size_t room) {
    while (added_ < room && !has_ended_) {
      std::span<const T> some = batches_.peek();
      has_ended_ = some.empty();
      some = some.first(std::min(some.size(), room - added_));
      std::copy_n(std::as_bytes(some).data(), some.size_bytes(),
                  memory_.data() + ((checked_ + added_) * sizeof(T)));
      added_ += some.size();
      batches_.consume_before(some.data() + some.size());
    }
  }

  deferring_source* deferring_;
  batch_feed<T> batches_;
  memory_block memory_;
  deferred_bytes deferred_;
  std::size_t index_;
  std::uint64_t position_ = 0;  // The number in the input of the first record in memory.
  // These count records from the start of `memory_`.
  std::size_t stale_ = 0;
  std::size_t taken_ = 0;
  std::size_t checked_ = 0;
  std::size_t added_ = 0;  // The records after `checked_` that are being added.
  bool has_ended_ = false;
};

template <class Arguments, fixed_size_record T>
class window_merger final : public batch_source<T> {
  using order = decltype(Arguments::order);

 public:
  /// The capacity in records of each window, or 0 if this merger does not pay. The windows cannot
  /// be spilled, so together they take only an eighth of a fair share.
  static std::size_t capacity_for(context& ctx, Arguments& arguments,
                                  std::optional<std::uint64_t> records) {
    constexpr std::size_t short_merge = 1_MiB;
    constexpr std::size_t least_window = 64_KiB;
    const auto count = static_cast<std::size_t>(std::ranges::distance(arguments.inputs));
    if (!can_stage(ctx) || records.value_or(0) * sizeof(T) < short_merge ||
        count > std::min(most_open_inputs<typename Arguments::range>(ctx), widest_merge)) {
      return 0;
    }
    const std::size_t bytes =
        std::min(essential_part(ctx, 8), 4_MiB * std::max(count / 4, ctx.threads())) / count;
    return bytes >= std::max(least_window, 4 * sizeof(T)) ? bytes / sizeof(T) : 0;
  }

  window_merger(context& ctx, std::shared_ptr<Arguments> arguments, std::size_t capacity)
      : ctx_(&ctx),
        arguments_(std::move(arguments)),
        merger_(ctx, plain_scheme<T>(arguments_->order).kernel(), essential_part(ctx, 8)) {
    for (auto& input : arguments_->inputs) {
      windows_.emplace_back(ctx, open_traversal(ctx, input), capacity, windows_.size());
    }
  }

 private:
  std::span<const T> produce() override {
    byte_span merged = merger_.next();
    while (merged.empty() && start_phase()) {
      merged = merger_.next();
    }
    return as_records<T>(merged);
  }

  /// Returns false if all inputs have ended.
  bool start_phase() {
    for (merge_window<T>& window : windows_) {
      window.start_refill();
    }
    const order& less = arguments_->order;
    ctx_->workers().spread(windows_.size(), windows_.size(),
                           [&](std::size_t index) { windows_[index].finish_refill(less); });

    const T* bound = nullptr;
    std::size_t owner = 0;
    for (std::size_t index = 0; index < windows_.size(); ++index) {
      const merge_window<T>& window = windows_[index];
      if (!window.is_last() &&
          (bound == nullptr || std::invoke(less, window.records().back(), *bound))) {
        bound = &window.records().back();
        owner = index;
      }
    }

    std::vector<byte_span> inputs;
    for (std::size_t index = 0; index < windows_.size(); ++index) {
      const std::span<const T> records = windows_[index].records();
      // Records that equal the bound come before it only if they are in an earlier input.
      const auto end = std::partition_point(records.begin(), records.end(), [&](const T& record) {
        return bound == nullptr || index == owner ||
               (index < owner ? !std::invoke(less, *bound, record)
                              : std::invoke(less, record, *bound));
      });
      if (end != records.begin()) {
        inputs.push_back(std::as_bytes(
            windows_[index].take(count_between(records.data(), std::to_address(end)))));
      }
    }
    merger_.start(inputs);
    return !inputs.empty();
  }

  context* ctx_;
  std::shared_ptr<Arguments> arguments_;
  std::deque<merge_window<T>> windows_;
  chunk_merger merger_;
};

}  // namespace outcore::detail
