// The two ways to hold a part of the memory budget: as a count, or as a buffer.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/memory/memory_budget.hpp>
#include <outcore/memory/raw_memory.hpp>
#include <span>
#include <utility>

namespace outcore {

/// Charges the budget for memory that is allocated elsewhere, such as the heap parts of records,
/// until the reservation is destroyed. The budget must outlive the reservation.
class memory_reservation {
 public:
  /// Holds nothing, and cannot be resized.
  memory_reservation() = default;

  /// May make operators spill. Throws a `budget_error` that names `purpose`, which must live as
  /// long as the reservation.
  memory_reservation(memory_budget& budget, std::size_t bytes, const char* purpose)
      : budget_(&budget), purpose_(purpose) {
    resize(bytes);
  }

  memory_reservation(memory_reservation&& other) noexcept { swap(other); }

  memory_reservation& operator=(memory_reservation&& other) noexcept {
    memory_reservation(std::move(other)).swap(*this);
    return *this;
  }

  ~memory_reservation() { shrink(0); }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }

  /// Growing may make operators spill, including the one that owns this reservation. If the call
  /// throws, the reservation has not grown.
  void resize(std::size_t bytes) {
    // Making room may make this reservation's own operator spill, which may shrink or reset it.
    while (bytes > size_ && bytes - size_ > budget_->available()) {
      memory_budget* const budget = budget_;
      const char* const purpose = purpose_;
      budget->require(bytes - size_, purpose);
      budget_ = budget;
      purpose_ = purpose;
    }
    if (bytes > size_) {
      const detail::use_check::claim claim = budget_->claim();
      budget_->waste_ += waste_of(bytes) - waste_of(size_);
      budget_->charge(bytes - size_, is_heap_);
      size_ = bytes;
    }
    shrink(bytes);
  }

 private:
  friend class memory_block;

  /// What an allocation of this size costs beyond its bytes. Small allocations leave gaps in the
  /// heap, and a mapping is rounded up to a whole page of the system.
  static constexpr std::size_t waste_of(std::size_t size) noexcept {
    const std::size_t to_page_end = detail::round_up(size, 4_KiB) - size;
    return size < detail::raw_memory::smallest_mapping && to_page_end > 0 ? size / 4 : to_page_end;
  }

  void shrink(std::size_t bytes) noexcept {
    if (bytes < size_) {
      const detail::use_check::claim claim = budget_->claim();
      budget_->waste_ += waste_of(bytes) - waste_of(size_);
      budget_->refund(size_ - bytes, is_heap_);
      size_ = bytes;
    }
  }

  void swap(memory_reservation& other) noexcept {
    std::swap(budget_, other.budget_);
    std::swap(purpose_, other.purpose_);
    std::swap(size_, other.size_);
    std::swap(is_heap_, other.is_heap_);
  }

  memory_budget* budget_ = nullptr;
  const char* purpose_ = nullptr;
  std::size_t size_ = 0;
  bool is_heap_ = true;  // Whether the counted memory comes from malloc.
};

/// A buffer that is counted against the budget. The budget must outlive the block. The initial
/// contents are unspecified. The buffer is aligned to 64 bytes, and to 4096 if its size is a
/// multiple of 4096.
class memory_block {
 public:
  /// Holds nothing, and cannot be resized.
  memory_block() = default;

  /// May make operators spill. Throws a `budget_error` that names `purpose`, which must live as
  /// long as the block.
  memory_block(memory_budget& budget, std::size_t size, const char* purpose)
      : memory_block(budget, size, size, purpose) {}

  /// For the library's own use: counts only `counted` of the `size` bytes. The caller is
  /// responsible for the rest.
  memory_block(memory_budget& budget, std::size_t size, std::size_t counted, const char* purpose) {
    const detail::use_check::claim claim = budget.claim();
    budget.require(counted, purpose);
    // Take a cached mapping before charging the budget, because charging would evict it.
    memory_ = budget.cache_.take(size);
    reservation_ = memory_reservation(budget, 0, purpose);
    reservation_.is_heap_ = size > 0 && !detail::raw_memory::is_mapped_size(size);
    reservation_.resize(counted);
    if (memory_.size() != size) {
      memory_ = detail::raw_memory(size);
    }
  }

  memory_block(memory_block&&) noexcept = default;

  memory_block& operator=(memory_block&& other) noexcept {
    memory_block taken(std::move(other));
    std::swap(reservation_, taken.reservation_);
    std::swap(memory_, taken.memory_);
    return *this;
  }

  ~memory_block() {
    if (reservation_.size() > 0) {
      const detail::use_check::claim claim = reservation_.budget_->claim();
      reservation_.budget_->cache_.put(std::move(memory_));
    }
  }

  [[nodiscard]] std::byte* data() const noexcept { return memory_.data(); }
  [[nodiscard]] std::size_t size() const noexcept { return memory_.size(); }
  [[nodiscard]] std::span<std::byte> bytes() const noexcept { return {data(), size()}; }

  /// The bytes that the budget gets back when the block is destroyed.
  [[nodiscard]] std::size_t counted() const noexcept { return reservation_.size(); }

  /// Changes the size and keeps the contents that fit, perhaps at a new address. The budget is
  /// asked only for the difference. Growing may make operators spill. If the block's own holder
  /// then frees the block, the call yields a block of the new size without the old contents.
  void resize(std::size_t size) { resize(size, size); }

  /// For the library's own use: counts only `counted` of the `size` bytes.
  void resize(std::size_t size, std::size_t counted) {
    if (counted > reservation_.size()) {
      reservation_.resize(counted);
    }
    memory_.resize(size);
    reservation_.shrink(counted);
  }

  /// Frees as much as possible of the block outside `part`, which keeps its address. Afterwards
  /// only `part` may be used.
  void keep_only(std::span<const std::byte> part) noexcept {
    if (part.empty()) {
      *this = {};
      return;
    }
    memory_.keep_only(part);
    reservation_.shrink(size());
  }

  /// For the library's own use: counts the block against another budget from now on.
  void move_to(memory_budget& budget) {
    memory_reservation moved(budget, 0, reservation_.purpose_);
    moved.is_heap_ = reservation_.is_heap_;
    moved.resize(counted());
    reservation_ = std::move(moved);
  }

  /// What would still be counted after `keep_only(part)`.
  [[nodiscard]] std::size_t cost_of_keeping(std::span<const std::byte> part) const noexcept {
    return part.empty() ? 0 : std::min(counted(), memory_.pages_around(part).size());
  }

 private:
  memory_reservation reservation_;
  detail::raw_memory memory_;
};

}  // namespace outcore
