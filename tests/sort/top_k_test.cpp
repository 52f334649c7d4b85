// top_k against a stable sort that is cut off.
#include "support/group_checks.hpp"
#include "support/watched_files.hpp"

using test::by_key;
using test::item;

TEST_CASE("top_k: any k, with ties in input order") {
  std::vector<item> items = test::random_items(200'000, 30'000);
  for (const bool gets_better : {false, true}) {
    if (gets_better) {
      std::ranges::stable_sort(items, std::greater{}, &item::key);
    }
    const std::vector<item> all = test::sorted_by_key(items);
    for (const std::uint64_t count : {0UL, 1UL, 700UL, 30'000UL, 199'999UL, UINT64_MAX}) {
      CAPTURE(count);
      test::check_everywhere([&](oc::context& ctx) { return oc::top_k(ctx, items, count, by_key); },
                             std::span(all).first(std::min<std::size_t>(count, all.size())));
    }
  }
}

TEST_CASE("top_k: strings, in descending order") {
  const std::vector<std::string> strings = test::random_strings(60'000, 100);
  std::vector<std::string> all = test::sorted(strings);
  std::ranges::reverse(all);
  for (const std::size_t count : {3U, 2000U, 40'000U}) {
    test::check_everywhere(
        [&](oc::context& ctx) { return oc::top_k(ctx, strings, count, std::greater{}); },
        std::span(all).first(count));
  }
}

TEST_CASE("top_k: it creates no file if k records fit, even when every record is a new best") {
  const auto files = std::make_shared<test::watched_files>();
  for (const std::size_t memory : {64_KiB, 1_MiB, 8_MiB}) {
    for (const std::uint64_t count : {std::size_t{1}, memory / 64, memory / 2 / sizeof(item)}) {
      CAPTURE(memory);
      CAPTURE(count);
      oc::context ctx({.memory = memory, .threads = 2, .file_system = files});
      const auto items = test::generated_items(memory / 4, 1);
      const auto best = test::collect(oc::top_k(ctx, items, count, oc::by(oc::desc(&item::index))));
      CHECK(best.size() == count);
      CHECK(best.back().index == (memory / 4) - count);
      CHECK(files->temporaries_created.exchange(0) == 0);
    }
  }
}

TEST_CASE("top_k: most records cost one comparison") {
  oc::context ctx({.memory = 64_MiB, .threads = 1});
  std::uint64_t comparisons = 0;
  const auto counting = [&](const item& left, const item& right) {
    ++comparisons;
    return left.key < right.key;
  };
  const auto items = test::generated_items(4'000'000, UINT64_MAX);
  CHECK(std::ranges::distance(oc::top_k(ctx, items, 10, counting)) == 10);
  CHECK(comparisons < 5'000'000);
  CHECK(ctx.stats().peak_memory < 4_MiB);

  std::vector<item> ever_better = test::sorted_by_key(test::random_items(500'000, UINT64_MAX));
  std::ranges::reverse(ever_better);
  comparisons = 0;
  oc::stream<item> best = oc::top_k(ctx, ever_better, 10, counting);
  best = oc::top_k(ctx, best, 1, by_key);
  CHECK(*best.begin() == ever_better.back());
  CHECK(comparisons < 1'100'000);
}
