// The bodies of context.hpp, which includes this file.
#pragma once

namespace outcore {

OUTCORE_INLINE context::context(context_options options)
    : options_(detail::complete_options(std::move(options))),
      policy_(detail::policy_for(options_)),
      internals_(options_),
      budget_(detail::memory_for_operators(options_), options_.memory),
      workers_(options_.threads - (caller_feeds_disk() ? 0 : 1),
               caller_feeds_disk() ? waiter_takes::own_tasks : waiter_takes::any_task),
      disk_waiters_(detail::disk_threads(options_), waiter_takes::own_tasks) {}

OUTCORE_INLINE context::~context() = default;

OUTCORE_INLINE statistics context::stats() const noexcept {
  const detail::counters& counters = internals_.counters;
  return {.peak_memory = budget_.peak(),
          .peak_temp_bytes = counters.peak_temp_bytes,
          .pages_read = detail::divide_up(counters.bytes_read.load(), page_size()),
          .pages_written = detail::divide_up(counters.bytes_written.load(), page_size()),
          .runs = counters.runs,
          .merge_passes = counters.merge_passes};
}

OUTCORE_INLINE void context::report(const progress& state) const {
  const detail::use_check::claim claim = budget_.claim();
  if (options_.on_progress) {
    options_.on_progress(state);
  }
  check_cancelled();
}

}  // namespace outcore
