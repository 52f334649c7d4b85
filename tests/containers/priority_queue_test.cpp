// Tests the priority queue's results against a sorted set, and its interface.
#include <set>
#include <thread>

#include "support/container_checks.hpp"

namespace containers {
namespace {

/// Drives a queue and its model through phases, each with its own keys and share of pushes.
template <class Queue, class T = typename Queue::value_type>
class random_mix {
 public:
  random_mix(oc::context& ctx, Queue& queue, std::uint64_t seed)
      : ctx_(&ctx), queue_(&queue), random_(seed) {}

  void run(std::uint64_t steps) {
    for (std::uint64_t left = steps; left > 0;) {
      const std::uint64_t length =
          std::min(left, 1 + (random_() % (steps >> (2 + (random_() % 8)))));
      run_phase(length);
      left -= length;
    }
    while (!model_.empty()) {
      pop();
    }
    REQUIRE(queue_->empty());
  }

 private:
  void run_phase(std::uint64_t length) {
    const std::uint64_t pushes = std::array{100U, 95U, 70U, 60U, 50U, 30U, 0U}[random_() % 7];
    const std::uint64_t shape = random_() % 6;
    for (std::uint64_t step = 0; step < length; ++step) {
      if (model_.empty() || random_() % 100 < pushes) {
        const item made{next_key(shape), pushed_++};
        queue_->push(record_of<T>(made));
        model_.emplace(made.key, made.index);
      } else {
        pop();
      }
    }
    REQUIRE(queue_->size() == model_.size());
  }

  std::uint64_t next_key(std::uint64_t shape) {
    const std::uint64_t first = model_.empty() ? middle : model_.begin()->first;
    const std::array keys{middle + (random_() % middle), middle + (random_() % 3),
                          first - (random_() % 3),       first + (random_() % 1000),
                          middle + (pushed_ / 8),        middle - (pushed_ / 8)};
    return keys[shape];
  }

  void pop() {
    const T& first = queue_->top();
    if (random_() % 5000 == 0) {
      squeeze(*ctx_, std::array{30U, 70U, 100U}[random_() % 3]);  // `first` must stay valid.
      REQUIRE(&queue_->top() == &first);
    }
    if (!(first == record_of<T>({model_.begin()->first, model_.begin()->second}))) {
      FAIL("popped ", first.key, " of push ", first.index, " for that of ", model_.begin()->second);
    }
    queue_->pop();
    model_.erase(model_.begin());
  }

  static constexpr std::uint64_t middle = std::uint64_t{1} << 40U;

  oc::context* ctx_;
  Queue* queue_;
  test::random_engine random_;
  std::set<std::pair<std::uint64_t, std::uint64_t>> model_;
  std::uint64_t pushed_ = 0;
};

template <class T, class MakeOrder>
void check_mixes(const MakeOrder& make_order) {
  const std::array<oc::context_options, 6> settings{{
      {.memory = 64_KiB, .threads = 1},
      {.memory = 64_KiB, .page_size = 512, .threads = 2, .max_fan_in = 3},
      {.memory = 400_KiB, .threads = 2},
      {.memory = 2_MiB, .threads = 3, .direct_io = true},
      {.memory = 9_MiB, .threads = 2},
      {.memory = 24_MiB, .threads = 64},
  }};
  for (std::uint64_t seed = 0; seed < 2 * settings.size(); ++seed) {
    CAPTURE(seed);
    oc::context ctx(settings[seed / 2]);
    {
      auto queue = oc::make_priority_queue<T>(ctx, make_order());
      const std::uint64_t steps = ctx.options().memory < 4_MiB ? 200'000 : 800'000;
      random_mix(ctx, queue, seed).run(std::same_as<T, item> ? steps : steps / 4);
    }
    CHECK(ctx.budget().used() == 0);
    CHECK(oc::page_file::shared(ctx).pages_in_use() == 0);
  }
}

struct parcel {
  int key = 0;
  std::unique_ptr<std::string> label;
};

}  // namespace
}  // namespace containers

template <>
struct oc::codec<containers::parcel> {
  static void encode(oc::encoder& out, const containers::parcel& value) {
    out.write(value.key);
    out.write(*value.label);
  }

  static void decode(oc::decoder& in, containers::parcel& value) {
    in.read(value.key);
    value.label = std::make_unique<std::string>(in.read<std::string>());
  }
};

