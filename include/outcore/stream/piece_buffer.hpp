// A batch of records that a worker can fill, because filling it does not use the budget.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>
#include <outcore/memory/memory_block.hpp>
#include <outcore/record/framing.hpp>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The objects of the previous batch are destroyed one by one as new ones replace them, so that
/// malloc can reuse each block at once. The memory is therefore in three parts: the objects, the
/// heap memory of the new batch, and what is left of the heap memory of the previous batch.
template <class T>
class piece_buffer {
 public:
  piece_buffer(memory_budget& budget, std::size_t bytes)
      : most_objects_(std::max<std::size_t>(1, bytes / 4 / sizeof(T))),
        most_heap_(bytes / 4),
        reservation_(budget, std::max(bytes, sizeof(T)), "a batch of records") {}

  piece_buffer(const piece_buffer&) = delete;
  piece_buffer& operator=(const piece_buffer&) = delete;
  ~piece_buffer() { release(); }

  /// Starts the next batch. The records of the previous one are no longer valid.
  void clear() {
    if (excess() > 0) {
      release();
    }
    while (objects_.size() > size_) {
      objects_.pop_back();
    }
    size_ = 0;
    heap_ = 0;
  }

  [[nodiscard]] bool full() const noexcept { return size_ == most_objects_ || heap_ > most_heap_; }

  /// How full the buffer is, from 0 to about 1.
  [[nodiscard]] double load() const noexcept {
    return std::max(static_cast<double>(size_) / static_cast<double>(most_objects_),
                    static_cast<double>(heap_) / static_cast<double>(most_heap_));
  }

  void add(const T& record) {
    if constexpr (move_only_record<T>) {
      T copy{};
      copy_through_codec(record, copy);
      add(std::move(copy));
    } else {
      add(T(record));
    }
  }

  void add(T&& record) {
    heap_ += heap_of(record);
    if constexpr (std::is_nothrow_move_constructible_v<T>) {
      if (size_ < objects_.size()) {
        // An assignment could keep the old object's capacity, which is no longer counted.
        std::destroy_at(std::addressof(objects_[size_]));
        std::construct_at(std::addressof(objects_[size_++]), std::move(record));
        return;
      }
    }
    while (objects_.size() > size_) {
      objects_.pop_back();
    }
    objects_.reserve(most_objects_);
    objects_.push_back(std::move(record));
    ++size_;
  }

  [[nodiscard]] std::span<const T> records() const noexcept { return {objects_.data(), size_}; }
  [[nodiscard]] std::size_t memory() const noexcept { return reservation_.size(); }

  /// The heap memory that a large last record has taken beyond `memory()`.
  [[nodiscard]] std::size_t excess() const noexcept {
    return heap_ - std::min(heap_, most_heap_ + (most_heap_ / 2));
  }

 private:
  void release() noexcept {
    objects_.clear();
    return_heap_to_system(heap_);
  }

  std::size_t most_objects_;
  std::size_t most_heap_;
  memory_reservation reservation_;
  std::vector<T> objects_;
  std::size_t size_ = 0;
  std::size_t heap_ = 0;
};

/// Fixed-size records are copied as bytes.
template <fixed_size_record T>
class piece_buffer<T> {
 public:
  piece_buffer(memory_budget& budget, std::size_t bytes)
      : memory_(budget, std::max(sizeof(T), bytes), "a batch of records"),
        first_(reinterpret_cast<T*>(memory_.data())),
        next_(first_),
        end_(first_ + (memory_.size() / sizeof(T))) {}

  void clear() noexcept { next_ = first_; }
  [[nodiscard]] bool full() const noexcept { return next_ == end_; }

  [[nodiscard]] double load() const noexcept {
    return static_cast<double>(next_ - first_) / static_cast<double>(end_ - first_);
  }

  void add(const T& record) noexcept {
    void* const place = next_++;
    const void* const object = std::addressof(record);
    std::memcpy(place, object, sizeof(T));
  }

  /// Replaces the batch with `count` records, or as many as fit. Returns their memory, which the
  /// caller must fill.
  std::span<std::byte> refill(std::size_t count) noexcept {
    next_ = first_ + std::min(count, count_between(first_, end_));
    return memory_.bytes().first(records().size_bytes());
  }

  [[nodiscard]] std::span<const T> records() const noexcept { return {first_, next_}; }
  [[nodiscard]] std::size_t memory() const noexcept { return memory_.size(); }
  [[nodiscard]] static std::size_t excess() noexcept { return 0; }

 private:
  memory_block memory_;
  T* first_;
  T* next_;
  T* end_;
};

}  // namespace outcore::detail
