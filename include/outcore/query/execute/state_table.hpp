// The hash table in which one thread aggregates rows.
//
// An entry has a field of fixed size for each accumulator, and then the group's key. A batch is
// first looked up, and then each accumulator runs one loop over its vector. The table is never
// emptied before the input ends. Once it is full it keeps the groups that came first, which include
// the frequent ones, and the rows of other groups go to the sort.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/memory/raw_memory.hpp>
#include <outcore/query/execute/accumulators.hpp>
#include <outcore/query/execute/condition_kernels.hpp>
#include <outcore/record/bytes.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Where each accumulator's field lies in an entry. All bytes of a new entry's fields are 0.
struct entry_layout {
  struct total_field {
    wide_integer digits;
    std::int64_t exponent;
    bool may_round;
    bool is_set;
  };

  struct least_field {
    std::uint64_t prefix;    // The first 8 bytes of the sort key, which decide most comparisons.
    std::uint32_t offset;    // Of the cell, from the start of the entry. It is 0 if there is none.
    std::uint32_t capacity;  // The room at that offset.
  };

  std::vector<accumulator> accumulators;
  std::vector<std::size_t> offsets;
  std::size_t size = 0;  // Of all fields. The key follows, as a cell.

  explicit entry_layout(std::vector<accumulator> all)
      : accumulators(std::move(all)), offsets(accumulators.size()) {
    using enum accumulator::kind;
    for (const auto& [kind, bytes] : {std::pair(total, sizeof(total_field)),
                                      {least, sizeof(least_field)},
                                      {count, sizeof(std::int64_t)}}) {
      for (std::size_t index = 0; index < accumulators.size(); ++index) {
        if (accumulators[index].does == kind) {
          offsets[index] = std::exchange(size, size + bytes);
        }
      }
    }
  }

  [[nodiscard]] std::string_view key_of(const char* entry) const noexcept {
    entry += size;
    return take_cell(entry);
  }

  /// Appends the state of an entry in the form that is sorted.
  void write_state(const char* entry, byte_arena& text) const {
    for (std::size_t index = 0; index < accumulators.size(); ++index) {
      const void* const field = entry + offsets[index];
      if (accumulators[index].does == accumulator::kind::least) {
        const std::uint32_t offset = static_cast<const least_field*>(field)->offset;
        const char* end = entry + offset;
        offset == 0 ? text.push_back(0)
                    : (take_cell(end), static_cast<void>(text.append({entry + offset, end})));
        continue;
      }
      const bool is_count = accumulators[index].does == accumulator::kind::count;
      const total_field total =
          is_count ? total_field{*static_cast<const std::int64_t*>(field), 0, false, true}
                   : *static_cast<const total_field*>(field);
      total.is_set ? static_cast<void>(text.end_at(
                         packed_decimal::write_cell({total.digits, total.exponent, total.may_round},
                                                    text.room_for(packed_decimal::longest))))
                   : text.push_back(0);
    }
  }
};

/// The table does not use the budget. Its owner must reserve the memory before each call of `grow`.
class state_table {
 public:
  struct slot {
    std::uint32_t hash;
    std::uint32_t entry;  // An offset into the entries, or 0 if the slot is free.
  };

  explicit state_table(const entry_layout& layout) noexcept : layout_(&layout) {}

  /// The memory of a table that has `size` bytes for entries.
  [[nodiscard]] std::size_t memory_for(std::size_t size) const noexcept {
    return size == 0 ? 0 : size + (slots_for(size) * sizeof(slot));
  }

  [[nodiscard]] std::size_t size() const noexcept { return entries_.size(); }
  [[nodiscard]] std::size_t room() const noexcept { return size() - std::min(size(), used_); }
  [[nodiscard]] std::size_t groups() const noexcept { return groups_; }
  [[nodiscard]] std::span<slot> slots() const noexcept {
    return {reinterpret_cast<slot*>(slots_.data()), slots_.size() / sizeof(slot)};
  }
  [[nodiscard]] char* entry_at(std::uint32_t offset) const noexcept {
    return reinterpret_cast<char*>(entries_.data()) + offset;
  }