namespace containers {

TEST_CASE("priority queue: any mix of narrow records comes out as from a stable sort") {
  check_mixes<item>([] { return test::by_key; });
}

TEST_CASE("priority queue: any mix of wide records, under an order that is mutable and move-only") {
  check_mixes<slab>([] {
    return [calls = std::make_unique<int>(), thread = std::this_thread::get_id()](
               const slab& left, const slab& right) mutable {
      *calls = 1;
      return std::this_thread::get_id() == thread ? left.key < right.key : throw std::exception();
    };
  });
}

TEST_CASE("priority queue: any mix of variable-length records, by a key") {
  check_mixes<note>([] { return oc::by(&note::key); });
}

TEST_CASE("priority queue: any mix of variable-length records, by a comparator") {
  check_mixes<note>(
      [] { return [](const note& left, const note& right) { return left.key < right.key; }; });
}

TEST_CASE("priority queue: its buffers leave room to decode the first record of each chunk") {
  for (const std::uint64_t seed : {4U, 13U, 14U, 20U}) {
    CAPTURE(seed);
    oc::context ctx({.memory = 300_KiB, .threads = 2});
    auto queue = oc::make_priority_queue<note>(
        ctx, [](const note& left, const note& right) { return left.key < right.key; });
    random_mix(ctx, queue, seed).run(50'000);
  }
}

TEST_CASE("priority queue: strings in the default order, and records that cannot be copied") {
  oc::context ctx({.memory = 128_KiB});
  const std::vector<std::string> strings = test::random_strings(20'000, 30);
  oc::priority_queue<std::string> texts(ctx);
  texts.push_range(strings);
  CHECK(test::collect(texts.pop_up_to(std::string(31, '\xFF'))) == test::sorted(strings));

  auto parcels = oc::make_priority_queue<parcel>(ctx, oc::by(oc::desc(&parcel::key)));
  for (int key = 0; key < 10'000; ++key) {
    parcels.push({key, std::make_unique<std::string>(std::to_string(key))});
  }
  int expected = 10'000;
  for (const parcel& each : parcels.pop_up_to(100)) {
    REQUIRE(*each.label == std::to_string(--expected));
  }
  CHECK((expected == 100 && parcels.size() == 100));
}

TEST_CASE("priority queue: pop_up_to sees what its loop pushes, and a break loses nothing") {
  oc::context ctx({.memory = 64_KiB});
  auto queue = oc::make_priority_queue<item>(ctx, test::by_key);
  queue.push_range(std::vector<item>{{5, 0}, {1, 1}, {9, 2}, {5, 3}});
  CHECK(test::collect(queue.pop_up_to(-1)).empty());

  std::vector<std::uint64_t> popped;
  for (const item& each : queue.pop_up_to(5)) {
    if (each.key == 1) {
      queue.push({2, 4});
      queue.push({7, 5});
      squeeze(ctx);
    }
    popped.push_back(each.index);
  }
  CHECK(popped == std::vector<std::uint64_t>{1, 4, 0, 3});

  const oc::stream<item> rest = queue.pop_up_to(item{100, 0});
  CHECK(rest.begin()->key == 7);
  CHECK_THROWS_AS(static_cast<void>(rest.begin()), oc::usage_error);
  CHECK((queue.size() == 1 && queue.top().key == 9));
}

TEST_CASE("priority queue: its own top can be pushed again, even if that makes it spill") {
  oc::context ctx({.memory = 64_KiB});
  auto queue = oc::make_priority_queue<note>(ctx, oc::by(&note::key));
  const note first{1, 2, std::string(100, 'a')};
  queue.push(first);
  for (int count = 1; count < 2000; ++count) {
    queue.push(queue.top());
  }
  CHECK(test::collect(queue.pop_up_to(1)) == std::vector<note>(2000, first));
}

TEST_CASE("priority queue: misuse and small budgets get clear errors") {
  oc::context ctx({.memory = 64_KiB});
  oc::priority_queue<std::string> queue(ctx);
  CHECK(test::message_of<oc::usage_error>([&] { queue.pop(); }) ==
        "cannot call pop() on a priority queue that is empty");
  CHECK_THROWS_AS(static_cast<void>(queue.top()), oc::usage_error);

  queue.emplace(3U, 'a');
  std::size_t needed = 0;
  try {
    queue.push(std::string(100_KiB, 'b'));
  } catch (const oc::budget_error& error) {
    needed = error.needed();
  }
  CHECK((queue.size() == 1 && queue.top() == "aaa"));

  oc::context larger({.memory = needed, .threads = 64});
  queue = oc::priority_queue<std::string>(larger);
  const auto large = [](int key) { return std::to_string(100 + key) + std::string(99_KiB, 'b'); };
  for (int key = 0; key < 600; ++key) {
    queue.push(large(key * 7 % 600));
  }
  for (int key = 0; key < 600; ++key, queue.pop()) {
    REQUIRE((queue.top() == large(key)));
  }
  queue = oc::priority_queue<std::string>(ctx);

  oc::context few_pages({.memory = 12_KiB, .page_size = 4_KiB});
  CHECK_THROWS_AS(oc::priority_queue<std::string>{few_pages}, oc::budget_error);
}

}  // namespace containers
