// Tests searches, slices and backward reads of runs and raw files, against the standard library.
#include "support/container_checks.hpp"

namespace containers {
namespace {

template <class T>
std::vector<T> sorted_records(std::size_t count, std::uint64_t keys) {
  std::vector<T> records;
  for (const item& each : test::sorted_by_key(test::random_items(count, keys))) {
    records.push_back(record_of<T>({2 * each.key, each.index}));
  }
  return records;
}

/// Checks `stored` against `model`, and then a random slice of both in the same way.
template <class Records, class T>
void check_searches(const Records& stored, std::span<const T> model, test::random_engine& random) {
  const auto order = oc::by(&T::key);
  REQUIRE(stored.size() == model.size());
  REQUIRE(std::ranges::equal(stored, model));
  REQUIRE(std::ranges::equal(stored.reversed(), model | std::views::reverse));

  for (int trial = 0; trial < 20; ++trial) {
    const std::uint64_t key =
        model.empty() ? 0 : model[random() % model.size()].key + (random() % 3) - 1;
    const auto equal = std::ranges::equal_range(model, key, {}, &T::key);
    const auto first = static_cast<std::uint64_t>(equal.begin() - model.begin());
    REQUIRE(oc::lower_bound(stored, key, order) == first);
    REQUIRE(oc::upper_bound(stored, key, order) == first + equal.size());
    REQUIRE(std::ranges::equal(oc::equal_range(stored, key, order), equal));
  }

  if (!model.empty()) {
    const std::size_t first = random() % ((model.size() / 2) + 1);
    const std::size_t last = first + (random() % (model.size() - first));
    check_searches(stored.slice(first, last), model.subspan(first, last - first), random);
  }
}

template <class T>
void check_all_searches() {
  const std::array<oc::context_options, 4> settings{{
      {.memory = 64_KiB},
      {.memory = 64_KiB, .page_size = 192},
      {.memory = 1_MiB, .page_size = 32_KiB},
      {.memory = 16_MiB, .direct_io = true},
  }};
  test::random_engine random(1);
  const test::scratch_directory directory;
  for (const oc::context_options& options : settings) {
    for (const std::uint64_t keys : {3U, 20'000U}) {
      oc::context ctx(options);
      const std::vector<T> model = sorted_records<T>(25'000, keys);
      check_searches(oc::materialize(ctx, model), std::span(model), random);
      if constexpr (oc::fixed_size_record<T>) {
        oc::write_raw(ctx, model, directory / "raw");
        check_searches(oc::raw_view<T>(ctx, directory / "raw"), std::span(model), random);
      }
    }
  }
}

}  // namespace

TEST_CASE("search: runs and raw files of any records, and their slices") {
  check_all_searches<item>();
  check_all_searches<slab>();
  check_all_searches<note>();
}

TEST_CASE("search: the runs of a generator and of a merger, in a few reads") {
  for (const bool is_in_order : {false, true}) {
    oc::context ctx({.memory = 1_MiB, .page_size = 4_KiB});
    std::vector<std::string> model = test::random_strings(200'000, 40);
    oc::run_generator<std::string> generator(ctx);
    generator.push_batch(is_in_order ? test::sorted(model) : model);
    std::vector<oc::run<std::string>> runs = generator.finish();
    runs.push_back(oc::kway_merger<std::string>(ctx).merge_pass(runs).front());

    for (const oc::run<std::string>& run : runs) {
      model = test::collect(run);
      const std::uint64_t before = ctx.stats().pages_read;
      CHECK(oc::lower_bound(run, "ab") == std::ranges::lower_bound(model, "ab") - model.begin());
      CHECK(ctx.stats().pages_read - before <= 24);
      CHECK(std::ranges::equal(run.reversed(), model | std::views::reverse));
    }
  }
}

TEST_CASE("search: fixed-size records take one read for each halving, and reversing one pass") {
  oc::context ctx({.memory = 1_MiB, .page_size = 4_KiB});
  const auto run = oc::materialize(ctx, std::views::iota(0, 1 << 20));  // 1,024 pages.
  CHECK(oc::lower_bound(run, 777'777) == 777'777);
  CHECK(ctx.stats().pages_read <= 11);
  CHECK(std::ranges::distance(run.reversed()) == 1 << 20);
  CHECK(ctx.stats().pages_read <= 11 + 1024);
}

TEST_CASE("search: a bound may be a key, a record, or the leading keys") {
  oc::context ctx({.memory = 1_MiB});
  const auto run = oc::materialize(
      ctx, std::vector<note>{{9, 0, "a"}, {4, 1, "a"}, {4, 2, "b"}, {4, 3, "c"}, {0, 4, "a"}});
  const auto order = oc::by(oc::desc(&note::key), &note::text, &note::index);

  CHECK(oc::equal_range(run, 4, order).size() == 3);
  CHECK(oc::lower_bound(run, 4.5, order) == 1);
  CHECK(oc::upper_bound(run, 4.5, order) == 1);
  CHECK(oc::lower_bound(run, -1, order) == 5);
  CHECK(oc::equal_range(run, std::pair(4, "b"), order).begin()->index == 2);
  CHECK(oc::upper_bound(run, std::tuple(4, std::string_view("b"), 1), order) == 2);
  CHECK(oc::upper_bound(run, note{4, 2, "b"}, order) == 3);

  const auto later_key = [](const note& left, const note& right) { return left.key > right.key; };
  CHECK(oc::equal_range(run, note{4, 0, ""}, later_key).size() == 3);
  CHECK(oc::equal_range(oc::run<int>(), 1).empty());
}

TEST_CASE("search: a bound for a pair may be its first part, and one for a char array is text") {
  oc::context ctx({.memory = 1_MiB});
  const auto pairs =
      oc::materialize(ctx, std::vector<std::pair<unsigned, unsigned>>{{1, 1}, {2, 2}, {2, 3}});
  CHECK(oc::lower_bound(pairs, std::pair(-1, 0)) == 0);
  CHECK(oc::equal_range(pairs, std::pair(2.5, 2)).empty());
  CHECK(oc::equal_range(pairs, 2).size() == 2);

  struct named {
    char name[3];  // NOLINT(*-avoid-c-arrays)
  };
  const auto names =
      oc::materialize(ctx, std::vector<named>{{"a"}, {"ab"}, {{'a', 'b', 'c'}}, {"\xFF"}});
  CHECK(oc::lower_bound(names, "ab", oc::by(&named::name)) == 1);
  CHECK(oc::upper_bound(names, std::string("abc"), oc::by(&named::name)) == 3);
  CHECK(oc::lower_bound(names, "abcd", oc::by(&named::name)) == 3);
}

TEST_CASE("search: a raw view feeds operators, and reports a bad file") {
  const test::scratch_directory directory;
  oc::context ctx({.memory = 4_MiB, .threads = 4});
  const std::vector<item> items = test::random_items(100'000, 1000);
  oc::write_raw(ctx, items, directory / "raw");
  const oc::raw_view<item> view(ctx, directory / "raw");
  CHECK(test::collect(oc::stable_sort(ctx, view.slice(77), test::by_key)) ==
        test::sorted_by_key({items.begin() + 77, items.end()}));
  CHECK_THROWS_AS(static_cast<void>(view.slice(5, 4)), oc::usage_error);
  CHECK_THROWS_AS(static_cast<void>(view.slice(100'001)), oc::usage_error);

  std::filesystem::resize_file(directory / "raw", 1001);
  CHECK(test::contains(test::message_of<oc::io_error>([&] { test::collect(view); }), "cut short"));
  CHECK_THROWS_AS(test::collect(view.reversed()), oc::io_error);
  CHECK_THROWS_AS(oc::raw_view<item>(ctx, directory / "raw"), oc::format_error);
  CHECK_THROWS_AS(oc::raw_view<item>(ctx, "/dev/null"), oc::usage_error);
}

}  // namespace containers
