// The part of a priority queue that knows the record type. It decides where each pushed record
// goes, and which record is the first. sequence_heap.hpp explains the design of the queue.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/containers/heap/insertion_heap.hpp>
#include <outcore/containers/heap/sequence_heap.hpp>
#include <outcore/record/size_tally.hpp>
#include <outcore/sort/typed/record_storing.hpp>
#include <outcore/sort/typed/sort_scheme.hpp>
#include <utility>

namespace outcore::detail {

/// `Order` must be a result of `resolve_order`, and copyable.
template <class T, class Order>
class priority_state final : heap_owner {
 public:
  static constexpr const char* name = "a priority queue";

  priority_state(context& ctx, Order order)
      : order_(order),
        scheme_(std::move(order)),
        heap_(ctx.budget(), order_),
        reserved_(ctx.budget(), 0, "a record"),
        rest_(ctx, scheme_.kernel(), *this, sizeof(*this) + (objects * 2 * uncounted)) {}

  priority_state(const priority_state&) = delete;
  priority_state& operator=(const priority_state&) = delete;
  ~priority_state() = default;

  [[nodiscard]] std::uint64_t size() const noexcept { return size_; }
  [[nodiscard]] Order& order() noexcept { return order_; }

  void push(const T& record) {
    if (route_ == route::heap ||
        (route_ == route::by_bound && is_before(order_, record, bound_.get()))) {
      push_to_heap(record);
    } else {
      push_to_backlog(record);
    }
    ++size_;
    if constexpr (!fixed_size_record<T>) {
      sizes_.add(encoded_.stored, std::max(encoded_.stored, encoded_.decoded));
      top_ = nullptr;
    }
  }

  /// The reference is valid until the next push or pop, even if the queue spills meanwhile.
  const T& top() {
    if constexpr (fixed_size_record<T>) {
      shown_.copy(find_first() == place::heap ? heap_.top() : head());
      return shown_.get();
    } else {
      if (top_ == nullptr) {
        top_ = std::addressof(find_first() == place::heap ? heap_.top() : head());
      }
      return *top_;
    }
  }

  void pop() {
    std::size_t stored = 0;
    if (find_first() == place::heap) {
      stored = heap_.top_size();
      guarded([this] { heap_.pop(); });
    } else {
      const std::byte*& next = rest_.front().begin;
      stored = count_between(next, layout.end_of(next));
      next += stored;
      is_shown_ = false;
    }
    first_ = place::unknown;
    if (--size_ == 0) [[unlikely]] {
      rest_.release_front();
    }
    if constexpr (!fixed_size_record<T>) {
      top_ = nullptr;
      sizes_.remove(stored);
      forget_large_records();
    }
  }

 private:
  using scheme = sort_scheme<T, Order>;
  static constexpr framing layout = framing::of<T>();

  /// The number of decoded records outside the insertion heap: the bound, the front's first record,
  /// the top that outlives a flush, and the record that `pop_up_to` has handed out.
  static constexpr std::size_t objects = 4;

  /// Variable-length records up to this size need no reservation for those objects.
  static constexpr std::size_t uncounted = fixed_size_record<T> ? 0 : 128;

  /// Where pushed records go.
  enum class route : std::uint8_t { heap, by_bound, backlog };

  /// Where the first record is.
  enum class place : std::uint8_t { unknown, heap, front };

  /// Runs a change that would leave the heap out of order if the user's code threw.
  template <class Change>
  void guarded(const Change& change) {
    try {
      change();
    } catch (...) {
      rest_.fail();
    }
  }

  void push_to_backlog(const T& record) {
    if constexpr (fixed_size_record<T>) {
      push_to(scheme_, rest_, record);
    } else {
      push_frame_to<T>(rest_, [&](encoder& out) { encode(out, record); });
    }
  }

  void push_to_heap(const T& record) {
    record_bounds size{layout.fixed_size(), 0};
    if constexpr (!fixed_size_record<T>) {
      encoder measure;
      encode(measure, record);
      size = encoded_;
    }
    // Encoding may have reserved memory, and so have flushed the heap.
    if (route_ == route::backlog || (!heap_.has_room(size) && !rest_.grow_or_flush_heap(size))) {
      push_to_backlog(record);
      return;
    }
    guarded([&] { heap_.push(record, size); });
    first_ = place::unknown;
  }

