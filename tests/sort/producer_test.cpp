// Sorters that the user's own threads push to.
#include <future>

#include "support/thread_checks.hpp"
#include "support/watched_files.hpp"

namespace {

using test::item;

/// Starts a thread that pushes every `stride`th record from `first` on.
template <class Producer, class T>
std::future<void> push_on_thread(Producer producer, const std::vector<T>& records,
                                 std::size_t first, std::size_t stride) {
  return std::async(std::launch::async,
                    [&records, first, stride, own = std::move(producer)]() mutable {
                      for (std::size_t index = first; index < records.size(); index += stride) {
                        own.push(records[index]);
                      }
                      own.close();
                    });
}

}  // namespace

TEST_CASE("producers: all records come out sorted, and those of one producer in their order") {
  constexpr std::size_t ways = 9;
  const std::vector<item> items = test::random_items(200'000, 300);
  const auto by_key_and_way = [](const item& each) {
    return std::pair(each.key, each.index % ways);
  };
  std::vector<item> expected = items;
  std::ranges::stable_sort(expected, {}, by_key_and_way);

  test::for_each_thread_setting([&](oc::context& ctx) {
    auto sorter = oc::make_sorter<item>(ctx, test::by_key);
    std::vector<std::future<void>> threads;
    for (std::size_t way = 1; way < ways; ++way) {
      threads.push_back(push_on_thread(sorter.producer(), items, way, ways));
    }
    for (std::size_t index = 0; index < items.size(); index += ways) {
      sorter.push(items[index]);
    }
    std::ranges::for_each(threads, &std::future<void>::get);

    std::vector<item> result = test::collect(sorter.finish());
    CHECK(std::ranges::is_sorted(result, {}, &item::key));
    std::ranges::stable_sort(result, {}, by_key_and_way);
    CHECK(result == expected);
    CHECK((ctx.stats().pages_written == 0) == (ctx.options().memory >= 16_MiB));
  });
}

TEST_CASE("producers: two sorters fill while the caller sorts, and all share the budget") {
  const std::vector<std::string> strings = test::random_strings(120'000, 60);
  const std::vector<std::string> expected = test::sorted(strings);
  for (const std::size_t memory : {512_KiB, 4_MiB}) {
    oc::context ctx({.memory = memory, .threads = 4});
    std::array sorters{oc::sorter<std::string>(ctx), oc::sorter<std::string>(ctx)};
    std::vector<std::future<void>> threads;
    threads.reserve(64);
    for (std::size_t way = 0; way < 64; ++way) {
      threads.push_back(push_on_thread(sorters.at(way % 2).producer(), strings, way / 2, 32));
    }
    CHECK(test::collect(oc::sort(ctx, strings)) == expected);
    std::ranges::for_each(threads, &std::future<void>::get);
    for (oc::sorter<std::string>& sorter : sorters) {
      CHECK(test::collect(sorter.finish()) == expected);
    }
  }
}

TEST_CASE("producers: threads may ask for their own, and the destructor closes") {
  oc::context ctx({.memory = 8_MiB, .threads = 2});
  oc::sorter<int> sorter(ctx);
  std::vector<std::future<void>> threads;
  threads.reserve(256);
  for (int number = 0; number < 256; ++number) {
    threads.push_back(
        std::async(std::launch::async, [&, number] { sorter.producer().push(number); }));
  }
  std::ranges::for_each(threads, &std::future<void>::get);
  CHECK(std::ranges::equal(sorter.finish(), std::views::iota(0, 256)));
}

TEST_CASE("producers: memory that was reclaimed comes back when it is free again") {
  oc::context ctx({.memory = 16_MiB});
  oc::sorter<std::string> sorter(ctx);
  auto producer = sorter.producer();
  CHECK(oc::memory_reservation(ctx.budget(), 15_MiB, "a test").size() == 15_MiB);

  for (int count = 0; count < 6; ++count) {
    producer.push(std::string(1_MiB, 'x'));
  }
  producer.close();
  CHECK(std::ranges::distance(sorter.finish()) == 6);
  CHECK(ctx.stats().pages_written == 0);
}

TEST_CASE("producers: each misuse is an error, and loses no record") {
  oc::context ctx({.memory = 1_MiB});
  std::optional<oc::sorter<std::string>> sorter(std::in_place, ctx);
  auto producer = sorter->producer();
  producer.push("b");
  CHECK_THROWS_AS(producer.push(std::string(2_MiB, 'x')), oc::budget_error);
  producer.push(std::string(50_KiB, 'a'));
  CHECK_THROWS_AS(static_cast<void>(sorter->finish()), oc::usage_error);

  producer.close();
  CHECK_THROWS_AS(producer.push("c"), oc::usage_error);
  CHECK(test::collect(sorter->finish()) == std::vector<std::string>{std::string(50_KiB, 'a'), "b"});
  CHECK_THROWS_AS(static_cast<void>(sorter->producer()), oc::usage_error);

  producer = sorter.emplace(ctx).producer();
  sorter.reset();
  CHECK(ctx.budget().used() == 0);
  producer.push("late");
  CHECK_THROWS_AS(producer.close(), oc::usage_error);
}

TEST_CASE("producers: a failed write reaches the producers and the result") {
  const std::vector<item> items = test::random_items(400'000, 1000);
  for (const std::int64_t failing : {0, 3, 20}) {
    const auto files = std::make_shared<test::watched_files>();
    files->failing_operation = failing;
    oc::context ctx({.memory = 1_MiB, .threads = 3, .file_system = files});
    auto sorter = oc::make_sorter<item>(ctx, test::by_key);
    std::array threads{push_on_thread(sorter.producer(), items, 0, 1),
                       push_on_thread(sorter.producer(), items, 0, 1)};
    for (std::future<void>& thread : threads) {
      thread.wait();
    }
    CHECK_THROWS_AS(threads[0].get(), oc::io_error);
    CHECK_THROWS_AS(threads[1].get(), oc::io_error);
    threads = {};
    CHECK_THROWS_AS(test::collect(sorter.finish()), oc::io_error);
    CHECK(files->open_files == 0);
  }
}
