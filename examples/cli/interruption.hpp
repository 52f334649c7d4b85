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
#include <memory>
#include <mutex>
#include <stop_token>
#include <thread>
#include <utility>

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
    std::thread(watch, shared_).detach();
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
      if (std::signal(number, note) == SIG_IGN) {
        static_cast<void>(std::signal(number, SIG_IGN));
      }
    }
  }

  [[nodiscard]] std::stop_token token() const noexcept { return shared_->stop.get_token(); }

  /// For a prompt: forgets a Ctrl-C, and lets the next one cancel without ending the process. One
  /// more before the next call does end it. Returns a new token.
  std::stop_token forgive() {
    const std::lock_guard lock(shared_->mutex);
    int expected = SIGINT;
    if (received.compare_exchange_strong(expected, 0)) {
      shared_->stop = {};
    }
    shared_->spares_process = true;
    return token();
  }

  /// Does not wait for the watcher. Ctrl-C also ends the program before this one in a pipeline, and
  /// that must not pass for the end of the input.
  void poll() const noexcept {
    if (received != 0) {
      shared_->stop.request_stop();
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
  /// The watcher may outlive this object.
  struct state {
    std::mutex mutex;
    std::stop_source stop;
    bool spares_process = false;
  };

  static void note(int number) noexcept {
    const int saved = errno;
    received = number;
    if (::write(wake_up[1], "!", 1) < 0) {
      std::_Exit(EXIT_FAILURE);
    }
    errno = saved;
  }

  /// A job that waits for a terminal or a pipe cannot unwind, so it gets only a moment.
  static void watch(const std::shared_ptr<state>& shared) {
    constexpr std::chrono::milliseconds grace(500);
    for (bool goes_on = true; goes_on;) {
      char byte = 0;
      while (::read(wake_up[0], &byte, 1) < 0 && errno == EINTR) {
      }
      const std::lock_guard lock(shared->mutex);
      if (received != 0) {
        shared->stop.request_stop();
        goes_on = received == SIGINT && std::exchange(shared->spares_process, false);
      }
    }
    std::this_thread::sleep_for(grace);
    end_if_received();
  }

  static inline std::atomic<int> received{0};
  static inline std::array<int, 2> wake_up{-1, -1};
  std::shared_ptr<state> shared_ = std::make_shared<state>();
};

}  // namespace cli
