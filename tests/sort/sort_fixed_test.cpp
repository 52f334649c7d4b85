// Sorts of fixed-size records, against std::stable_sort.
#include <cmath>
#include <cstring>
#include <limits>
#include <outcore/sort.hpp>

#include "support/helpers.hpp"
#include "support/sort_checks.hpp"

using test::item;

namespace {

/// Keys in the shapes that take different paths through the radix sort and the merge.
std::vector<item> shaped_items(int shape, std::size_t count) {
  test::random_engine random(static_cast<std::uint64_t>(shape));
  std::vector<item> items(count);
  for (std::uint64_t index = 0; index < count; ++index) {
    const std::uint64_t bits = random();
    const std::array<std::uint64_t, 10> keys{bits,
                                             index,
                                             count - index,
                                             42,
                                             bits % 3,
                                             bits >> (random() % 64),
                                             bits % 2 == 0 ? 0 : UINT64_MAX,
                                             UINT64_MAX - (bits % 1000),
                                             index % 1000,
                                             (bits % 5 << 60U) + (bits >> 50U)};
    items[index] = {keys.at(static_cast<std::size_t>(shape)), index};
  }
  return items;
}

struct wide {
  std::array<unsigned char, 10> key;
  std::array<char, 86> filler;
  std::uint32_t index;

  friend bool operator==(const wide&, const wide&) = default;
};

struct alignas(64) huge {
  explicit huge(std::uint64_t value) : key(value) { filler.fill(value); }
  bool operator==(const huge&) const = default;
  bool operator<(const huge& other) const { return key < other.key; }

  std::uint64_t key;
  std::array<std::uint64_t, 1300> filler{};
};

}  // namespace

TEST_CASE("sort: every shape of key, by key and by comparator, over budgets and threads") {
  for (int shape = 0; shape < 10; ++shape) {
    CAPTURE(shape);
    const std::vector<item> items = shaped_items(shape, 300'000);
    const std::vector<item> expected = test::sorted_by_key(items);
    test::check_sort(items, oc::by(&item::key), expected);
    test::check_sort(
        items, [](const item& left, const item& right) { return left.key < right.key; }, expected);
  }
}

TEST_CASE("sort: 0 and 1 records, and one under, at and over the capacity of a run") {
  constexpr std::size_t capacity = 80_KiB / sizeof(item);
  for (const std::size_t count : {0UL, 1UL, 2UL, capacity - 1, capacity, capacity + 1,
                                  2 * capacity - 1, 2 * capacity, 2 * capacity + 1}) {
    CAPTURE(count);
    oc::context ctx({.memory = 80_KiB, .page_size = 8_KiB, .threads = 1});
    const std::vector<item> items = test::random_items(count, 100);
    CHECK((test::collect(oc::stable_sort(ctx, items, oc::by(&item::key))) ==
           test::sorted_by_key(items)));
    CHECK((ctx.stats().runs == 0) == (count <= capacity));
  }
}

TEST_CASE("sort: every size around the point at which a roomy budget spills") {
  std::size_t spilled = 0;
  for (std::size_t count = 50'000; count < 70'000; count += 512) {
    for (const std::size_t size : {count - 1, count, count + 1}) {
      oc::context ctx({.memory = 1_MiB, .threads = 2});
      const std::vector<item> items = test::random_items(size, 5000);
      REQUIRE((test::collect(oc::stable_sort(ctx, items, oc::by(&item::key))) ==
               test::sorted_by_key(items)));
      spilled += ctx.stats().runs > 0 ? 1U : 0U;
    }
  }
  CHECK(spilled > 0);
  CHECK(spilled < 100);
}

TEST_CASE("sort: NaN comes last, and signed zeros are equal and keep their bits") {
  using limits = std::numeric_limits<double>;
  const std::array special{0.0,           -0.0,          limits::quiet_NaN(), -limits::quiet_NaN(),
                           limits::max(), limits::min(), limits::infinity(),  -limits::infinity()};
  test::random_engine random(4);
  std::vector<double> values(200'000);
  std::ranges::generate(values, [&] {
    return random() % 4 == 0 ? special.at(random() % 8) : std::normal_distribution()(random);
  });

  const auto check = [&](auto order) {
    std::vector<double> expected = values;
    std::ranges::stable_sort(expected, [&](double left, double right) {
      return !std::isnan(left) && (std::isnan(right) || order(left, right));
    });
    oc::context ctx({.memory = 1_MiB, .threads = 2});
    const std::vector<double> result = test::collect(oc::stable_sort(ctx, values, order));
    CHECK(std::ranges::equal(std::as_bytes(std::span(result)), std::as_bytes(std::span(expected))));
  };
  check(std::less{});
  check(std::greater{});
}

TEST_CASE("sort: keys longer than a word, in mixed directions") {
  using edge = std::tuple<std::int64_t, std::uint32_t, std::int16_t>;
  test::random_engine random(6);
  std::vector<edge> edges(200'000);
  std::ranges::generate(edges, [&] {
    return edge(static_cast<std::int64_t>(random() % 3000) - 1500,
                static_cast<std::uint32_t>(random() % 50), static_cast<std::int16_t>(random()));
  });

  std::vector<edge> expected = edges;
  std::ranges::stable_sort(expected, {}, [](const edge& each) {
    return std::pair(std::get<0>(each), ~std::get<1>(each));
  });
  test::check_sort(edges,
                   oc::by([](const edge& each) { return std::get<0>(each); },
                          oc::desc([](const edge& each) { return std::get<1>(each); })),
                   expected);
}

TEST_CASE("sort: wide records by a byte array, a string view and a comparator") {
  test::random_engine random(7);
  std::vector<wide> records(50'000);
  for (std::uint32_t index = 0; index < records.size(); ++index) {
    std::ranges::generate(records[index].key, [&] { return random() % 3 == 0 ? 200 : 1; });
    records[index].index = index;
  }
  std::vector<wide> expected = records;
  std::ranges::stable_sort(expected, {}, &wide::key);

  const auto as_text = [](const wide& record) {
    return std::string_view(reinterpret_cast<const char*>(record.key.data()), record.key.size());
  };
  test::check_sort(records, oc::by(&wide::key), expected);
  test::check_sort(records, oc::by(as_text), expected);
  test::check_sort(
      records, [](const wide& left, const wide& right) { return left.key < right.key; }, expected);
}

TEST_CASE("sort: records larger than a page, with no default constructor and strict alignment") {
  std::vector<huge> records;
  for (const item& each : test::random_items(500, 300)) {
    records.emplace_back(each.key);
  }
  std::vector<huge> expected;
  for (const item& each : test::sorted_by_key(test::random_items(500, 300))) {
    expected.emplace_back(each.key);
  }
  test::check_sort(records, std::less{}, expected);
}
