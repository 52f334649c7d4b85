// Sorts one chunk of stored records, on one thread.
//
// Narrow records (see `moves_records`) are moved by every pass of the sort. For wide records and
// frames, the sort orders 16-byte entries that point to them, and then moves each record once.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/sort/in_memory/formats.hpp>
#include <outcore/sort/in_memory/merge_sort.hpp>
#include <outcore/sort/in_memory/radix_sort.hpp>
#include <outcore/sort/job/sort_kernel.hpp>
#include <span>

namespace outcore::detail {

/// The bytes of a fixed-size record. They can be assigned even if the record's own type cannot.
template <class Format>
struct alignas(Format::alignment) record_image {
  std::array<std::byte, Format::layout.fixed_size()> bytes;
};

/// Stands in for one record of a chunk during a sort. The chunk must be smaller than 4 GiB.
struct sort_entry {
  std::uint64_t word;
  std::uint32_t offset;
  std::uint32_t size;
};

/// Following an entry to its record misses the cache, so records are prefetched this many entries
/// ahead.
inline constexpr std::size_t entry_lookahead = 12;

[[gnu::always_inline]] inline void prefetch_later(std::span<const sort_entry> entries,
                                                  std::size_t index, const std::byte* records) {
  const sort_entry& later = entries[std::min(index + entry_lookahead, entries.size() - 1)];
  __builtin_prefetch(records + later.offset);
  __builtin_prefetch(records + later.offset + (later.size / 2));
  __builtin_prefetch(records + later.offset + later.size - 1);
}

/// Whether records are narrow, and so are sorted directly. Up to twice the size of an entry, moving
/// a record costs less than following an entry to it.
template <class Format>
inline constexpr bool moves_records =
    Format::layout.is_fixed() && Format::layout.fixed_size() <= 2 * sizeof(sort_entry) &&
    (!Format::keyed || Format::key_width != variable_width);

template <class Format>
struct image_order {
  Format format;

  bool operator()(const record_image<Format>& left, const record_image<Format>& right) const {
    return format.less(left.bytes.data(), right.bytes.data());
  }
};

/// The radix sort's view of records with a key of fixed width.
template <class Format>
struct record_keys {
  Format format;
  std::size_t offset = 0;

  [[nodiscard]] std::uint64_t word(const record_image<Format>& item) const {
    return format.word(item.bytes.data(), offset);
  }

  [[nodiscard]] bool is_last_word() const noexcept {
    return Format::key_width <= word_bytes || offset + word_bytes >= Format::key_width;
  }

  bool skip_ties(std::span<const record_image<Format>> items) {
    while (!is_last_word()) {
      offset += word_bytes;
      const std::uint64_t first = word(items.front());
      if (std::ranges::any_of(items, [&](const auto& item) { return word(item) != first; })) {
        return true;
      }
    }
    return false;
  }

  [[nodiscard]] image_order<Format> order() const noexcept { return {format}; }
};

/// The radix sort's view of entries, each of which caches the current word of its record.
template <class Format>
struct entry_keys {
  Format format;
  const std::byte* records;
  const sort_entry* last_entry;  // The last spare entry. The spare entries follow the real ones.
  std::size_t offset = 0;
  bool all_equal = false;

  static std::uint64_t word(const sort_entry& entry) noexcept { return entry.word; }

  [[nodiscard]] bool is_last_word() const noexcept {
    return all_equal ||
           (Format::key_width != variable_width && offset + word_bytes >= Format::key_width);
  }

  /// Skips the whole common prefix of the keys at once. URLs and log lines often have a long one.
  bool skip_ties(std::span<sort_entry> entries) {
    const std::byte* const first = records + entries.front().offset;
    const std::size_t from = offset + word_bytes;
    for (const sort_entry& entry : entries.first(std::min(entries.size(), entry_lookahead + 1))) {
      __builtin_prefetch(records + entry.offset);
    }

    std::size_t next = same_keys;
    for (std::size_t index = 1; index < entries.size() && next > from; ++index) {
      prefetch_key_after(entries[index]);
      const std::size_t limit = std::min(next, Format::deepest_offset);
      next = std::min(next,
                      format.first_difference(first, records + entries[index].offset, from, limit));
    }
    if (next >= Format::deepest_offset) {
      all_equal = next == same_keys;
      return false;
    }

    offset = next;
    for (sort_entry& entry : entries) {
      prefetch_key_after(entry);
      entry.word = format.word(records + entry.offset, offset);
    }
    return true;
  }