  void grow(std::size_t size) {
    entries_.resize(size);
    if (slots_for(size) > slots().size()) {
      const std::span<const slot> old = slots();
      const raw_memory freed = std::exchange(slots_, raw_memory(slots_for(size) * sizeof(slot)));
      std::ranges::fill(slots(), slot{});
      for (const slot each : old) {
        if (each.entry != 0) {
          find_slot(each.hash, [](std::uint32_t /*entry*/) { return false; }) = each;
        }
      }
    }
  }

  /// Sets `entries[row]` to the entry of each row's key, or to 0 if the key is new and adding it
  /// would leave fewer than `kept_free` bytes. The cache misses of the rows overlap, because each
  /// pass prefetches for the next.
  [[gnu::flatten]] void find_or_add(selection rows, const std::string_view* keys,
                                    std::uint32_t* entries, std::size_t kept_free) {
    constexpr std::size_t cached = 256_KiB;
    const std::span<const slot> all = slots();
    for (const row_index row : rows) {
      entries[row] = hash_of(keys[row]);
      __builtin_prefetch(&all[entries[row] & (all.size() - 1)]);
    }
    for (const row_index row : used_ > cached ? rows : selection()) {
      const char* const entry = entry_at(all[entries[row] & (all.size() - 1)].entry);
      __builtin_prefetch(entry);
      __builtin_prefetch(entry + layout_->size + word_bytes);
    }
    for (const row_index row : rows) {
      const std::string_view key = keys[row];
      slot& found = find_slot(entries[row], [&](std::uint32_t entry) {
        const std::string_view stored = layout_->key_of(entry_at(entry));
        return stored.size() == key.size() && are_same_bytes(stored.data(), key.data(), key.size());
      });
      if (found.entry == 0) [[unlikely]] {
        found = {entries[row], add_entry(key, kept_free)};
      }
      entries[row] = found.entry;
    }
  }

  /// Adds the values of `rows` to one accumulator of their entries. For min, max and the other
  /// aggregates that keep a cell, the caller must leave `room_for_cell` bytes free for each row.
  void accumulate(std::size_t index, selection rows, const std::uint32_t* entries,
                  column_vector values, column_vector keys, std::uint64_t first_ordinal) {
    const accumulator& which = layout_->accumulators[index];
    char* const fields = entry_at(0) + layout_->offsets[index];
    if (which.does == accumulator::kind::count) {
      for (const row_index row : rows) {
        *reinterpret_cast<std::int64_t*>(fields + entries[row]) += values.nulls[row] ? 0 : 1;
      }
    } else if (which.does == accumulator::kind::total) {
      for (const row_index row : rows) {
        if (!values.nulls[row]) [[likely]] {
          add(*reinterpret_cast<entry_layout::total_field*>(fields + entries[row]),
              values.as<decimal>()[row]);
        }
      }
    } else {
      for (const row_index row : rows) {
        if (!values.nulls[row] && !keys.nulls[row]) [[likely]] {
          offer(
              *reinterpret_cast<entry_layout::least_field*>(fields + entries[row]), entries[row],
              {keys.texts()[row], first_ordinal + row, which.prefers_latest, values.texts()[row]});
        }
      }
    }
  }

  /// The room that a candidate's cell of up to `most_bytes` takes. It includes spare room, so that
  /// a slightly longer cell can replace it in place.
  static std::size_t room_for_cell(std::size_t most_bytes) noexcept {
    return round_up(most_bytes + (most_bytes / 4), alignment);
  }

 private:
  static constexpr std::size_t alignment = 16;

  /// At most half of the slots are ever used.
  [[nodiscard]] std::size_t slots_for(std::size_t size) const noexcept {
    return std::bit_ceil(2 * (size / round_up(layout_->size + 1, alignment)) + 2);
  }

