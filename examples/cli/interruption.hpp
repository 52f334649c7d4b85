// Turns Ctrl-C into a cancellation, so that the job unwinds before the process ends.
//
// On most file systems an unfinished output has no name yet, so there is nothing to remove. On the
// others the output has a hidden name, which unwinding removes.
#pragma once

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdlib>

namespace cli {

class interruption {
 public:
  /// Installs the signal handlers. A signal that was ignored when the process started stays
  /// ignored.
  static void install() {
    // A message to a closed pipe must not end the job.
    static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
    static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
      if (std::signal(number, note) == SIG_IGN) {
        static_cast<void>(std::signal(number, SIG_IGN));
      }
    }
  }

  /// A stop token that reports a signal as soon as it arrives. That matters in a pipeline: Ctrl-C
  /// also ends the program that feeds this one, which must not be mistaken for the normal end of
  /// the input.
  struct token {
    static bool stop_requested() noexcept { return received != 0; }
  };

  /// For the interactive prompt: forgets an earlier Ctrl-C, and lets the next Ctrl-C cancel a
  /// statement without ending the process. A second Ctrl-C before the next call of this function
  /// does end the process.
  static void forgive() noexcept {
    if (!is_ending) {
      received = 0;
    }
    spares_process = true;
  }

  /// Whether a signal has come that ends the process, and not just a statement.
  static bool ends_process() noexcept { return is_ending; }

  /// If a signal has arrived, ends the process with that signal, so that a calling shell stops its
  /// script too.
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
  /// The signal handler. A job that is blocked on a terminal or a pipe cannot unwind, so the
  /// handler also sets an alarm that ends the process soon.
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
