// Operators give the same answer from 1 to 256 threads, really use those threads, and do not do
// more work on them. The tests count tasks, calls and pages, and never measure time.
#include <map>
#include <outcore/outcore.hpp>
#include <outcore/sort/merging/parallel_merger.hpp>
#include <stdexcept>

#include "support/thread_checks.hpp"
#include "support/watched_files.hpp"

namespace {

using test::item;
namespace agg = oc::agg;

const auto on_keys = oc::on(&item::key, &item::key);

template <class Range>
void read_to_the_end(const Range& range) {
  const std::ptrdiff_t count = std::ranges::distance(range);
  CHECK(count > 0);
}

/// The keys change from few to many and back, so that a group-by's tables are used and bypassed.
std::vector<item> items_in_phases(std::size_t count) {
  std::vector<item> items = test::random_items(count, UINT64_MAX);
  for (item& each : items) {
    each.key %= each.index < count / 4 || each.index > count / 4 * 3 ? 50 : count / 4;
  }
  return items;
}

/// For each key: the number of its items, and the index of the first and of the last.
template <class Key, class Result = std::invoke_result_t<Key, item>>
auto model_groups(const std::vector<item>& items, const Key& key) {
  std::map<Result, std::tuple<Result, std::uint64_t, std::uint64_t, std::uint64_t>> groups;
  for (const item& each : items) {
    auto& row = groups.try_emplace(key(each), key(each), 0, each.index, 0).first->second;
    ++std::get<1>(row);
    std::get<3>(row) = each.index;
  }
  return test::collect(groups | std::views::values);
}

/// Sums indices, and notes whether any thread but its maker's has added to it.
struct plain_sum {
  std::thread::id maker = std::this_thread::get_id();
  std::atomic<bool>* has_strayed;

  static std::uint64_t start() { return 0; }
  static void combine(std::uint64_t& sum, std::uint64_t later) { sum += later; }
  static std::uint64_t finish(std::uint64_t sum) { return sum; }

  void add(std::uint64_t& sum, const item& each) const {
    if (std::this_thread::get_id() != maker) {
      *has_strayed = true;
    }
    sum += each.index;
  }
};

}  // namespace

