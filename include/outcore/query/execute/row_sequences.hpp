// The operators that only pass rows on: those of several inputs in turn, or a stretch of one input.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <outcore/query/execute/map_rows.hpp>
#include <outcore/sort/top_k.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The rows that must be read to get `count` of them after the first `skipped`.
constexpr std::uint64_t rows_to_read(std::uint64_t count, std::uint64_t skipped) noexcept {
  return count + std::min(skipped, std::numeric_limits<std::uint64_t>::max() - count);
}

inline stream<row> limit_rows(context& ctx, const stream<row>& rows, std::uint64_t count,
                              std::uint64_t skipped) {
  stream<row> first = make_unary<row>("a query", rows, [=](const stream<row>& input) {
    return std::make_shared<first_records<row>>(count > 0 ? input.open() : nullptr,
                                                count > 0 ? rows_to_read(count, skipped) : 0);
  });
  if (skipped == 0) {
    return first;
  }
  return map_records<row>(ctx, first, [skipped](const row& cells, const auto& emit) mutable {
    if (skipped > 0) {
      --skipped;
    } else {
      emit([&](row& kept) { kept.internals().borrow(cells.internals().view()); });
    }
  });
}

}  // namespace outcore::detail
