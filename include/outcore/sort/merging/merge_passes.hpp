// The merges whose output goes to disk: chunks into a run, and runs into longer runs.
//
// A pass merges neighbouring runs of one level into runs of the next, so r runs at fan-in f take
// ceil(log_f r) passes, the last of which feeds the consumer. The pass before that one stops as
// soon as f runs are left: with f + 1 runs, only two are merged twice.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/core/linkage.hpp>
#include <outcore/memory/memory_grant.hpp>
#include <outcore/sort/job/sort_job.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Moves the first `count` chunks to disk. It uses only free memory: if there is none for a merge,
/// each chunk becomes a run of its own.
void spill_chunks(const sort_job& job, sorted_parts& parts, std::size_t count);

/// Keeps the list of runs, which is in memory, from growing with the data. It makes only full
/// merges, which would have been made later anyway. A small share allows only a short list.
void limit_run_count(const sort_job& job, const memory_grant& grant, sorted_parts& parts);

/// Spills and merges until one merge can read all of `parts`, and returns the memory that its
/// buffers may take. The newest chunks stay in memory if the buffers can do without it.
std::size_t prepare_last_merge(const sort_job& job, const memory_grant& grant, sorted_parts& parts);

/// How many of `runs` one merge in a fair share would read.
std::size_t fan_in_for(const sort_job& job, std::span<const stored_run> runs);

/// Merges each group of neighbours that one merge can read, for a caller that has no grant.
void merge_once(const sort_job& job, std::vector<stored_run>& runs);

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/sort/merging/merge_passes.ipp>
#endif
