// Merges chunks into fewer records without leaving memory, for a sort that has a reduction.
//
// It is what keeps a group-by or a top-k off the disk when its result fits, however long its input
// is. Memory is full when it starts, so the output grows a chunk at a time, into the pages that the
// inputs give up as they are consumed. If those do not come in time, it stops where it is.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/core/linkage.hpp>
#include <outcore/sort/job/sort_job.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The free memory that a compaction needs for `count` chunks of `size` bytes. They are consumed
/// side by side, and each can give up only whole pages, or if it came from malloc, nothing until
/// its end.
constexpr std::size_t compaction_head_start(std::size_t count, std::size_t size) noexcept {
  return count * std::min(size, raw_memory::smallest_mapping);
}

/// The reduction of a group-by or of distinct.
reduction reduce_by_combining(std::shared_ptr<const combiner> equal_records) noexcept;

/// The reduction of a top-k.
reduction reduce_to_first(std::uint64_t count) noexcept;

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/sort/forming/compaction.ipp>
#endif
