// group_by and groups against a std::map, and what they cost.
#include <cmath>
#include <numeric>

#include "support/group_checks.hpp"
#include "support/join_checks.hpp"
#include "support/watched_files.hpp"

namespace agg = oc::agg;
using test::item;
using test::note;

namespace {

template <class Range>
auto summarise(oc::context& ctx, Range&& items) {
  return oc::group_by(ctx, std::forward<Range>(items), &item::key, agg::count(),
                      agg::sum(&item::index), test::sequence_hash{});
}

using summary = std::tuple<std::uint64_t, std::uint64_t, std::uint64_t, std::uint64_t>;

std::vector<summary> model_summary(const std::vector<item>& items) {
  std::vector<summary> rows;
  for (const auto& [key, group] : test::model_groups(items, &item::key)) {
    std::uint64_t sum = 0;
    for (const item& each : group) {
      sum += each.index;
    }
    rows.emplace_back(key, group.size(), sum, test::sequence_hash::of(group));
  }
  return rows;
}

}  // namespace

TEST_CASE("group_by: any number of groups, in any budget") {
  for (const std::uint64_t keys : {1U, 7U, 900U, 20'000U, 60'000U, 1'000'000'000U}) {
    CAPTURE(keys);
    const std::vector<item> items = test::random_items(200'000, keys, keys);
    test::check_everywhere([&](oc::context& ctx) { return summarise(ctx, items); },
                           model_summary(items));
  }
  for (const std::size_t count : {0U, 1U, 2U, 32U, 33U}) {
    const std::vector<item> items = test::random_items(count, 1000);
    test::check_everywhere([&](oc::context& ctx) { return summarise(ctx, items); },
                           model_summary(items));
  }
}

TEST_CASE("group_by: keys that are sorted, skewed, or change their number on the way") {
  std::vector<item> items = test::random_items(300'000, 100'000);
  const auto check = [&] {
    test::check_everywhere([&](oc::context& ctx) { return summarise(ctx, items); },
                           model_summary(items));
  };
  for (item& each : items) {
    each.key = each.index / 100'000 == 1 ? each.key % 10 : each.key >> (each.index % 16);
  }
  check();
  items = test::sorted_by_key(items);
  check();
}

TEST_CASE("group_by: composite keys that borrow strings, and states that hold strings") {
  const std::vector<note> notes = test::as_notes(test::random_items(60'000, 40));
  const auto borrowed = [](const note& each) {
    return std::tuple<const std::optional<std::int32_t>&, std::string_view>(
        each.key, std::string_view(each.text).substr(1, 19));
  };
  using key = std::tuple<std::optional<std::int32_t>, std::string>;
  static_assert(std::is_same_v<oc::group_key<decltype(borrowed), note>, key>);

  std::vector<std::tuple<key, std::string, std::uint64_t, std::uint64_t>> expected;
  for (const auto& [owned, group] :
       test::model_groups(notes, [&](const note& each) { return key(borrowed(each)); })) {
    expected.emplace_back(owned, std::ranges::max(group, {}, &note::text).text, group.back().index,
                          test::sequence_hash::of(group));
  }
  test::check_everywhere(
      [&](oc::context& ctx) {
        return oc::group_by(ctx, notes, borrowed, agg::max(&note::text), agg::last(&note::index),
                            test::sequence_hash{});
      },
      expected);
}

TEST_CASE("group_by: a state that grows keeps every record, in order") {
  for (const std::uint64_t keys : {20U, 3000U}) {
    const std::vector<item> items = test::random_items(100'000, keys);
    std::vector<std::tuple<std::uint64_t, std::vector<std::uint64_t>>> expected;
    for (const auto& [key, group] : test::model_groups(items, &item::key)) {
      expected.emplace_back(key, test::collect(group | std::views::transform(&item::index)));
    }
    test::check_everywhere(
        [&](oc::context& ctx) { return oc::group_by(ctx, items, &item::key, test::index_list{}); },
        expected, keys < 100 ? 1_MiB : 0);
  }

  oc::context ctx({.memory = 1_MiB});
  const auto one_list =
      oc::group_by(ctx, test::generated_items(300'000, 1), &item::key, test::index_list{});
  CHECK_THROWS_AS(test::collect(one_list), oc::budget_error);
  CHECK(ctx.budget().used() == 0);
}

namespace {

/// Equal if their tens are. It has no key that the library knows, and no default constructor.
struct decade {
  explicit decade(std::uint64_t number) : year(number) {}
  std::uint64_t year;
  friend bool operator<(decade left, decade right) { return left.year / 10 < right.year / 10; }
};

struct city {
  char name[6];  // NOLINT(*-avoid-c-arrays)
  double size;
};

}  // namespace

TEST_CASE("group_by: other kinds of key") {
  oc::context ctx({.memory = 256_KiB});
  const std::vector<item> items = test::random_items(50'000, 90'000);
  const auto decade_of = [](const item& each) { return decade(each.key); };
  const auto model = test::model_groups(items, decade_of);
  CHECK(std::ranges::equal(oc::group_by(ctx, items, decade_of, test::sequence_hash{}), model,
                           [](const auto& row, const auto& group) {
                             return std::get<0>(row).year == group.first.year &&
                                    std::get<1>(row) == test::sequence_hash::of(group.second);
                           }));

  const std::vector<city> cities{{"Rome", NAN}, {"\xC5rhus", 0.0}, {"Rome", -0.0}, {"Oslo", -NAN}};
  using named = std::tuple<std::string>;
  CHECK(test::collect(oc::group_by(ctx, cities, &city::name)) ==
        std::vector<named>{{"Oslo"}, {"Rome"}, {"\xC5rhus"}});

  const auto by_size = test::collect(oc::group_by(ctx, cities, &city::size, agg::count()));
  REQUIRE(by_size.size() == 2);
  CHECK(by_size[0] == std::tuple(0.0, 2U));
  CHECK(std::isnan(std::get<0>(by_size[1])));
}

TEST_CASE("group_by: groups that fit in half of the budget create no file") {
  const auto files = std::make_shared<test::watched_files>();
  for (const std::size_t memory : {64_KiB, 256_KiB, 1_MiB, 8_MiB}) {
    for (const std::uint64_t keys : {std::size_t{1}, memory / 512, memory / 2 / 16}) {
      CAPTURE(memory);
      CAPTURE(keys);
      oc::context ctx({.memory = memory, .threads = 2, .file_system = files});
      std::uint64_t total = 0;
      for (const auto& [key, count] :
           oc::group_by(ctx, test::generated_items(memory / 2, keys), &item::key, agg::count())) {
        total += count;
      }
      CHECK(total == memory / 2);
      CHECK(files->temporaries_created.exchange(0) == 0);
    }

    oc::context ctx({.memory = memory, .threads = 2, .file_system = files});
    const auto word = [](const item& each) { return std::to_string(each.key); };
    const auto words = test::generated_items(memory / 8, memory / 64);
    CHECK(std::ranges::distance(oc::group_by(ctx, words, word, agg::count())) > memory / 65);
    CHECK(files->temporaries_created.exchange(0) == 0);
  }
}

namespace {

struct histogram {
  using state = std::vector<std::uint32_t>;
  std::size_t bins;
  std::atomic<int>* started;

  [[nodiscard]] state start() const {
    ++*started;
    return state(bins);
  }
  void add(state& counts, const item& each) const { ++counts[each.index % bins]; }
  static void combine(state& counts, const state& later) {
    std::ranges::transform(counts, later, counts.begin(), std::plus{});
  }
  static std::uint32_t finish(const state& counts) {
    return std::reduce(counts.begin(), counts.end());
  }
};

}  // namespace

TEST_CASE("group_by: a few large states or keys are kept once, not once a record") {
  oc::context ctx({.memory = 8_MiB, .threads = 2});
  const auto items = test::generated_items(2000, 5);
  const auto total = [&](const auto& key, const auto& aggregate) {
    std::uint64_t sum = 0;
    for (const auto& row : oc::group_by(ctx, items, key, aggregate)) {
      sum += std::get<1>(row);
    }
    return sum;
  };

  std::atomic<int> started = 0;
  CHECK(total(&item::key, histogram{40'000, &started}) == 2000);
  CHECK(started == 5);
  CHECK(total([](const item& each) { return std::string(80'000, 'k') + std::to_string(each.key); },
              agg::count()) == 2000);
  // This key cannot be hashed, so the sort alone must combine the states.
  CHECK(total([](const item& each) { return static_cast<long double>(each.key); },
              histogram{40'000, &started}) == 2000);
  CHECK(ctx.stats().pages_written == 0);
}

TEST_CASE("group_by: runs hold partial states, and merges combine them") {
  constexpr std::uint64_t keys = 40'000;
  constexpr std::uint64_t all_groups = keys * 16;
  std::uint64_t last_merge = 0;
  oc::context watched({.memory = 256_KiB, .max_fan_in = 2, .on_progress = [&](const auto& state) {
                         last_merge = state.phase == oc::phase::final_merge ? *state.total : 0;
                       }});
  const auto counts =
      oc::group_by(watched, test::generated_items(50 * keys, keys), &item::key, agg::count());
  CHECK(std::ranges::distance(counts) == keys);
  CHECK(watched.stats().merge_passes > 3);
  CHECK(last_merge >= all_groups);
  CHECK(last_merge < 3 * all_groups);
}

TEST_CASE("group_by: presorted input is streamed, and checked") {
  std::vector<item> items = test::sorted_by_key(test::random_items(300'000, 100'000));
  oc::context ctx({.memory = 1_GiB});
  CHECK(std::ranges::equal(summarise(ctx, oc::presorted(ctx, items)), model_summary(items)));
  CHECK(ctx.stats().peak_memory < 128_KiB);

  items[250'000].key = 0;
  CHECK(test::contains(test::message_of<oc::format_error>(
                           [&] { test::collect(summarise(ctx, oc::presorted(ctx, items))); }),
                       "group-by was declared sorted, but record 250000 "));
}

TEST_CASE("group_by: it is lazy, can be read again, and can be cancelled without any I/O") {
  std::stop_source stop;
  oc::context ctx({.memory = 1_MiB, .stop_token = stop.get_token()});
  std::vector<item> items;
  const auto rows = summarise(ctx, items);
  items = test::random_items(1000, 10);
  CHECK(std::ranges::equal(rows, model_summary(items)));
  const auto having = [](const summary& row) { return std::get<1>(row) > 100; };
  CHECK(std::ranges::distance(rows | std::views::filter(having)) ==
        std::ranges::count_if(model_summary(items), having));

  const auto endless = std::views::iota(std::uint64_t{0}) | std::views::transform([&](auto index) {
                         static_cast<void>(index == 100'000 && stop.request_stop());
                         return item{0, index};
                       });
  CHECK_THROWS_AS(static_cast<void>(oc::group_by(ctx, endless, &item::key).begin()), oc::cancelled);
  CHECK(ctx.budget().used() == 0);
}

TEST_CASE("groups: each is a range of its records, which may be larger than memory") {
  std::vector<item> items = test::random_items(200'000, 3000);
  for (item& each : items) {
    each.key = each.index % 2 == 0 ? 1500 : each.key;
  }
  const auto model = test::model_groups(items, &item::key);

  oc::context ctx({.memory = 256_KiB});
  auto expected = model.begin();
  for (const auto& [key, records] :
       oc::groups(ctx, items, &item::key, oc::by(oc::desc(&item::index)))) {
    REQUIRE(key == expected->first);
    const std::vector<item>& group = (expected++)->second;
    if (key % 3 == 0) {  // The others are read in part, or not at all.
      CHECK(std::ranges::equal(oc::sort(ctx, records, oc::by(&item::index)), group));
    } else if (key % 3 == 1) {
      CHECK(*records.begin() == group.back());
    }
  }
  CHECK((expected == model.end()));
}

TEST_CASE("groups: presorted input keeps its order, and a group that was passed is refused") {
  oc::context ctx({.memory = 64_KiB});
  const std::vector<item> items{{1, 5}, {1, 2}, {4, 0}};
  auto next = oc::groups(ctx, oc::presorted(ctx, items), &item::key).begin();
  const oc::stream<item> first = next->records;
  CHECK(test::collect(first) == std::vector<item>{{1, 5}, {1, 2}});
  CHECK_THROWS_AS(test::collect(first), oc::usage_error);

  const auto is_earlier = [](const item& left, const item& right) {
    return left.index < right.index;
  };
  CHECK(oc::groups(ctx, items, &item::key, is_earlier).begin()->records.begin()->index == 2);

  const oc::stream<item> second = (++next)->records;
  ++next;
  CHECK(test::contains(test::message_of<oc::usage_error>([&] { test::collect(second); }),
                       "moved on"));
  CHECK(ctx.budget().used() == 0);
}

TEST_CASE("groups: a key that changes from call to call still puts every record in one group") {
  oc::context ctx({.memory = 1_MiB, .threads = 1});
  test::random_engine random(1);
  const auto changing = [&](const std::string& /*record*/) {
    return std::string(1 + (random() % 3), 'a');
  };
  const std::vector<std::string> records = test::random_strings(5000, 20);
  std::vector<std::string> seen;
  for (const auto& group : oc::groups(ctx, records, changing)) {
    std::ranges::copy(group.records, std::back_inserter(seen));
  }
  CHECK(test::sorted(seen) == test::sorted(records));
}
