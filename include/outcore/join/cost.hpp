// The textbook's formulas for the pages that a sort or a join reads and writes. They are for a
// user's own planning. The library makes its choices by join_model.hpp, which knows the real sizes
// of buffers.
//
// Sizes are in pages, and `buffers` is the budget in pages, at least 3. The inputs are counted as
// read once. The output is not counted, because it is streamed. Sizes are doubles so that a product
// cannot overflow; an estimate need not be whole.
#pragma once

#include <algorithm>
#include <cstdint>

namespace outcore {

enum class join_algorithm : std::uint8_t { grace_hash, sort_merge, block_nested_loop };

namespace cost {

/// One input of a join.
struct input {
  double pages = 0;
  bool sorted = false;  ///< Whether the input is already sorted by the join key.
};

/// The passes that sort N pages with B buffers: 1 + ⌈log_(B-1) ⌈N/B⌉⌉. The first pass forms runs,
/// and the others merge them.
inline double sort_passes(double pages, double buffers) noexcept {
  double passes = 1;
  for (double reach = std::max(buffers, 3.0); reach < pages; reach *= std::max(buffers - 1, 2.0)) {
    ++passes;
  }
  return passes;
}

/// Every pass reads all pages, and all but the last write them.
inline double sort(double pages, double buffers) noexcept {
  return pages * ((2 * sort_passes(pages, buffers)) - 1);
}

/// M + ⌈M/(B-2)⌉·N, for an outer input of M pages, an inner one of N, and B buffers. The outer
/// input is whichever gives the lower cost.
inline double block_nested_loop_join(input left, input right, double buffers) noexcept {
  const auto with_outer = [&](double outer, double scanned) {
    // The builtin avoids including <cmath>, which is slow to compile.
    return outer + (__builtin_ceil(outer / std::max(buffers - 2, 1.0)) * scanned);
  };
  return std::min(with_outer(left.pages, right.pages), with_outer(right.pages, left.pages));
}

/// M + N for inputs of M and N pages, if the smaller one fits in memory. Each level of partitioning
/// adds 2(M + N), less the part that the last level keeps in memory.
inline double grace_hash_join(input left, input right, double buffers) noexcept {
  const double memory = std::max(buffers - 2, 2.0);
  double spills = 0;
  for (double build = std::min(left.pages, right.pages); build > memory; build /= memory) {
    const double partitions = __builtin_ceil(build / memory);
    spills += 1 - (std::max(memory - partitions, 0.0) / build);
  }
  return (left.pages + right.pages) * (1 + (2 * spills));
}

/// The cost of reading the sorted inputs and sorting the others, whose last merges share the
/// buffers. Rereading the matches of one key is not counted; that is needed only if they do not fit
/// in memory.
inline double sort_merge_join(input left, input right, double buffers) noexcept {
  const double unsorted = (left.sorted ? 0 : left.pages) + (right.sorted ? 0 : right.pages);
  return left.pages + right.pages - unsorted + sort(unsorted, buffers);
}

/// Chooses the cheaper of the hash and the merge join, for a join on equal keys. At equal cost the
/// hash join wins, because it computes less, unless both inputs are already sorted. The loop join
/// is never chosen: it can save I/O on inputs just larger than memory, but it compares all pairs.
inline join_algorithm choose_equality_join(input left, input right, double buffers) noexcept {
  const bool merges = (left.sorted && right.sorted) ||
                      sort_merge_join(left, right, buffers) < grace_hash_join(left, right, buffers);
  return merges ? join_algorithm::sort_merge : join_algorithm::grace_hash;
}

}  // namespace cost
}  // namespace outcore
