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
#include <thread>

namespace cli {

class interruption {
 public:
  /// A signal that the process was started to ignore stays ignored.
  static void install() {
    static_cast<void>(std::signal(SIGPIPE, SIG_IGN));  // These two become errors of a write.
    static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
    if (::pipe(wake_up.data()) != 0) {
      return;
    }
    std::thread(watch).detach();
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
      if (std::signal(number, note) == SIG_IGN) {
        static_cast<void>(std::signal(number, SIG_IGN));
      }
    }
  }

  /// It sees a signal at once. Ctrl-C also ends the program before this one in a pipeline, and that
  /// must not pass for the end of the input.
  struct token {
    static bool stop_requested() noexcept { return received != 0; }
  };

  /// For a prompt: forgets a Ctrl-C, and lets the next one cancel without ending the process. One
  /// more before the next call does end it.
  static void forgive() noexcept {
    int expected = SIGINT;
    received.compare_exchange_strong(expected, 0);
    spares_process = true;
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
    received = number;
    const bool is_spared = number == SIGINT && spares_process.exchange(false);
    if (!is_spared && ::write(wake_up[1], "!", 1) < 0) {
      std::_Exit(EXIT_FAILURE);
    }
    errno = saved;
  }

  /// A job that waits for a terminal or a pipe cannot unwind, so it gets only a moment.
  static void watch() {
    constexpr std::chrono::milliseconds grace(500);
    char byte = 0;
    while (::read(wake_up[0], &byte, 1) < 0 && errno == EINTR) {
    }
    std::this_thread::sleep_for(grace);
    end_if_received();
  }

  static inline std::atomic<int> received{0};
  static inline std::atomic<bool> spares_process{false};
  static inline std::array<int, 2> wake_up{-1, -1};
};

}  // namespace cli
