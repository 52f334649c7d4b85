// The priority queue workloads, for any queue. This file is C++14, because peers/stxxl_peer.cpp
// includes it.
//
//   fill      n pushes of random keys, then n pops
//   wiggle    n times push, pop, push; then n times pop, push, pop
//   forward   n pushes; n times pop one and push a later one; then n pops
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

#include "records.hpp"
#include "storage_jobs.hpp"

namespace bench {

/// At scale 1, the records of a workload take a gigabyte. Those of a small one take 16 MiB.
inline std::uint64_t queue_size(const std::string& workload, const std::string& scale) {
  return vector_size(scale) / (workload.find("small") == std::string::npos ? 2 : 128);
}

/// Pushes and pops, and keeps a hash that depends on the order of the popped keys.
template <class Queue>
class queue_driver {
 public:
  explicit queue_driver(Queue& queue) : queue_(&queue) {}

  /// Pushes a key that is later than `base` by a random amount.
  void push(std::uint64_t base = 0) {
    queue_->push(key_value{base + 1 + (random() >> 2U), pushed_++});
  }

  std::uint64_t pop() {
    const key_value first = queue_->top();
    queue_->pop();
    keys_ = (keys_ * 1'000'003) + first.key;
    values_ += first.value;
    return first.key;
  }

  void report(double seconds) const {
    bench::report(pushed_ - queue_->size(), keys_ + values_, seconds);
  }

 private:
  /// The generator SplitMix64, which takes far less time than a push.
  std::uint64_t random() {
    std::uint64_t mixed = state_ += 0x9E37'79B9'7F4A'7C15;
    mixed = (mixed ^ (mixed >> 30U)) * 0xBF58'476D'1CE4'E5B9;
    mixed = (mixed ^ (mixed >> 27U)) * 0x94D0'49BB'1331'11EB;
    return mixed ^ (mixed >> 31U);
  }

  Queue* queue_;
  std::uint64_t state_ = 0;
  std::uint64_t pushed_ = 0;
  std::uint64_t keys_ = 0;
  std::uint64_t values_ = 0;
};

/// Runs the workload whose name ends in "fill", "wiggle" or "forward", and reports on it.
template <class Queue>
void run_queue(Queue& queue, const std::string& workload, std::uint64_t size) {
  const stopwatch clock;
  queue_driver<Queue> driver(queue);
  const auto repeat = [size](const auto& step) {
    for (std::uint64_t count = 0; count < size; ++count) {
      step();
    }
  };

  const std::string pattern = workload.substr(workload.rfind('-') + 1);
  if (pattern == "wiggle") {
    repeat([&] { driver.push(), driver.pop(), driver.push(); });
    repeat([&] { driver.pop(), driver.push(), driver.pop(); });
  } else if (pattern == "fill" || pattern == "forward") {
    repeat([&] { driver.push(); });
    if (pattern == "forward") {
      repeat([&] { driver.push(driver.pop()); });
    }
    repeat([&] { driver.pop(); });
  } else {
    throw std::invalid_argument("there is no workload '" + workload + "'");
  }
  driver.report(clock.seconds());
}

}  // namespace bench
