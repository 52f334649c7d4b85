// Aggregates a whole range, with no key. Each thread aggregates a piece of the input, and the
// caller combines the states of the pieces in input order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/group/aggregate_concept.hpp>
#include <outcore/group/aggregates.hpp>
#include <outcore/group/heap_meter.hpp>
#include <outcore/group/ranked_columns.hpp>
#include <outcore/record/simple_keys.hpp>
#include <outcore/stream/read_all.hpp>
#include <ranges>
#include <span>
#include <utility>

namespace outcore {
namespace detail {

/// `Set` is an `aggregate_set`. The lane is full when its states have grown to `most_heap` bytes.
template <class T, class Set, class States = typename Set::states>
class aggregate_lane final : public record_lane<T> {
 public:
  aggregate_lane(context& ctx, const Set& all, std::unique_ptr<piece_reader<T>> reader,
                 std::size_t most_heap)
      : record_lane<T>(std::move(reader)),
        all_(&all),
        most_heap_(fixed_size_record<States> ? 0 : most_heap),
        reservation_(ctx.budget(), sizeof(States) + most_heap_, "the state of an aggregate") {}

  void work() override {
    States states = all_->start();  // A local variable can stay in registers.
    gauge_.restart(0);
    this->read_until([this] { return excess() > 0; },
                     [&](std::span<const T> records) { return add_some(states, records); });
    states_.emplace(std::move(states));
  }

  [[nodiscard]] double load() const noexcept override {
    return static_cast<double>(gauge_.heap()) / static_cast<double>(most_heap_ + 1);
  }

  [[nodiscard]] std::size_t memory() const noexcept override { return reservation_.size(); }

  [[nodiscard]] std::size_t excess() const noexcept override {
    return gauge_.heap() - std::min(gauge_.heap(), most_heap_);
  }

  [[nodiscard]] const States& states() const noexcept { return *states_; }

 private:
  std::size_t add_some(States& states, std::span<const T> records) {
    for (std::size_t index = 0; index < records.size(); ++index) {
      all_->add(states, records[index]);
      if (!fixed_size_record<States> && gauge_.update(states, records[index]) && excess() > 0) {
        return index + 1;
      }
    }
    return records.size();
  }

  const Set* all_;
  std::size_t most_heap_;
  memory_reservation reservation_;
  growth_gauge gauge_;
  std::optional<States> states_;
};

/// Calls `absorb` with the states of each piece of `source`, in order.
template <class T, class Set, class Absorb>
void aggregate_pieces(context& ctx, const Set& all, std::shared_ptr<batch_source<T>> source,
                      const Absorb& absorb) {
  using piece_lane = aggregate_lane<T, Set>;
  piece_input<T> input(ctx, std::move(source));
  lane_ring ring(ctx, input.calls_user_code(), [&](std::size_t size) {
    return make_unique_as<lane, piece_lane>(ctx, all, input.open_reader(size), size);
  });
  while (const auto* const done = static_cast<const piece_lane*>(ring.next())) {
    absorb(done->states());
  }
}

template <class Range, class Set, class T = std::ranges::range_value_t<Range>>
auto fold_all(context& ctx, Range& input, const Set& all) {
  typename Set::states states = all.start();
  heap_meter<typename Set::states> meter(ctx.budget());

  const auto add = [&](std::span<const T> records) {
    for (const T& record : records) {
      all.add(states, record);
      meter.update(states, record);
    }
  };
  const auto absorb = [&](const typename Set::states& later) {
    all.combine(states, later);
    meter.update(states, later);
  };
  if constexpr (Set::is_concurrent) {
    const auto share = [&](std::shared_ptr<batch_source<T>> source) {
      aggregate_pieces(ctx, all, std::move(source), absorb);
    };
    read_shared_or_not(ctx, input, share, add);
  } else {
    for_each_stretch(ctx, input, add);
  }
  return all.finish(std::move(states));
}

template <class T, class Set>
auto fold_and_rank(context& ctx, const stream<T>& input, const Set& all) {
  const no_key key;
  ranked_columns<T, no_key, Set> columns(ctx, key, all, input.size_hint());
  const stream<T> watched = columns.watch(input);
  auto row = fold_all(ctx, watched, all);
  columns.end_input();
  if (columns.next_group() != nullptr) {
    columns.template fill<0>(row);
  }
  return row;
}

}  // namespace detail

/// Reads all of `input` now, and returns a `std::tuple` of the results of `aggregates`. The
/// aggregates in `outcore::agg` that need a value give a `std::optional`, because the input may be
/// empty. The call takes memory only for the aggregates' states and for read buffers, and no
/// temporary space, unless `agg::median`, `agg::quantile` or `agg::count_distinct` has to spill.
template <std::ranges::input_range Range, class... Aggregates>
[[nodiscard]] auto aggregate(context& ctx, Range&& input, Aggregates... aggregates) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr ((detail::check_aggregate<Aggregates, value>() && ...)) {
    using set = detail::bound_set<value, true, Aggregates...>;
    const set all(detail::bind_aggregate<value, true>(std::move(aggregates))...);
    if constexpr (detail::has_ranked<set>) {
      return detail::fold_and_rank(ctx, detail::input_stream(ctx, input), all);
    } else {
      return detail::fold_all(ctx, input, all);
    }
  }
}

}  // namespace outcore
