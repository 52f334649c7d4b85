// Aggregates a whole range, with no key.
#pragma once

#include <outcore/group/aggregate_concept.hpp>
#include <outcore/group/aggregates.hpp>
#include <outcore/group/heap_meter.hpp>
#include <outcore/stream/for_each_piece.hpp>
#include <ranges>
#include <span>
#include <utility>

namespace outcore {

/// Reads all of `input` now, and returns a `std::tuple` of the results of `aggregates`. The
/// aggregates in `outcore::agg` that need a value give a `std::optional`, because the input may be
/// empty. The call takes memory only for the aggregates' states, and no temporary space.
template <std::ranges::input_range Range, class... Aggregates>
[[nodiscard]] auto aggregate(context& ctx, Range&& input, Aggregates... aggregates) {
  using value = std::ranges::range_value_t<Range>;
  if constexpr ((detail::check_aggregate<Aggregates, value>() && ...)) {
    using set = detail::bound_set<value, true, Aggregates...>;
    const set all(detail::bind_aggregate<value, true>(std::move(aggregates))...);
    typename set::states states = all.start();
    detail::heap_meter<typename set::states> meter(ctx.budget());

    detail::for_each_piece(ctx, input, [&](std::span<const value> piece) {
      for (const value& record : piece) {
        all.add(states, record);
        meter.update(states, record);
      }
    });
    return all.finish(std::move(states));
  }
}

}  // namespace outcore
