// The bodies of worker_pool.hpp, which includes this file.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstring>
#include <mutex>
#include <outcore/core/task_queue.hpp>
#include <outcore/core/units.hpp>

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

OUTCORE_INLINE void worker_pool::spread(std::size_t count, std::size_t most_threads,
                                        const std::function<void(std::size_t)>& work) {
  const std::size_t threads = std::min({count, most_threads, threads_ + 1});
  if (threads <= 1) {
    for (std::size_t index = 0; index < count; ++index) {
      work(index);
    }
    return;
  }

  std::atomic<std::size_t> next{0};
  std::mutex failing;
  std::size_t failed_index = count;
  std::exception_ptr failure;
  const auto take_indices = [&] {
    for (std::size_t index = next++; index < count; index = next++) {
      try {
        work(index);
      } catch (...) {
        next = count;
        const std::lock_guard lock(failing);
        if (index < failed_index) {
          failed_index = index;
          failure = std::current_exception();
        }
      }
    }
  };

  task_group group(*this);
  group.run_shared(threads, std::cref(take_indices));
  group.queue_->finish(group.state_, detail::waiter_takes::own_tasks);
  if (failure) {
    std::rethrow_exception(failure);
  }
}

OUTCORE_INLINE void worker_pool::copy(const std::byte* from, std::size_t size, std::byte* to) {
  constexpr std::size_t part = 256_KiB;
  spread(detail::divide_up(size, part), size / part, [&](std::size_t index) {
    const std::size_t offset = index * part;
    std::memcpy(to + offset, from + offset, std::min(part, size - offset));
  });
}

OUTCORE_INLINE detail::task_totals worker_pool::totals() const noexcept {
  const bool is_usable = queue_ && queue_->process() == detail::current_process();
  return is_usable ? queue_->totals() : detail::task_totals{};
}

OUTCORE_INLINE task_group::~task_group() {
  if (queue_ != nullptr && !is_inherited()) {
    queue_->abandon(state_);
  }
}

OUTCORE_INLINE void task_group::run(std::function<void()> work) {
  run(detail::task_kind::parallel, std::move(work));
}

OUTCORE_INLINE void task_group::run(detail::task_kind kind, std::function<void()> work) {
  check_no_task_is_lost();
  queue_ = &pool_->queue();
  queue_->submit(state_, std::move(work), kind, 1);
}

OUTCORE_INLINE void task_group::run_shared(std::size_t most_threads, std::function<void()> work) {
  check_no_task_is_lost();
  queue_ = &pool_->queue();
  queue_->submit(state_, std::move(work), detail::task_kind::parallel,
                 std::clamp<std::size_t>(most_threads, 1, pool_->threads_ + 1));
}

OUTCORE_INLINE void task_group::wait() {
  check_no_task_is_lost();
  if (queue_ != nullptr && !is_inherited()) {
    queue_->finish(state_, detail::waiter_takes::any_task);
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
