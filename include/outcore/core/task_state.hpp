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

/// The state of a task group. It is guarded by the queue's mutex while a task is unfinished.
struct group_state {
  std::size_t unfinished = 0;
  std::exception_ptr failure;
};

class task_queue;

}  // namespace outcore::detail
