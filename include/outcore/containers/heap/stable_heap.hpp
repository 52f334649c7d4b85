// A binary heap that returns equal records in the order of their arrival, with a short sorted list
// in front of it.
//
// A record that arrives ahead of all others is often popped soon. In a binary heap that is the
// worst case: the record climbs to the root, and its pop sifts another all the way down. So the
// first few records are kept in a sorted list instead, which costs such a record a step or two. The
// benchmark queue-wiggle takes 1.5 times as long without the list.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <outcore/core/cpu/branchless.hpp>
#include <outcore/memory/memory_block.hpp>
#include <outcore/record/key_sinks.hpp>
#include <outcore/record/order.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Whether `order` puts `left` first. Short keys are compared as words, which takes no branch.
template <class Order, class T>
[[nodiscard, gnu::always_inline]] inline bool is_before(Order& order, const T& left,
                                                        const T& right) {
  using key = normalised_key<Order, T>;
  if constexpr (key::exists && key::width <= word_bytes) {
    const auto word_of = [&](const T& record) __attribute__((flatten)) {
      key_window sink(0);
      key::write(order, sink, record);
      return sink.word();
    };
    return word_of(left) < word_of(right);
  } else {
    return static_cast<bool>(std::invoke(order, left, right));
  }
}

/// An `Entry` has a record, `get()`, and a number, `arrival`, which rises from push to push. If the
/// order throws, the heap may only be cleared.
template <class Entry, class Order>
class stable_heap {
 public:
  /// Keeps a reference to `order`.
  explicit stable_heap(Order& order) noexcept : order_(&order) {}

  stable_heap(const stable_heap&) = delete;
  stable_heap& operator=(const stable_heap&) = delete;
  ~stable_heap() { clear(); }

  [[nodiscard]] bool empty() const noexcept { return size_ == 0; }
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] Entry& top() noexcept { return list_.empty() ? heap()[0] : list_.back(); }

  [[nodiscard]] std::size_t memory() const noexcept { return memory_.counted(); }

  /// Moves the heap to `memory`, whose size limits the number of entries from now on. A vector
  /// would leave gaps in malloc's heap, which add up when thousands of queues grow and shrink.
  void move_to(memory_block memory) noexcept {
    std::uninitialized_move_n(heap(), in_heap_, reinterpret_cast<Entry*>(memory.data()));
    std::destroy_n(heap(), in_heap_);
    memory_ = std::move(memory);
  }

  void push(Entry added) {
    if (in_heap_ == 0 || is_before(*order_, added.get(), heap()[0].get())) {
      add_to_list(std::move(added));
    } else {
      add_to_heap(std::move(added));
    }
    ++size_;
  }

  void pop() {
    if (!list_.empty()) {
      list_.pop_back();
    } else {
      Entry last = std::move(heap()[--in_heap_]);
      std::destroy_at(heap() + in_heap_);
      if (in_heap_ > 0) {
        climb(sink_hole(), std::move(last));
      }
    }
    --size_;
  }

  /// Destroys the entries, and frees the memory.
  void clear() noexcept {
    std::destroy_n(heap(), std::exchange(in_heap_, 0));
    memory_ = {};
    list_.clear();
    size_ = 0;
  }

 private:
  static constexpr std::size_t longest_list = 16;

  [[nodiscard]] Entry* heap() const noexcept { return reinterpret_cast<Entry*>(memory_.data()); }

  /// One comparison decides: the newer record goes first only if it strictly precedes the older.
  [[nodiscard]] bool goes_before(const Entry& left, const Entry& right) const {
    const bool is_older = left.arrival < right.arrival;
    const Entry* const older = select(is_older, &left, &right);
    const Entry* const newer = select(is_older, &right, &left);
    return is_before(*order_, newer->get(), older->get()) != is_older;
  }

  void add_to_list(Entry added) {
    if (list_.size() == longest_list) {
      // Moving half of the list at once saves shifting it for every push.
      for (std::size_t index = 0; index < longest_list / 2; ++index) {
        add_to_heap(std::move(list_[index]));
      }
      list_.erase(list_.begin(), list_.begin() + (longest_list / 2));
      if (!is_before(*order_, added.get(), heap()[0].get())) {
        add_to_heap(std::move(added));
        return;
      }
    }
    Entry* hole = &list_.emplace_back();
    for (; hole != list_.data() && !is_before(*order_, added.get(), hole[-1].get()); --hole) {
      *hole = std::move(hole[-1]);
    }
    *hole = std::move(added);
  }

  void add_to_heap(Entry added) {
    std::construct_at(heap() + in_heap_);
    climb(in_heap_++, std::move(added));
  }

  /// Moves the hole at the root down to a leaf, and returns its index. The entry that fills it
  /// comes from the bottom and usually belongs near there, so this saves a comparison a level.
  std::size_t sink_hole() {
    Entry* const entries = heap();
    const std::size_t count = in_heap_;
    std::size_t hole = 0;
    for (std::size_t child = 1; child < count; child = (2 * hole) + 1) {
      const std::size_t sibling = std::min(child + 1, count - 1);
      child = select(goes_before(entries[sibling], entries[child]), sibling, child);
      entries[hole] = std::move(entries[child]);
      hole = child;
    }
    return hole;
  }

  void climb(std::size_t hole, Entry moved) {
    Entry* const entries = heap();
    for (; hole > 0 && goes_before(moved, entries[(hole - 1) / 2]); hole = (hole - 1) / 2) {
      entries[hole] = std::move(entries[(hole - 1) / 2]);
    }
    entries[hole] = std::move(moved);
  }

  Order* order_;
  std::vector<Entry> list_;  // From the last to the first. All go before those of the heap.
  memory_block memory_;
  std::size_t in_heap_ = 0;
  std::size_t size_ = 0;
};

}  // namespace outcore::detail
