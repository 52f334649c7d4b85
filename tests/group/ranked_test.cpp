// Tests quantiles, counts of distinct values, covariances and the first records of each group.
#include <chrono>
#include <cmath>
#include <map>
#include <outcore/group.hpp>
#include <set>

#include "support/helpers.hpp"

namespace ranked {
namespace {

namespace agg = oc::agg;
using test::item;

struct visit {
  std::string page;
  std::optional<std::int32_t> time;
  std::string user;

  friend bool operator==(const visit&, const visit&) = default;
};

/// Half of the visits are of one page. One page has no times.
std::vector<visit> random_visits(std::size_t count) {
  test::random_engine random(1);
  std::vector<visit> visits;
  while (visits.size() < count) {
    const std::uint64_t page = random() % 2 == 0 ? 7 : random() % 3000;
    const auto time = static_cast<std::int32_t>(random() % 2000) - 1000;
    visits.push_back({std::to_string(page),
                      page == 3 || time % 5 == 0 ? std::nullopt : std::optional(time),
                      test::random_string(random, 5)});
  }
  return visits;
}

std::optional<double> model_quantile(std::vector<double> values, double fraction) {
  if (values.empty()) {
    return std::nullopt;
  }
  std::ranges::sort(values);
  const double position = fraction * static_cast<double>(values.size() - 1);
  const double low = values[static_cast<std::size_t>(std::floor(position))];
  return low + ((values[static_cast<std::size_t>(std::ceil(position))] - low) *
                (position - std::floor(position)));
}

template <class Input>
void check_visits(oc::context& ctx, const Input& input, const std::vector<visit>& visits) {
  std::map<std::string, std::pair<std::vector<double>, std::vector<std::string>>> groups;
  for (const visit& each : visits) {
    groups[each.page].first.insert(groups[each.page].first.end(), each.time ? 1 : 0,
                                   each.time.value_or(0));
    groups[each.page].second.push_back(each.user);
  }

  auto expected = groups.begin();
  for (const auto& [page, high, count, middle, users, user, low, times] : oc::group_by(
           ctx, input, &visit::page, agg::quantile(&visit::time, 0.75), agg::count(),
           agg::median(&visit::time), agg::count_distinct(&visit::user), agg::median(&visit::user),
           agg::quantile(&visit::time, 0), agg::count_distinct(&visit::time))) {
    REQUIRE((expected != groups.end() && page == expected->first));
    const auto& [numbers, names] = (expected++)->second;
    REQUIRE((high == model_quantile(numbers, 0.75) && middle == model_quantile(numbers, 0.5)));
    REQUIRE((low == model_quantile(numbers, 0) && count == names.size()));
    REQUIRE(user == test::sorted(names)[(names.size() - 1) / 2]);
    REQUIRE(users == std::set(names.begin(), names.end()).size());
    REQUIRE(times == std::set(numbers.begin(), numbers.end()).size());
  }
  CHECK((expected == groups.end()));
}

template <class T, class Key, class Order>
std::vector<T> model_top(std::vector<T> records, Key key, std::size_t count, Order order) {
  std::ranges::stable_sort(records, order);
  std::ranges::stable_sort(records, {}, key);
  std::map<oc::group_key<Key, T>, std::size_t> seen;
  std::vector<T> kept;
  std::ranges::copy_if(records, std::back_inserter(kept),
                       [&](const T& each) { return seen[std::invoke(key, each)]++ < count; });
  return kept;
}

}  // namespace

TEST_CASE(
    "ranked aggregates: mixed with others, on several fields, with a group larger than memory") {
  std::vector<visit> visits = random_visits(40'000);
  for (const std::size_t memory : {128_KiB, 1_MiB, 64_MiB}) {
    CAPTURE(memory);
    oc::context ctx({.memory = memory, .threads = memory / 64_KiB});
    check_visits(ctx, oc::as_stream(ctx, visits), visits);
    CHECK((ctx.stats().pages_written > 0) == (memory < 64_MiB));
    CHECK(ctx.budget().used() == 0);
  }

  oc::context ctx({.memory = 1_MiB});
  CHECK_THROWS_AS(test::collect(oc::group_by(ctx, oc::presorted(ctx, visits), &visit::page,
                                             agg::median(&visit::time))),
                  oc::format_error);
  std::ranges::stable_sort(visits, {}, &visit::page);
  check_visits(ctx, oc::presorted(ctx, visits), visits);
}

TEST_CASE("ranked aggregates: quantiles of one member share a sort, and few values need no file") {
  const std::vector<item> items = test::random_items(200'000, 20);
  oc::context ctx({.memory = 512_KiB, .threads = 2});
  const auto few = [](const item& each) { return each.index % 10; };
  for (const auto& [key, count] : oc::group_by(ctx, items, &item::key, agg::count_distinct(few))) {
    CHECK(count == 10);
  }
  CHECK(ctx.stats().pages_written == 0);

  CHECK(std::ranges::distance(oc::group_by(ctx, items, &item::key, agg::median(&item::index),
                                           agg::quantile(&item::index, 0.9),
                                           agg::quantile(&item::index, 0.1))) == 20);
  CHECK(ctx.stats().pages_written * ctx.page_size() < items.size() * sizeof(item) / 4 * 7);
}

TEST_CASE("ranked aggregates: over a whole range, and at the edges") {
  oc::context ctx({.memory = 64_KiB});
  const auto summary = [&](const std::vector<double>& values) {
    return oc::aggregate(ctx, values, agg::median(), agg::count(),
                         agg::quantile(std::identity{}, 1), agg::count_distinct());
  };
  using row = decltype(summary({}));
  CHECK(summary({}) == row(std::nullopt, 0, std::nullopt, 0));
  CHECK(summary({0.0, 4, -0.0, 1}) == row(0.5, 4, 4, 3));
  CHECK(summary({1.7e308, -1.7e308}) == row(0, 2, 1.7e308, 2));
  CHECK(summary({-HUGE_VAL, 1}) == row(-HUGE_VAL, 2, 1, 2));
  CHECK(std::get<0>(summary({NAN, 2, 1})) == 2);

  std::vector<double> many(100'000);
  std::ranges::generate(many, [index = 0]() mutable { return index++ * 7 % 50'000; });
  CHECK(summary(many) == row(24'999.5, 100'000, 49'999, 50'000));

  CHECK(std::get<0>(oc::aggregate(
            ctx, test::collect(std::views::iota(0, 101) | std::views::transform([](int number) {
                                 return number + 0.0;
                               })),
            agg::quantile(std::identity{}, 0.29))) == 29);

  using std::chrono::seconds;
  CHECK(std::get<0>(oc::aggregate(ctx, std::array{seconds(1), seconds(2)}, agg::median())) ==
        std::chrono::milliseconds(1500));
  CHECK_THROWS_AS(agg::quantile(std::identity{}, 1.5), oc::usage_error);
  CHECK_THROWS_AS(agg::quantile(std::identity{}, NAN), oc::usage_error);
}

TEST_CASE("covariance and correlation: through spills, for large values that are close together") {
  const std::vector<item> items = test::random_items(60'000, 5000);
  const auto first = [](const item& each) {
    return (std::int64_t{1} << 60U) + static_cast<std::int64_t>(each.index);
  };
  const auto second = [](const item& each) {
    return each.index % 7 == 0 ? std::nullopt
                               : std::optional(static_cast<double>(each.index % 100));
  };
  std::map<std::uint64_t, std::array<long double, 6>> sums;
  for (const item& each : items) {
    const long double left = each.index;
    const long double right = second(each).value_or(0);
    const std::array terms{1.0L, left, right, left * right, left * left, right * right};
    for (std::size_t index = 0; index < terms.size(); ++index) {
      sums[each.key][index] += second(each) ? terms[index] : 0;
    }
  }

  for (const std::size_t memory : {256_KiB, 256_MiB}) {
    oc::context ctx({.memory = memory, .threads = 64});
    for (const auto& [key, covariance, correlation] :
         oc::group_by(ctx, items, &item::key, agg::covariance(first, second),
                      agg::correlation(first, second))) {
      const auto [count, left, right, both, lefts, rights] = sums.at(key);
      const long double products = both - (left * right / count);
      const long double spread =
          (lefts - (left * left / count)) * (rights - (right * right / count));
      REQUIRE((covariance.has_value() == (count > 1) &&
               correlation.has_value() == (count > 1 && spread > 0)));
      REQUIRE((!covariance ||
               *covariance == doctest::Approx(static_cast<double>(products / (count - 1)))));
      REQUIRE((!correlation ||
               *correlation == doctest::Approx(static_cast<double>(products / std::sqrt(spread)))));
    }
    CHECK((ctx.stats().pages_written > 0) == (memory == 256_KiB));
  }
}

TEST_CASE("ranked: a user's aggregate is a fold, whatever its members are called") {
  struct counting {
    bool is_quantile = true;

    static int start() { return 0; }
    static void add(int& count, const item& /*record*/) { ++count; }
    static void combine(int& count, int later) { count += later; }
    static int finish(int count) { return count; }
  };
  oc::context ctx({.memory = 1_MiB});
  CHECK(std::get<0>(oc::aggregate(ctx, test::random_items(100, 5), counting{})) == 100);
}

TEST_CASE("top-k per group: fixed-size records by a key, and few groups need no file") {
  const auto order =
      oc::by(oc::desc([](const item& each) { return oc::detail::scramble(each.index) % 500; }));
  for (const std::uint64_t keys : {10U, 30'000U}) {
    const std::vector<item> items = test::random_items(300'000, keys);
    for (const std::size_t memory : {64_KiB, 4_MiB}) {
      oc::context ctx({.memory = memory, .threads = 8});
      CHECK((test::collect(oc::top_k_per_group(ctx, items, &item::key, 3, order)) ==
             model_top(items, &item::key, 3, order)));
      CHECK((ctx.stats().pages_written == 0 || keys > 10));
      CHECK(test::collect(oc::top_k_per_group(ctx, items, &item::key, 0, order)).empty());
    }
  }
}

TEST_CASE("top-k per group: variable-length records by a comparator, also presorted") {
  const auto slower = [](const visit& left, const visit& right) { return left.time > right.time; };
  std::vector<visit> visits = random_visits(40'000);
  for (const std::size_t count : {2U, 5000U}) {
    oc::context ctx({.memory = 256_KiB, .threads = 2});
    CHECK((test::collect(oc::top_k_per_group(ctx, visits, &visit::page, count, slower)) ==
           model_top(visits, &visit::page, count, slower)));
  }

  std::ranges::stable_sort(visits, {}, &visit::page);
  oc::context ctx({.memory = 256_KiB, .threads = 2});
  CHECK((test::collect(oc::top_k_per_group(ctx, oc::presorted(ctx, visits), &visit::page, 5,
                                           slower)) == model_top(visits, &visit::page, 5, slower)));
  CHECK(ctx.stats().pages_written == 0);
}

}  // namespace ranked
