// The bodies of sequence_heap.hpp, which includes this file.
#pragma once

#include <algorithm>
#include <bit>
#include <exception>
#include <outcore/containers/heap/sequence_merger.hpp>
#include <utility>

namespace outcore::detail {

/// A priority queue holds the windows of several runs at once, beside its front and a few decoded
/// records. So the budget must have room for this many pages, and for this many of its records.
inline constexpr std::size_t least_queue_units = 16;

OUTCORE_INLINE sequence_heap::sequence_heap(context& ctx, std::shared_ptr<const sort_kernel> kernel,
                                            heap_owner& owner, std::size_t owner_size)
    : job_{.ctx = &ctx,
           .store = page_store::shared_by(ctx),
           .kernel = std::move(kernel),
           .is_read_early = true},
      owner_(&owner),
      grant_(ctx.budget(), *this,
             {.purpose = "a priority queue",
              .minimum = 4 * job_.sector(),
              .footprint = owner_size + 1_KiB}) {
  if (ctx.options().memory < least_queue_units * ctx.page_size()) {
    detail::fail<budget_error>("a priority queue", least_queue_units * ctx.page_size(),
                               ctx.options().memory);
  }
  check_record_size(job_.layout().fixed_size());
  former_ = heap_object<run_former>::make(job_, true);
  backlog_ = heap_object<sequence_merger>::make(job_, grant_);
}

OUTCORE_INLINE sequence_heap::~sequence_heap() = default;

OUTCORE_INLINE void sequence_heap::check_record_size(std::size_t size) const {
  if (size > job_.budget().limit() / least_queue_units) {
    const std::size_t needed = whole_budget_for((size + 1) * least_queue_units);
    detail::fail<budget_error>(message({"a priority queue with a record of ", size, " bytes"}),
                               needed, job_.ctx->options().memory);
  }
}

OUTCORE_INLINE void sequence_heap::make_room(const record_bounds& record) {
  // This call runs outside a step of `grant_`, so that the former can take memory from the rest of
  // the queue.
  try {
    has_new_records_ = true;
    former_->make_room(record);
  } catch (...) {
    fail();
  }
}

OUTCORE_INLINE void sequence_heap::refill() {
  try {
    grant_.run([this] {
      grant_.refuse_if_starved();
      job_.fit_transfers_to_share();
      finish_next();
      front_ = std::exchange(next_, {});
      adapt_front_size();

      bool is_worth_a_task = !front_.records.empty();
      if (front_.records.empty()) {
        // A round ends early when it uses up a window.
        is_worth_a_task = prepare(front_);
        do {
          start_round(front_);
          front_.records.end += backlog_->finish_round();
        } while (backlog_->bytes() > 0 &&
                 free_part(front_).size() >= std::max(front_.size(), front_.largest.stored));
      }
      if (is_worth_a_task && (backlog_->bytes() > 0 || has_new_records_)) {
        is_merging_next_ = prepare(next_);
        is_merging_next_ ? start_round(next_) : void(next_ = {});
      }
      grant_.set_bookkeeping(backlog_->footprint());
    });
  } catch (...) {
    fail();
  }
}

OUTCORE_INLINE bool sequence_heap::grow_or_flush_heap(const record_bounds& record) {
  try {
    return grant_.run([&] {
      const std::size_t memory = owner_->heap_memory_with(record);
      if (memory <= most_heap_memory() && grant_.try_to_grow(memory)) {
        owner_->grow_heap(record);
        return true;
      }
      flush();
      front_size_ /= 4;
      return false;
    });
  } catch (...) {
    fail();
  }
}

OUTCORE_INLINE void sequence_heap::release_front() {
  if (front_.memory.size() > 0) {
    grant_.run([this] {
      front_ = {};
      owner_->set_bound(nullptr);
      grant_.set_bookkeeping(0);
    });
  }
}

OUTCORE_INLINE void sequence_heap::fail() {
  former_ = {};
  grant_.run([] { std::rethrow_exception(std::current_exception()); });
  std::terminate();  // The step has thrown.
}

OUTCORE_INLINE std::size_t sequence_heap::most_heap_memory() const noexcept {
  constexpr std::size_t fits_in_cache = 256_KiB;
  return std::clamp(grant_.share() / 8, 1_KiB, fits_in_cache);
}

OUTCORE_INLINE void sequence_heap::adapt_front_size() noexcept {
  const std::size_t heap = most_heap_memory();
  const std::size_t peak = owner_->take_heap_peak();
  if (peak > heap / 4) {
    front_size_ /= 2;
  } else if (peak < heap / 16) {
    front_size_ *= 2;
  }

  // Each refill has a fixed cost, and searches every sequence. In a small share, it may also have
  // to read every window again. A front of 1 MiB a thread repays that, and stays in the cache.
  const std::size_t share = grant_.share();
  const std::size_t least = std::bit_floor(std::clamp(share / 8, 1_KiB, 32_KiB));
  const std::size_t most = std::bit_floor(std::min(share / 32, job_.threads() * 1_MiB));
  front_size_ = std::clamp(front_size_, least, std::max(least, most));
}

OUTCORE_INLINE bool sequence_heap::prepare(sorted_chunk& buffer) {
  if (std::exchange(has_new_records_, false)) {
    backlog_->add_newest(former_->finish());
  }
  backlog_->prepare();

  // The merge needs spare memory as large as the buffer. The buffer also has room for marks, which
  // it needs if a flush turns it into a chunk.
  const record_bounds largest = backlog_->largest();
  const std::size_t least = job_.layout().room_for_one(largest.stored) + (2 * cache_line);
  std::size_t size = std::min<std::uint64_t>(front_size_, std::bit_ceil(2 * backlog_->bytes()));
  const std::size_t heads = backlog_->for_chunk_heads();
  while (size > least && !grant_.try_to_grow((2 * size) + heads) && size > job_.sector()) {
    size /= 2;
  }
  buffer = {
      memory_block(job_.budget(), job_.chunk_memory(std::max(size, least)), "a priority queue"),
      {},
      largest};
  buffer.mark(job_.layout(), 0);
  return backlog_->plan_rounds(buffer.memory.size());
}

OUTCORE_INLINE std::span<std::byte> sequence_heap::free_part(
    const sorted_chunk& buffer) const noexcept {
  const std::size_t size = buffer.memory.size();
  return buffer.memory.bytes().first(size - job_.layout().marks_size(size)).subspan(buffer.size());
}

OUTCORE_INLINE void sequence_heap::start_round(const sorted_chunk& buffer) {
  const std::byte* const last = backlog_->start_round(free_part(buffer));
  owner_->set_bound(backlog_->bytes() > 0 ? last : nullptr);
}

OUTCORE_INLINE void sequence_heap::finish_next() {
  if (std::exchange(is_merging_next_, false)) {
    next_.records.end += backlog_->finish_round();
  }
}

OUTCORE_INLINE void sequence_heap::flush() {
  // The front's records are older than any equal ones. The heap's records have equals only in the
  // front, because they came before the bound, or were pushed when the backlog was empty.
  finish_next();
  for (sorted_chunk* buffer : {&next_, &front_}) {
    sorted_chunk chunk = std::exchange(*buffer, {});
    if (!chunk.records.empty()) {
      chunk.pack(job_);
      backlog_->add_oldest(std::move(chunk));
    }
  }
  if (sorted_chunk chunk = owner_->flush_heap(); !chunk.records.empty()) {
    chunk.pack(job_);
    sorted_parts newest;
    newest.chunks.push_back(std::move(chunk));
    backlog_->add_newest(std::move(newest));
  }
}

OUTCORE_INLINE std::size_t sequence_heap::reclaimable() const noexcept {
  return backlog_->memory() + front_.memory.counted() + next_.memory.counted() +
         owner_->heap_memory();
}

OUTCORE_INLINE void sequence_heap::give_back(std::size_t bytes) {
  const std::size_t goal = reclaimable() - std::min(reclaimable(), bytes);
  job_.fit_transfers_to_share();
  finish_next();
  backlog_->shrink();

  // After a flush, the next pop must merge a new front. So flush only if spilling the chunks would
  // not be enough, or if freeing the unused parts of the front and the heap may avoid a spill.
  const std::size_t outside = reclaimable() - backlog_->memory();
  if (reclaimable() > goal && (outside > goal || outside > backlog_->memory() / 2)) {
    flush();
    backlog_->shrink();
  }
  const bool spills = reclaimable() > goal;
  grant_.note_turn(spills && backlog_->memory() < job_.sector() / 2);
  if (spills) {
    backlog_->spill();
  }
  grant_.set_bookkeeping(backlog_->footprint());
}

OUTCORE_INLINE void sequence_heap::abandon() noexcept {
  backlog_->clear();
  is_merging_next_ = false;
  front_ = {};
  next_ = {};
  owner_->abandon_heap();
}

}  // namespace outcore::detail
