// Feeds a group-by's sort through a hash table, which aggregates the records of frequent keys.
//
// A record that finds its group in the table costs a few nanoseconds, far less than sorting it
// does. But a table that exceeds the CPU cache is slower than the sort, so this table stays small,
// and is flushed into the sort when it is full. If few records had found their group by then, the
// input bypasses the table for a while.
//
// Large states reverse the trade-off: sorting a histogram for each record costs far more than a
// cache miss. With large states, the table may take a third of the operator's share.
//
// A key has at most one entry, and the table is empty while records bypass it. So the partial
// groups of a key reach the sort in input order, which `agg::first` and `agg::last` rely on.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/context/context.hpp>
#include <outcore/group/group_table.hpp>
#include <outcore/memory/memory_grant.hpp>
#include <outcore/sort/typed/record_storing.hpp>
#include <span>

namespace outcore::detail {

/// When few records have found their group in a table, this many records bypass the table for each
/// entry that it held.
inline constexpr std::size_t passed_for_each_tried = 64;

/// `Sink` is a `sort_inlet` of partial groups. The sink and the grouping must outlive the feeder.
template <class Grouping, class Sink>
class group_feeder final : memory_user {
  using input = typename Grouping::input;
  using partial = typename Grouping::partial;
  using table = group_table<Grouping>;

 public:
  group_feeder(context& ctx, const Grouping& grouping, Sink& sink)
      : grouping_(&grouping),
        sink_(&sink),
        most_entries_(table::most_entries(ctx.budget().fair_share())),
        table_(ctx.budget(), grouping),
        passing_(ctx.budget()),
        grant_(ctx.budget(), *this, {.purpose = "a group-by"}) {
    add({});
  }

  group_feeder(const group_feeder&) = delete;
  group_feeder& operator=(const group_feeder&) = delete;
  ~group_feeder() = default;

  void add(std::span<const input> records) {
    grant_.run([&] { add_all<false>(records); });
  }

  /// Adds the partial groups that a lane's table has made from the next records of the input.
  void add_partials(std::span<const partial> groups) {
    grant_.run([&] { add_all<true>(groups); });
  }

  /// Whether records that are added now go straight to the sort.
  [[nodiscard]] bool is_bypassed() const noexcept { return to_pass_ > 0 || most_entries_ == 0; }

  /// Flushes the table, so that the caller can push to the sort itself. Records that are added
  /// later try the table again.
  void flush() {
    grant_.run([this] { flush_and_reset(table_.capacity()); });
    to_pass_ = 0;
  }

  /// Flushes the remaining groups into the sort, and returns the table's memory to the budget.
  void finish() {
    grant_.run([this] { flush_and_reset(0); });
    grant_.withdraw();
  }

 private:
  template <bool OfPartials, class Item>
  void add_all(std::span<const Item> items) {
    if (table_.capacity() == 0 && most_entries_ > 0) {
      table_.reset(std::min(table::first_entries(), most_entries_));
    }
    while (!items.empty()) {
      std::size_t count = items.size();
      if (is_bypassed()) {
        count = most_entries_ == 0 ? count : std::min(count, to_pass_);
        pass_by<OfPartials>(items.first(count));
        to_pass_ -= std::min(to_pass_, count);
      } else if constexpr (table::is_hashable) {
        count = table_.template add_some<OfPartials>(items);
        if (table_.is_full() && !table_.cover_excess(grant_.share())) {
          start_again();
        }
      }
      items = items.subspan(count);
    }
  }

  /// Sends each item straight to the sort, as a partial group of its own.
  template <bool OfPartials, class Item>
  void pass_by(std::span<const Item> items) {
    if constexpr (OfPartials) {
      sink_->push_batch(items);
    } else if constexpr (fixed_size_record<partial>) {
      sink_->push_made(items, grouping_->starter());
    } else {
      for (const input& record : items) {
        const partial group = grouping_->starter()(record);
        passing_.restart(group);
        sink_->push(group);
      }
    }
  }

  /// Flushes the table. Then enlarges it if it may grow, or else decides whether to bypass it.
  void start_again() {
    constexpr std::size_t growth = 8;
    const std::size_t capacity = table_.capacity();
    const std::size_t most =
        std::min(most_entries_, table::most_entries(grant_.share() + reclaimable()));
    const bool is_useless = table_.has_caught_little() && capacity >= most;
    to_pass_ = is_useless ? passed_for_each_tried * table_.entries().size() : 0;
    flush_and_reset(std::max(capacity, std::min(growth * capacity, most)));
  }

  void flush_and_reset(std::size_t capacity) {
    sink_->former().skip(table_.caught());
    sink_->push_batch(table_.entries());
    table_.reset(capacity);
  }

  [[nodiscard]] std::size_t reclaimable() const noexcept override { return table_.memory(); }
  [[nodiscard]] std::size_t most_useful() const noexcept override { return reclaimable(); }

  /// Flushes the groups into the sort and frees the table, unless the sort lacks the memory to take
  /// them. The table starts small again when the next records arrive.
  void give_back(std::size_t /*bytes*/) override {
    if (sink_->former().can_take_records()) {
      table_.free_index();
      flush_and_reset(0);
    }
  }

  void abandon() noexcept override { table_.abandon(); }

  const Grouping* grouping_;
  Sink* sink_;
  std::size_t most_entries_;
  table table_;
  heap_meter<partial> passing_;
  std::size_t to_pass_ = 0;  // Items that have yet to bypass the table.
  memory_grant grant_;
};

}  // namespace outcore::detail
