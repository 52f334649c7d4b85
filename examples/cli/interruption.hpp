// Turns Ctrl-C into a cancellation, so that the job unwinds before the process ends.
//
// On most file systems there is nothing to remove, as no file has a name yet. On the others, the
// output has a hidden one.
#pragma once

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdlib>

namespace cli {

class interruption {
 public:
  /// A signal that the process was started to ignore stays ignored.
  static void install() {
    static_cast<void>(std::signal(SIGPIPE, SIG_IGN));  // A message that is lost ends no job.
    static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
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
    if (!is_ending) {
      received = 0;
    }
    spares_process = true;
  }

  /// Whether a signal has come that ends the process, and not just a statement.
  static bool ends_process() noexcept { return is_ending; }

  /// Ends the process by the signal that came, if one did, so that a shell stops its script too.
  static void end_if_received() noexcept {
    if (const int number = received; number != 0) {
      static_cast<void>(std::signal(number, SIG_DFL));
      static_cast<void>(std::raise(number));
      // Process 1 of a container survives every signal that it has no handler for.
      constexpr int status_of_signals = 128;
      std::_Exit(status_of_signals + number);
    }
  }

 private:
  /// A job that waits for a terminal or a pipe cannot unwind, so an alarm ends the process soon.
  static void note(int number) noexcept {
    constexpr unsigned seconds_of_grace = 1;
    const bool is_spared = number == SIGINT && spares_process.exchange(false);
    if (!is_spared && !is_ending.exchange(true)) {
      static_cast<void>(std::signal(SIGALRM, [](int /*alarm*/) { end_if_received(); }));
      ::alarm(seconds_of_grace);
    }
    received = number;
  }

  static inline std::atomic<int> received{0};
  static inline std::atomic<bool> spares_process{false};
  static inline std::atomic<bool> is_ending{false};
};

}  // namespace cli
