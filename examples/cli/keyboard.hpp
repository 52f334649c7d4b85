// Reads keys for libedit, and looks after the terminal when a signal comes meanwhile.
//
// libedit can handle signals itself, but it passes each one on to the whole process group. A
// SIGTERM for this program would then also kill the script that started it.
#pragma once

#include <histedit.h>
#include <poll.h>
#include <unistd.h>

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
  /// While it lives, a signal sets a flag. One that the process ignores stays ignored.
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
      const std::size_t used = std::mbrtowc(key, &byte, 1, &state);
      if (used == invalid) {
        state = {};
      } else if (used != incomplete) {
        return 1;
      }
    }
  }

  /// Returns false if the program is interrupted first.
  static bool wait_for_byte(EditLine* editor) {
    // A signal that goes to another thread does not end the wait, so the wait has a time limit.
    constexpr int milliseconds = 200;
    while (!interruption::token::stop_requested()) {
      pollfd input{STDIN_FILENO, POLLIN, 0};
      int ready = 0;
      {
        const signal_watch resizes(SIGWINCH, [](int /*number*/) { was_resized = true; });
        const signal_watch suspends(SIGTSTP, [](int /*number*/) { must_suspend = true; });
        ready = ::poll(&input, 1, milliseconds);
      }
      if (was_resized.exchange(false)) {
        el_resize(editor);
      }
      if (must_suspend.exchange(false)) {
        suspend(editor);
      } else if (ready > 0) {
        return true;
      }
    }
    errno = EINTR;
    return false;
  }

  /// For Ctrl-Z: the shell gets the terminal in its usual mode, until this program goes on.
  static void suspend(EditLine* editor) {
    el_set(editor, EL_PREP_TERM, 0);
    static_cast<void>(std::raise(SIGTSTP));
    el_set(editor, EL_PREP_TERM, 1);
    el_resize(editor);
    el_set(editor, EL_REFRESH);
  }

  static inline std::atomic<bool> was_resized{false};
  static inline std::atomic<bool> must_suspend{false};
};

}  // namespace cli
