#include <atomic>
#include <chrono>
#include <ctime>
#include <latch>
#include <outcore/core/worker_pool.hpp>
#include <stdexcept>
#include <thread>

#include "support/helpers.hpp"

TEST_CASE("workers: every task has run after wait, with any number of threads") {
  for (const std::size_t threads : {0U, 1U, 4U}) {
    oc::worker_pool pool(threads);
    std::vector<int> done(500);
    oc::task_group group(pool);
    for (int& flag : done) {
      group.run([&flag] { ++flag; });
    }
    group.wait();
    CHECK(group.done());
    CHECK(std::ranges::count(done, 1) == 500);
  }
}

TEST_CASE("workers: the waiting thread works beside the pool") {
  oc::worker_pool pool(2);
  oc::task_group group(pool);
  for (int round = 0; round < 3; ++round) {  // The workers start, are polling, and are asleep.
    std::atomic<int> started{0};
    std::atomic<int> met_the_others{0};
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(10);
    for (int task = 0; task < 3; ++task) {
      group.run([&] {
        for (++started; started < 3 && std::chrono::steady_clock::now() < deadline;) {
          std::this_thread::yield();
        }
        met_the_others += started == 3 ? 1 : 0;
      });
    }
    group.wait();
    REQUIRE(met_the_others == 3);
    std::this_thread::sleep_for(std::chrono::milliseconds(20 * round));
  }
}

TEST_CASE("workers: an exception reaches its own group, once") {
  oc::worker_pool pool(2);
  oc::task_group failing(pool);
  oc::task_group other(pool);
  failing.run([] { throw std::range_error("from a task"); });
  other.run([] {});
  CHECK_NOTHROW(other.wait());
  CHECK_THROWS_AS(failing.wait(), std::range_error);
  CHECK_NOTHROW(failing.wait());
}

TEST_CASE("workers: a group that is dropped does not run what has not started") {
  oc::worker_pool pool(0);
  bool ran = false;
  oc::task_group(pool).run([&] { ran = true; });

  oc::task_group later(pool);
  later.run([] {});
  later.wait();
  CHECK_FALSE(ran);
}

TEST_CASE("workers: a waiter that takes only its own tasks leaves the others to the workers") {
  oc::worker_pool pool(1, oc::detail::waiter_takes::own_tasks);
  std::latch own_started(1);
  std::latch other_ran(1);
  std::thread::id runner;
  oc::task_group own(pool);
  oc::task_group other(pool);

  own.run([&] {
    own_started.count_down();
    std::this_thread::sleep_for(std::chrono::milliseconds(50));  // Time for the waiter to stray.
  });
  other.run([&] {
    runner = std::this_thread::get_id();
    other_ran.count_down();
  });
  own_started.wait();
  own.wait();
  other_ran.wait();
  CHECK(runner != std::this_thread::get_id());
}

TEST_CASE("workers: spread calls each index once, also from inside tasks, for one task each") {
  for (const std::size_t threads : {0U, 1U, 64U}) {
    oc::worker_pool pool(threads);
    std::vector<int> calls(std::size_t{40} * 50);
    pool.spread(40, 40, [&](std::size_t outer) {
      pool.spread(50, 8, [&](std::size_t inner) { ++calls[(outer * 50) + inner]; });
    });
    CHECK(std::ranges::count(calls, 1) == 40 * 50);
    CHECK(pool.totals().tasks == (threads == 0 ? 0 : 41));
  }
}

TEST_CASE("workers: a shared job is one task, and is done after wait") {
  for (const std::size_t threads : {0U, 1U, 64U}) {
    oc::worker_pool pool(threads);
    std::vector<int> calls(500);
    std::atomic<std::size_t> next{0};
    std::atomic<std::size_t> sharers{0};
    oc::task_group group(pool);
    group.run_shared(8, [&] {
      ++sharers;
      for (std::size_t index = next++; index < calls.size(); index = next++) {
        ++calls[index];
      }
    });
    group.wait();
    CHECK(std::ranges::count(calls, 1) == 500);
    CHECK(sharers <= std::min<std::size_t>(8, threads + 1));
    CHECK(pool.totals().tasks == 1);
  }
}

TEST_CASE("workers: spread throws the exception of the lowest index") {
  oc::worker_pool pool(8);
  const auto fail_from_17 = [](std::size_t index) {
    std::this_thread::sleep_for(std::chrono::milliseconds(index == 17 ? 20 : 0));
    return index < 17 ? void() : throw std::range_error(std::to_string(index));
  };
  CHECK(test::message_of<std::range_error>([&] { pool.spread(100, 9, fail_from_17); }) == "17");
}

TEST_CASE("workers: the time of a task counts once, as the kind of that task") {
  oc::worker_pool pool(0);
  oc::task_group group(pool);
  const auto spin = [] {
    for (const std::clock_t start = std::clock(); std::clock() == start;) {
    }
  };
  group.run(oc::detail::task_kind::sequential, spin);
  group.wait();
  CHECK(pool.totals().sequential_time > 0);
  CHECK(pool.totals().parallel_time == 0);

  group.run([&] {
    oc::task_group inner(pool);
    inner.run(spin);
    inner.wait();
  });
  group.wait();
  const oc::detail::task_totals totals = pool.totals();
  CHECK(totals.parallel_time > 0);
  CHECK(totals.parallel_time + totals.sequential_time <= totals.waiting_time);
}
