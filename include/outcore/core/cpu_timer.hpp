// Measures the CPU time that one thread spends in nested scopes, such as a task that waits for
// other tasks.
#pragma once

#include <cstdint>
#include <ctime>
#include <utility>

namespace outcore::detail {

/// A timer must be destroyed on the thread that made it, before any timer that was made earlier.
class cpu_timer {
 public:
  cpu_timer() noexcept : outer_(std::exchange(innermost(), this)) {}
  cpu_timer(const cpu_timer&) = delete;
  cpu_timer& operator=(const cpu_timer&) = delete;
  ~cpu_timer() { innermost() = outer_; }

  [[nodiscard]] bool is_outermost() const noexcept { return outer_ == nullptr; }

  /// Returns the nanoseconds since construction. Call this once, at the end of the scope.
  std::uint64_t stop() noexcept {
    const std::uint64_t elapsed = now() - start_;
    if (outer_ != nullptr) {
      outer_->nested_ += elapsed;
    }
    return elapsed;
  }

  /// The nanoseconds that the timers inside this one have measured.
  [[nodiscard]] std::uint64_t nested() const noexcept { return nested_; }

 private:
  static cpu_timer*& innermost() noexcept {
    static thread_local cpu_timer* timer = nullptr;
    return timer;
  }

  static std::uint64_t now() noexcept {
    timespec time{};
    ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (static_cast<std::uint64_t>(time.tv_sec) * 1'000'000'000) +
           static_cast<std::uint64_t>(time.tv_nsec);
  }

  cpu_timer* outer_;
  std::uint64_t start_ = now();
  std::uint64_t nested_ = 0;
};

}  // namespace outcore::detail
