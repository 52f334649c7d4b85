// A batch of decoded records whose heap memory is counted and reused.
//
// Decoding into new objects allocates for every record. Decoding into the objects of the previous
// batch does not, but each object then keeps the largest capacity that it ever had. So the batch
// adds up what decoding allocates. When the total exceeds its allowance, the batch ends, and the
// next batch starts with fewer, newly constructed objects.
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
  /// Reserves `bytes` of the budget, plus `largest` for the last record, which may exceed that
  /// limit.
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

  /// Reserves memory for a record that owns `heap` bytes of heap. A source that does not know its
  /// largest record calls this before adding each one. Reserving may make operators spill, so it is
  /// skipped for small records.
  void reserve_for(std::size_t heap) {
    if (heap > std::max(largest_, 1_KiB) && heap_ + heap > allowance_) [[unlikely]] {
      reservation_.resize(std::max(reservation_.size(), base_ + heap));
    }
  }

  /// Adds a record by calling `overwrite` on a reused object. `overwrite` must return the heap
  /// memory that it added to the object.
  template <class Overwrite>
  void add(const Overwrite& overwrite) {
    if (size_ == slots_.size()) [[unlikely]] {
      slots_.reserve(most_slots_);
      slots_.emplace_back();
    }
    heap_ += overwrite(slots_[size_]);
    ++size_;
  }

  /// Replaces the batch with one newly constructed record, without calling the budget. `overwrite`
  /// is as for `add`.
  template <class Overwrite>
  void replace(const Overwrite& overwrite) {
    release_objects();
    size_ = 0;
    add(overwrite);
  }

  /// Adds a copy of `record`. A small record is assigned to a reused object, and counts twice
  /// because assignment may double a capacity. A large record is copy-constructed.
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

  /// Adds a copy of a move-only record by encoding and decoding it. The reservation is doubled to
  /// cover the encoded form.
  void add_copy(const T& record)
    requires move_only_record<T>
  {
    reserve_for(2 * heap_of(record));
    add([&](T& slot) { return copy_through_codec(record, slot); });
  }

  [[nodiscard]] std::span<const T> records() const noexcept { return {slots_.data(), size_}; }

  /// The bytes that the batch has reserved.
  [[nodiscard]] std::size_t memory() const noexcept { return reservation_.size(); }

  /// The heap memory that the last record has taken beyond the batch's allowance.
  [[nodiscard]] std::size_t excess() const noexcept { return heap_ - std::min(heap_, allowance_); }

 private:
  /// The heap memory that a typical record is assumed to own. It only sets how many objects a batch
  /// holds.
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

/// The batch for fixed-size records, which are copied as bytes. They own no heap memory, and need
/// not be constructible or assignable.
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
