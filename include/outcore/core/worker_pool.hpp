// Worker threads, and groups of tasks that run on them.
//
// The thread that waits for a group works through the queue meanwhile. So n threads of
// computation take n - 1 workers, no core idles while there is work, and a pool of no threads still
// works. Tasks never wait for one another, which rules out deadlock. A waiter that must soon feed
// the disk again takes only its own group's tasks: see `waiter_takes`.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <list>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

namespace outcore {
namespace detail {

/// Which tasks a thread takes while it waits for a group. One of another group may keep it from its
/// own work long after, which is worth it only if a core would idle otherwise.
enum class waiter_takes : std::uint8_t { any_task, own_tasks };

}  // namespace detail

/// Threads that start when the first task arrives. It must outlive its task groups.
class worker_pool {
 public:
  explicit worker_pool(std::size_t threads) : unstarted_(threads) {}
  worker_pool(std::size_t threads, detail::waiter_takes tasks)
      : helps_others_(tasks == detail::waiter_takes::any_task), unstarted_(threads) {}
  worker_pool(const worker_pool&) = delete;
  worker_pool& operator=(const worker_pool&) = delete;

  ~worker_pool() {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    announce(lock);
    for (std::thread& thread : threads_) {
      thread.join();
    }
  }

 private:
  friend class task_group;

  /// Guarded by the pool's mutex.
  struct group_state {
    std::size_t unfinished = 0;
    std::exception_ptr failure;
  };

  struct task {
    group_state* group;
    std::function<void()> work;
  };

  void submit(group_state& group, std::function<void()> work) {
    start_threads();
    std::unique_lock lock(mutex_);
    queue_.push_back({&group, std::move(work)});
    ++group.unfinished;
    announce(lock);
  }

  /// Works until `group` is done, and returns its first failure.
  std::exception_ptr finish(group_state& group) {
    std::unique_lock lock(mutex_);
    while (group.unfinished > 0) {
      const auto own = first_of(group);
      work_or_wait(lock, own == queue_.end() && helps_others_ ? queue_.begin() : own);
    }
    return std::exchange(group.failure, nullptr);
  }

  /// Drops the tasks of `group` that have not started, and waits for the others.
  void abandon(group_state& group) noexcept {
    std::unique_lock lock(mutex_);
    for (auto own = first_of(group); own != queue_.end(); own = first_of(group)) {
      queue_.erase(own);
      --group.unfinished;
    }
    changed_.wait(lock, [&] { return group.unfinished == 0; });
  }

  std::list<task>::iterator first_of(const group_state& group) noexcept {
    auto next = queue_.begin();
    while (next != queue_.end() && next->group != &group) {
      ++next;
    }
    return next;
  }

  void start_threads() {
    try {
      for (; unstarted_ > 0; --unstarted_) {
        threads_.emplace_back([this] { serve(); });
      }
    } catch (const std::system_error&) {
      unstarted_ = 0;  // The system has no more threads to give. The waiters do the work.
    }
  }

  void serve() {
    std::unique_lock lock(mutex_);
    while (!stopping_) {
      work_or_wait(lock, queue_.begin());
    }
  }

  void work_or_wait(std::unique_lock<std::mutex>& lock, const std::list<task>::iterator& next) {
    if (next == queue_.end()) {
      wait_for_change(lock);
      return;
    }
    task taken = std::move(*next);
    queue_.erase(next);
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
      announce(lock);
      lock.lock();
    }
  }

  /// Polls before it sleeps. The gaps between the rounds of a merge are shorter than the time it
  /// takes to wake a core.
  void wait_for_change(std::unique_lock<std::mutex>& lock) {
    constexpr std::chrono::microseconds polling_time{200};
    const std::size_t seen = changes_;
    lock.unlock();

    const auto deadline = std::chrono::steady_clock::now() + polling_time;
    while (changes_ == seen && std::chrono::steady_clock::now() < deadline) {
      std::this_thread::yield();
    }

    lock.lock();
    changed_.wait(lock, [&] { return changes_ != seen; });
  }

  /// Unlocks, and wakes whoever waits.
  void announce(std::unique_lock<std::mutex>& lock) {
    ++changes_;
    lock.unlock();
    changed_.notify_all();
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<std::size_t> changes_{0};
  std::list<task> queue_;
  bool stopping_ = false;
  bool helps_others_ = true;
  std::size_t unstarted_;
  std::list<std::thread> threads_;
};

/// Tasks that are waited for together. Use it from the context's thread only. The destructor drops
/// the tasks that have not started and waits for the rest, so declare a group after all that its
/// tasks use.
class task_group {
 public:
  explicit task_group(worker_pool& pool) noexcept : pool_(&pool) {}
  task_group(const task_group&) = delete;
  task_group& operator=(const task_group&) = delete;
  ~task_group() { pool_->abandon(state_); }

  /// Queues `work`, which has run by the time `wait()` returns. It must not use the budget, start
  /// tasks or wait for them. Costs a lock and an allocation: give it 100 µs of work or more.
  void run(std::function<void()> work) { pool_->submit(state_, std::move(work)); }

  /// Runs queued tasks until all of this group's are done, then rethrows the first failure.
  void wait() {
    if (const std::exception_ptr failure = pool_->finish(state_)) {
      std::rethrow_exception(failure);
    }
  }

  /// Whether `wait()` would return at once.
  [[nodiscard]] bool done() const {
    const std::lock_guard lock(pool_->mutex_);
    return state_.unfinished == 0;
  }

 private:
  worker_pool* pool_;
  worker_pool::group_state state_;
};

}  // namespace outcore
