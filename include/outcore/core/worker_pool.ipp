// The bodies of worker_pool.hpp, which includes this file.
#pragma once

#include <outcore/core/task_queue.hpp>

namespace outcore {

OUTCORE_INLINE worker_pool::worker_pool(std::size_t threads, detail::waiter_takes tasks)
    : threads_(threads),
      waiter_takes_(tasks),
      queue_(detail::heap_object<detail::task_queue>::make(threads, tasks)) {}

OUTCORE_INLINE worker_pool::~worker_pool() {
  forget_inherited_queue();
}

OUTCORE_INLINE void worker_pool::forget_inherited_queue() noexcept {
  if (queue_ && queue_->process() != detail::current_process()) {
    [[maybe_unused]] const detail::task_queue* const leaked = queue_.release();
  }
}

OUTCORE_INLINE detail::task_queue& worker_pool::queue() {
  forget_inherited_queue();
  if (!queue_) {
    queue_ = detail::heap_object<detail::task_queue>::make(threads_, waiter_takes_);
  }
  return *queue_;
}

OUTCORE_INLINE task_group::~task_group() {
  if (queue_ != nullptr && !is_inherited()) {
    queue_->abandon(state_);
  }
}

OUTCORE_INLINE void task_group::run(std::function<void()> work) {
  check_no_task_is_lost();
  queue_ = &pool_->queue();
  queue_->submit(state_, std::move(work));
}

OUTCORE_INLINE void task_group::wait() {
  check_no_task_is_lost();
  if (queue_ != nullptr && !is_inherited()) {
    queue_->finish(state_);
  }
  if (const std::exception_ptr failure = std::exchange(state_.failure, nullptr)) {
    std::rethrow_exception(failure);
  }
}

OUTCORE_INLINE bool task_group::done() const {
  return queue_ == nullptr || is_inherited() || queue_->is_done(state_);
}

OUTCORE_INLINE bool task_group::is_inherited() const noexcept {
  return queue_ != nullptr && queue_->process() != detail::current_process();
}

OUTCORE_INLINE void task_group::check_no_task_is_lost() const {
  if (is_inherited() && state_.unfinished > 0) {
    detail::fail<usage_error>(
        "this job was running on the parent's threads when the process forked, so the child "
        "cannot go on with it: start the job after fork()");
  }
}

}  // namespace outcore
