// Tests the I/O, the temporary space and the work of the containers, alone and in crowds.
#include <atomic>
#include <deque>

#include "support/container_checks.hpp"
#include "support/watched_files.hpp"

namespace containers {
namespace {

using number = std::uint64_t;
using number_queue = oc::priority_queue<number>;

enum class pattern : std::uint8_t { fill, wiggle, forward, falling, rising };
constexpr std::array patterns{pattern::fill, pattern::wiggle, pattern::forward, pattern::falling,
                              pattern::rising};

/// Grows the queue to `size` records and empties it again. Returns the number of pushes.
template <class Queue>
number run_pattern(Queue& queue, pattern kind, number size) {
  number pushed = 0;
  const auto push = [&](number base) {
    const number random = oc::detail::scramble(++pushed) >> 8U;
    queue.push(kind == pattern::falling  ? ~pushed
               : kind == pattern::rising ? pushed
                                         : base + random);
  };
  const auto pop = [&] {
    const number first = queue.top();
    queue.pop();
    return first;
  };

  while (queue.size() < size) {
    push(0);
    if (kind != pattern::fill && kind != pattern::forward && pushed % 2 == 0) {
      pop();
    }
  }
  for (number step = 0; kind == pattern::forward && step < size; ++step) {
    push(pop());
  }
  for (number last = 0; !queue.empty();) {
    const number first = pop();
    if (first < std::exchange(last, first)) {
      FAIL("the queue is out of order");
    }
  }
  return pushed;
}

/// The bytes that sorting this many numbers reads and writes.
number cost_of_sort(const oc::context_options& options, number count) {
  oc::context ctx(options);
  oc::sorter<number> sorter(ctx);
  for (number index = 0; index < count; ++index) {
    sorter.push(oc::detail::scramble(index));
  }
  REQUIRE(std::ranges::distance(sorter.finish()) == static_cast<std::ptrdiff_t>(count));
  return bytes_moved(ctx);
}

template <class Container>
number take(Container& container) {
  number first = 0;
  if constexpr (std::same_as<Container, oc::queue<number>>) {
    first = container.front();
  } else {
    first = container.top();
  }
  container.pop();
  return first;
}

}  // namespace

TEST_CASE("priority queue: any pattern moves a small multiple of what a sort moves") {
  for (const auto& [memory, size] :
       {std::pair<std::size_t, number>{64_KiB, 40'000}, {64_KiB, 300'000}, {1_MiB, 600'000}}) {
    for (const pattern kind : patterns) {
      CAPTURE(memory);
      CAPTURE(size);
      CAPTURE(kind);
      oc::context ctx({.memory = memory, .threads = 2});
      number_queue queue(ctx);
      const number pushed = run_pattern(queue, kind, size);
      CHECK(bytes_moved(ctx) < 3 * cost_of_sort({.memory = memory, .threads = 2}, pushed));
      CHECK(ctx.stats().peak_temp_bytes < 2 * size * sizeof(number));
    }
  }
}

TEST_CASE("priority queue: comparisons stay near n log n, on any number of threads") {
  constexpr number size = 1U << 18U;
  std::atomic<number> comparisons = 0;
  const auto counting = [&](number left, number right) {
    comparisons.fetch_add(1, std::memory_order_relaxed);
    return left < right;
  };
  for (const std::size_t threads : {1U, 256U}) {
    for (const pattern kind : patterns) {
      CAPTURE(threads);
      CAPTURE(kind);
      oc::context ctx({.memory = threads == 1 ? 256_KiB : 64_MiB, .threads = threads});
      auto queue = oc::make_priority_queue<number>(ctx, counting);
      comparisons = 0;
      const number pushed = run_pattern(queue, kind, size);
      CHECK(comparisons < 2 * pushed * 18);
      CHECK(ctx.stats().tasks < pushed / 1000);
    }
  }
}

TEST_CASE_TEMPLATE("containers: no file while they fit, however much passes through", Container,
                   number_queue, oc::queue<number>, oc::stack<number>) {
  for (const std::size_t memory : {256_KiB, 8_MiB}) {
    const auto files = std::make_shared<test::watched_files>();
    oc::context ctx({.memory = memory, .threads = 2, .file_system = files});
    Container container(ctx);
    container.push(0);
    CHECK(ctx.budget().peak() < 1_KiB);

    const number size = memory / 2 / sizeof(number);
    for (number index = 0; index < 6 * size; ++index) {
      const number base = index < size ? 0 : take(container);
      container.push(base + (oc::detail::scramble(index) >> 8U));
    }
    CHECK(files->temporaries_created == 0);
  }
}

TEST_CASE_TEMPLATE("containers: space is reused, and memory goes to other operators", Container,
                   number_queue, oc::queue<number>, oc::stack<number>) {
  constexpr number size = 400'000;
  oc::context ctx({.memory = 1_MiB, .threads = 2});
  const oc::page_file space = oc::page_file::shared(ctx);
  Container container(ctx);
  for (int round = 0; round < 4; ++round) {
    for (number index = 0; index < size; ++index) {
      container.push(oc::detail::scramble(index));
    }
    take(container);
    squeeze(ctx);
    CHECK(ctx.budget().used() < 16_KiB);

    while (container.size() > size / 4) {
      take(container);
    }
    CHECK(space.pages_in_use() * space.page_size() < size * sizeof(number) / 2);
    while (!container.empty()) {
      take(container);
    }
  }
  CHECK(ctx.stats().peak_temp_bytes < size * sizeof(number) / 2 * 3);
}

TEST_CASE_TEMPLATE("queue and stack: each record is written once and read once", Container,
                   oc::queue<number>, oc::stack<number>) {
  constexpr number size = 500'000;
  oc::context ctx({.memory = 64_KiB});
  Container container(ctx);
  container.push_range(std::views::iota(number{0}, size));
  while (!container.empty()) {
    take(container);
  }
  CHECK(bytes_moved(ctx) <= 2 * size * sizeof(number));
}

TEST_CASE("stack: pushes and pops across the edge of a block, repeated, do no I/O") {
  oc::context ctx({.memory = 12_KiB, .page_size = 4_KiB});
  oc::stack<number> stack(ctx);
  const auto wiggle = [&] {
    stack.push_range(std::array<number, 2>{});
    for (int count = 0; count < 4; ++count) {
      take(stack);
    }
    stack.push_range(std::array<number, 2>{});
  };

  // Try every height, on the way up and on the way down.
  stack.push_range(std::array<number, 2>{});
  for (number step = 0; step < 8000; ++step) {
    step < 4000 ? stack.push(step) : stack.pop();
    wiggle();
    const number before = bytes_moved(ctx);
    wiggle();
    wiggle();
    REQUIRE(bytes_moved(ctx) == before);
  }
  CHECK(bytes_moved(ctx) > 0);
}

TEST_CASE("queue: a short queue does no I/O at any edge, even after it has been long") {
  oc::context ctx({.memory = 12_KiB, .page_size = 4_KiB});
  oc::queue<number> queue(ctx);
  queue.push_range(std::views::iota(number{0}, number{10'000}));
  while (queue.size() > 3) {
    queue.pop();
  }
  const number before = bytes_moved(ctx);
  for (number step = 0; step < 100'000; ++step) {
    queue.push(take(queue));
  }
  CHECK((before > 0 && bytes_moved(ctx) == before));
}

TEST_CASE_TEMPLATE("containers: thousands share a budget, and are used in turn", Container,
                   number_queue, oc::queue<number>, oc::stack<number>) {
  constexpr number count = 1000;
  for (const number size : {number{1500}, number{10'000}}) {
    CAPTURE(size);
    oc::context ctx({.memory = count * 48_KiB, .threads = 2});
    std::deque<Container> all;
    while (all.size() < count) {
      all.emplace_back(ctx);
    }

    number sum = 0;
    for (number index = 0; index < count * size; ++index) {
      all[index / 10 % count].push(oc::detail::scramble(index));
      sum += oc::detail::scramble(index);
      sum -= index % 5 == 4 ? take(all[index / 10 % count]) : 0;
    }
    for (number index = 0; index < count * size / 5 * 4; ++index) {
      sum -= take(all[index / 8 % count]);
    }
    CHECK(sum == 0);
    CHECK(bytes_moved(ctx) <= (size < 2000 ? 0 : 4 * count * size * sizeof(number)));
  }
}

TEST_CASE_TEMPLATE("containers: a large record's memory is free again once it has left", Container,
                   oc::priority_queue<std::string>, oc::queue<std::string>,
                   oc::stack<std::string>) {
  constexpr bool is_stack = std::same_as<Container, oc::stack<std::string>>;
  const std::string large(400_KiB, 'a');
  oc::context ctx({.memory = 8_MiB, .threads = 2});
  std::deque<Container> all;
  while (all.size() < 50) {
    Container& container = all.emplace_back(ctx);
    container.push(is_stack ? "b" : large);
    container.push(is_stack ? large : "b");
    container.pop();
  }
  squeeze(ctx);
  CHECK(ctx.budget().used() < large.size());
}

TEST_CASE_TEMPLATE("containers: a spill that fails for another operator is not forgotten",
                   Container, number_queue, oc::queue<number>, oc::stack<number>) {
  const auto files = std::make_shared<test::watched_files>();
  oc::context ctx({.memory = 1_MiB, .file_system = files});
  Container container(ctx);
  container.push_range(std::views::iota(number{0}, number{50'000}));
  take(container);

  files->failing_operation = files->operations + 1;
  CHECK_THROWS_AS(squeeze(ctx), oc::io_error);
  CHECK(!container.empty());
  CHECK_THROWS_AS(take(container), oc::io_error);
  CHECK_THROWS_AS(container.push(1), oc::io_error);
  CHECK(ctx.budget().used() == 0);
}

}  // namespace containers
