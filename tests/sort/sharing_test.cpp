// Sorts that are live together in one budget, and in separate ones.
#include <outcore/sort.hpp>
#include <thread>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

using test::by_key;
using test::item;

namespace {

constexpr std::array budgets{64_KiB, 1_MiB, 4_MiB, 8_MiB};

}  // namespace

TEST_CASE("sharing: the output of one sort feeds the next") {
  const std::vector<item> items = test::random_items(400'000, 1000);
  const std::vector<std::string> strings = test::random_strings(100'000, 90);
  for (const std::size_t memory : budgets) {
    CAPTURE(memory);
    oc::context ctx({.memory = memory, .threads = 2});
    CHECK(std::ranges::equal(
        oc::sort(ctx, oc::sort(ctx, oc::sort(ctx, items, by_key), by_key), oc::by(&item::index)),
        items));
    CHECK(std::ranges::equal(oc::sort(ctx, oc::sort(ctx, strings, std::greater{})),
                             test::sorted(strings)));
    CHECK(ctx.budget().used() == 0);
  }
}

TEST_CASE("sharing: sorters that are filled in turn, then read in turn") {
  const std::vector<item> items = test::random_items(300'000, 1000);
  const std::vector<std::string> strings = test::random_strings(items.size(), 30);
  const std::vector<item> expected_items = test::sorted_by_key(items);
  const std::vector<std::string> expected_strings = test::sorted(strings);

  for (const std::size_t memory : budgets) {
    CAPTURE(memory);
    oc::context ctx({.memory = memory, .threads = 2});
    auto first = oc::make_sorter<item>(ctx, by_key);
    auto second = oc::make_sorter<std::string>(ctx);
    for (std::size_t index = 0; index < items.size(); ++index) {
      first.push(items[index]);
      second.push(strings[index]);
    }

    auto left = first.finish().begin();
    auto right = second.finish().begin();
    std::size_t wrong = 0;
    for (std::size_t index = 0; index < items.size(); ++index, ++left, ++right) {
      wrong += *left == expected_items[index] && *right == expected_strings[index] ? 0U : 1U;
    }
    CHECK(wrong == 0);
    CHECK(ctx.stats().runs < 8 * 10_MiB / memory + 40);  // They did not keep evicting each other.
  }
}

TEST_CASE("sharing: a half-read sort gives up its memory, and the current record stays valid") {
  const std::vector<item> items = test::random_items(300'000, 100);
  const std::vector<item> expected = test::sorted_by_key(items);
  for (const std::size_t memory : budgets) {
    CAPTURE(memory);
    oc::context ctx({.memory = memory, .threads = 2});
    std::size_t index = 0;
    std::size_t wrong = 0;
    for (const item& current : oc::stable_sort(ctx, items, by_key)) {
      if (index % 70'001 == 0 || index + 1 == items.size()) {
        const oc::memory_block most(ctx.budget(), memory - (memory / 8), "the loop's body");
        std::ranges::fill(most.bytes(), std::byte{0xEE});
      }
      wrong += current == expected.at(index++) ? 0U : 1U;
    }
    CHECK(wrong == 0);
    CHECK(index == items.size());
  }
}

TEST_CASE("sharing: many half-read sorts are live at once") {
  const std::vector<item> items = test::random_items(100'000, 1000);
  const std::vector<item> expected = test::sorted_by_key(items);
  oc::context ctx({.memory = 2_MiB, .threads = 2});

  std::vector<oc::batch_iterator<item>> readers;
  readers.reserve(40);
  for (int count = 0; count < 40; ++count) {
    readers.push_back(oc::stable_sort(ctx, items, by_key).begin());
  }
  std::size_t wrong = 0;
  for (const item& next : expected) {
    for (auto& reader : readers) {
      wrong += *reader == next ? 0U : 1U;
      ++reader;
    }
  }
  CHECK(wrong == 0);
  CHECK(ctx.budget().used() == 0);
}

TEST_CASE("sharing: thousands of tiny sorts are live at once, with no file") {
  oc::context ctx({.memory = 1_MiB});
  std::vector<oc::batch_iterator<int>> readers;
  readers.reserve(2000);
  for (int count = 0; count < 2000; ++count) {
    readers.push_back(oc::sort(ctx, std::array{count + 1, count}).begin());
  }
  CHECK(*readers[1234] == 1234);
  CHECK(ctx.stats().pages_written == 0);
}

TEST_CASE("sharing: a range abandoned half read leaves nothing behind") {
  const test::scratch_directory directory;
  const auto files = std::make_shared<test::watched_files>();
  oc::context ctx(
      {.memory = 4_MiB, .threads = 3, .temp_dir = directory.path(), .file_system = files});
  const std::vector<item> items = test::random_items(600'000, 1000);
  const oc::stream<item> sorted = oc::stable_sort(ctx, items, by_key);

  for (const item& current : sorted) {
    CHECK(files->open_files == 1);
    CHECK(directory.entries() == 0);
    if (current.key == 0) {
      break;
    }
  }
  CHECK(test::collect(sorted | std::views::take(300'000)).size() == 300'000);
  CHECK(files->open_files == 0);
  CHECK(ctx.budget().used() == 0);

  oc::make_sorter<item>(ctx, by_key).push_batch(items);
  CHECK(files->open_files == 0);
  CHECK(ctx.budget().used() == 0);
}

TEST_CASE("sharing: two contexts work in two threads") {
  const auto job = [](std::uint64_t seed, bool& correct) {
    oc::context ctx({.memory = 2_MiB, .threads = 2});
    const std::vector<item> items = test::random_items(400'000, 1000, seed);
    correct = std::ranges::equal(oc::stable_sort(ctx, items, by_key), test::sorted_by_key(items));
  };
  bool first = false;
  bool second = false;
  std::thread other(job, 1, std::ref(first));
  job(2, second);
  other.join();
  CHECK(first);
  CHECK(second);
}
