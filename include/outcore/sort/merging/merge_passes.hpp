// The merges whose output goes to disk: chunks into a run, and runs into longer runs.
//
// A run's level is the number of times that its records have been merged from runs on disk. A pass
// merges neighbouring runs of one level into runs of the next, so r runs at fan-in f take
// ceil(log_f r) passes, the last of which feeds the consumer. The pass before the last stops as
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

/// Merges the first `count` chunks into one run on disk. It uses only free memory: if there is too
/// little for a merge, each chunk becomes a run of its own.
void spill_chunks(const sort_job& job, sorted_parts& parts, std::size_t count);

/// Merges runs if there are too many, so that their list, which is in memory, does not grow with
/// the data. The smaller the grant's share, the fewer runs are allowed. It makes only merges of the
/// full fan-in, which would have been made later anyway.
void limit_run_count(const sort_job& job, const memory_grant& grant, sorted_parts& parts);

/// Spills and merges until one merge can read all of `parts`, and returns the memory that this last
/// merge may use for its buffers. The newest chunks stay in memory if the buffers fit beside them.
std::size_t prepare_last_merge(const sort_job& job, const memory_grant& grant, sorted_parts& parts);

/// Returns the memory that a merge of `parts` may use, including what the chunks already hold.
/// Other operators are asked to give up as much of `share` as the merge can use. The result exceeds
/// `share` only if more memory is free and using it saves a pass.
std::size_t claim_share(const sort_job& job, std::size_t share, const sorted_parts& parts);

/// Merges `runs` into one run, with buffers of at most `allowance` bytes. It adds its progress to
/// `pass` and reports it.
stored_run merge_to_run(const sort_job& job, std::span<stored_run> runs, std::size_t allowance,
                        progress& pass);

/// Makes passes until all runs of `parts` are one. `parts` must have no chunks.
void merge_to_one_run(const sort_job& job, const memory_grant& grant, sorted_parts& parts);

/// How many of `runs` one merge could read with a fair share of the budget.
std::size_t fan_in_for(const sort_job& job, std::span<const stored_run> runs);

/// Makes one pass over `runs`, merging each group of neighbours that one merge can read. This is
/// for a caller that has no grant.
void merge_once(const sort_job& job, std::vector<stored_run>& runs);

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/sort/merging/merge_passes.ipp>
#endif
