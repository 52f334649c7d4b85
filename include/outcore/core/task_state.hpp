// What a worker pool and its queue both need to know.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>

namespace outcore::detail {

/// Which tasks a thread takes while it waits for a group. A task of another group may keep it from
/// its own work long after its group is done, which is worth it only if a core would idle
/// otherwise.
enum class waiter_takes : std::uint8_t { any_task, own_tasks };

/// The state of a task group. It is guarded by the queue's mutex while a task is unfinished.
struct group_state {
  std::size_t unfinished = 0;
  std::exception_ptr failure;
};

class task_queue;

}  // namespace outcore::detail
