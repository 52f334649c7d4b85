// Compaction: merges a sort's chunks in memory and applies its reduction, which leaves fewer
// records.
//
// Compaction keeps a group-by or a top-k off the disk when its result fits in memory, however long
// the input is. Memory is full when a compaction starts, so the output grows a chunk at a time,
// into the memory that the input chunks free as they are consumed. If they do not free enough in
// time, the compaction stops early and keeps the rest of the input as it is.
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

/// The free memory that a compaction needs to start on `count` chunks of `size` bytes. The chunks
/// are consumed side by side. A mapped chunk can free only whole pages of memory, and a chunk from
/// malloc frees nothing until all of it is consumed.
constexpr std::size_t compaction_head_start(std::size_t count, std::size_t size) noexcept {
  return count * std::min(size, raw_memory::smallest_mapping);
}

/// Returns the reduction of a group-by or of distinct, which combines equal records.
reduction reduce_by_combining(std::shared_ptr<const combiner> equal_records) noexcept;

/// Returns the reduction of a top-k, which keeps only the first `count` records.
reduction reduce_to_first(std::uint64_t count) noexcept;

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/sort/forming/compaction.ipp>
#endif
