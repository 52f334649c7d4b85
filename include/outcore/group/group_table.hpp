// A small hash table of partial groups, which stays in the CPU cache.
//
// Adding to the table does not use the budget, so any thread may do it. The table says when it is
// full, and its owner then empties it on the context's thread.
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <outcore/group/group_key.hpp>
#include <outcore/group/heap_meter.hpp>
#include <outcore/record/hash.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The grouping must outlive the table.
template <class Grouping>
class group_table {
  using input = typename Grouping::input;
  using partial = typename Grouping::partial;

 public:
  /// Only keys with a normalised form are hashed. Other keys might compare equal but hash
  /// differently.
  static constexpr bool is_hashable = key_traits<typename Grouping::key_type>::normalisable;

  /// Sorting a group of this many bytes costs far more than a cache miss.
  static constexpr std::size_t large_entry = 512;

  /// The largest capacity for an operator that may use `share` bytes.
  static std::size_t most_entries(std::size_t share) noexcept {
    constexpr std::size_t cached = 2_MiB;
    constexpr std::size_t most_numbered = 1U << 15U;
    const std::size_t bytes =
        sizeof(partial) >= large_entry ? share / 3 : std::min(share / 16, cached);
    return is_hashable ? std::min(bytes / entry_bytes, most_numbered) : 0;
  }

  static constexpr std::size_t first_entries() noexcept { return divide_up(2_KiB, entry_bytes); }

  /// The table has no capacity until `reset`.
  group_table(memory_budget& budget, const Grouping& grouping)
      : grouping_(&grouping), reservation_(budget, 0, "the table of a group-by") {}

  /// Adds input records, or partial groups if `OfPartials`, until they run out or the table is
  /// full. Returns how many it consumed. The table must have a capacity.
  template <bool OfPartials, class Item>
  std::size_t add_some(std::span<const Item> items) {
    const std::size_t count = find_and_add<OfPartials>(items);
    seen_ += count;
    return count;
  }

  [[nodiscard]] bool is_full() const noexcept { return lacks_an_entry_ || excess() > 0; }
  [[nodiscard]] std::span<const partial> entries() const noexcept { return entries_; }
  [[nodiscard]] std::size_t capacity() const noexcept { return capacity_; }
  [[nodiscard]] std::size_t memory() const noexcept { return reservation_.size(); }

  /// The heap memory of the entries that `memory()` does not cover.
  [[nodiscard]] std::size_t excess() const noexcept { return heap_ - std::min(heap_, covered_); }

  /// The number of items that have found their group in the table since the last `reset`.
  [[nodiscard]] std::size_t caught() const noexcept { return seen_ - entries_.size(); }

  /// The table costs more than it saves if fewer than one item in five finds its group there.
  [[nodiscard]] bool has_caught_little() const noexcept { return caught() <= seen_ / 5; }

  /// Charges `excess()` to the budget. Returns whether the table should go on filling. It should if
  /// it has free entries, and its groups are large but together take at most a third of `share`.
  bool cover_excess(std::size_t share) {
    reservation_.resize(reservation_.size() + excess());
    covered_ += excess();
    return !lacks_an_entry_ && heap_ / entries_.size() >= large_entry &&
           heap_ <= (share + heap_) / 3;
  }

  /// Empties the table, and sets its capacity in entries.
  void reset(std::size_t capacity) {
    entries_.clear();
    gauges_.clear();
    return_heap_to_system(std::exchange(heap_, 0) / 4);
    seen_ = 0;
    lacks_an_entry_ = false;

    if (capacity != capacity_) {
      free_arrays();
    }
    reservation_.resize(capacity * entry_bytes);
    capacity_ = capacity;
    covered_ = capacity * heap_an_entry;
    entries_.reserve(capacity);
    gauges_.reserve(states_grow ? capacity : 0);
    slots_.assign(std::bit_floor(capacity * slots_an_entry), 0);
  }

