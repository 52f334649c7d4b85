// The queue of a worker pool, and the threads that serve it.
//
// Waking a thread costs the waker several microseconds, and the thread that submits tasks is the
// one that all others wait for. So that thread wakes or starts at most one worker, and only if none
// is awake and idle. Each worker that takes a task and sees more waiting wakes two others. The cost
// of a task therefore does not depend on the number of threads, and a small job starts few threads.
#pragma once

#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <iterator>
#include <list>
#include <mutex>
#include <outcore/core/cpu_timer.hpp>
#include <outcore/core/task_state.hpp>
#include <thread>
#include <utility>

namespace outcore::detail {

/// A number that differs between a process and the child of its `fork`. Unlike `getpid`, it costs
/// no system call.
inline unsigned current_process() noexcept {
  static std::atomic<unsigned> forks{0};
  [[maybe_unused]] static const int registered =
      ::pthread_atfork(nullptr, nullptr, [] { ++forks; });
  return forks.load(std::memory_order_relaxed);
}

class task_queue {
 public:
  task_queue(std::size_t threads, waiter_takes tasks)
      : helps_others_(tasks == waiter_takes::any_task), unstarted_(threads) {}

  task_queue(const task_queue&) = delete;
  task_queue& operator=(const task_queue&) = delete;

  ~task_queue() {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    lock.unlock();
    work_arrived_.notify_all();
    for (std::thread& thread : threads_) {
      thread.join();
    }
  }

  /// The `current_process()` of the process in which the threads run.
  [[nodiscard]] unsigned process() const noexcept { return process_; }

  /// Queues `copies` of `work`. Copies share one job between them, so once any of them has
  /// returned, those that have not started are dropped.
  void submit(group_state& group, std::function<void()> work, task_kind kind, std::size_t copies) {
    std::unique_lock lock(mutex_);
    tasks_.push_back({&group, std::move(work), kind, copies, copies > 1});
    group.unfinished += copies;
    queued_ += copies;
    ++totals_.tasks;
    wake(lock, awake_ == 0 ? 1 : 0);
  }

  /// Runs tasks until `group` is done. Runs other groups' tasks too if the pool and `tasks` allow.
  void finish(group_state& group, waiter_takes tasks) {
    std::unique_lock lock(mutex_);
    if (group.unfinished == 0) {
      return;
    }
    cpu_timer timer;
    const bool helps = helps_others_ && tasks == waiter_takes::any_task && timer.is_outermost();
    while (group.unfinished > 0) {
      const auto own = first_of(group);
      // A waiting thread that helps another group takes the newest task, so that it soon gets back
      // to its own work. The newest task is seldom a long one, because workers take the oldest
      // first.
      const bool takes_other = own == tasks_.end() && helps && !tasks_.empty();
      const auto next = takes_other ? std::prev(tasks_.end()) : own;
      if (next != tasks_.end()) {
        run(lock, next);
      } else {
        await(lock, group, helps);
      }
    }
    const std::uint64_t elapsed = timer.stop();
    totals_.waiting_time += timer.is_outermost() ? elapsed : 0;
  }

  /// Drops the tasks of `group` that have not started, and waits for the others.
  void abandon(group_state& group) noexcept {
    std::unique_lock lock(mutex_);
    drop_unstarted(group);
    group_done_.wait(lock, [&] { return group.unfinished == 0; });
  }

  [[nodiscard]] task_totals totals() {
    const std::lock_guard lock(mutex_);
    return totals_;
  }

  [[nodiscard]] bool is_done(const group_state& group) {
    const std::lock_guard lock(mutex_);
    return group.unfinished == 0;
  }

 private:
  struct task {
    group_state* group;
    std::function<void()> work;
    task_kind kind;
    std::size_t copies;  // How many threads may still start it.
    bool is_shared;
  };

  std::list<task>::iterator first_of(const group_state& group) noexcept {
    auto next = tasks_.begin();
    while (next != tasks_.end() && next->group != &group) {
      ++next;
    }
    return next;
  }

  void drop_unstarted(group_state& group) noexcept {
    for (auto own = first_of(group); own != tasks_.end(); own = first_of(group)) {
      group.unfinished -= own->copies;
      queued_ -= own->copies;
      tasks_.erase(own);
    }
  }

  /// Wakes or starts up to `most` workers for the tasks that no idle worker is about to take, and
  /// releases the lock. If all workers are busy, wakes the waiting threads that help.
  void wake(std::unique_lock<std::mutex>& lock, std::size_t most) noexcept {
    std::size_t signals = 0;
    bool wakes_helpers = false;
    for (; most > 0 && queued_ > awake_ && !stopping_; --most) {
      if (sleeping_ > 0) {
        --sleeping_;
        ++awake_;
        ++signals;
      } else if (!start_worker()) {
        wakes_helpers = sleeping_helpers_ > 0;
      }
    }
    wake_ups_ += signals;
    lock.unlock();

    for (; signals > 0; --signals) {
      work_arrived_.notify_one();
    }
    if (wakes_helpers) {
      group_done_.notify_all();
    }
  }

