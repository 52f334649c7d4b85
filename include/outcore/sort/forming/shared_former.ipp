// The bodies of shared_former.hpp, which includes this file.
#pragma once

#include <algorithm>
#include <bit>

namespace outcore::detail {

OUTCORE_INLINE std::shared_ptr<shared_former> shared_former::make(const sort_job& job) {
  const auto shared = std::make_shared<shared_former>(job);
  return {shared.get(), [shared](shared_former* owned) { owned->dismiss(); }};
}

OUTCORE_INLINE shared_former::shared_former(const sort_job& job)
    : parent_(job.ctx),
      branch_(*job.ctx, 0),
      former_(heap_object<run_former>::make(sort_job{&branch_, job.store, job.kernel}, true)),
      kept_(std::min(8 * job.sector(), job.budget().limit() / 2)),
      loan_(job.budget(), 0, loan_purpose) {
  memory_user& user = *this;
  grant_.emplace(job.budget(), user,
                 grant_terms{.purpose = "a sorter", .minimum = kept_, .footprint = 24_KiB});
}

OUTCORE_INLINE shared_former::~shared_former() = default;

OUTCORE_INLINE heap_object<staging_buffer> shared_former::open_buffer() {
  // The size of the loan is computed afresh below, so forget what the budget has reclaimed.
  parent_->budget().stop_offering(*this);
  lost_ = 0;
  std::unique_lock lock(mutex_);
  kept_ = grant_->minimum() + buffers_memory_;
  lock.unlock();

  // The more producers there are, the smaller each new buffer is. So even hundreds of producers
  // leave most memory to the sort.
  constexpr std::size_t smallest = 256;
  constexpr std::size_t cached = 64_KiB;
  grant_->enlist();
  const std::size_t for_buffers = (grant_->share() + kept_) / 4;
  const std::size_t size = std::bit_floor(
      std::clamp((for_buffers - std::min(for_buffers, kept_)) / 16, smallest, cached));

  // This may throw `budget_error`. It is outside the step, so that the sorter stays usable.
  kept_ += size;
  loan_.resize(std::max(loan_.size(), kept_));

  return grant_->run([&] {
    const std::size_t wanted = grant_->share() - std::min(grant_->share(), reclaimable());
    static_cast<void>(grant_->try_to_grow(wanted));
    loan_.resize(loan_.size() + std::min(wanted, parent_->budget().available() / 16 * 15));

    const std::lock_guard guard(mutex_);
    branch_.budget().set_limit(lent_ = loan_.size());
    heap_object<staging_buffer> buffer = heap_object<staging_buffer>::make(branch_, size);
    buffers_memory_ += size;
    return buffer;
  });
}

OUTCORE_INLINE void shared_former::flush(staging_buffer& buffer) {
  const std::lock_guard lock(mutex_);
  const staged_records records = buffer.records();
  buffer.clear();
  latch_.run([&] { former().append(records); });
}

OUTCORE_INLINE void shared_former::close_buffer(heap_object<staging_buffer> buffer) noexcept {
  const std::lock_guard lock(mutex_);
  buffers_memory_ -= buffer->memory();
  buffer = {};
}

OUTCORE_INLINE void shared_former::check_all_closed() {
  const std::lock_guard lock(mutex_);
  if (buffers_memory_ > 0) {
    fail<usage_error>("cannot finish a sorter while it has open producers: close or destroy them");
  }
}

OUTCORE_INLINE void shared_former::finish(sorted_parts& parts) {
  sorted_parts produced = grant_->run([this] {
    const std::lock_guard lock(mutex_);
    return latch_.run([this] { return former().finish(); });
  });
  dismiss();

  // The loan has just been returned, so the chunks fit without making anything spill.
  for (sorted_chunk& chunk : produced.chunks) {
    chunk.memory.move_to(parent_->budget());
    parts.chunks.push_back(std::move(chunk));
  }
  parts.runs.insert(parts.runs.end(), produced.runs.begin(), produced.runs.end());
}

OUTCORE_INLINE void shared_former::dismiss() noexcept {
  abandon();
  grant_.reset();
}

OUTCORE_INLINE run_former& shared_former::former() {
  if (!former_) {
    fail<usage_error>("cannot use a producer after its sorter has failed or has been destroyed");
  }
  if (branch_.budget().limit() < lent_) {
    branch_.budget().set_limit(lent_);
  }
  return *former_;
}

OUTCORE_INLINE std::size_t shared_former::reclaimable() const noexcept {
  return loan_.size() - std::min(loan_.size(), kept_);
}

OUTCORE_INLINE void shared_former::give_back(std::size_t bytes) {
  const std::lock_guard lock(mutex_);
  memory_budget& budget = branch_.budget();
  budget.set_limit(loan_.size());
  bytes = std::min(bytes, reclaimable());
  latch_.run([&] { budget.make_room(bytes); });
  const std::size_t freed = std::min(bytes, budget.available());
  budget.set_limit(budget.limit() - freed);
  loan_.resize(lent_ = loan_.size() - freed);
  if (lost_ == 0 && freed > 0) {
    parent_->budget().start_offering(*this);
  }
  lost_ += freed;
}

// NOLINTNEXTLINE(bugprone-exception-escape): the memory is free, so taking it cannot fail
OUTCORE_INLINE void shared_former::offer(std::size_t bytes) noexcept {
  bytes = std::min({bytes, lost_, parent_->budget().available()});
  loan_.resize(loan_.size() + bytes);
  lent_ = loan_.size();
  grant_->update();
  lost_ -= bytes;
  if (lost_ == 0) {
    parent_->budget().stop_offering(*this);
  }
}

OUTCORE_INLINE void shared_former::abandon() noexcept {
  parent_->budget().stop_offering(*this);
  lost_ = 0;
  const std::lock_guard lock(mutex_);
  former_ = {};
  branch_.budget().set_limit(branch_.budget().used());  // That also frees the cached mappings.
  loan_ = memory_reservation(parent_->budget(), 0, loan_purpose);
}

}  // namespace outcore::detail