  /// Frees all but the entries. Nothing can be added until the next `reset`.
  void free_index() {
    reservation_.resize(reservation_.size() - (slots_.size() * sizeof(slot)));
    slots_ = std::vector<slot>();
  }

  /// Frees everything. The table cannot be used again.
  void abandon() noexcept {
    free_arrays();
    reservation_ = {};
  }

 private:
  using slot = std::uint16_t;  // An index into `entries_` plus 1, or 0 for a free slot.

  static constexpr bool states_grow = !fixed_size_record<typename Grouping::states>;

  /// The table is kept sparse, so that a probe seldom meets another key and mispredicts a branch.
  static constexpr std::size_t slots_an_entry = 8;
  static constexpr std::size_t heap_an_entry = fixed_size_record<partial> ? 0 : 128;
  static constexpr std::size_t entry_bytes = sizeof(partial) + (slots_an_entry * sizeof(slot)) +
                                             heap_an_entry +
                                             (states_grow ? sizeof(growth_gauge) : 0);

  void free_arrays() noexcept {
    entries_ = std::vector<partial>();
    gauges_ = std::vector<growth_gauge>();
    slots_ = std::vector<slot>();
  }

  template <bool OfPartials, class Item>
  static decltype(auto) key_of(const Grouping& grouping, const Item& item) {
    if constexpr (OfPartials) {
      return (item.first);
    } else {
      return grouping.key_of(item);
    }
  }

  template <bool OfPartials, class Item>
  std::size_t find_and_add(std::span<const Item> items) {
    const Grouping& grouping = *grouping_;
    slot* const slots = slots_.data();
    partial* const entries = entries_.data();
    const std::size_t mask = slots_.size() - 1;

    for (std::size_t index = 0; index < items.size(); ++index) {
      const auto& key = key_of<OfPartials>(grouping, items[index]);
      key_hasher hasher;
      hasher.add(key);
      std::size_t place = hasher.value() & mask;
      while (slots[place] != 0 && compare_owned(entries[slots[place] - 1].first, key) != 0) {
        place = (place + 1) & mask;
      }

      if (slots[place] != 0) [[likely]] {
        update<OfPartials>(entries, slots[place] - std::size_t{1}, items[index]);
      } else if (entries_.size() == capacity_) {
        lacks_an_entry_ = true;
        return index;
      } else if constexpr (OfPartials) {
        insert(slots[place], items[index]);
      } else {
        insert(slots[place], grouping.start(key, items[index]));
      }
      if (!fixed_size_record<partial> && heap_ > covered_) [[unlikely]] {
        return index + 1;
      }
    }
    return items.size();
  }

  template <bool OfPartials, class Item>
  void update(partial* entries, std::size_t index, const Item& item) {
    if constexpr (OfPartials) {
      grouping_->combine(entries[index], item);
    } else {
      grouping_->aggregates.add(entries[index].second, item);
    }
    if constexpr (states_grow) {
      const std::size_t before = gauges_[index].heap();
      if (gauges_[index].update(entries[index].second, item)) {
        // A state that has shrunk may have kept its capacity.
        heap_ += gauges_[index].heap() - std::min(gauges_[index].heap(), before);
      }
    }
  }

  void insert(slot& place, partial group) {
    const partial& added = entries_.emplace_back(std::move(group));
    place = static_cast<slot>(entries_.size());
    if constexpr (states_grow) {
      gauges_.emplace_back().restart(heap_of(added.second));
    }
    heap_ += heap_of(added);
  }

  const Grouping* grouping_;
  memory_reservation reservation_;
  std::size_t capacity_ = 0;
  std::vector<partial> entries_;
  std::vector<growth_gauge> gauges_;  // One for each entry, if states can grow.
  std::vector<slot> slots_;
  std::size_t heap_ = 0;
  std::size_t covered_ = 0;  // The heap memory that the reservation has room for.
  std::size_t seen_ = 0;     // Items since the last `reset`.
  bool lacks_an_entry_ = false;
};

}  // namespace outcore::detail
