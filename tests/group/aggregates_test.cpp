// The library's aggregates: their values, their types, and their edges.
#include <chrono>
#include <cmath>
#include <limits>
#include <numeric>

#include "support/group_checks.hpp"

namespace agg = oc::agg;
using test::item;

TEST_CASE("aggregates: all of them against a model, through spills, with empty values skipped") {
  const std::vector<item> items = test::random_items(60'000, 9000);
  const auto value = [](const item& each) {
    const auto number = static_cast<std::int32_t>(oc::detail::scramble(each.index));
    return number % 3 == 0 ? std::nullopt : std::optional(number);
  };
  const auto model = test::model_groups(items, &item::key);

  oc::context ctx({.memory = 512_KiB});
  std::size_t groups = 0;
  for (const auto& [key, count, sum, least, most, first, last, mean, variance, deviation] :
       oc::group_by(ctx, items, &item::key, agg::count(value), agg::sum(value), agg::min(value),
                    agg::max(value), agg::first(value), agg::last(value), agg::avg(value),
                    agg::variance(value), agg::population_stddev(value))) {
    std::vector<std::int64_t> values;
    for (const item& each : model.at(key)) {
      values.insert(values.end(), value(each) ? 1 : 0, value(each).value_or(0));
    }
    ++groups;
    REQUIRE(count == values.size());
    REQUIRE(sum == std::accumulate(values.begin(), values.end(), std::int64_t{0}));
    REQUIRE(variance.has_value() == (count > 1));
    if (count == 0) {
      REQUIRE(!(least || most || first || last || mean || deviation));
      continue;
    }

    const auto size = static_cast<double>(count);
    double squares = 0;
    for (const std::int64_t each : values) {
      squares += std::pow(static_cast<double>(each) - (static_cast<double>(sum) / size), 2);
    }
    REQUIRE((least == std::ranges::min(values) && most == std::ranges::max(values)));
    REQUIRE((first == values.front() && last == values.back()));
    REQUIRE(*mean == doctest::Approx(static_cast<double>(sum) / size));
    REQUIRE(*deviation == doctest::Approx(std::sqrt(squares / size)));
    REQUIRE((count == 1 || *variance == doctest::Approx(squares / (size - 1))));
  }
  CHECK(groups == model.size());
  CHECK(ctx.stats().merge_passes > 0);
}

TEST_CASE("aggregates: a result is an optional only where it can be empty") {
  oc::context ctx({.memory = 1_MiB});
  const std::vector<std::int8_t> bytes{100, 100, -3};
  const auto one_group = [](std::int8_t /*byte*/) { return 0; };
  const auto rows = test::collect(oc::group_by(ctx, bytes, one_group, agg::sum(), agg::min()));
  static_assert(std::is_same_v<decltype(rows)::value_type, std::tuple<int, std::int64_t, int8_t>>);
  CHECK(rows.at(0) == std::tuple(0, 197, -3));

  const auto all = [&](const std::vector<std::int8_t>& input) {
    return oc::aggregate(ctx, input, agg::count(), agg::sum(), agg::max(), agg::stddev(),
                         agg::population_variance());
  };
  CHECK(all({}) == std::tuple(0U, 0, std::nullopt, std::nullopt, std::nullopt));
  CHECK(all({7}) == std::tuple(1U, 7, 7, std::nullopt, 0.0));
  CHECK(all({1, 3, 5}) == std::tuple(3U, 9, 5, 2.0, 8.0 / 3));
}

TEST_CASE("aggregates: only a final sum that does not fit is an error") {
  constexpr std::int64_t most = std::numeric_limits<std::int64_t>::max();
  oc::context ctx({.memory = 1_MiB});
  const auto sum = [&]<class T>(const std::vector<T>& values) {
    return std::get<0>(oc::aggregate(ctx, values, agg::sum()));
  };
  CHECK(sum(std::vector{most, most, -most}) == most);
  CHECK(sum(std::vector{-most, -most, most - 1}) == -most - 1);
  CHECK(sum(std::vector<std::uint64_t>{UINT64_MAX - 1, 1}) == UINT64_MAX);
  CHECK_THROWS_AS(sum(std::vector<std::int64_t>{most, 1}), oc::overflow_error);
  CHECK_THROWS_AS(sum(std::vector<std::int64_t>{-most, -2}), oc::overflow_error);
  CHECK_THROWS_AS(sum(std::vector<std::uint64_t>{UINT64_MAX, 1}), oc::overflow_error);

  using std::chrono::nanoseconds;
  CHECK(sum(std::vector{nanoseconds(2), nanoseconds(3)}) == nanoseconds(5));
  CHECK_THROWS_AS(sum(std::vector(2, nanoseconds::max())), oc::overflow_error);

  const std::vector<item> items{{3, 1}, {8, UINT64_MAX}, {8, 1}};
  CHECK(test::message_of<oc::overflow_error>([&] {
          test::collect(oc::group_by(ctx, items, &item::key, agg::sum(&item::index)));
        }) == "in group 8, a sum does not fit in an unsigned 64-bit integer");
}

TEST_CASE("aggregates: means do not overflow, variances keep their digits, and NaN is largest") {
  oc::context ctx({.memory = 1_MiB});
  const auto of = [&](const auto& values, auto aggregate) {
    return std::get<0>(oc::aggregate(ctx, values, aggregate)).value();
  };
  constexpr double huge = std::numeric_limits<double>::max();
  CHECK(of(std::vector<std::int64_t>(5, INT64_MIN), agg::avg()) == -0x1p63);
  CHECK(of(std::vector<std::uint64_t>(5, UINT64_MAX), agg::avg()) == 0x1p64);
  CHECK(of(std::vector{huge, huge, huge, -huge}, agg::avg()) == doctest::Approx(huge / 2));
  CHECK(std::isinf(of(std::vector{1.0, HUGE_VAL}, agg::avg())));
  CHECK(of(std::vector{std::chrono::seconds(1), std::chrono::seconds(2)}, agg::avg()).count() ==
        1.5);
  CHECK(of(std::vector{1e15 + 1, 1e15 + 2, 1e15 + 3}, agg::variance()) == 1);
  CHECK(of(std::vector{INT64_MIN + 1, INT64_MIN, INT64_MIN + 2}, agg::variance()) == 1);

  const std::vector<double> with_nan{NAN, 2, 1};
  CHECK(of(with_nan, agg::min()) == 1);
  CHECK(std::isnan(of(with_nan, agg::max())));
}

TEST_CASE("aggregates: the state of a whole range is counted too") {
  oc::context ctx({.memory = 1_MiB});
  const auto list = [&](std::uint64_t count) {
    return std::get<0>(oc::aggregate(ctx, test::generated_items(count, 1), test::index_list{}));
  };
  CHECK(list(20'000).back() == 19'999);
  CHECK_THROWS_AS(list(200'000), oc::budget_error);
}
