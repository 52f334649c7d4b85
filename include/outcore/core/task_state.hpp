// The types that a worker pool and its task queue share.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>

namespace outcore::detail {

/// Which tasks a thread runs while it waits for a group. A task of another group may keep the
/// thread busy long after its own group is done, so `any_task` pays only if a core would otherwise
/// idle.
enum class waiter_takes : std::uint8_t { any_task, own_tasks };

/// Whether a task is one of many that can run side by side, or one of a chain in which each must
/// wait for the one before. The kind only decides how the task's time is counted.
enum class task_kind : std::uint8_t { parallel, sequential };

/// The state of a task group. It is guarded by the queue's mutex while a task is unfinished.
struct group_state {
  std::size_t unfinished = 0;
  std::exception_ptr failure;
};

/// What the tasks of a pool have cost. `statistics` explains the members. Times are nanoseconds.
struct task_totals {
  std::uint64_t tasks = 0;
  std::uint64_t parallel_time = 0;
  std::uint64_t sequential_time = 0;
  std::uint64_t waiting_time = 0;
};

class task_queue;

}  // namespace outcore::detail