  bool start_worker() noexcept {
    if (unstarted_ == 0) {
      return false;
    }
    try {
      threads_.emplace_back([this] { serve(); });
      --unstarted_;
      ++awake_;
      return true;
    } catch (const std::exception&) {
      unstarted_ = 0;  // No more threads can start. The threads that wait for groups do the work.
      return false;
    }
  }

  void serve() {
    std::unique_lock lock(mutex_);
    while (!stopping_) {
      if (!tasks_.empty()) {
        --awake_;
        run(lock, tasks_.begin());
        ++awake_;
      } else if (!poll(lock, [this] { return queued_ > 0 || stopping_; })) {
        --awake_;
        ++sleeping_;
        work_arrived_.wait(lock, [&] { return wake_ups_ > 0 || stopping_; });
        wake_ups_ -= stopping_ ? 0 : 1;
      }
    }
  }

  /// Returns when `group` may be done, or when there may be a task for a thread that `helps`.
  void await(std::unique_lock<std::mutex>& lock, const group_state& group, bool helps) {
    const std::size_t seen = completions_;
    if (!poll(lock, [&] { return completions_ != seen || (helps && queued_ > 0); })) {
      sleeping_helpers_ += helps ? 1 : 0;
      group_done_.wait(lock, [&] { return group.unfinished == 0 || (helps && queued_ > 0); });
      sleeping_helpers_ -= helps ? 1 : 0;
    }
  }

  void run(std::unique_lock<std::mutex>& lock, const std::list<task>::iterator& next) {
    task taken = --next->copies > 0 ? *next : std::move(*next);
    if (taken.copies == 0) {
      tasks_.erase(next);
    }
    --queued_;
    wake(lock, 2);

    std::exception_ptr failure;
    cpu_timer timer;
    try {
      std::exchange(taken.work, nullptr)();
    } catch (...) {
      failure = std::current_exception();
    }
    const std::uint64_t own_time = timer.stop() - timer.nested();

    lock.lock();
    (taken.kind == task_kind::parallel ? totals_.parallel_time : totals_.sequential_time) +=
        own_time;
    if (!taken.group->failure) {
      std::swap(taken.group->failure, failure);
    }
    if (taken.is_shared) {
      drop_unstarted(*taken.group);
    }
    if (--taken.group->unfinished == 0) {
      ++completions_;
      group_done_.notify_all();
    }
  }

  /// Spins for a moment with the mutex released, until `is_ready()`, and returns its last result.
  /// Spinning pays because the gaps between the rounds of a merge are shorter than the time it
  /// takes to wake a core. At most one thread for each core spins, since more would only take time
  /// from the threads that have work. A spinning thread only tries the mutex, so that one new task
  /// does not make all of them queue for it.
  template <class Condition>
  bool poll(std::unique_lock<std::mutex>& lock, const Condition& is_ready) {
    constexpr std::chrono::microseconds polling_time{200};
    static const std::size_t cores = std::max(2U, std::thread::hardware_concurrency());
    if (polling_ >= cores) {
      return false;
    }
    ++polling_;
    lock.unlock();

    const auto deadline = std::chrono::steady_clock::now() + polling_time;
    while (!(is_ready() && lock.try_lock()) && std::chrono::steady_clock::now() < deadline) {
      std::this_thread::yield();
    }

    const bool saw_it = lock.owns_lock();
    if (!saw_it) {
      lock.lock();
    }
    --polling_;
    return saw_it || is_ready();
  }

  unsigned process_ = current_process();
  bool helps_others_;
  std::mutex mutex_;
  std::condition_variable work_arrived_;
  std::condition_variable group_done_;
  // These three change only under the mutex. They are atomic so that `poll` can read them.
  std::atomic<std::size_t> queued_{0};       // The tasks that have not started, with their copies.
  std::atomic<std::size_t> completions_{0};  // Counts the groups that have finished.
  std::atomic<bool> stopping_{false};
  std::list<task> tasks_;
  std::size_t unstarted_;
  std::size_t awake_ = 0;     // Idle workers that will look for a task without being signalled.
  std::size_t sleeping_ = 0;  // Idle workers that wait for a signal.
  std::size_t wake_ups_ = 0;  // Signals that were sent to sleeping workers and not yet received.
  std::size_t sleeping_helpers_ = 0;  // Threads that wait for a group, and would run any task.
  std::size_t polling_ = 0;
  task_totals totals_;
  std::list<std::thread> threads_;
};

}  // namespace outcore::detail
