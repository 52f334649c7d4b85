// Feeds a group-by from all threads.
//
// Each lane aggregates a piece of the input in a table of its own. The caller passes the lanes'
// groups to the `group_feeder` in input order, so aggregates need not be commutative. With few
// groups, a piece of megabytes leaves the caller a few kilobytes to combine.
//
// If few records find their group in any of these tables, the input bypasses them for a while.
// The workers then make each record into a partial group: if possible in the task that sorts its
// chunk, and otherwise in a lane.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/group/group_feeder.hpp>
#include <outcore/stream/piece_input.hpp>
#include <outcore/stream/staged_input.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

template <class Grouping, class Sink>
class group_lanes {
  using source_record = typename Grouping::input;
  using partial = typename Grouping::partial;
  using table = group_table<Grouping>;

 public:
  /// Large states gain more from one large table than from many small ones.
  static constexpr bool suits = Grouping::is_concurrent && sizeof(partial) < table::large_entry;

  /// Keeps references to its arguments, other than `source`.
  group_lanes(context& ctx, const Grouping& grouping, Sink& sink,
              group_feeder<Grouping, Sink>& feeder,
              std::shared_ptr<batch_source<source_record>> source)
      : ctx_(&ctx),
        grouping_(&grouping),
        sink_(&sink),
        feeder_(&feeder),
        input_(ctx, std::move(source)),
        most_entries_(table::most_entries(ctx.budget().fair_share())),
        capacity_(std::min(growth * table::first_entries(), most_entries_)) {}

  void feed_all() {
    std::uint64_t to_pass = ~std::uint64_t{0};
    do {
      if constexpr (table::is_hashable) {
        to_pass = most_entries_ > 0 ? catch_in_tables() : to_pass;
      }
    } while (to_pass > 0 && bypass_tables(to_pass));
  }

 private:
  static constexpr std::size_t growth = 8;

  class table_lane final : public record_lane<source_record> {
   public:
    table_lane(const group_lanes& owner, std::unique_ptr<piece_reader<source_record>> reader)
        : record_lane<source_record>(std::move(reader)),
          owner_(&owner),
          groups_(owner.ctx_->budget(), *owner.grouping_) {}

    void prepare() override { groups_.reset(owner_->capacity_); }

    void work() override {
      this->read_until([this] { return groups_.is_full(); },
                       [this](auto records) { return groups_.template add_some<false>(records); });
    }

    [[nodiscard]] double load() const noexcept override {
      return static_cast<double>(groups_.entries().size()) /
             static_cast<double>(owner_->most_entries_);
    }

    [[nodiscard]] std::size_t memory() const noexcept override { return groups_.memory(); }
    [[nodiscard]] std::size_t excess() const noexcept override { return groups_.excess(); }
    [[nodiscard]] const table& groups() const noexcept { return groups_; }

   private:
    const group_lanes* owner_;
    table groups_;
  };

  /// Aggregates pieces until the tables prove useless. Returns how many records should then bypass
  /// them, or 0 if the input has ended.
  std::uint64_t catch_in_tables() {
    constexpr std::size_t part_of_share = 4;
    const auto make_lane = [this](std::size_t buffer_size) {
      return make_unique_as<lane, table_lane>(*this, input_.open_reader(buffer_size));
    };
    lane_ring ring(*ctx_, input_.calls_user_code(), make_lane, part_of_share);

    std::uint64_t wasted = 0;  // The groups that the lanes have made since they proved useless.
    while (const auto* const done = static_cast<const table_lane*>(ring.next())) {
      const table& groups = done->groups();
      sink_->former().skip(groups.caught());
      feeder_->add_partials(groups.entries());
      if (groups.is_full() || groups.entries().size() > capacity_ / 2) {
        capacity_ = std::max(capacity_, std::min(growth * groups.capacity(), most_entries_));
      }
      if (wasted > 0 || (feeder_->is_bypassed() && groups.has_caught_little())) {
        ring.stop();
        wasted += 1 + groups.entries().size();
      }
    }
    feeder_->flush();
    return ring.has_ended() ? 0 : passed_for_each_tried * (wasted + most_entries_);
  }

  /// Sends about `count` records straight to the sort. Returns false if the input has ended.
  bool bypass_tables(std::uint64_t count) {
    const auto start = grouping_->starter();
    if constexpr (fixed_size_record<source_record> && fixed_size_record<partial> &&
                  sizeof(source_record) <= largest_made_source) {
      const auto read = [start](const deferred_bytes& records, std::span<std::byte> place) {
        read_made<source_record>(records, start, place.data());
      };
      while (const std::size_t pushed =
                 sink_->template push_deferred<source_record>(input_, read)) {
        if (pushed >= count) {
          return true;
        }
        count -= pushed;
      }
    }

    const auto add = [&](staging_buffer& buffer, const source_record& record) {
      return add_to_buffer(sink_->scheme(), buffer, start(record));
    };
    staged_input<source_record, decltype(add)> staged(*ctx_, input_, add);
    for (staged_records some = staged.next(); !some.bytes.empty(); some = staged.next()) {
      sink_->former().append(some);
      if (staged.ring().records_taken() >= count) {
        staged.ring().stop();
      }
    }
    return !staged.ring().has_ended();
  }

  context* ctx_;
  const Grouping* grouping_;
  Sink* sink_;
  group_feeder<Grouping, Sink>* feeder_;
  piece_input<source_record> input_;
  std::size_t most_entries_;
  std::size_t capacity_;  // Of each lane's table.
};

}  // namespace outcore::detail
