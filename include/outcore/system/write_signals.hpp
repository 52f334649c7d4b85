// Lets a write fail with an error where the system would kill the process.
//
// A write to a closed pipe raises SIGPIPE, and a write past `ulimit -f` raises SIGXFSZ. A library
// must not change how the program handles signals. But both signals go to the thread that writes,
// so that thread can block them during the write, and discard them afterwards if they are pending.
#pragma once

#include <pthread.h>

#include <array>
#include <cerrno>
#include <csignal>

namespace outcore::detail {

/// While the guard exists, a write by this thread fails with EPIPE or EFBIG instead of raising the
/// signal. A signal that the thread had already blocked is left for the program to deal with.
class write_signal_guard {
 public:
  write_signal_guard() noexcept {
    sigset_t both;
    sigemptyset(&both);
    for (const int number : signals) {
      sigaddset(&both, number);
    }
    ::pthread_sigmask(SIG_BLOCK, &both, &before_);
  }

  write_signal_guard(const write_signal_guard&) = delete;
  write_signal_guard& operator=(const write_signal_guard&) = delete;

  ~write_signal_guard() {
    const int failure_of_write = errno;
    sigset_t pending;
    sigemptyset(&pending);
    ::sigpending(&pending);
    for (const int number : signals) {
      if (sigismember(&pending, number) == 1 && sigismember(&before_, number) == 0) {
        discard(number);
      }
    }
    ::pthread_sigmask(SIG_SETMASK, &before_, nullptr);
    errno = failure_of_write;
  }

 private:
  static constexpr std::array signals{SIGPIPE, SIGXFSZ};

  static void discard(int number) noexcept {
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, number);
#ifdef __APPLE__
    ::sigwait(&one, &number);
#else
    const timespec no_wait{};
    ::sigtimedwait(&one, nullptr, &no_wait);
#endif
  }

  sigset_t before_{};
};

}  // namespace outcore::detail
