// Sorts with direct I/O, which write one run while they read the next.
#include <atomic>
#include <outcore/sort.hpp>
#include <span>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

using test::item;

namespace {

/// About the least memory in which runs are cut short.
oc::context_options overlapping() {
  return {.memory = 18_MiB, .threads = 2, .direct_io = true};
}

/// Two and a half times that memory, with the sorted result.
struct many_items {
  std::vector<item> input = test::random_items(45_MiB / sizeof(item), 100'000);
  std::vector<item> expected = test::sorted_by_key(input);

  static const many_items& get() {
    static const many_items shared;
    return shared;
  }

  /// The sort is not told how many there are.
  oc::statistics sort_in(oc::context& ctx) const {
    {
      auto sorter = oc::make_sorter<item>(ctx, test::by_key);
      sorter.push_batch(input);
      CHECK(std::ranges::equal(sorter.finish(), expected));
    }
    CHECK(ctx.budget().used() == 0);
    return ctx.stats();
  }
};

constexpr std::size_t into_second_run = 27_MiB / sizeof(item);

void start_second_run(const oc::context& ctx, auto& sorter) {
  sorter.push_batch(std::span(many_items::get().input).first(into_second_run));
  REQUIRE(ctx.stats().runs == 1);
  REQUIRE(ctx.stats().pages_written * ctx.page_size() > 17_MiB);  // More than one run can hold.
}

}  // namespace

TEST_CASE("background spill: runs are short only with direct I/O, and while a merge has room") {
  oc::context direct(overlapping());
  const oc::statistics short_runs = many_items::get().sort_in(direct);
  CHECK(short_runs.runs >= 5);
  CHECK(short_runs.merge_passes == 1);

  oc::context_options options = overlapping();
  SUBCASE("through the page cache") {
    options.direct_io = false;
  }
  SUBCASE("with a narrow merge") {
    options.max_fan_in = 8;
  }
  SUBCASE("with a limit on temporary space") {
    options.temp_limit = 1_GiB;
  }
  oc::context ctx(options);
  const oc::statistics long_runs = many_items::get().sort_in(ctx);
  CHECK(long_runs.runs <= 3);
  CHECK(long_runs.merge_passes == 1);
}

TEST_CASE("background spill: what fits creates no file, and a run generator's runs stay long") {
  const std::span<const item> items = many_items::get().input;
  oc::context ctx(overlapping());
  const std::span fitting = items.first(14_MiB / sizeof(item));
  CHECK(test::collect(oc::stable_sort(ctx, fitting, test::by_key)).size() == fitting.size());
  CHECK(ctx.stats().pages_written == 0);

  oc::run_generator<item> generator(ctx, test::by_key);
  generator.push_batch(items);
  CHECK(generator.finish().size() <= 4);
}

TEST_CASE("background spill: the end of an input of known size stays in memory") {
  const std::span items = std::span(many_items::get().input).first(25_MiB / sizeof(item));
  oc::context ctx(overlapping());
  CHECK(test::collect(oc::sort(ctx, items, test::by_key)).size() == items.size());
  CHECK(ctx.stats().runs == 1);
}

TEST_CASE("background spill: input that falls into order goes on as one run") {
  std::vector<item> items = many_items::get().input;
  std::ranges::stable_sort(std::span(items).subspan(22_MiB / sizeof(item)), {}, &item::key);
  oc::context ctx(overlapping());
  CHECK(std::ranges::equal(oc::stable_sort(ctx, items, test::by_key), many_items::get().expected));
  CHECK(ctx.stats().runs <= 4);
}

TEST_CASE("background spill: it gives way to large records, and to other users of the budget") {
  test::random_engine random(5);
  std::vector<std::string> strings = test::random_strings(300'000, 400);
  for (int count = 0; count < 8; ++count) {
    strings[random() % strings.size()].resize(random() % 2_MiB, 'b');
  }

  oc::context ctx(overlapping());
  auto sorter = oc::make_sorter<std::string>(ctx);
  for (std::size_t index = 0; index < strings.size(); ++index) {
    sorter.push(strings[index]);
    if (index > 100'000 && index % 45'000 == 0) {
      const oc::memory_block taken(ctx.budget(), 16_MiB, "another operator");
    }
  }
  CHECK(std::ranges::equal(sorter.finish(), test::sorted(strings)));
}

TEST_CASE("background spill: it ends at once if the next chunk has no other room") {
  const std::span<const item> items = many_items::get().input;
  oc::context ctx(overlapping());
  auto sorter = oc::make_sorter<item>(ctx, test::by_key);
  start_second_run(ctx, sorter);
  std::size_t pushed = into_second_run;

  // Each step takes all that is free, such as the scratch of chunks that have been sorted.
  std::vector<oc::memory_block> taken;
  for (; ctx.stats().runs == 1; ++pushed) {
    if (ctx.budget().available() > 0) {
      taken.emplace_back(ctx.budget(), ctx.budget().available(), "another operator");
    }
    sorter.push(items[pushed]);
  }
  taken.clear();
  sorter.push_batch(items.subspan(pushed));
  CHECK(std::ranges::equal(sorter.finish(), many_items::get().expected));
}

TEST_CASE("background spill: a failure, or a sorter that is dropped, leaves nothing") {
  const std::span<const item> items = many_items::get().input;
  const auto files = std::make_shared<test::watched_files>();
  oc::context_options options = overlapping();
  options.file_system = files;
  oc::context ctx(options);

  std::atomic<bool> order_fails = false;
  const auto order = [&](const item& left, const item& right) {
    return order_fails ? throw std::range_error("from the comparator") : left.key < right.key;
  };

  {
    auto sorter = oc::make_sorter<item>(ctx, order);
    start_second_run(ctx, sorter);
    SUBCASE("dropped") {}
    SUBCASE("a write fails") {
      files->operations = -1;  // The next one is the one that fails.
      CHECK_THROWS_AS(sorter.push_batch(items), oc::io_error);
    }
    SUBCASE("the comparator throws") {
      order_fails = true;
      CHECK_THROWS_AS(sorter.push_batch(items), std::range_error);
      order_fails = false;
    }
  }
  CHECK(ctx.budget().used() == 0);
  CHECK(files->open_files == 0);
}
