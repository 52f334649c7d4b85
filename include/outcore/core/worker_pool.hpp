// Worker threads, and groups of tasks that run on them.
//
// The thread that waits for a group works through the queue meanwhile. So n threads of
// computation take n - 1 workers, no core idles while there is work, and a pool of no threads still
// works. Tasks never wait for one another, which rules out deadlock. A waiter that must soon feed
// the disk again takes only its own group's tasks: see `waiter_takes`.
#pragma once

#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <outcore/core/error.hpp>
#include <outcore/core/task_queue.hpp>
#include <utility>

namespace outcore {

/// Up to a number of threads, each of which starts when a task finds all others busy. It must
/// outlive its task groups. In the child of a `fork`, which has none of its parent's threads, it
/// starts new ones.
class worker_pool {
 public:
  explicit worker_pool(std::size_t threads)
      : worker_pool(threads, detail::waiter_takes::any_task) {}

  /// For the library's own use.
  worker_pool(std::size_t threads, detail::waiter_takes tasks)
      : threads_(threads),
        waiter_takes_(tasks),
        queue_(std::make_unique<detail::task_queue>(threads, tasks)) {}

  worker_pool(const worker_pool&) = delete;
  worker_pool& operator=(const worker_pool&) = delete;
  ~worker_pool() { forget_inherited_queue(); }

 private:
  friend class task_group;

  /// The queue of a parent process is leaked. Its mutex may be locked for ever, and destroying it
  /// would wait for threads that do not exist here.
  void forget_inherited_queue() noexcept {
    if (queue_ && queue_->process() != detail::current_process()) {
      [[maybe_unused]] const detail::task_queue* const leaked = queue_.release();
    }
  }

  detail::task_queue& queue() {
    forget_inherited_queue();
    if (!queue_) {
      queue_ = std::make_unique<detail::task_queue>(threads_, waiter_takes_);
    }
    return *queue_;
  }

  std::size_t threads_;
  detail::waiter_takes waiter_takes_;
  std::unique_ptr<detail::task_queue> queue_;
};

/// Tasks that are waited for together. Use it from the context's thread only. The destructor drops
/// the tasks that have not started and waits for the rest, so declare a group after all that its
/// tasks use.
class task_group {
 public:
  explicit task_group(worker_pool& pool) noexcept : pool_(&pool) {}
  task_group(const task_group&) = delete;
  task_group& operator=(const task_group&) = delete;

  ~task_group() {
    if (queue_ != nullptr && !is_inherited()) {
      queue_->abandon(state_);
    }
  }

  /// Queues `work`, which has run by the time `wait()` returns. It must not use the budget, start
  /// tasks or wait for them. Costs a lock and an allocation: give it 100 µs of work or more.
  void run(std::function<void()> work) {
    check_no_task_is_lost();
    queue_ = &pool_->queue();
    queue_->submit(state_, std::move(work));
  }

  /// Runs queued tasks until all of this group's are done, then rethrows the first failure.
  void wait() {
    check_no_task_is_lost();
    if (queue_ != nullptr && !is_inherited()) {
      queue_->finish(state_);
    }
    if (const std::exception_ptr failure = std::exchange(state_.failure, nullptr)) {
      std::rethrow_exception(failure);
    }
  }

  /// Whether `wait()` would return at once.
  [[nodiscard]] bool done() const {
    return queue_ == nullptr || is_inherited() || queue_->is_done(state_);
  }

 private:
  /// Whether its last task was queued by a parent process.
  [[nodiscard]] bool is_inherited() const noexcept {
    return queue_ != nullptr && queue_->process() != detail::current_process();
  }

  void check_no_task_is_lost() const {
    if (is_inherited() && state_.unfinished > 0) {
      detail::fail<usage_error>(
          "this job was running on the parent's threads when the process forked, so the child "
          "cannot go on with it: start the job after fork()");
    }
  }

  worker_pool* pool_;
  detail::task_queue* queue_ = nullptr;  // Null until the first task.
  detail::task_queue::group_state state_;
};

}  // namespace outcore
