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
#include <outcore/core/linkage.hpp>
#include <outcore/core/task_state.hpp>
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
  worker_pool(std::size_t threads, detail::waiter_takes tasks);

  worker_pool(const worker_pool&) = delete;
  worker_pool& operator=(const worker_pool&) = delete;
  ~worker_pool();

 private:
  friend class task_group;

  /// The queue of a parent process is leaked. Its mutex may be locked for ever, and destroying it
  /// would wait for threads that do not exist here.
  void forget_inherited_queue() noexcept;

  detail::task_queue& queue();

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

  ~task_group();

  /// Queues `work`, which has run by the time `wait()` returns. It must not use the budget, start
  /// tasks or wait for them. Costs a lock and an allocation: give it 100 µs of work or more.
  void run(std::function<void()> work);

  /// Runs queued tasks until all of this group's are done, then rethrows the first failure.
  void wait();

  /// Whether `wait()` would return at once.
  [[nodiscard]] bool done() const;

 private:
  /// Whether its last task was queued by a parent process.
  [[nodiscard]] bool is_inherited() const noexcept;

  void check_no_task_is_lost() const;

  worker_pool* pool_;
  detail::task_queue* queue_ = nullptr;  // Null until the first task.
  detail::group_state state_;
};

}  // namespace outcore

#if OUTCORE_HAS_BODIES
#include <outcore/core/worker_pool.ipp>
#endif