  void encode(encoder& out, const T& record) {
    scheme_.encode(out, record);
    encoded_ = bounds_of<T>(out);
    const std::size_t size = std::max(encoded_.stored, encoded_.decoded);
    if (size > largest_) [[unlikely]] {
      rest_.check_record_size(size);
      reserved_.resize(std::max(reserved_.size(), objects * size));
      largest_ = size;
    }
  }

  /// The first record of the front.
  const T& head() {
    if constexpr (fixed_size_record<T>) {
      return *reinterpret_cast<const T*>(rest_.front().begin);
    } else {
      if (!is_shown_) {
        shown_.decode(scheme::payload(sized_bytes(rest_.front().begin)));
        is_shown_ = true;
      }
      return shown_.get();
    }
  }

  /// Finds where the first record is. If the front and the insertion heap start with equal records,
  /// the front's goes first, because it is the older.
  place find_first() {
    if (first_ != place::unknown) {
      return first_;
    }
    if (rest_.front().empty()) [[unlikely]] {
      if (size_ == heap_.size()) {
        return first_ = place::heap;
      }
      rest_.refill();
    }
    return first_ = !heap_.empty() && is_before(order_, heap_.top(), head()) ? place::heap
                                                                             : place::front;
  }

  /// Frees the memory that was set aside for large records that have left. The bound may still be a
  /// copy of such a record.
  void forget_large_records() {
    if (largest_ == uncounted) [[likely]] {
      return;
    }
    const std::size_t largest = std::max(uncounted, sizes_.largest());
    if (route_ == route::by_bound && bound_size_ > largest && heap_.empty()) {
      route_ = route::backlog;  // The bound has been popped, so the front is empty too.
    }
    if (largest <= largest_ / 2 && (route_ != route::by_bound || bound_size_ <= largest)) {
      if (route_ != route::by_bound) {
        bound_.clear();
      }
      shown_.clear();
      is_shown_ = false;
      heap_.forget_kept();
      largest_ = largest;
      reserved_.resize(largest == uncounted ? 0 : objects * largest);
    }
  }

  [[nodiscard]] std::size_t heap_memory() const noexcept override { return heap_.memory(); }

  [[nodiscard]] std::size_t heap_memory_with(const record_bounds& size) const noexcept override {
    return heap_.memory_with(size);
  }

  void grow_heap(const record_bounds& size) override { heap_.grow(size); }

  std::size_t take_heap_peak() noexcept override { return heap_.take_peak(); }

  sorted_chunk flush_heap() override {
    forget_first(route::backlog);
    return heap_.flush(scheme_);
  }

  void set_bound(const std::byte* last) override {
    route_ = last == nullptr ? route::heap : route::by_bound;
    if (last != nullptr) {
      bound_size_ = count_between(last, layout.end_of(last));
      bound_.decode(fixed_size_record<T> ? byte_span(last, sizeof(T))
                                         : scheme::payload(sized_bytes(last)));
    }
  }

  void abandon_heap() noexcept override {
    forget_first(route::heap);
    heap_.abandon();
  }

  void forget_first(route from_now_on) noexcept {
    route_ = from_now_on;
    first_ = place::unknown;
    is_shown_ = false;
  }

  Order order_;
  scheme scheme_;
  std::uint64_t size_ = 0;
  route route_ = route::heap;
  place first_ = place::unknown;
  bool is_shown_ = false;  // Whether `shown_` is the front's first record.
  record_slot<T> bound_;
  // A copy of the first record if that is of fixed size, and otherwise the front's first record.
  record_slot<T> shown_;
  insertion_heap<T, Order> heap_;

  // These are only for variable-length records.
  const T* top_ = nullptr;  // What `top()` has returned since the last push or pop.
  record_bounds encoded_;   // The size of the record that is being pushed.
  size_tally sizes_;
  std::size_t bound_size_ = 0;
  std::size_t largest_ = uncounted;
  memory_reservation reserved_;

  sequence_heap rest_;
};

}  // namespace outcore::detail
