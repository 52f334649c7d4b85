// The insertion heap of a priority queue, with the memory that it takes from the budget.
//
// Its records are objects, so that the order can compare them directly. It also owns a buffer that
// is large enough for their stored forms. It can therefore become a sorted chunk at any time, even
// when the budget has no memory left.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/containers/heap/stable_heap.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/record/order.hpp>
#include <outcore/record/record_slot.hpp>
#include <outcore/sort/job/sort_job.hpp>
#include <type_traits>
#include <utility>

namespace outcore::detail {

template <class T, class Order>
class insertion_heap {
 public:
  /// Whether a record stays at one address while it is in the heap. Only small fixed-size records
  /// are cheap enough to move.
  static constexpr bool keeps_addresses = !fixed_size_record<T> || sizeof(T) > cache_line;

  /// Keeps references to both arguments.
  insertion_heap(memory_budget& budget, Order& order)
      : budget_(&budget), entries_(order), reserved_(budget, 0, purpose) {}

  [[nodiscard]] bool empty() const noexcept { return entries_.empty(); }
  [[nodiscard]] std::size_t size() const noexcept { return entries_.size(); }
  [[nodiscard]] const T& top() noexcept { return entries_.top().get(); }

  /// The stored size of `top()`.
  [[nodiscard]] std::size_t top_size() noexcept {
    if constexpr (fixed_size_record<T>) {
      return sizeof(T);
    } else {
      return entries_.top().size.stored;
    }
  }

  [[nodiscard]] bool has_room(const record_bounds& size) const noexcept {
    return weight() + weight_of(size) <= capacity_;
  }

  /// Requires `has_room(size)`. If the order throws, the heap must be abandoned.
  void push(const T& record, const record_bounds& size) {
    entries_.push(make_entry(record, size));
    if constexpr (!fixed_size_record<T>) {
      weight_ += weight_of(size);
    }
    peak_ = std::max(peak_, weight());
  }

  /// If the order throws, the heap must be abandoned.
  void pop() {
    if constexpr (!fixed_size_record<T>) {
      weight_ -= weight_of(entries_.top().size);
    }
    entries_.pop();
  }

  [[nodiscard]] std::size_t memory() const noexcept {
    return entries_.memory() + reserved_.size() + buffer_.counted();
  }

  /// The `memory()` after `grow(size)`.
  [[nodiscard]] std::size_t memory_with(const record_bounds& size) const noexcept {
    return memory_for(capacity_with(size));
  }

  /// Makes room for one more record. This may make other operators spill.
  void grow(const record_bounds& size) {
    const std::size_t capacity = capacity_with(size);
    buffer_ = {};
    buffer_ = memory_block(*budget_, capacity, purpose);
    entries_.move_to(memory_block(*budget_, keeps_addresses ? capacity / 2 : capacity, purpose));
    reserved_.resize(keeps_addresses ? capacity : 0);
    capacity_ = capacity;
  }

  /// The most `memory()` that the records have needed since the previous call.
  std::size_t take_peak() noexcept { return memory_for(std::exchange(peak_, weight())); }

  /// Returns the records as a chunk in the form that `scheme` defines, and frees all other memory.
  /// The chunk has no marks yet.
  template <class Scheme>
  sorted_chunk flush(const Scheme& scheme) {
    sorted_chunk chunk{std::move(buffer_), {}, {layout.fixed_size(), 0}};
    std::size_t size = 0;
    for (; !empty(); pop(), ++chunk.count) {
      encoder out(chunk.memory.bytes().subspan(size));
      if constexpr (fixed_size_record<T>) {
        out.write(top());
      } else {
        scheme.encode(out, top());
        chunk.largest.include(bounds_of<T>(out));
        if (out.size() != entries_.top().size.stored) [[unlikely]] {
          fail<format_error>({"a record of a priority queue changed its size: ", changing_key});
        }
      }
      size += out.size();
      keep_top(chunk.count == 0);
    }
    chunk.records.begin = chunk.memory.data();
    chunk.records.end = chunk.memory.data() + size;
    release();
    return chunk;
  }

  /// Frees all memory, and loses the records.
  void abandon() noexcept {
    keep_top(!empty());
    release();
  }

  /// Frees the record that was on top when the heap was last flushed.
  void forget_kept() noexcept { kept_ = {}; }

 private:
  static constexpr const char* purpose = "a priority queue";
  static constexpr framing layout = framing::of<T>();

  using box = heap_object<record_slot<T>>;
  struct no_size {};

  struct entry {
    std::conditional_t<keeps_addresses, box, record_slot<T>> record;
    std::uint64_t arrival = 0;
    [[no_unique_address]] std::conditional_t<fixed_size_record<T>, no_size, record_bounds> size{};

    [[nodiscard]] const T& get() const noexcept {
      if constexpr (keeps_addresses) {
        return record->get();
      } else {
        return record.get();
      }
    }
  };

  /// What a record counts against `capacity_`: at least the memory of its entry and its object, and
  /// more than its stored size with its marks.
  static constexpr std::size_t weight_of(const record_bounds& size) noexcept {
    constexpr std::size_t for_malloc = 16;
    // Boxed entries count twice, because their array has only half of the capacity.
    constexpr std::size_t own =
        keeps_addresses ? (2 * sizeof(entry)) + sizeof(record_slot<T>) + for_malloc : sizeof(entry);
    return fixed_size_record<T> ? own
                                : own + std::max(size.stored + (size.stored / 32), size.decoded);
  }

  [[nodiscard]] std::size_t weight() const noexcept {
    return fixed_size_record<T> ? size() * weight_of({}) : weight_;
  }

  [[nodiscard]] std::size_t capacity_with(const record_bounds& size) const noexcept {
    constexpr std::size_t smallest = 256;
    return std::max(smallest, std::bit_ceil(weight() + weight_of(size)));
  }

  static std::size_t memory_for(std::size_t capacity) noexcept {
    return (2 * capacity) + (keeps_addresses ? capacity / 2 : 0);
  }

  entry make_entry(const T& record, [[maybe_unused]] const record_bounds& size) {
    entry made{.record = {}, .arrival = arrivals_++};
    if constexpr (keeps_addresses) {
      made.record = box::make();
      made.record->copy(record);
    } else {
      made.record.copy(record);
    }
    if constexpr (!fixed_size_record<T>) {
      made.size = size;
    }
    return made;
  }

  /// The user may hold a reference to the top record, so it must outlive a flush.
  void keep_top([[maybe_unused]] bool is_wanted) noexcept {
    if constexpr (keeps_addresses) {
      if (is_wanted && entries_.top().record) {
        kept_ = std::move(entries_.top().record);
      }
    }
  }

  void release() noexcept {
    entries_.clear();
    buffer_ = {};
    reserved_.resize(0);
    capacity_ = weight_ = 0;
  }

  memory_budget* budget_;
  stable_heap<entry, Order> entries_;
  std::uint64_t arrivals_ = 0;
  std::size_t capacity_ = 0;
  std::size_t weight_ = 0;  // Unused for fixed-size records.
  std::size_t peak_ = 0;
  memory_reservation reserved_;  // For the boxes.
  memory_block buffer_;
  box kept_;
};

}  // namespace outcore::detail
