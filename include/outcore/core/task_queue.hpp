// The queue of a worker pool, and the threads that serve it.
//
// Submitting a task wakes or starts at most one worker, and only if there are more queued tasks
// than workers that are awake and idle. So the cost of a task does not depend on the number of
// threads, and a small job starts few threads.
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
#include <list>
#include <mutex>
#include <outcore/core/task_state.hpp>
#include <system_error>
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
    ++submissions_;
    lock.unlock();
    work_arrived_.notify_all();
    for (std::thread& thread : threads_) {
      thread.join();
    }
  }

  /// The `current_process()` of the process in which the threads run.
  [[nodiscard]] unsigned process() const noexcept { return process_; }

  void submit(group_state& group, std::function<void()> work) {
    std::unique_lock lock(mutex_);
    tasks_.push_back({&group, std::move(work)});
    ++group.unfinished;
    ++submissions_;
    if (tasks_.size() <= awake_) {
      return;
    }
    if (sleeping_ == 0) {
      start_worker();
      return;
    }
    --sleeping_;
    ++awake_;
    ++wake_ups_;
    lock.unlock();
    work_arrived_.notify_one();
  }

  /// Runs tasks until `group` is done.
  void finish(group_state& group) {
    std::unique_lock lock(mutex_);
    while (group.unfinished > 0) {
      const auto own = first_of(group);
      const auto next = own == tasks_.end() && helps_others_ ? tasks_.begin() : own;
      if (next != tasks_.end()) {
        run(lock, next);
      } else if (!poll(lock, completions_)) {
        group_done_.wait(lock, [&] { return group.unfinished == 0; });
      }
    }
  }

  /// Drops the tasks of `group` that have not started, and waits for the others.
  void abandon(group_state& group) noexcept {
    std::unique_lock lock(mutex_);
    for (auto own = first_of(group); own != tasks_.end(); own = first_of(group)) {
      tasks_.erase(own);
      --group.unfinished;
    }
    group_done_.wait(lock, [&] { return group.unfinished == 0; });
  }

  [[nodiscard]] bool is_done(const group_state& group) {
    const std::lock_guard lock(mutex_);
    return group.unfinished == 0;
  }

 private:
  struct task {
    group_state* group;
    std::function<void()> work;
  };

  std::list<task>::iterator first_of(const group_state& group) noexcept {
    auto next = tasks_.begin();
    while (next != tasks_.end() && next->group != &group) {
      ++next;
    }
    return next;
  }

  void start_worker() {
    if (unstarted_ == 0) {
      return;
    }
    try {
      threads_.emplace_back([this] { serve(); });
      --unstarted_;
      ++awake_;
    } catch (const std::system_error&) {
      unstarted_ = 0;  // No more threads can start. The threads that wait for groups do the work.
    }
  }

  void serve() {
    std::unique_lock lock(mutex_);
    while (!stopping_) {
      if (!tasks_.empty()) {
        --awake_;
        run(lock, tasks_.begin());
        ++awake_;
      } else if (!poll(lock, submissions_)) {
        --awake_;
        ++sleeping_;
        work_arrived_.wait(lock, [&] { return wake_ups_ > 0 || stopping_; });
        wake_ups_ -= stopping_ ? 0 : 1;
      }
    }
  }

  void run(std::unique_lock<std::mutex>& lock, const std::list<task>::iterator& next) {
    task taken = std::move(*next);
    tasks_.erase(next);
    lock.unlock();

    std::exception_ptr failure;
    try {
      std::exchange(taken.work, nullptr)();
    } catch (...) {
      failure = std::current_exception();
    }

    lock.lock();
    if (!taken.group->failure) {
      std::swap(taken.group->failure, failure);
    }
    if (--taken.group->unfinished == 0) {
      ++completions_;
      group_done_.notify_all();
    }
  }

  /// Spins on `counter` for a moment with the mutex released, and returns whether it changed.
  /// Spinning pays because the gaps between the rounds of a merge are shorter than the time it
  /// takes to wake a core. At most one thread for each core spins, since more would only take time
  /// from the threads that have work.
  bool poll(std::unique_lock<std::mutex>& lock, const std::atomic<std::size_t>& counter) {
    constexpr std::chrono::microseconds polling_time{200};
    static const std::size_t cores = std::max(2U, std::thread::hardware_concurrency());
    if (polling_ >= cores) {
      return false;
    }
    const std::size_t seen = counter;
    ++polling_;
    lock.unlock();

    const auto deadline = std::chrono::steady_clock::now() + polling_time;
    while (counter == seen && std::chrono::steady_clock::now() < deadline) {
      std::this_thread::yield();
    }

    lock.lock();
    --polling_;
    return counter != seen;
  }

  unsigned process_ = current_process();
  bool helps_others_;
  std::mutex mutex_;
  std::condition_variable work_arrived_;
  std::condition_variable group_done_;
  std::atomic<std::size_t> submissions_{0};
  std::atomic<std::size_t> completions_{0};  // Counts the groups that have finished.
  std::list<task> tasks_;
  std::size_t unstarted_;
  std::size_t awake_ = 0;     // Idle workers that will look for a task without being signalled.
  std::size_t sleeping_ = 0;  // Idle workers that wait for a signal.
  std::size_t wake_ups_ = 0;  // Signals that were sent to sleeping workers and not yet received.
  std::size_t polling_ = 0;
  bool stopping_ = false;
  std::list<std::thread> threads_;
};

}  // namespace outcore::detail
