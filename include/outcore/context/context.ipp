// The bodies of context.hpp, which includes this file.
#pragma once

namespace outcore {

OUTCORE_INLINE context::context(context_options options)
    : options_(detail::complete_options(std::move(options))),
      policy_(detail::policy_for(options_)),
      internals_(options_),
      budget_(detail::memory_for_operators(options_), options_.memory),
      workers_(options_.threads - (caller_feeds_disk() ? 0 : 1),
               caller_only_directs() ? waiter_takes::own_tasks : waiter_takes::any_task),
      disk_waiters_(detail::disk_threads(options_), waiter_takes::own_tasks) {}

OUTCORE_INLINE context::context(context& parent, std::size_t memory)
    : root_(parent.root_),
      options_(parent.options_),
      policy_(parent.policy_),
      internals_(options_),
      budget_(memory, options_.memory),
      workers_(0),
      disk_waiters_(0) {
  options_.on_progress = nullptr;
}

OUTCORE_INLINE context::~context() = default;

OUTCORE_INLINE statistics context::stats() const noexcept {
  const detail::counters& counters = internals_.counters;
  const detail::task_totals computing = workers_.totals();
  const detail::task_totals disk = disk_waiters_.totals();
  const auto seconds = [&](std::uint64_t detail::task_totals::* time) {
    return static_cast<double>((computing.*time) + (disk.*time)) / 1e9;
  };
  return {.peak_memory = budget_.peak(),
          .peak_temp_bytes = counters.peak_temp_bytes,
          .pages_read = detail::divide_up(counters.bytes_read.load(), page_size()),
          .pages_written = detail::divide_up(counters.bytes_written.load(), page_size()),
          .runs = counters.runs,
          .merge_passes = counters.merge_passes,
          .tasks = computing.tasks + disk.tasks,
          .parallel_seconds = seconds(&detail::task_totals::parallel_time),
          .sequential_seconds = seconds(&detail::task_totals::sequential_time),
          .waiting_seconds = seconds(&detail::task_totals::waiting_time)};
}

OUTCORE_INLINE void context::report(const progress& state) const {
  const detail::use_check::claim claim = budget_.claim();
  if (options_.on_progress) {
    options_.on_progress(state);
  }
  check_cancelled();
}

}  // namespace outcore
