// Reads a whole range for an operator that may never spill, and so must look for a stop itself.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/context/context.hpp>
#include <outcore/record/batch.hpp>
#include <ranges>
#include <span>

namespace outcore::detail {

/// As `for_each_batch`, and throws `cancelled` within some thousand records of a request.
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
