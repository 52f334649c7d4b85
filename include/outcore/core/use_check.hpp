// Stops a debug build when two threads use one context at the same time.
//
// Threads may take turns with a context, so it is not enough to remember the first thread that used
// it. Instead, each piece of work on shared state claims the context while it runs. A mistake is
// found only when two such claims overlap, but that happens early in a job of any size.
#pragma once

#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <thread>

namespace outcore::detail {

/// The class has the same data members with and without NDEBUG, so that files compiled both ways
/// can be linked together.
class use_check {
 public:
  /// Claims the context for this thread. Claims by one thread may nest.
  class claim {
   public:
    explicit claim([[maybe_unused]] const use_check& check) noexcept {
#ifndef NDEBUG
      std::thread::id user;
      if (check.user_.compare_exchange_strong(user, std::this_thread::get_id())) {
        claimed_ = &check;
      } else if (user != std::this_thread::get_id()) {
        stop();
      }
#endif
    }

    claim(const claim&) = delete;
    claim& operator=(const claim&) = delete;

    ~claim() {
      if (claimed_ != nullptr) {
        claimed_->user_.store({}, std::memory_order_release);
      }
    }

   private:
    const use_check* claimed_ = nullptr;  // Null in a nested claim.
  };

 private:
  /// Aborts the program. An exception would not help, because unwinding uses the context too.
  [[noreturn, gnu::cold]] static void stop() noexcept {
    static_cast<void>(std::fputs(
        "outcore: two threads are using one context at the same time. Give each thread a context "
        "of its own, or guard the context and all that was made with it by one lock.\n",
        stderr));
    std::abort();
  }

  mutable std::atomic<std::thread::id> user_{};
};

}  // namespace outcore::detail
