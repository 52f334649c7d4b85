// Runs part of a test in a child process, for code that would kill, hang or change the test
// program.
#pragma once

#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <outcore/memory/raw_memory.hpp>

#include "support/helpers.hpp"

namespace test {

using outcore::detail::has_thread_sanitizer;

#ifdef __has_feature
inline constexpr bool has_address_sanitizer = __has_feature(address_sanitizer);
#else
inline constexpr bool has_address_sanitizer = false;
#endif

inline bool is_emulated() {
  return std::getenv("OUTCORE_TEST_IS_EMULATED") != nullptr;  // NOLINT(*-mt-unsafe)
}

/// Whether the child of a process with threads may start any. The thread sanitizer forbids it, and
/// QEMU 7.2 aborts.
inline bool child_can_start_threads() {
  return !has_thread_sanitizer && !is_emulated();
}

/// Whether the system tells a process its peak RSS, and no sanitizer or emulator adds to that.
inline bool can_measure_memory() {
  return !has_thread_sanitizer && !has_address_sanitizer && !is_emulated() &&
         ::access("/proc/self/clear_refs", W_OK) == 0;
}

/// Runs `action` in a child process. Returns 0 if it returned true, 1 if it returned false, 2 if it
/// threw, and 128 plus the signal number if a signal ended it. A child that hangs gets SIGALRM
/// after a minute.
template <class Action>
int status_of_child(const Action& action) {
  const pid_t child = ::fork();
  REQUIRE(child >= 0);
  if (child == 0) {
    ::alarm(60);
    try {
      std::_Exit(action() ? 0 : 1);
    } catch (...) {
      std::_Exit(2);
    }
  }
  int status = 0;
  REQUIRE(::waitpid(child, &status, 0) == child);
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

}  // namespace test
