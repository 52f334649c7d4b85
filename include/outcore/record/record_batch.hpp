// A batch of decoded records whose heap memory is counted and reused.
//
// Decoding into a new object allocates once a record. Decoding into the objects of the previous
// batch does not, but each of them then keeps the largest capacity that it ever had. So the batch
// adds up what decoding allocates. When that passes its allowance the batch ends, and the next one
// starts with fresh objects, and fewer.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>
#include <outcore/memory/memory_block.hpp>
#include <outcore/record/framing.hpp>
#include <span>
#include <type_traits>
#include <vector>

namespace outcore::detail {

template <class T>
class record_batch {
 public:
  /// Takes `bytes` of the budget, and `largest` for the record that oversteps them.
  record_batch(memory_budget& budget, std::size_t bytes, std::size_t largest)
      : most_slots_(std::max<std::size_t>(1, bytes / (sizeof(T) + typical_heap))),
        allowance_(bytes - std::min(bytes, most_slots_ * sizeof(T))),
        base_(bytes),
        largest_(largest),
        reservation_(budget, bytes + largest, "a batch of records"),
        usable_slots_(most_slots_) {}

  record_batch(const record_batch&) = delete;
  record_batch& operator=(const record_batch&) = delete;
  ~record_batch() { release_objects(); }

  /// Starts the next batch. The records of the previous one are no longer valid.
  void clear() {
    if (heap_ > allowance_) {
      usable_slots_ = std::max<std::size_t>(1, size_ / 2);
      release_objects();
    } else if (usable_slots_ < most_slots_) {
      ++usable_slots_;
    }
    reservation_.resize(base_ + largest_);
    size_ = 0;
  }

  [[nodiscard]] bool full() const noexcept { return size_ == usable_slots_ || heap_ > allowance_; }

  /// For sources that do not know their largest record: call it before adding one with `heap` bytes
  /// of heap parts. May make operators spill, which a small record is not worth.
  void reserve_for(std::size_t heap) {
    if (heap > std::max(largest_, 1_KiB) && heap_ + heap > allowance_) [[unlikely]] {
      reservation_.resize(std::max(reservation_.size(), base_ + heap));
    }
  }

  /// Adds a record. `overwrite` takes an old object, and returns the heap memory it added to it.
  template <class Overwrite>
  void add(const Overwrite& overwrite) {
    if (size_ == slots_.size()) [[unlikely]] {
      slots_.reserve(most_slots_);
      slots_.emplace_back();
    }
    heap_ += overwrite(slots_[size_]);
    ++size_;
  }

  /// Makes the batch one fresh record, with no call to the budget. `overwrite` is as for `add`.
  template <class Overwrite>
  void replace(const Overwrite& overwrite) {
    release_objects();
    size_ = 0;
    add(overwrite);
  }

  /// Adds a copy. A small one is assigned, which may double a capacity. A large one is made anew.
  void add_copy(const T& record) {
    const std::size_t heap = heap_of(record);
    if constexpr (std::is_copy_assignable_v<T> && std::is_default_constructible_v<T>) {
      if (2 * heap <= allowance_ - std::min(allowance_, heap_)) [[likely]] {
        add([&](T& slot) {
          slot = record;
          return 2 * heap;
        });
        return;
      }
    }

    reserve_for(heap);
    while (slots_.size() > size_) {
      slots_.pop_back();
    }
    slots_.reserve(most_slots_);
    slots_.push_back(record);
    heap_ += heap;
    ++size_;
  }

  /// The same for a record that has no copy constructor. Its encoded form is as large again.
  void add_copy(const T& record)
    requires move_only_record<T>
  {
    reserve_for(2 * heap_of(record));
    add([&](T& slot) { return copy_through_codec(record, slot); });
  }

  [[nodiscard]] std::span<const T> records() const noexcept { return {slots_.data(), size_}; }

 private:
  /// The heap that a record is expected to own. It only sets the number of objects.
  static constexpr std::size_t typical_heap = 192;

  void release_objects() noexcept {
    slots_.clear();
    return_heap_to_system(heap_);
    heap_ = 0;
  }

  std::size_t most_slots_;
  std::size_t allowance_;
  std::size_t base_;
  std::size_t largest_;
  memory_reservation reservation_;
  std::vector<T> slots_;
  std::size_t usable_slots_;
  std::size_t size_ = 0;
  std::size_t heap_ = 0;
};

/// Fixed-size records own no heap memory, and need not be constructible or assignable.
template <fixed_size_record T>
class record_batch<T> {
 public:
  record_batch(memory_budget& budget, std::size_t bytes, std::size_t /*largest*/)
      : memory_(budget, std::max(sizeof(T), round_down(bytes, sizeof(T))), "a batch of records") {}

  void clear() noexcept { size_ = 0; }
  [[nodiscard]] bool full() const noexcept { return size_ == memory_.size(); }

  void add_copy(const T& record) noexcept {
    const void* const object = std::addressof(record);
    std::memcpy(memory_.data() + size_, object, sizeof(T));
    size_ += sizeof(T);
  }

  [[nodiscard]] std::span<const T> records() const noexcept {
    return as_records<T>({memory_.data(), size_});
  }

 private:
  memory_block memory_;
  std::size_t size_ = 0;
};

}  // namespace outcore::detail
