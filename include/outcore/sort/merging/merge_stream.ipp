// The bodies of merge_stream.hpp, which includes this file.
#pragma once

#include <outcore/sort/merging/merge_passes.hpp>
#include <outcore/sort/merging/parallel_merger.hpp>

namespace outcore::detail {

OUTCORE_INLINE merge_stream::merge_stream(sort_job job, sorted_parts parts, std::size_t owner_size)
    : job_(std::move(job)),
      parts_(std::move(parts)),
      totals_(parts_.runs, parts_.chunks),
      grant_(job_.budget(), *this,
             {.purpose = "a sort", .minimum = 4 * job_.sector(), .footprint = owner_size + 256}) {
  grant_.enlist();
}

OUTCORE_INLINE merge_stream::~merge_stream() {
  close();
}

OUTCORE_INLINE record_range merge_stream::peek() {
  return grant_.run([this] {
    lent_ = {};
    if (ready_.empty()) {
      job_.ctx->report({phase::final_merge, consumed_, totals_.bytes});
      fetch();
    }
    return ready_;
  });
}

OUTCORE_INLINE byte_span merge_stream::lend(std::size_t size) noexcept {
  lent_ = {ready_.begin, size};
  consume(size);
  grant_.update();
  return lent_;
}

OUTCORE_INLINE void merge_stream::fetch() {
  if (!merger_) {
    front_ = {};
    if (parts_.runs.empty() && parts_.chunks.size() <= 1) {
      show_only_chunk();
      return;
    }
    if (reads_one_run_) {
      read_only_run();
      return;
    }
    open();
  }

  if (back_.size() == 0) {
    merger_->start_round(front_.bytes());
  } else {
    std::swap(front_, back_);
  }
  ready_ = {front_.data(), front_.data() + finish_round()};

  if (ready_.empty()) {
    close();
    parts_ = {};
    front_ = {};
    grant_.set_bookkeeping(0);
  } else if (back_.size() > 0) {
    merger_->start_round(back_.bytes());
  }
}

OUTCORE_INLINE std::size_t merge_stream::finish_round() {
  const merged_round round = merger_->finish_round();
  consumed_ += round.taken - round.size;
  totals_.largest.include(round.grown);
  return round.size;
}

OUTCORE_INLINE void merge_stream::show_only_chunk() {
  if (!parts_.chunks.empty()) {
    front_ = std::move(parts_.chunks.front().memory);
    ready_ = parts_.chunks.front().records;
    parts_.chunks.clear();
  }
}

OUTCORE_INLINE void merge_stream::read_only_run() {
  if (parts_.runs.size() > 1) {
    job_.fit_transfers_to_share();
    merge_to_one_run(job_, grant_, parts_);
    grant_.set_bookkeeping(parts_.footprint());
    count_passes();
    totals_.bytes = consumed_ + parts_.runs.front().size();  // A reduction may change the totals.
    totals_.largest.include(parts_.runs.front().largest);
  }
  stored_run& run = parts_.runs.front();
  const buffer_shape shape = shape_for_reading(*job_.ctx, job_.layout(), run.largest.stored,
                                               stream_buffer_size(*job_.ctx), 1);
  front_ = allocate(*job_.ctx, shape, "the output of a merge");
  ready_ =
      stored_run_reader(*job_.ctx, job_.layout(), shape, front_.bytes(), run, spent_sectors::keep)
          .blocks()
          .take_block();
  run.begin += ready_.size();
  if (ready_.empty()) {
    parts_ = {};
    front_ = {};
    grant_.set_bookkeeping(0);
  }
}

OUTCORE_INLINE void merge_stream::open() {
  job_.fit_transfers_to_share();
  const auto count_bookkeeping = [this] {
    grant_.set_bookkeeping(parts_.footprint() +
                           parallel_merger::footprint(std::min(parts_.runs.size(), widest_merge)));
  };
  count_bookkeeping();
  const std::size_t runs_before = parts_.runs.size();
  const std::size_t allowance = prepare_last_merge(job_, grant_, parts_);
  count_bookkeeping();  // Passes leave fewer runs.
  const merge_planner planner(job_, parts_.runs, parts_.chunks);
  const merge_plan plan = planner.plan(allowance);
  job_.budget().require(planner.cost(plan), "a merge");
  wasted_ += spills_ > 0 && parts_.runs.size() < runs_before ? planner.totals().bytes / 2 : 0;
  count_passes();
  totals_.bytes = consumed_ + planner.totals().bytes;  // A reduction may change the totals.
  totals_.largest.include(planner.totals().largest);

  buffer_shape half = planner.output(plan);
  half.blocks = 1;
  front_ = allocate(*job_.ctx, half, "the output of a merge");
  if (plan.output_blocks > 1) {
    back_ = allocate(*job_.ctx, half, "the output of a merge");
  }
  merger_memory_ = planner.cost(plan) - front_.counted();
  merger_ = heap_object<parallel_merger>::make(job_, parts_.runs, parts_.chunks, plan,
                                               spent_sectors::discard);
  parts_.runs.clear();

  if (back_.size() > 0) {
    merger_->start_round(back_.bytes());
  }
}

OUTCORE_INLINE void merge_stream::close() noexcept {
  merger_ = {};
  back_ = {};
  merger_memory_ = 0;
}

OUTCORE_INLINE void merge_stream::count_passes() noexcept {
  for (const stored_run& run : parts_.runs) {
    const std::size_t passes = std::max(passes_, run.level + 1);
    job_.ctx->internals().counters.merge_passes += passes - std::exchange(passes_, passes);
  }
}

OUTCORE_INLINE std::size_t merge_stream::reclaimable() const noexcept {
  return parts_.memory() + merger_memory_ + front_.counted() - front_.cost_of_keeping(lent_);
}

OUTCORE_INLINE void merge_stream::give_back(std::size_t /*bytes*/) {
  if (reads_one_run_) {
    parts_.runs.front().begin -= std::exchange(ready_, {}).size();
    front_.keep_only(lent_);
    return;
  }
  job_.fit_transfers_to_share();
  std::vector<stored_run> runs;
  const auto store = [&](const memory_block& memory, record_range records) {
    if (!records.empty()) {
      runs.push_back(store_in_place(job_.store, memory.bytes(), records, totals_.largest));
      wasted_ += merger_ ? round_up(records.size(), job_.sector()) : 0;
    }
  };

  // The records that were already merged become the first runs, so that they still win ties.
  store(front_, std::exchange(ready_, {}));
  if (merger_) {
    store(back_, {back_.data(), back_.data() + finish_round()});
    merger_->add_remainder_to(runs);
    close();
  }
  for (stored_run& run : parts_.runs) {
    runs.push_back(std::move(run));
  }
  parts_.runs.swap(runs);
  front_.keep_only(lent_);

  std::erase_if(parts_.chunks, [](const sorted_chunk& chunk) { return chunk.records.empty(); });
  spill_chunks(job_, parts_, parts_.chunks.size());
  grant_.set_bookkeeping(parts_.footprint());

  constexpr std::size_t harmless_spills = 2;
  reads_one_run_ = ++spills_ > harmless_spills && !parts_.runs.empty() &&
                   wasted_ > merge_totals(parts_.runs, {}).bytes / 2;
}

OUTCORE_INLINE void merge_stream::abandon() noexcept {
  close();
  parts_ = {};
  front_.keep_only(lent_);
}

}  // namespace outcore::detail
