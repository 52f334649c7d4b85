// Reads a whole range and checks for cancellation. An operator that might never spill must make
// that check itself.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/context/context.hpp>
#include <outcore/record/batch.hpp>
#include <ranges>
#include <span>

namespace outcore::detail {

/// Like `for_each_batch`, but throws `cancelled` within a few thousand records of a stop request.
template <class Range, class Visitor, class T = std::ranges::range_value_t<Range>>
void for_each_piece(const context& ctx, Range& range, const Visitor& visit) {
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

}  // namespace outcore::detail
