// A small hash table in front of a group-by's sort, which aggregates the records of frequent keys.
//
// A record that finds its group here costs a few nanoseconds, far less than sorting it does. But a
// table that exceeds the CPU cache is slower than the sort, so this table stays small, and is
// flushed into the sort when it is full. If few records had found their group by then, the input
// bypasses the table for a while.
//
// Large states reverse the trade-off: sorting a histogram for each record costs far more than a
// cache miss. With large states, the table may take a third of the operator's share.
//
// A key has at most one entry, and the table is empty while records bypass it. So the partial
// groups of a key reach the sort in input order, which `agg::first` and `agg::last` rely on.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/context/context.hpp>
#include <outcore/group/group_key.hpp>
#include <outcore/group/heap_meter.hpp>
#include <outcore/record/hash.hpp>
#include <span>
#include <type_traits>
#include <vector>

namespace outcore::detail {

/// `Sink` is a `sort_inlet` of partial groups. The sink and the grouping must outlive the table.
template <class Grouping, class Sink>
class group_table final : memory_user {
  using input = typename Grouping::input;
  using partial = typename Grouping::partial;

 public:
  group_table(context& ctx, const Grouping& grouping, Sink& sink)
      : grouping_(&grouping),
        sink_(&sink),
        most_entries_(is_hashable ? entries_for(ctx.budget().fair_share()) : 0),
        reservation_(ctx.budget(), 0, "the table of a group-by"),
        passing_(ctx.budget()),
        grant_(ctx.budget(), *this, {.purpose = "a group-by"}) {
    grant_.run([this] { resize(first_capacity()); });
  }

  group_table(const group_table&) = delete;
  group_table& operator=(const group_table&) = delete;
  ~group_table() = default;

  void add(std::span<const input> records) {
    grant_.run([&] { add_all(records); });
  }

  /// Flushes the remaining groups into the sort, and returns the table's memory to the budget.
  void finish() {
    grant_.run([this] { release(); });
    grant_.withdraw();
  }

 private:
  void add_all(std::span<const input> records) {
    if (capacity_ == 0 && most_entries_ > 0) {
      resize(first_capacity());
    }
    while (!records.empty()) {
      std::size_t count = records.size();
      if (to_pass_ > 0 || capacity_ == 0) {
        count = capacity_ == 0 ? count : std::min(count, to_pass_);
        pass_by(records.first(count));
        to_pass_ -= std::min(to_pass_, count);
      } else if constexpr (is_hashable) {
        count = catch_some(records);
      }
      records = records.subspan(count);
    }
  }

  [[nodiscard]] std::size_t first_capacity() const noexcept {
    return std::min(divide_up(first_bytes, entry_bytes), most_entries_);
  }

  void release() {
    flush();
    resize(0);
  }

  [[nodiscard]] std::size_t reclaimable() const noexcept override { return reservation_.size(); }
  [[nodiscard]] std::size_t most_useful() const noexcept override { return reclaimable(); }

  /// Flushes the groups into the sort and frees the table, unless the sort lacks the memory to take
  /// them. The table starts small again when the next records arrive.
  void give_back(std::size_t /*bytes*/) override {
    if (!sink_->former().can_take_records()) {
      return;
    }
    reservation_.resize(reservation_.size() - (slots_.size() * sizeof(slot)));
    slots_ = std::vector<slot>();
    release();
  }

  void abandon() noexcept override {
    entries_ = std::vector<partial>();
    gauges_ = std::vector<growth_gauge>();
    slots_ = std::vector<slot>();
    reservation_ = {};
  }

  using slot = std::uint16_t;  // An index into `entries_` plus 1, or 0 for a free slot.

  /// Only keys with a normalised form are hashed. Other keys might compare equal but hash
  /// differently.
  static constexpr bool is_hashable = key_traits<typename Grouping::key_type>::normalisable;
  static constexpr bool states_grow = !fixed_size_record<typename Grouping::states>;

  /// The table is kept sparse, so that a probe seldom meets another key and mispredicts a branch.
  static constexpr std::size_t slots_an_entry = 8;
  static constexpr std::size_t heap_an_entry = fixed_size_record<partial> ? 0 : 128;
  static constexpr std::size_t entry_bytes = sizeof(partial) + (slots_an_entry * sizeof(slot)) +
                                             heap_an_entry +
                                             (states_grow ? sizeof(growth_gauge) : 0);
  static constexpr std::size_t first_bytes = 2_KiB;
  static constexpr std::size_t large_entry = 512;

  static std::size_t entries_for(std::size_t share) noexcept {
    constexpr std::size_t cached = 2_MiB;
    constexpr std::size_t most_numbered = 1U << 15U;
    const std::size_t bytes =
        sizeof(partial) >= large_entry ? share / 3 : std::min(share / 16, cached);
    return std::min(bytes / entry_bytes, most_numbered);
  }

