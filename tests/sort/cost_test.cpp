// What a sort costs, as the counters and the file interface see it.
#include <sys/resource.h>

#include <outcore/sort.hpp>
#include <outcore/sort/merging/merge_plan.hpp>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

using test::item;

namespace {

/// 1 + ceil(log_(B-1)(ceil(N/B))).
std::uint64_t textbook_passes(std::uint64_t pages, std::uint64_t buffers) {
  std::uint64_t passes = 1;
  for (std::uint64_t reach = buffers; reach < pages; reach *= buffers - 1) {
    ++passes;
  }
  return passes;
}

template <class T>
auto generated(std::uint64_t count) {
  return std::views::iota(std::uint64_t{0}, count) | std::views::transform([](std::uint64_t index) {
           return T{static_cast<std::uint32_t>(index * 2'654'435'761U)};
         });
}

template <class T>
void check_textbook(std::uint64_t pages, std::uint64_t buffers, std::size_t page_size) {
  CAPTURE(pages);
  CAPTURE(buffers);
  oc::context ctx({.memory = buffers * page_size, .page_size = page_size, .threads = 1});
  const std::uint64_t count = pages * (page_size / sizeof(T));
  const auto result = test::collect(oc::sort(ctx, generated<T>(count)));
  CHECK(result.size() == count);
  CHECK(std::ranges::is_sorted(result));

  const oc::statistics stats = ctx.stats();
  const std::uint64_t passes = textbook_passes(pages, buffers);
  CHECK(1 + stats.merge_passes <= passes);
  CHECK(stats.pages_written <= pages * (passes - 1));
  CHECK(stats.pages_read == stats.pages_written);
  CHECK((stats.pages_written > 0) == (pages > buffers));
}

}  // namespace

TEST_CASE_TEMPLATE("cost: the textbook bound on passes, with pages of 8 KiB", T,
                   std::array<std::uint32_t, 2>, std::array<std::uint32_t, 25>) {
  for (const std::uint64_t buffers : {3U, 4U, 5U, 7U, 10U, 16U}) {
    for (std::uint64_t pages = buffers; pages < 1000; pages *= buffers - 1) {
      check_textbook<T>(pages - 1, buffers, 8_KiB);
      check_textbook<T>(pages, buffers, 8_KiB);
      check_textbook<T>(pages + 1, buffers, 8_KiB);
    }
  }
}

TEST_CASE("cost: the textbook bound holds up to 128 pages, and with thousands of runs") {
  using record = std::array<std::uint32_t, 2>;
  check_textbook<record>(128UL * 127, 128, 256);
  check_textbook<record>(10UL * 9 * 9 * 9 * 9, 10, 64);
  check_textbook<record>(3UL * 4096, 3, 64);
}

TEST_CASE("cost: with one run too many, only two are merged twice") {
  oc::context ctx({.memory = 80_KiB, .page_size = 8_KiB, .threads = 1});
  test::collect(oc::sort(ctx, generated<std::array<std::uint32_t, 2>>(100UL * 1024)));
  CHECK(ctx.stats().runs == 10);
  CHECK(ctx.stats().pages_written == 100 + 20);
}

TEST_CASE("cost: max_fan_in caps the merge, the sort stays stable, and space is reused") {
  const std::vector<item> items = test::random_items(1'000'000, 50);
  oc::context ctx({.memory = 1_MiB, .threads = 2, .max_fan_in = 2});
  CHECK(std::ranges::equal(oc::stable_sort(ctx, items, oc::by(&item::key)),
                           test::sorted_by_key(items)));

  const oc::statistics stats = ctx.stats();
  CHECK(stats.runs > 16);
  CHECK(stats.merge_passes == std::bit_width(stats.runs - 1));
  CHECK(stats.peak_temp_bytes < items.size() * sizeof(item) * 115 / 100);
}

TEST_CASE("cost: the newest records stay in memory for the last merge") {
  const std::vector<item> items = test::random_items(20_MiB / sizeof(item), UINT64_MAX);
  oc::context ctx({.memory = 16_MiB, .threads = 2});
  CHECK(std::ranges::is_sorted(test::collect(oc::sort(ctx, items, oc::by(&item::key))), {},
                               &item::key));
  CHECK(ctx.stats().merge_passes == 1);
  CHECK(ctx.stats().pages_written * ctx.page_size() <= 16_MiB);
}

TEST_CASE("cost: a run fills most of the budget, with any number of threads") {
  const std::vector<item> items = test::random_items(100_MiB / sizeof(item), 100'000);
  for (const std::size_t threads : {1U, 2U, 64U}) {
    CAPTURE(threads);
    oc::context ctx({.memory = 32_MiB, .threads = threads});
    CHECK(std::ranges::distance(oc::sort(ctx, items, oc::by(&item::key))) == std::ssize(items));
    CHECK(ctx.stats().runs <= 100_MiB / (ctx.budget().limit() * 4 / 5));
  }
}

TEST_CASE("cost: beside many runs, the memory goes to the buffers of the last merge") {
  const auto bytes_kept = [](std::size_t size) {
    oc::context ctx({.memory = 1_MiB, .page_size = 1_KiB, .threads = 1});
    test::collect(oc::sort(ctx, generated<std::array<std::uint32_t, 2>>(size / 8)));
    CHECK(ctx.stats().merge_passes == 1);
    return size - std::min(size, ctx.stats().pages_written * ctx.page_size());
  };
  CHECK(bytes_kept(12_MiB) > 512_KiB);
  CHECK(bytes_kept(22_MiB) < 256_KiB);
}

TEST_CASE("cost: what fits creates no file, and a tiny job takes little memory") {
  const auto files = std::make_shared<test::watched_files>();
  oc::context ctx({.memory = 16_MiB, .threads = 2, .file_system = files});
  CHECK(test::collect(oc::sort(ctx, test::random_items(100, 9), oc::by(&item::key))).size() == 100);
  CHECK(test::collect(oc::sort(ctx, test::random_strings(100, 9))).size() == 100);
  CHECK(ctx.stats().peak_memory < 128_KiB);

  const std::size_t count = 13_MiB / sizeof(item);
  CHECK(test::collect(oc::sort(ctx, test::random_items(count, 9), oc::by(&item::key))).size() ==
        count);
  CHECK(files->temporaries_created == 0);
}

TEST_CASE("cost: 1,000 runs need no more than 16 descriptors") {
  rlimit before{};
  REQUIRE(::getrlimit(RLIMIT_NOFILE, &before) == 0);
  const rlimit few{16, before.rlim_max};
  REQUIRE(::setrlimit(RLIMIT_NOFILE, &few) == 0);

  const std::vector<item> items = test::random_items(1000UL * 512, 1000);
  oc::context ctx({.memory = 8_KiB, .page_size = 128, .threads = 2});
  CHECK(std::ranges::equal(oc::stable_sort(ctx, items, oc::by(&item::key)),
                           test::sorted_by_key(items)));
  CHECK(ctx.stats().runs >= 1000);
  ::setrlimit(RLIMIT_NOFILE, &before);
}

TEST_CASE("cost: a spill in little memory still merges one block while it writes another") {
  oc::context ctx({.memory = 128_MiB, .threads = 2});
  const auto opaque = [](const item& left, const item& right) { return left.key < right.key; };
  using kernel = oc::detail::fixed_kernel<item, decltype(opaque)>;
  const oc::detail::sort_job job{
      &ctx, nullptr, std::make_shared<kernel>(std::make_unique<decltype(opaque)>(opaque))};

  std::array<oc::detail::sorted_chunk, 2> chunks;
  for (oc::detail::sorted_chunk& chunk : chunks) {
    chunk.memory = oc::memory_block(ctx.budget(), 8_MiB, "a test");
    chunk.mark(job.layout(), 8_MiB);
  }
  const oc::detail::merge_planner planner(job, {}, chunks);
  for (std::size_t allowance = 512_KiB; allowance <= 16_MiB; allowance += 512_KiB) {
    const oc::detail::merge_plan plan = planner.plan(allowance);
    CHECK(plan.spare_blocks == 1);
    CHECK(plan.output_blocks == 2);
    CHECK(planner.cost(plan) <= allowance);
  }
}
