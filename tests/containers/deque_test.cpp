// Tests the queue and the stack against std::deque.
#include <deque>

#include "support/container_checks.hpp"

namespace containers {
namespace {

template <class T>
T& next_of(oc::queue<T>& queue) {
  return queue.front();
}
template <class T>
T& next_of(oc::stack<T>& stack) {
  return stack.top();
}
template <class T>
T& newest_of(oc::queue<T>& queue) {
  return queue.back();
}
template <class T>
T& newest_of(oc::stack<T>& stack) {
  return stack.top();
}

/// Pushes, pops, looks at both ends and changes them, in phases that grow and shrink the container.
template <template <class> class Container, class T>
void check_deque_mix(oc::context& ctx, std::uint64_t seed) {
  constexpr bool is_queue = std::same_as<Container<T>, oc::queue<T>>;
  test::random_engine random(seed);
  Container<T> container(ctx);
  std::deque<T> model;
  std::uint64_t pushes = 0;

  for (std::uint64_t step = 0; step < 100'000 || !model.empty(); ++step) {
    pushes = random() % (seed % 2 == 0 ? 5000 : 50) == 0 ? 20 + (random() % 81) : pushes;
    if (step < 100'000 && (model.empty() || random() % 100 < pushes)) {
      container.push(model.emplace_back(record_of<T>({random(), step})));
      continue;
    }

    const std::uint64_t action = random() % 8;
    if (action < 6) {
      T& shown = action == 0 ? newest_of(container) : next_of(container);
      T& expected = action == 0 || !is_queue ? model.back() : model.front();
      if (random() % 500 == 0) {
        squeeze(ctx, 1 + (random() % 100));  // `shown` must stay valid.
      }
      REQUIRE((shown == expected));
      shown.index = expected.index = step;
    }
    if (action > 1) {
      container.pop();
      is_queue ? model.pop_front() : model.pop_back();
    }
    REQUIRE(container.size() == model.size());
  }
}

template <class T>
void check_deque_mixes() {
  const std::array<oc::context_options, 5> settings{{
      {.memory = 64_KiB},
      {.memory = 48_KiB, .page_size = 192},
      {.memory = 48_KiB, .page_size = 16_KiB},
      {.memory = 1_MiB, .direct_io = true},
      {.memory = 16_MiB},
  }};
  for (std::uint64_t seed = 0; seed < 2 * settings.size(); ++seed) {
    CAPTURE(seed);
    oc::context ctx(settings[seed / 2]);
    check_deque_mix<oc::queue, T>(ctx, seed);
    check_deque_mix<oc::stack, T>(ctx, seed);
    CHECK(ctx.budget().used() == 0);
    CHECK(oc::page_file::shared(ctx).pages_in_use() == 0);
  }
}

}  // namespace

TEST_CASE("queue and stack: any mix of narrow records") {
  check_deque_mixes<item>();
}

TEST_CASE("queue and stack: any mix of records that cross the edges of blocks") {
  check_deque_mixes<slab>();
}

TEST_CASE("queue and stack: any mix of variable-length records") {
  check_deque_mixes<note>();
}

TEST_CASE_TEMPLATE("queue and stack: empty, large and too large strings", Container,
                   oc::queue<std::string>, oc::stack<std::string>) {
  oc::context ctx({.memory = 256_KiB});
  Container container(ctx);
  const std::vector<std::string> strings{"", std::string(30_KiB, 'a'), std::string(128, 'b'),
                                         std::string(30_KiB, 'a'), ""};
  for (int round = 0; round < 20; ++round) {
    container.push_range(strings);
  }
  CHECK_THROWS_AS(container.push(std::string(40_KiB, 'c')), oc::budget_error);
  container.push(next_of(container));
  CHECK(newest_of(container).empty());
  CHECK(container.size() == 101);

  constexpr bool is_queue = std::same_as<Container, oc::queue<std::string>>;
  for (std::size_t index = 0; index <= 100; ++index, container.pop()) {
    REQUIRE((next_of(container) == strings[(is_queue ? index : index + 4) % 5]));
  }
}

TEST_CASE_TEMPLATE("queue and stack: moves, swaps and misuse", Container, oc::queue<int>,
                   oc::stack<int>) {
  oc::context ctx({.memory = 64_KiB});
  Container first(ctx);
  Container second(ctx);
  CHECK_THROWS_AS(first.pop(), oc::usage_error);
  CHECK_THROWS_AS(next_of(first), oc::usage_error);
  CHECK_THROWS_AS(newest_of(first), oc::usage_error);

  first.emplace(7);
  first.swap(second);
  CHECK((first.empty() && next_of(second) == 7));
  first = std::move(second);
  CHECK(next_of(first) == 7);
  CHECK(second.empty());  // NOLINT(bugprone-use-after-move)
  CHECK_THROWS_AS(second.push(1), oc::usage_error);
}

}  // namespace containers
