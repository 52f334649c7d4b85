// The dictionary of a column chunk that is being written: its distinct values, and a hash table
// that finds their indexes. It has a fixed amount of memory, of which it touches only what it
// needs.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/csv/block_shape.hpp>
#include <outcore/memory/memory_block.hpp>
#include <outcore/parquet/format/damage.hpp>
#include <outcore/record/hash.hpp>
#include <span>
#include <string_view>

namespace outcore::detail::pq {

class dictionary {
 public:
  static constexpr std::uint32_t no_room = UINT32_MAX;

  /// `value_size` is 0 for byte arrays. Half of `memory`, which is a power of two or 0, holds
  /// values.
  dictionary(memory_budget& budget, std::size_t value_size, std::size_t memory)
      : value_size_(value_size), memory_(budget, memory, "the dictionaries of a Parquet file") {}

  [[nodiscard]] std::size_t count() const noexcept { return count_; }

  /// The values in the plain encoding, as a dictionary page has them.
  [[nodiscard]] std::string_view entries() const noexcept { return {text_in(memory_), size_}; }

  /// Fetches the table into the cache, which the other columns have used since the last page.
  /// Reading it in order costs far less than a miss for each of `lookups`.
  void warm_up(std::size_t lookups) const noexcept {
    const std::size_t table = slot_count_ * sizeof(slot);
    for (std::size_t offset = 0; offset < table && table < lookups * cache_line;
         offset += cache_line) {
      __builtin_prefetch(memory_.data() + capacity() + offset);
      __builtin_prefetch(memory_.data() + std::min(offset, size_));
    }
  }

  void clear() noexcept { count_ = size_ = slot_count_ = 0; }

  /// The index of a value in the plain encoding, after which eight bytes must be readable. The
  /// value is added if it is new, and then `count()` grows.
  [[gnu::always_inline]] std::uint32_t index_of(std::string_view value) noexcept {
    if (4 * count_ >= slot_count_ && !make_room()) [[unlikely]] {
      return no_room;
    }
    slot& found = find(value);
    if (found.number == 0) [[unlikely]] {
      if (value.size() + word_bytes > capacity() - size_) {
        return no_room;
      }
      std::ranges::copy(value, text_in(memory_) + size_);
      found = {static_cast<std::uint32_t>(size_), static_cast<std::uint32_t>(++count_)};
      size_ += value.size();
    }
    return found.number - 1;
  }

 private:
  struct slot {
    std::uint32_t offset;
    std::uint32_t number;  // The index plus one, or 0 if the slot is free.
  };

  [[nodiscard]] std::size_t capacity() const noexcept { return memory_.size() / 2; }
  [[nodiscard]] slot* slots() const noexcept {
    return reinterpret_cast<slot*>(memory_.data() + capacity());
  }

  /// The slot that has `value`, or the free one where it belongs. A byte array starts with its
  /// length, so the first word tells most values apart.
  [[nodiscard, gnu::always_inline]] slot& find(std::string_view value) const noexcept {
    constexpr std::uint64_t golden_ratio = 0x9E37'79B9'7F4A'7C15;
    const bool is_word = value.size() <= word_bytes;
    const std::uint64_t used =
        is_word ? ~std::uint64_t{0} >> (64 - (8 * value.size())) : ~std::uint64_t{0};
    const std::uint64_t start = load<std::uint64_t>(value) & used;
    const std::uint64_t hash = is_word ? (start ^ (start >> 32U)) * golden_ratio
                                       : hash_bytes(std::as_bytes(std::span(value)));
    for (std::size_t index = (hash >> 32U) * slot_count_ >> 32U;; ++index) {
      slot& each = slots()[index & (slot_count_ - 1)];
      const char* const entry = text_in(memory_) + each.offset;
      if (each.number == 0 || ((load<std::uint64_t>(entry) & used) == start &&
                               (is_word || std::string_view(entry, value.size()) == value))) {
        return each;
      }
    }
  }

  /// Returns whether another value can be added. The table grows when it is a quarter full, and the
  /// largest one is filled to a half.
  bool make_room() noexcept {
    const std::size_t larger =
        std::min(std::max<std::size_t>(256, 4 * slot_count_), capacity() / sizeof(slot));
    larger > slot_count_ ? rebuild(larger) : void();
    return 2 * count_ < slot_count_;
  }

  [[gnu::noinline]] void rebuild(std::size_t slot_count) noexcept {
    slot_count_ = slot_count;
    std::fill_n(slots(), slot_count_, slot{});
    std::uint32_t number = 0;
    for (std::size_t offset = 0; offset < size_;) {
      const char* const entry = text_in(memory_) + offset;
      const std::size_t size = value_size_ > 0 ? value_size_ : 4 + load<std::uint32_t>(entry);
      find({entry, size}) = {static_cast<std::uint32_t>(offset), ++number};
      offset += size;
    }
  }

  std::size_t value_size_;
  memory_block memory_;  // The values, and then the slots.
  std::size_t count_ = 0;
  std::size_t size_ = 0;
  std::size_t slot_count_ = 0;
};

}  // namespace outcore::detail::pq
