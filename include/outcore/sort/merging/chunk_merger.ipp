// The bodies of chunk_merger.hpp, which includes this file.
#pragma once

#include <outcore/sort/merging/parallel_merger.hpp>
#include <utility>

namespace outcore::detail {

OUTCORE_INLINE chunk_merger::chunk_merger(context& ctx, std::shared_ptr<const sort_kernel> kernel,
                                          std::size_t allowance)
    : job_{&ctx, nullptr, std::move(kernel)}, allowance_(allowance) {}

OUTCORE_INLINE chunk_merger::~chunk_merger() = default;

OUTCORE_INLINE void chunk_merger::start(std::span<const byte_span> inputs) {
  merger_ = {};
  chunks_.clear();
  const framing layout = job_.layout();
  for (const byte_span records : inputs) {
    chunks_.push_back({{}, layout.mark(records, nullptr), {layout.fixed_size(), 0}, 0});
  }

  const merge_planner planner(job_, {}, chunks_);
  const merge_plan plan = planner.plan(allowance_);
  for (memory_block& output : outputs_) {
    if (output.size() != planner.output(plan).capacity()) {
      output = {};
      output =
          memory_block(job_.budget(), planner.output(plan).capacity(), "the output of a merge");
    }
  }
  merger_ = heap_object<parallel_merger>::make(job_, std::span<stored_run>(), chunks_, plan,
                                               spent_sectors::keep);
  merger_->start_round(outputs_[0].bytes());
}

OUTCORE_INLINE byte_span chunk_merger::next() {
  const std::size_t size = merger_ ? merger_->finish_round().size : 0;
  if (size == 0) {
    merger_ = {};
    return {};
  }
  std::swap(outputs_[0], outputs_[1]);
  merger_->start_round(outputs_[0].bytes());
  return outputs_[1].bytes().first(size);
}

}  // namespace outcore::detail