  /// Sends each record straight to the sort, as a partial group of its own.
  void pass_by(std::span<const input> records) {
    const auto start = [grouping = grouping_](const input& record) {
      return grouping->start(grouping->key_of(record), record);
    };
    if constexpr (fixed_size_record<partial>) {
      sink_->push_made(records, start);
    } else if constexpr (Grouping::takes_partials) {
      for (const input& record : records) {
        sink_->push_frame([&](encoder& out)
                              __attribute__((flatten)) { encode_frame(out, record); });
      }
    } else {
      for (const input& record : records) {
        const partial group = start(record);
        passing_.restart(group);
        sink_->push(group);
      }
    }
  }

  /// Aggregates records in the table until they run out or the table has to be flushed. Returns how
  /// many records it consumed.
  std::size_t catch_some(std::span<const input> records) {
    const Grouping& grouping = *grouping_;
    slot* const slots = slots_.data();
    const partial* const entries = entries_.data();
    const std::size_t mask = slots_.size() - 1;

    for (std::size_t index = 0; index < records.size(); ++index) {
      const auto& key = grouping.key_of(records[index]);
      key_hasher hasher;
      hasher.add(key);
      std::size_t place = hasher.value() & mask;
      while (slots[place] != 0 && compare_owned(entries[slots[place] - 1].first, key) != 0) {
        place = (place + 1) & mask;
      }

      const bool is_full = slots[place] == 0 && entries_.size() == capacity_;
      if (is_full ||
          !(slots[place] != 0 ? update(slots[place] - std::size_t{1}, records[index])
                              : insert(slots[place], grouping.start(key, records[index]))))
          [[unlikely]] {
        const std::size_t taken = is_full ? index : index + 1;
        seen_ += taken;
        start_again();
        return taken;
      }
    }
    seen_ += records.size();
    return records.size();
  }

  /// Adds `record` to an existing entry. Returns whether the table has memory for another record.
  bool update(std::size_t entry, const input& record) {
    grouping_->aggregates.add(entries_[entry].second, record);
    if constexpr (states_grow) {
      const std::size_t before = gauges_[entry].heap();
      if (gauges_[entry].update(entries_[entry].second, record)) {
        // A state that has shrunk may have kept its capacity.
        return count_heap(gauges_[entry].heap() - std::min(gauges_[entry].heap(), before));
      }
    }
    return true;
  }

  /// Adds a new entry. Returns whether the table has memory for another record.
  bool insert(slot& place, partial group) {
    const partial& added = entries_.emplace_back(std::move(group));
    place = static_cast<slot>(entries_.size());
    if constexpr (states_grow) {
      gauges_.emplace_back().restart(heap_of(added.second));
    }
    return count_heap(heap_of(added));
  }

  /// Charges `added` bytes of heap memory to the table. Returns false if the table must be flushed.
  bool count_heap(std::size_t added) {
    heap_ += added;
    const std::size_t allowance = capacity_ * heap_an_entry;
    if (heap_ <= allowance) [[likely]] {
      return true;
    }
    reservation_.resize((capacity_ * entry_bytes) + heap_ - allowance);
    return heap_ / entries_.size() >= large_entry && heap_ <= (grant_.share() + heap_) / 3;
  }

  /// Flushes the table. Then enlarges it if it may grow, or else decides whether to bypass it.
  void start_again() {
    // The table costs more than it saves if fewer than one record in five finds its group there.
    const bool caught_little = seen_ - entries_.size() <= seen_ / 5;
    const std::size_t most = std::min(most_entries_, entries_for(grant_.share() + reclaimable()));
    const bool can_grow = capacity_ < most;
    constexpr std::size_t passed_for_each_tried = 64;
    to_pass_ = caught_little && !can_grow ? passed_for_each_tried * entries_.size() : 0;
    flush();

    constexpr std::size_t growth = 8;
    resize(std::max(capacity_, std::min(growth * capacity_, most)));
  }

  void flush() {
    sink_->former().skip(seen_ - entries_.size());
    sink_->push_batch(entries_);
    entries_.clear();
    gauges_.clear();
    return_heap_to_system(std::exchange(heap_, 0) / 4);
    seen_ = 0;
  }

  /// Sets the capacity in entries. The table must be empty.
  void resize(std::size_t capacity) {
    if (capacity != capacity_) {
      entries_ = std::vector<partial>();
      gauges_ = std::vector<growth_gauge>();
      slots_ = std::vector<slot>();
    }
    reservation_.resize(capacity * entry_bytes);
    capacity_ = capacity;
    entries_.reserve(capacity);
    gauges_.reserve(states_grow ? capacity : 0);
    slots_.assign(std::bit_floor(capacity * slots_an_entry), 0);
  }

  const Grouping* grouping_;
  Sink* sink_;
  std::size_t most_entries_;
  memory_reservation reservation_;
  heap_meter<partial> passing_;
  std::size_t capacity_ = 0;
  std::vector<partial> entries_;
  std::vector<growth_gauge> gauges_;  // One for each entry, if states can grow.
  std::vector<slot> slots_;
  std::size_t heap_ = 0;
  std::size_t seen_ = 0;     // Records since the table was last empty.
  std::size_t to_pass_ = 0;  // Records that have yet to bypass the table.
  memory_grant grant_;
};

}  // namespace outcore::detail
