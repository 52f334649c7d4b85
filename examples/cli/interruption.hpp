// Turns Ctrl-C into a cancellation, so that the job unwinds before the process ends.
//
// On most file systems there is nothing to remove, as no file has a name yet. On the others, the
// output has a hidden one.
#pragma once

#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <stop_token>
#include <thread>

namespace cli {

/// A process has one. A signal that it was started to ignore stays ignored.
class interruption {
 public:
  interruption() {
    static_cast<void>(std::signal(SIGPIPE, SIG_IGN));  // These two become errors of a write.
    static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
    if (::pipe(wake_up.data()) != 0) {
      return;
    }
    std::thread(watch, stop_).detach();
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
      if (std::signal(number, note) == SIG_IGN) {
        static_cast<void>(std::signal(number, SIG_IGN));
      }
    }
  }

  [[nodiscard]] std::stop_token token() const noexcept { return stop_.get_token(); }

  /// Does not wait for the watcher. Ctrl-C also ends the program before this one in a pipeline, and
  /// that must not pass for the end of the input.
  void poll() const noexcept {
    if (received != 0) {
      stop_.request_stop();
    }
  }

  /// Ends the process by the signal that came, if one did, so that a shell stops its script too.
  static void end_if_received() noexcept {
    if (const int number = received; number != 0) {
      static_cast<void>(std::signal(number, SIG_DFL));
      static_cast<void>(std::raise(number));
    }
  }

 private:
  static void note(int number) noexcept {
    const int saved = errno;
    if (received.exchange(number) == 0 && ::write(wake_up[1], "!", 1) < 0) {
      std::_Exit(EXIT_FAILURE);
    }
    errno = saved;
  }

  /// A job that waits for a terminal or a pipe cannot unwind, so it gets only a moment.
  static void watch(const std::stop_source& stop) {
    constexpr std::chrono::milliseconds grace(500);
    char byte = 0;
    while (::read(wake_up[0], &byte, 1) < 0 && errno == EINTR) {
    }
    std::stop_source(stop).request_stop();
    std::this_thread::sleep_for(grace);
    end_if_received();
  }

  static inline std::atomic<int> received{0};
  static inline std::array<int, 2> wake_up{-1, -1};
  mutable std::stop_source stop_;
};

}  // namespace cli
