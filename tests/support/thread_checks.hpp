// Tools for the tests of work that is spread over threads.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <outcore/sort.hpp>
#include <thread>

#include "support/helpers.hpp"

namespace test {

struct setting {
  std::size_t memory;
  std::size_t threads;
};

/// From the smallest budget to one that pays for 256 threads.
inline constexpr std::array<setting, 6> thread_settings{
    {{64_KiB, 1}, {64_KiB, 4}, {2_MiB, 3}, {16_MiB, 8}, {128_MiB, 64}, {1_GiB, 256}}};

/// Calls `check` with a context for each of `thread_settings`, and checks that it frees all memory.
template <class Check>
void for_each_thread_setting(const Check& check) {
  for (const setting& each : thread_settings) {
    const std::size_t memory = each.memory;
    const std::size_t threads = each.threads;
    CAPTURE(memory);
    CAPTURE(threads);
    oc::context ctx({.memory = memory, .threads = threads});
    check(ctx);
    CHECK(ctx.budget().used() == 0);
  }
}

/// Finds out whether some user code runs on `wanted` threads at once, on any number of cores. After
/// `skipped` calls, each call waits until that many threads are waiting. An attempt can fail just
/// because the other tasks have already ended. So after `patience`, the calls go on, and the next
/// attempt comes `skipped` calls later.
class meeting {
 public:
  meeting(int wanted, std::int64_t skipped, std::chrono::milliseconds patience) noexcept
      : wanted_(wanted), skipped_(skipped), to_skip_(skipped), patience_(patience) {}

  void arrive() {
    if (has_met_ || --to_skip_ >= 0) {
      return;
    }
    const auto deadline = std::chrono::steady_clock::now() + patience_;
    for (++waiting_; !has_met_ && to_skip_ < 0;) {
      if (waiting_ >= wanted_) {
        has_met_ = true;
      } else if (std::chrono::steady_clock::now() > deadline) {
        to_skip_ = skipped_;
      }
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
    --waiting_;
  }

  [[nodiscard]] bool has_met() const noexcept { return has_met_; }

 private:
  int wanted_;
  std::int64_t skipped_;
  std::atomic<std::int64_t> to_skip_;
  std::chrono::milliseconds patience_;
  std::atomic<int> waiting_{0};
  std::atomic<bool> has_met_{false};
};

/// Calls `check` with each kind of source that holds `items`: an array, a raw file, a run, and a
/// range that has only batches.
template <class Check>
void for_each_source(oc::context& ctx, const std::vector<item>& items, const Check& check) {
  const scratch_directory directory;
  oc::write_raw(ctx, items, directory / "items");
  check(oc::as_stream(ctx, items));
  check(oc::read_raw<item>(ctx, directory / "items"));
  check(oc::as_stream(ctx, oc::materialize(ctx, items)));
  check(oc::as_stream(ctx, items | std::views::transform([](item each) { return each; })));
}

}  // namespace test
