// Worker threads, and groups of tasks that run on them.
//
// A thread that waits for a group runs queued tasks in the meantime. So computing on n threads
// takes n - 1 workers, no core idles while there is work, and a pool with no threads still works.
// A task waits only for tasks that it has started itself, and runs those that no worker has taken,
// which rules out deadlock. A waiting thread that others depend on runs only its own group's tasks:
// see `waiter_takes`.
#pragma once

#include <cstddef>
#include <exception>
#include <functional>
#include <outcore/core/error.hpp>
#include <outcore/core/linkage.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/core/task_state.hpp>
#include <utility>

namespace outcore {

/// A pool of up to `threads` workers. A worker starts only when a task finds all the others busy.
/// The pool must outlive its task groups. The child of a `fork` has none of its parent's threads,
/// so the pool starts new ones there.
class worker_pool {
 public:
  explicit worker_pool(std::size_t threads)
      : worker_pool(threads, detail::waiter_takes::any_task) {}

  /// For the library's own use.
  worker_pool(std::size_t threads, detail::waiter_takes tasks);

  worker_pool(const worker_pool&) = delete;
  worker_pool& operator=(const worker_pool&) = delete;
  ~worker_pool();

  // The rest is for the library's own use.

  /// Calls `work(index)` for each index below `count`, on up to `most_threads` threads including
  /// this one, and returns when all calls have. If calls throw, this rethrows the exception of the
  /// lowest index. Unlike a `task_group`, it costs the caller one task whatever `count` is, and may
  /// be called from inside a task.
  void spread(std::size_t count, std::size_t most_threads,
              const std::function<void(std::size_t)>& work);

  /// Copies `size` bytes, on several threads if they are many. The two ranges must not overlap.
  void copy(const std::byte* from, std::size_t size, std::byte* to);

  [[nodiscard]] detail::task_totals totals() const noexcept;

 private:
  friend class task_group;

  /// In the child of a `fork`, leaks the queue that was inherited from the parent. Its mutex may be
  /// locked for ever, and destroying it would wait for threads that do not exist in the child.
  void forget_inherited_queue() noexcept;

  detail::task_queue& queue();

  std::size_t threads_;
  detail::waiter_takes waiter_takes_;
  detail::heap_object<detail::task_queue> queue_;
};

/// Tasks that are waited for together. Use a group from the context's thread only. The destructor
/// drops the tasks that have not started and waits for the rest, so declare a group after
/// everything that its tasks use.
class task_group {
 public:
  explicit task_group(worker_pool& pool) noexcept : pool_(&pool) {}
  task_group(const task_group&) = delete;
  task_group& operator=(const task_group&) = delete;

  ~task_group();

  /// Queues `work`, which has run by the time `wait()` returns. `work` must not use the budget,
  /// start tasks or wait for tasks. A task costs a lock, an allocation and two system calls that
  /// measure its CPU time, so give it 100 µs of work or more.
  void run(std::function<void()> work);

  /// For the library's own use: as `run`, with the kind that the task's time counts as.
  void run(detail::task_kind kind, std::function<void()> work);

  /// For the library's own use: queues one job that between one and `most_threads` threads share.
  /// Each of them calls `work`, which must take parts of the job until none is left. This is
  /// cheaper than a task for each part, if the parts are short.
  ///
  /// When the first call returns or throws, the group drops every task that has not started. So the
  /// group must have no other task until `wait()`, and a failure may leave parts undone. Each
  /// thread copies `work`, and that copy must not throw: pass a `std::cref`, or a lambda that
  /// captures at most two pointers or numbers.
  void run_shared(std::size_t most_threads, std::function<void()> work);

  /// Runs queued tasks until all of this group's are done, then rethrows the first failure.
  void wait();

  /// Whether `wait()` would return at once.
  [[nodiscard]] bool done() const;

 private:
  friend class worker_pool;

  /// Whether the group's last task was queued by a parent process, before a `fork`.
  [[nodiscard]] bool is_inherited() const noexcept;

  /// Throws `usage_error` in the child of a `fork` if the parent left tasks of this group
  /// unfinished.
  void check_no_task_is_lost() const;

  worker_pool* pool_;
  detail::task_queue* queue_ = nullptr;  // Null until the first task.
  detail::group_state state_;
};

}  // namespace outcore

#if OUTCORE_HAS_BODIES
#include <outcore/core/worker_pool.ipp>
#endif
