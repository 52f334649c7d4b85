// The bodies of run_former.hpp, which includes this file.
#pragma once

#include <algorithm>
#include <bit>
#include <cstring>
#include <outcore/sort/forming/chunk_pipeline.hpp>
#include <outcore/sort/forming/chunk_sizing.hpp>
#include <outcore/sort/forming/compaction.hpp>
#include <outcore/sort/forming/spill_policy.hpp>
#include <utility>

namespace outcore::detail {

OUTCORE_INLINE run_former::run_former(sort_job job, bool merges_early)
    : job_(std::move(job)),
      merges_early_(merges_early),
      pipeline_(heap_object<chunk_pipeline>::make(job_, parts_.chunks)),
      policy_(heap_object<spill_policy>::make(job_, parts_)),
      grant_(job_.budget(), *this,
             {.purpose = "a sort", .minimum = 8 * job_.sector(), .footprint = 2_KiB}) {}

OUTCORE_INLINE run_former::~run_former() {
  abandon();
}

OUTCORE_INLINE void run_former::expect(std::optional<std::uint64_t> records) {
  expected_ = records;
  grant_.enlist();
}

OUTCORE_INLINE void run_former::make_room(const record_bounds& record) {
  check_record_size(job_, record);
  grant_.run([&] {
    grant_.refuse_if_starved();
    job_.fit_transfers_to_share();
    take_back_room();
    while (pipeline_->open_chunk() == nullptr || !pipeline_->open_chunk()->room().fits(record)) {
      if (!try_to_enlarge_chunk()) {
        close_chunk(!chunk_shape::is_in_place(job_));
        open_chunk(record);
      }
    }
    room_ = pipeline_->open_chunk()->room();
  });
}

OUTCORE_INLINE void run_former::append(staged_records staged) {
  const framing layout = job_.layout();
  record_range& rest = staged.bytes;
  const auto copy = [&](std::size_t size) {
    std::memcpy(room_.cursor, std::exchange(rest.begin, rest.begin + size), size);
  };

  while (!rest.empty()) {
    const bool all_fit = rest.size() <= room_.space().size() && staged.count <= room_.records &&
                         staged.decoded <= room_.heap;
    // The decoded size of a single frame is not known, so the largest stands in for it.
    const record_bounds first{count_between(rest.begin, layout.end_of(rest.begin)),
                              staged.largest.decoded};
    if (!room_.fits(first)) {
      make_room(first);
    } else if (layout.is_fixed() || all_fit) {
      const std::size_t size = std::min(rest.size(), room_.space().size());
      copy(size);
      room_.add_records(size, staged.count, staged.decoded, staged.largest);
    } else {
      copy(first.stored);
      room_.add_frame(first);
      --staged.count;
    }
  }
}

OUTCORE_INLINE void run_former::fill_later(std::size_t size, chunk_filler fill) {
  pipeline_->open_chunk()->fill_later(room_.cursor, size, std::move(fill));
  room_.cursor += size;
}

OUTCORE_INLINE bool run_former::can_take_records() const noexcept {
  return !grant_.is_running() && reclaimable() + job_.budget().available() >= grant_.minimum() / 2;
}

OUTCORE_INLINE std::uint64_t run_former::taken() const noexcept {
  return pipeline_->taken();
}

OUTCORE_INLINE sorted_parts run_former::finish() {
  sorted_parts parts = grant_.run([&] {
    job_.fit_transfers_to_share();
    sort_all();
    policy_->stop_appending();
    if (parts_.runs.empty() && parts_.memory() > grant_.share() / 4 * 3) {
      // The chunks fill most of this sort's share. Combine duplicates now, or the next operator's
      // allocations will force them to disk uncombined.
      compact_chunks();
    }
    job_.ctx->report({phase::forming_runs, taken() + skipped_, taken() + skipped_});
    grant_.set_bookkeeping(0);
    return std::exchange(parts_, {});
  });
  grant_.withdraw();
  return parts;
}

OUTCORE_INLINE chunk_outlook run_former::outlook() const noexcept {
  return {.sector = job_.sector(),
          .threads = job_.threads(),
          .share = grant_.share(),
          .reach = grant_.reach(),
          .held = parts_.memory(),
          .expected = expected_.value_or(0) * job_.layout().fixed_size(),
          .has_spilled = !parts_.runs.empty(),
          .is_in_order = policy_->is(spill_policy::state::appending),
          .is_in_place = chunk_shape::is_in_place(job_)};
}

OUTCORE_INLINE bool run_former::find_room(std::size_t bytes) {
  while (bytes > job_.budget().available() && pipeline_->is_sorting()) {
    pipeline_->finish_oldest();
  }
  return grant_.try_to_grow(bytes);
}

OUTCORE_INLINE bool run_former::try_to_enlarge_chunk() {
  chunk_buffer* const chunk = pipeline_->open_chunk();
  if (chunk == nullptr) {
    return false;
  }
  // A chunk without spare memory is sorted in place, or was made for a single large record.
  const bool is_first = taken() == 0 && chunk->shape().spare > 0;
  if (!is_first && !chunk_shape::is_in_place(job_)) {
    return false;
  }

  constexpr std::size_t growth = 4;
  const chunk_shape current = chunk->shape();
  const chunk_shape larger =
      chunk_shape::of_size(job_, std::min(growth * current.records, chunk_size(outlook())));
  if (larger.records <= current.records || !find_room(larger.cost() - current.cost())) {
    return false;
  }
  chunk->grow(larger);
  return true;
}

OUTCORE_INLINE bool run_former::can_add_chunk(const record_bounds& record) {
  if (chunk_shape::is_in_place(job_) || pipeline_->chunks() >= widest_merge) {
    return false;
  }
  const chunk_shape shape = chunk_shape::for_record(job_, record, chunk_size(outlook()));

  // Each slice of a merge's output costs a search in every chunk, so the output buffer must grow
  // with the chunks. Keep a part of their memory for it, and at least the minimum for a merge.
  const std::size_t to_merge = std::max(
      job_.for_merged_output(parts_.memory()),
      merge_planner(job_, {}, parts_.chunks).least_memory() + record.stored + record.decoded);
  const std::size_t to_compact =
      policy_->is(spill_policy::state::compacting)
          ? compaction_head_start(policy_->fresh_chunks() + 1, shape.records)
          : 0;

  // The merge comes after the chunk is sorted, and can use what was its scratch memory.
  return find_room(std::max(shape.cost(), shape.records + to_merge + to_compact));
}

OUTCORE_INLINE void run_former::open_chunk(const record_bounds& record) {
  if (pipeline_->records() / 2 >= job_.reduction.limit) {
    compact_chunks();
  }
  if (pipeline_->chunks() > 0 && !can_add_chunk(record) && !makes_room_by_compacting(record)) {
    sort_all();
    policy_->make_way();
  }
  if (merges_early_) {
    limit_run_count(job_, grant_, parts_);
  }
  grant_.set_bookkeeping(parts_.footprint());

  std::size_t size = chunk_size(outlook());
  if (taken() == 0) {
    size = std::min(size, std::max(8_KiB, std::bit_ceil(2 * record.stored)));
  }
  while (size >= 2 * job_.sector() &&
         !find_room(chunk_shape::for_record(job_, record, size).cost())) {
    size = round_down(size / 2, job_.sector());
  }
  const chunk_shape shape = chunk_shape::for_record(job_, record, size);
  job_.budget().require(shape.cost(), "a sort");
  pipeline_->open(shape);
}

OUTCORE_INLINE bool run_former::makes_room_by_compacting(const record_bounds& record) {
  if (!policy_->is(spill_policy::state::compacting)) {
    return false;
  }
  compact_chunks();
  const chunk_shape next = chunk_shape::for_record(job_, record, chunk_size(outlook()));
  return find_room(next.cost() + (parts_.memory() / 4)) && can_add_chunk(record);
}

OUTCORE_INLINE void run_former::compact_chunks() {
  if (policy_->is(spill_policy::state::compacting)) {
    sort_all();
    chunk_outlook full_size = outlook();
    full_size.has_spilled = true;
    policy_->compact(chunk_size(full_size));
  }
}

OUTCORE_INLINE void run_former::take_back_room() noexcept {
  if (room_.cursor != nullptr) {
    pipeline_->open_chunk()->take_back(std::exchange(room_, {}));
  }
}

OUTCORE_INLINE void run_former::close_chunk(bool on_worker) {
  if (pipeline_->close(on_worker)) {
    policy_->note_chunk();
    const std::uint64_t done = taken() + skipped_;
    job_.ctx->report({phase::forming_runs, done, done > expected_ ? std::nullopt : expected_});
  }
  policy_->keep_appending();
}

OUTCORE_INLINE void run_former::sort_all() {
  take_back_room();
  close_chunk(pipeline_->is_sorting());
  while (pipeline_->is_sorting()) {
    pipeline_->finish_oldest();
  }
}

OUTCORE_INLINE std::size_t run_former::reclaimable() const noexcept {
  return parts_.memory() + pipeline_->memory() + policy_->memory();
}

OUTCORE_INLINE void run_former::give_back(std::size_t bytes) {
  const std::size_t before = reclaimable();
  job_.fit_transfers_to_share();
  take_back_room();
  const chunk_buffer* const chunk = pipeline_->open_chunk();
  grant_.note_turn(chunk != nullptr && chunk->size() < job_.sector() / 4);

  sort_all();
  if (reclaimable() + bytes > before) {
    compact_chunks();
  }
  if (reclaimable() + bytes > before) {
    policy_->spill_all();
    grant_.set_bookkeeping(parts_.footprint());
  }
}

OUTCORE_INLINE void run_former::abandon() noexcept {
  room_ = {};
  pipeline_->abandon();
  policy_->abandon();
  parts_ = {};
}

}  // namespace outcore::detail