  /// A short key is hashed as one word. The bytes after a key may be read.
  static std::uint32_t hash_of(std::string_view key) noexcept {
    return static_cast<std::uint32_t>(key.size() <= word_bytes
                                          ? scramble(prefix_of(key))
                                          : hash_bytes(std::as_bytes(std::span(key))));
  }

  /// The first eight bytes of a key, or all of them followed by zeros.
  static std::uint64_t prefix_of(std::string_view key) noexcept {
    const std::uint64_t word = load_word(key.data());
    return key.size() >= word_bytes ? word : word & ~(~std::uint64_t{0} >> (8 * key.size()));
  }

  template <class HasKey>
  [[nodiscard]] slot& find_slot(std::uint32_t hash, const HasKey& has_key) const noexcept {
    const std::span<slot> all = slots();
    for (std::size_t index = hash;; ++index) {
      slot& each = all[index & (all.size() - 1)];
      if (each.entry == 0 || (each.hash == hash && has_key(each.entry))) {
        return each;
      }
    }
  }

  [[gnu::noinline]] std::uint32_t add_entry(std::string_view key, std::size_t kept_free) noexcept {
    const std::size_t bytes =
        round_up(layout_->size + varint_size(key.size()) + key.size(), alignment);
    if (bytes + kept_free > room()) {
      return 0;
    }
    const auto offset = static_cast<std::uint32_t>(std::exchange(used_, used_ + bytes));
    move_bytes(start_cell(std::fill_n(entry_at(offset), layout_->size, '\0'), key.size()),
               key.data(), key.size());
    ++groups_;
    return offset;
  }

  [[gnu::always_inline]] static void add(entry_layout::total_field& total, const decimal& number) {
    if (total.is_set && total.exponent == number.exponent && leaves_room_to_add(total.digits) &&
        leaves_room_to_add(number.digits)) [[likely]] {
      total.digits += number.digits;
      total.may_round |= number.may_round;
    } else {
      const decimal sum =
          total.is_set ? decimal{total.digits, total.exponent, total.may_round} + number : number;
      total = {sum.digits, sum.exponent, sum.may_round, true};
    }
  }

  [[gnu::always_inline]] void offer(entry_layout::least_field& field, std::uint32_t entry,
                                    const ranked_text& candidate) noexcept {
    const std::uint64_t order = candidate.prefers_latest ? ~candidate.ordinal : candidate.ordinal;
    const std::uint64_t prefix = candidate.key.empty() ? order : prefix_of(candidate.key);
    if (field.offset == 0 || prefix <= field.prefix) {
      replace_if_less(field, entry, candidate, prefix);
    }
  }

  /// Writes the candidate's cell to the free room, and keeps it if its rank is the lesser.
  [[gnu::noinline]] void replace_if_less(entry_layout::least_field& field, std::uint32_t entry,
                                         const ranked_text& candidate,
                                         std::uint64_t prefix) noexcept {
    char* const cell = entry_at(static_cast<std::uint32_t>(used_));
    const std::size_t bytes = count_between(cell, candidate.write_cell(cell));
    const auto rank_at = [](const char* start) { return ranked_text::rank_in(take_cell(start)); };
    if (field.offset != 0 && prefix == field.prefix &&
        rank_at(cell) >= rank_at(entry_at(entry + field.offset))) {
      return;
    }
    field.prefix = prefix;
    if (bytes <= field.capacity) {
      move_bytes(entry_at(entry + field.offset), cell, bytes);
    } else {
      field.offset = static_cast<std::uint32_t>(used_ - entry);
      field.capacity = static_cast<std::uint32_t>(room_for_cell(bytes));
      used_ += field.capacity;
    }
  }

  const entry_layout* layout_;
  raw_memory entries_;
  raw_memory slots_;
  std::size_t used_ = alignment;  // No entry has the offset 0.
  std::size_t groups_ = 0;
};

}  // namespace outcore::detail
