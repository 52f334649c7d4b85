// Merges sorted arrays of fixed-size records on all threads, and hands out the result in rounds.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <outcore/core/linkage.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/sort/job/sort_job.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

class parallel_merger;

class chunk_merger {
 public:
  /// The buffers take about `allowance` bytes at most.
  chunk_merger(context& ctx, std::shared_ptr<const sort_kernel> kernel, std::size_t allowance);

  chunk_merger(const chunk_merger&) = delete;
  chunk_merger& operator=(const chunk_merger&) = delete;
  ~chunk_merger();

  /// Starts a new merge. None of `inputs` may be empty, and all must stay valid until it has ended.
  void start(std::span<const byte_span> inputs);

  /// The next merged records, which are valid until the next call. Empty once the merge has ended.
  byte_span next();

 private:
  sort_job job_;
  std::size_t allowance_;
  std::vector<sorted_chunk> chunks_;
  std::array<memory_block, 2> outputs_;  // The workers fill the first while the second is read.
  heap_object<parallel_merger> merger_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/sort/merging/chunk_merger.ipp>
#endif