TEST_CASE("threads: groups and aggregates keep the input's order, from every kind of source") {
  const std::vector<item> items = items_in_phases(300'000);
  const auto key = [](const item& each) { return each.key; };
  const auto expected = model_groups(items, key);
  const auto first = agg::first(&item::index);
  const auto last = agg::last(&item::index);

  test::for_each_thread_setting([&](oc::context& ctx) {
    test::for_each_source(ctx, items, [&](const oc::stream<item>& source) {
      CHECK(test::collect(oc::group_by(ctx, source, key, agg::count(), first, last)) == expected);
      CHECK(oc::aggregate(ctx, source, agg::count(), first, last) ==
            std::tuple(items.size(), 0U, items.size() - 1));
    });
  });
}

TEST_CASE("threads: so do groups with text keys, and states that grow") {
  const std::vector<item> items = items_in_phases(150'000);
  const auto key = [](const item& each) {
    return std::string(each.key % 40, '-') + std::to_string(each.key);
  };
  const auto letter = [](const item& each) { return std::string(1, static_cast<char>(each.key)); };
  const auto expected = model_groups(items, key);
  std::string letters;
  std::ranges::for_each(items, [&](const item& each) { letters += letter(each); });

  test::for_each_thread_setting([&](oc::context& ctx) {
    const auto all = oc::filter(ctx, items, [](const item& /*each*/) { return true; });
    CHECK(test::collect(oc::group_by(ctx, all, key, agg::count(), agg::first(&item::index),
                                     agg::last(&item::index))) == expected);
    if (ctx.options().memory >= 2_MiB) {
      CHECK(std::get<0>(oc::aggregate(ctx, items, agg::sum(letter))) == letters);
    }
  });
}

TEST_CASE("threads: a join gives all its rows, to a loop and to the next operator's lanes") {
  const std::vector<item> left = test::random_items(400'000, 150'000);
  const std::vector<item> right = test::random_items(100'000, 150'000, 2);
  std::vector<std::uint64_t> counts(150'000);
  std::ranges::for_each(right, [&](const item& each) { ++counts[each.key]; });
  std::uint64_t expected = 0;
  for (const item& each : left) {
    expected += each.index * std::max<std::uint64_t>(1, counts[each.key]);
  }

  const auto index = [](const auto& row) { return row.left.index; };
  test::for_each_thread_setting([&](oc::context& ctx) {
    const auto rows =
        oc::grace_hash_join(ctx, oc::materialize(ctx, left), right, on_keys, oc::left_outer);
    std::uint64_t sum = 0;
    std::ranges::for_each(rows, [&](const auto& row) { sum += index(row); });
    CHECK(sum == expected);
    CHECK(std::get<0>(oc::aggregate(ctx, rows, agg::sum(index))) == expected);
    CHECK(std::get<0>(oc::aggregate(ctx, oc::transform(ctx, rows, index), agg::sum())) == expected);
  });
}

TEST_CASE("threads: a join with a large table in memory is right, also if it must spill half way") {
  constexpr std::uint64_t keys = 2'200'000;
  const auto numbered = [](std::uint64_t count) {
    return std::views::iota(std::uint64_t{0}, count) |
           std::views::transform([](std::uint64_t index) { return item{index % keys, index}; });
  };
  for (const bool is_disturbed : {false, true}) {
    oc::context ctx({.memory = 128_MiB, .threads = 8});
    std::uint64_t count = 0;
    std::uint64_t sum = 0;
    for (const auto& [left, right] :
         oc::grace_hash_join(ctx, numbered(2 * keys), numbered(keys), on_keys)) {
      sum += left.index - right.index;
      if (++count == keys / 8 && is_disturbed) {
        const oc::memory_reservation most(ctx.budget(), 100_MiB, "a test");
      }
    }
    CHECK(count == 2 * keys);
    CHECK(sum == keys * keys);
    CHECK((ctx.stats().pages_written > 0) == is_disturbed);
  }
}

TEST_CASE("threads: a merge of files, runs and arrays is stable, and finds a record out of order") {
  std::vector<item> items = test::random_items(600'000, 40'000);
  const std::array<std::ptrdiff_t, 6> ends{0, 300'000, 300'000, 300'001, 450'000, 600'000};
  for (std::size_t way = 1; way < ends.size(); ++way) {
    std::ranges::stable_sort(items.begin() + ends[way - 1], items.begin() + ends[way], {},
                             &item::key);
  }
  const std::vector<item> expected = test::sorted_by_key(items);
  const test::scratch_directory directory;

  test::for_each_thread_setting([&](oc::context& ctx) {
    std::vector<item> last(items.begin() + ends[4], items.end());
    const auto part = [&](std::size_t way) {
      return std::span(items.begin() + ends[way], items.begin() + ends[way + 1]);
    };
    oc::write_raw(ctx, part(0), directory / "first");
    const std::vector<oc::stream<item>> inputs{
        oc::read_raw<item>(ctx, directory / "first"), oc::as_stream(ctx, part(1)),
        oc::as_stream(ctx, part(2)), oc::as_stream(ctx, oc::materialize(ctx, part(3))),
        oc::as_stream(ctx, last)};
    CHECK(test::collect(oc::merge(ctx, inputs, test::by_key)) == expected);

    last[123'456].key = 0;
    const std::string message = test::message_of<oc::format_error>(
        [&] { test::collect(oc::merge(ctx, inputs, test::by_key)); });
    CHECK(test::contains(message, "input 4 of a merge is out of order: record 123456 "));
  });
}

TEST_CASE(
    "threads: keys and fields run on many threads, but the user's own aggregate only if it says "
    "so") {
  const std::vector<item> items = test::random_items(2'000'000, 1000);
  const auto meets = [&](const auto& job) {
    oc::context ctx({.memory = 256_MiB, .threads = 8});
    test::meeting threads(4, 20'000, std::chrono::milliseconds(50));
    job(ctx, [&](const item& each) {
      threads.arrive();
      return each.key;
    });
    return threads.has_met();
  };
  CHECK(meets([&](oc::context& ctx, auto key) { test::collect(oc::group_by(ctx, items, key)); }));
  CHECK(meets([&](oc::context& ctx, auto key) {
    static_cast<void>(oc::aggregate(ctx, items, agg::sum(key)));
  }));

  oc::context ctx({.memory = 256_MiB, .threads = 8});
  std::atomic<bool> has_strayed{false};
  const plain_sum own{.has_strayed = &has_strayed};
  CHECK(std::get<0>(oc::aggregate(ctx, items, own)) == items.size() * (items.size() - 1) / 2);
  CHECK(test::collect(oc::group_by(ctx, items, &item::key, own)).size() == 1000);
  CHECK_FALSE(has_strayed);
}

TEST_CASE("threads: on 64 and 256 threads, jobs call keys and move pages about as often as on 2") {
  const std::vector<item> items = test::random_items(96_MiB / sizeof(item), 1'500'000);
  const std::span few = std::span(items).first(items.size() / 2);
  static std::atomic<std::uint64_t> calls;
  // Counting one call in 64 keeps the threads from fighting over the counter.
  const auto key = [](const item& each) {
    calls += each.index % 64 == 0 ? 1U : 0U;
    return each.key;
  };
  const std::array<std::function<void(oc::context&)>, 3> jobs{
      [&](oc::context& ctx) { read_to_the_end(oc::sort(ctx, items, oc::by(key))); },
      [&](oc::context& ctx) { read_to_the_end(oc::group_by(ctx, items, key, agg::count())); },
      [&](oc::context& ctx) {
        read_to_the_end(oc::grace_hash_join(ctx, items, few, oc::on(key, key), oc::semi));
      }};

  for (std::size_t job = 0; job < jobs.size(); ++job) {
    const auto cost = [&](std::size_t threads) {
      oc::context ctx({.memory = 64_MiB, .threads = threads});
      calls = 0;
      jobs.at(job)(ctx);
      return std::pair(ctx.stats(), calls.load());
    };
    const auto [on_two, calls_on_two] = cost(2);
    for (const std::size_t threads : {64U, 256U}) {
      CAPTURE(job);
      CAPTURE(threads);
      const auto [stats, key_calls] = cost(threads);
      CHECK(key_calls <= calls_on_two * 3 / 2);
      CHECK(stats.merge_passes <= 1);
      CHECK(stats.pages_written * 64_KiB <= 2 * 96_MiB);
      CHECK(stats.tasks <= 96_MiB / 16_KiB);
    }
  }
}

TEST_CASE("threads: a round of a merge is cut into no more parts than its output can feed") {
  constexpr std::size_t ways = 100;
  oc::context ctx({.memory = 1_GiB, .threads = 256});
  constexpr std::size_t each = 20'000;
  std::atomic<std::uint64_t> calls{0};
  const oc::detail::plain_scheme<item> scheme(oc::by([&calls](const item& record) {
    ++calls;
    return record.key;
  }));
  const oc::detail::sort_job job{&ctx, nullptr, scheme.kernel()};
  std::vector<oc::detail::sorted_chunk> chunks(ways);
  for (std::size_t way = 0; way < ways; ++way) {
    const std::vector<item> items = test::sorted_by_key(test::random_items(each, 1U << 30U, way));
    chunks[way].memory = oc::memory_block(ctx.budget(), items.size() * sizeof(item), "a test");
    std::memcpy(chunks[way].memory.data(), items.data(), chunks[way].memory.size());
    chunks[way].mark(job.layout(), chunks[way].memory.size());
  }

  // A compaction plans for a large output, and then merges into one chunk at a time.
  const oc::detail::merge_plan plan = oc::detail::merge_planner(job, {}, chunks).plan(256_MiB);
  REQUIRE(plan.threads > 32);
  oc::detail::parallel_merger merger(job, {}, chunks, plan, oc::detail::spent_sectors::keep);
  const oc::memory_block output(ctx.budget(), 1_MiB, "a test");
  do {
    merger.start_round(output.bytes());
  } while (merger.finish_round().size > 0);
  CHECK(calls >= ways * each / 2);
  CHECK(calls <= ways * each * 3 / 2);  // One for each record, and few for the cuts.
}

TEST_CASE("threads: tiny jobs hand nothing to 256 threads") {
  oc::context ctx({.memory = 1_GiB, .threads = 256});
  const std::vector<item> items = test::random_items(10, 5);
  CHECK(std::ranges::distance(oc::grace_hash_join(ctx, items, items, on_keys, oc::semi)) == 10);
  CHECK(std::ranges::distance(oc::sort_merge_join(ctx, items, items, on_keys, oc::semi)) == 10);
  CHECK(std::ranges::distance(oc::group_by(ctx, items, &item::index, agg::count())) == 10);
  CHECK(std::get<0>(oc::aggregate(ctx, items, agg::count())) == 10);
  CHECK(ctx.stats().tasks == 0);
  CHECK(ctx.stats().peak_memory < 4_MiB);
}

TEST_CASE("threads: a failed read or write on any thread is the caller's exception") {
  const test::scratch_directory directory;
  const auto files = std::make_shared<test::watched_files>();
  oc::context ctx({.memory = 16_MiB, .threads = 8, .file_system = files});
  oc::write_raw(ctx, test::random_items(20_MiB / sizeof(item), 900'000), directory / "items");
  const auto input = oc::read_raw<item>(ctx, directory / "items");
  const std::array<std::function<void()>, 3> jobs{
      [&] { read_to_the_end(oc::sort(ctx, input, test::by_key)); },
      [&] { read_to_the_end(oc::group_by(ctx, input, &item::key, agg::count())); },
      [&] {
        static_cast<void>(
            oc::aggregate(ctx, oc::grace_hash_join(ctx, input, input, on_keys), agg::count()));
      }};

  for (const auto& job : jobs) {
    files->operations = 0;
    files->failing_operation = -1;
    job();
    const std::int64_t operations = files->operations;
    for (std::int64_t tenth = 0; tenth < 9; tenth += 2) {
      files->operations = 0;
      files->failing_operation = 1 + (operations * tenth / 10);
      CHECK_THROWS_AS(job(), oc::io_error);
      CHECK(files->open_files == 0);
      CHECK(ctx.budget().used() == 0);
    }
  }
}
