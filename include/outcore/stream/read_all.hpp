// Reads a whole range, for an operator that might never spill. Such an operator must check for
// cancellation itself.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <memory>
#include <outcore/context/context.hpp>
#include <outcore/record/batch.hpp>
#include <outcore/stream/as_stream.hpp>
#include <outcore/stream/piece_input.hpp>
#include <outcore/stream/staged_input.hpp>
#include <ranges>
#include <span>
#include <utility>

namespace outcore::detail {

/// Like `for_each_batch`, but throws `cancelled` within a few thousand records of a stop request.
template <class Range, class Visitor, class T = std::ranges::range_value_t<Range>>
void for_each_stretch(const context& ctx, Range& range, const Visitor& visit) {
  constexpr std::size_t between_checks = 8192;
  std::size_t left = 0;

  for_each_batch(range, [&](std::span<const T> batch) {
    while (!batch.empty()) {
      if (left == 0) {
        ctx.check_cancelled();
        left = between_checks;
      }
      const std::size_t count = std::min(left, batch.size());
      visit(batch.first(count));
      batch = batch.subspan(count);
      left -= count;
    }
  });
}

/// Calls `share(traversal)` if it pays for several threads to read `range`. Otherwise calls `visit`
/// as `for_each_stretch` does.
template <class Range, class Share, class Visitor, class T = std::ranges::range_value_t<Range>>
void read_shared_or_not(context& ctx, Range& range, const Share& share, const Visitor& visit) {
  if constexpr (has_own_traversal<Range> && (record<T> || std::copy_constructible<T>)) {
    const bool is_short = is_short_input(range);
    std::shared_ptr<batch_source<T>> source = open_traversal(ctx, range);
    if (can_stage(ctx) && !is_short && has_cheap_pieces(*source)) {
      share(std::move(source));
    } else {
      std::ranges::subrange batches(batch_iterator<T>(std::move(source)), batch_iterator<T>());
      for_each_stretch(ctx, batches, visit);
    }
  } else {
    for_each_stretch(ctx, range, visit);
  }
}

}  // namespace outcore::detail
