// Reads keys for libedit, and keeps the terminal in the right mode if a signal arrives during the
// wait.
//
// libedit can handle signals itself, but it passes each one on to the whole process group. A
// SIGTERM for this program would then also kill the script that started it.
#pragma once

#include <histedit.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstddef>
#include <cwchar>

#include "interruption.hpp"

namespace cli {

class keyboard {
 public:
  static void attach(EditLine* editor) { el_set(editor, EL_GETCFN, read_key); }

 private:
  /// Sends one signal to `handler` for as long as this object exists. A signal that the process
  /// ignores stays ignored.
  class signal_watch {
   public:
    signal_watch(int number, void (*handler)(int)) noexcept
        : number_(number), before_(std::signal(number, handler)) {
      if (before_ == SIG_IGN) {
        static_cast<void>(std::signal(number, SIG_IGN));
      }
    }

    signal_watch(const signal_watch&) = delete;
    signal_watch& operator=(const signal_watch&) = delete;
    ~signal_watch() { static_cast<void>(std::signal(number_, before_)); }

   private:
    int number_;
    void (*before_)(int);
  };

  /// Returns 1 for a key, 0 at the end of the input, and -1 if it was interrupted or failed.
  static int read_key(EditLine* editor, wchar_t* key) {
    constexpr auto invalid = static_cast<std::size_t>(-1);
    constexpr auto incomplete = static_cast<std::size_t>(-2);
    for (std::mbstate_t state{};;) {
      char byte = 0;
      const ssize_t count = wait_for_byte(editor) ? ::read(STDIN_FILENO, &byte, 1) : -1;
      if (count <= 0) {
        *key = L'\0';
        return static_cast<int>(count);
      }
      // NOLINTBEGIN(concurrency-mt-unsafe): mbrtowc is safe with a state of the caller's own
      std::size_t used = std::mbrtowc(key, &byte, 1, &state);
      if (used == invalid) {  // Drop the earlier bytes, and try this byte on its own.
        state = {};
        used = std::mbrtowc(key, &byte, 1, &state);
      }
      // NOLINTEND(concurrency-mt-unsafe)
      if (used == invalid) {
        state = {};
      } else if (used != incomplete) {
        return 1;
      }
    }
  }

  /// Waits until standard input can be read. Returns false if the program is interrupted first.
  static bool wait_for_byte(EditLine* editor) {
    // A signal that goes to another thread does not end the wait, so the wait has a time limit.
    constexpr int milliseconds = 200;
    while (!interruption::token::stop_requested()) {
      pollfd input{STDIN_FILENO, POLLIN, 0};
      int ready = 0;
      {
        const auto note = [](int number) { pending = number; };
        const std::array<signal_watch, 4> watches{
            {{SIGWINCH, note}, {SIGTSTP, note}, {SIGCONT, note}, {SIGQUIT, note}}};
        ready = ::poll(&input, 1, milliseconds);
      }
      if (const int number = pending.exchange(0); number == SIGWINCH) {
        el_resize(editor);
      } else if (number != 0) {
        pass_on(editor, number);
      } else if (ready > 0) {
        return true;
      }
    }
    errno = EINTR;
    return false;
  }

  /// Lets a signal have its usual effect, with the terminal in its usual mode. If the program goes
  /// on after that, the line is drawn again.
  static void pass_on(EditLine* editor, int number) {
    el_set(editor, EL_PREP_TERM, 0);
    static_cast<void>(std::raise(number));
    el_set(editor, EL_PREP_TERM, 1);
    el_resize(editor);
    el_set(editor, EL_REFRESH);
  }

  static inline std::atomic<int> pending{0};
};

}  // namespace cli