  [[nodiscard]] auto order() const noexcept {
    return [this](const sort_entry& left, const sort_entry& right) {
      if (left.word != right.word) {
        return left.word < right.word;
      }
      return format.less(records + left.offset, records + right.offset);
    };
  }

  /// Prefetches the key of a later entry. That entry may lie past the end of the current group,
  /// where the next group to be sorted usually is.
  [[gnu::always_inline]] void prefetch_key_after(const sort_entry& entry) const noexcept {
    constexpr std::ptrdiff_t usual_key = 24;  // Bytes. A key may end in the next cache line.
    const sort_entry& later =
        (&entry)[std::min(entry_lookahead, count_between(&entry, last_entry))];
    prefetch_near(records, later.offset);
    prefetch_near(records, later.offset + usual_key);
  }
};

/// Stops at the first record that is out of order, so the test is nearly free on unsorted input.
template <class Format>
bool is_sorted(const Format& format, byte_span records) {
  const std::byte* const end = records.data() + records.size();
  const std::byte* previous = records.data();
  for (const std::byte* next = Format::layout.end_of(previous); next != end;
       next = Format::layout.end_of(previous)) {
    if constexpr (Format::keyed && !Format::layout.is_fixed()) {
      if (is_less_by_word(format, next, previous, 0)) {
        return false;
      }
    } else if (format.less(next, previous)) {
      return false;
    }
    previous = next;
  }
  return true;
}

/// Copies records to `out` in the order of their entries, and returns the end of the copy.
template <class Format>
std::byte* gather(std::span<const sort_entry> entries, const std::byte* records, std::byte* out) {
  for (std::size_t index = 0; index < entries.size(); ++index) {
    prefetch_later(entries, index, records);
    const sort_entry& entry = entries[index];
    const std::size_t size = Format::layout.is_fixed() ? Format::layout.fixed_size() : entry.size;
    std::memcpy(out, records + entry.offset, size);
    out += size;
  }
  return out;
}

template <class Format>
void sort_through_entries(const Format& format, const unsorted_chunk& chunk) {
  const std::byte* const records = chunk.records.data();
  const std::span entries(reinterpret_cast<sort_entry*>(chunk.work), chunk.count);
  sort_entry* const spare = entries.data() + chunk.count;

  const std::byte* record = records;
  for (sort_entry& entry : entries) {
    const std::byte* const end = Format::layout.end_of(record);
    entry = {0, static_cast<std::uint32_t>(record - records),
             static_cast<std::uint32_t>(end - record)};
    if constexpr (Format::keyed) {
      entry.word = format.word(record, 0);
    }
    record = end;
  }

  if constexpr (Format::keyed) {
    radix_sorter<sort_entry, entry_keys<Format>>::sort(entries, spare, false,
                                                       {format, records, spare + chunk.count - 1});
  } else {
    merge_sort(entries.data(), spare, chunk.count, false,
               [format, records](const sort_entry& left, const sort_entry& right) {
                 return format.less(records + left.offset, records + right.offset);
               });
  }
  gather<Format>(entries, records, chunk.spare);
}

template <class Format>
void sort_records(const Format& format, const unsorted_chunk& chunk) {
  using item = record_image<Format>;
  const std::span items(reinterpret_cast<item*>(chunk.records.data()), chunk.count);
  auto* const spare = reinterpret_cast<item*>(chunk.spare);
  const image_order<Format> less{format};

  if (spare == nullptr) {
    constexpr std::size_t stack_bytes = 8_KiB;
    std::array<item, stack_bytes / sizeof(item)> few{};
    merge_sort_in_place(items, std::span<item>(few), less);
  } else if constexpr (moves_records<Format> && Format::keyed) {
    radix_sorter<item, record_keys<Format>>::sort(items, spare, true, {format});
  } else if constexpr (moves_records<Format>) {
    merge_sort(items.data(), spare, chunk.count, true, less);
  } else {
    sort_through_entries(format, chunk);
  }
}

/// Implements `sort_kernel::sort` for `Format`.
template <class Format>
bool sort_chunk(const Format& format, const unsorted_chunk& chunk) {
  if (is_sorted(format, chunk.records)) {
    return false;
  }
  if constexpr (Format::layout.is_fixed()) {
    sort_records(format, chunk);
  } else {
    sort_through_entries(format, chunk);
  }
  return chunk.spare != nullptr;
}

}  // namespace outcore::detail
