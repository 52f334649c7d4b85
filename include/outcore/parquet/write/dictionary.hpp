// The dictionary of a column chunk that is being written: its distinct values, and a hash table
// that finds their indexes. It has a fixed amount of memory, of which it touches only what it
// needs.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/csv/row_buffer.hpp>
#include <outcore/memory/memory_block.hpp>
#include <outcore/parquet/format/numbers.hpp>
#include <outcore/record/hash.hpp>
#include <span>
#include <string_view>
#include <type_traits>
#include <utility>

namespace outcore::detail::pq {

/// Takes the next value in the plain encoding. `size` is 0 for a byte array, which has its length
/// before it.
[[gnu::always_inline]] inline std::string_view take_plain(const char*& next,
                                                          std::size_t size) noexcept {
  size = size > 0 ? size : 4 + load<std::uint32_t>(next);
  return {std::exchange(next, next + size), size};
}

class dictionary {
 public:
  /// `value_size` is 0 for byte arrays. Half of `memory`, which is a power of two or 0, holds
  /// values.
  dictionary(memory_budget& budget, std::size_t value_size, std::size_t memory)
      : value_size_(value_size), memory_(budget, memory, "the dictionaries of a Parquet file") {}

  [[nodiscard]] std::size_t count() const noexcept { return count_; }

  /// The values in the plain encoding, as a dictionary page has them.
  [[nodiscard]] std::string_view entries() const noexcept { return {text_in(memory_), size_}; }

  void clear() noexcept { count_ = size_ = slot_count_ = 0; }

  /// Reads `indexes.size()` values in the plain encoding, and stores the index of each. Eight bytes
  /// after the values must be readable. New values are added. Returns false if one of them finds no
  /// room.
  bool find_indexes(const char* values, std::span<std::uint32_t> indexes) noexcept {
    warm_up(indexes.size());
    if (value_size_ == 4) {
      return find_each(values, indexes, std::integral_constant<std::size_t, 4>());
    }
    return value_size_ == 8 ? find_each(values, indexes, std::integral_constant<std::size_t, 8>())
                            : find_each(values, indexes, value_size_);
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

  /// If `size` is a constant, a value is hashed and compared as one word with no branch.
  template <class Size>
  [[gnu::flatten, gnu::noinline]] bool find_each(const char* values,
                                                 std::span<std::uint32_t> indexes,
                                                 Size size) noexcept {
    if (slot_count_ == 0 && !make_room()) {
      return false;
    }
    for (std::uint32_t& index : indexes) {
      const std::string_view value = take_plain(values, size);
      std::uint32_t number = find(value).number;
      if (number == 0) [[unlikely]] {
        number = add(value);
        if (number == 0) {
          return false;
        }
      }
      index = number - 1;
    }
    return true;
  }

  /// Returns the new value's `slot::number`, or 0 if there is no room for it.
  [[gnu::noinline]] std::uint32_t add(std::string_view value) noexcept {
    if ((4 * count_ >= slot_count_ && !make_room()) ||
        value.size() + word_bytes > capacity() - size_) {
      return 0;
    }
    find(value) = {static_cast<std::uint32_t>(size_), static_cast<std::uint32_t>(++count_)};
    std::ranges::copy(value, text_in(memory_) + std::exchange(size_, size_ + value.size()));
    return static_cast<std::uint32_t>(count_);
  }

  /// The slot that has `value`, or the free one where it belongs. A byte array starts with its
  /// length, so the first word tells most values apart.
  [[nodiscard, gnu::always_inline]] slot& find(std::string_view value) const noexcept {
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
    const char* const start = text_in(memory_);
    for (const char* next = start; next != start + size_;) {
      const auto offset = static_cast<std::uint32_t>(next - start);
      find(take_plain(next, value_size_)) = {offset, ++number};
    }
  }

  std::size_t value_size_;
  memory_block memory_;  // The values, and then the slots.
  std::size_t count_ = 0;
  std::size_t size_ = 0;
  std::size_t slot_count_ = 0;
};

}  // namespace outcore::detail::pq
