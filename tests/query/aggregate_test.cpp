// The aggregates of plans against a model in memory, for few and many groups, budgets and threads.
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "support/query_checks.hpp"

namespace {

using namespace test;

struct sample_row {
  std::optional<int> x;
  int y;
  std::string label;
};

/// What the aggregates in the test below must give for a group's rows. NaN stands for null.
struct expected_group {
  std::vector<double> numbers;
  text_row texts;

  explicit expected_group(const std::vector<sample_row>& all) {
    std::vector<sample_row> rows;
    std::ranges::copy_if(all, std::back_inserter(rows),
                         [](const sample_row& each) { return each.x.has_value(); });
    std::vector<double> xs;
    std::set<std::string> labels;
    for (const sample_row& each : all) {
      labels.insert(each.label);
    }
    const auto mean = [&](const auto& value) {
      return std::accumulate(
                 rows.begin(), rows.end(), 0.0,
                 [&](double sum, const sample_row& each) { return sum + value(each); }) /
             static_cast<double>(rows.size());
    };
    const double x_mean = mean([&](const sample_row& each) { return xs.emplace_back(*each.x); });
    const double y_mean = mean([](const sample_row& each) { return each.y; });
    const double xx =
        mean([&](const sample_row& each) { return (*each.x - x_mean) * (*each.x - x_mean); });
    const double yy =
        mean([&](const sample_row& each) { return (each.y - y_mean) * (each.y - y_mean); });
    const double xy =
        mean([&](const sample_row& each) { return (*each.x - x_mean) * (each.y - y_mean); });
    const auto count = static_cast<double>(xs.size());
    std::ranges::sort(xs);
    const auto quantile = [&](double fraction) {
      const double place = fraction * (count - 1);
      return xs.empty() ? NAN
                        : std::lerp(xs[static_cast<std::size_t>(place)],
                                    xs[static_cast<std::size_t>(std::ceil(place))],
                                    place - std::floor(place));
    };

    numbers = {static_cast<double>(all.size()),
               static_cast<double>(labels.size()),
               x_mean,
               quantile(0.5),
               quantile(0.9),
               quantile(1),
               xx * count / (count - 1),
               std::sqrt(xx * count / (count - 1)),
               std::sqrt(xx),
               xy / std::sqrt(xx * yy)};
    const auto by_x = &sample_row::x;
    texts = {all.front().label, all.back().label, *labels.rbegin(),
             rows.empty() ? "" : std::ranges::min_element(rows, {}, by_x)->label,
             rows.empty() ? "" : std::ranges::max_element(rows, {}, by_x)->label};
  }

  [[nodiscard]] bool fits(const text_row& cells) const {
    for (std::size_t index = 0; index < numbers.size(); ++index) {
      const std::string& cell = cells[1 + index];
      if (std::isnan(numbers[index])
              ? !cell.empty()
              : cell.empty() || std::abs(std::stod(cell) - numbers[index]) > 1e-8) {
        return false;
      }
    }
    return std::ranges::equal(texts, std::span(cells).last(texts.size()));
  }
};

TEST_CASE("aggregates of plans: all agree with a model, and with each other on any threads") {
  for (const std::uint64_t groups : {1U, 40U, 9000U}) {
    random_engine random(groups);
    std::map<std::uint64_t, std::vector<sample_row>> model;
    std::string content = "k,x,y,label\n";
    for (int index = 0; index < 25'000; ++index) {
      const std::uint64_t key = 1 + (random() % groups);
      const sample_row& added = model[key].emplace_back(sample_row{
          random() % 9 == 0 ? std::nullopt : std::optional(static_cast<int>(random() % 200) - 100),
          static_cast<int>(random() % 50),
          std::string(1 + (random() % 30), 'w') + std::to_string(random() % 300)});
      content += std::to_string(key) + ',' + (added.x ? std::to_string(*added.x) : "") + ',' +
                 std::to_string(added.y) + ',' + added.label + '\n';
    }

    text_table first;
    for (const auto& [memory, threads] : {std::pair(128_KiB, 1U), {2_MiB, 3U}, {64_MiB, 64U}}) {
      query_files files({.memory = memory, .threads = threads});
      const text_table result = files.run(files.scan(content).group(
          {"k"}, {"count(*), count(distinct label), avg(x), median(x), quantile(x, 0.9), "
                  "quantile(x, 1), variance(x), stddev(x), "
                  "stddev_pop(x), corr(x, y), first(label), last(label), max(label), "
                  "arg_min(label, x), arg_max(label, x)"}));
      first = first.empty() ? result : first;
      CHECK((result == first));
      CHECK(files.ctx.stats().peak_memory <= memory);
      CHECK((memory > 2_MiB ? files.ctx.stats().pages_written == 0
                            : memory == 2_MiB || files.ctx.stats().pages_written > 0));
    }
    CHECK(std::ranges::equal(first, model, [](const text_row& cells, const auto& group) {
      return cells[0] == std::to_string(group.first) && expected_group(group.second).fits(cells);
    }));
  }
}

TEST_CASE(
    "aggregates of plans: no rows, large offsets, and equal values with different spellings") {
  query_files files;
  const auto of = [&](const text_row& cells, const char* results) {
    return files.cells(files.column(cells).group({}, {results}));
  };
  CHECK(of({}, "count(distinct x), median(x), stddev(x), first(x)") == text_row{"0", "", "", ""});
  CHECK(of({"1700000000000000001", "1700000000000000003", "1700000000000000005"},
           "variance(x), stddev(x), corr(x, -x)") == text_row{"4", "2", "-1"});
  CHECK(of({"1.0", "1", "01", "1"}, "min(x), max(x), count(distinct x), count(distinct x + 0)") ==
        text_row{"1.0", "1.0", "3", "1"});
  CHECK(of({"-1e-200", "-0.25", "3e150"}, "median(x), quantile(x, 0), quantile(x, 1)") ==
        text_row{"-1e-200", "-0.25", "3e150"});
  CHECK(contains(message_of<oc::format_error>([&] { of({"1", "two"}, "median(x)"); }),
                 "line 4, column 1 ('x'): 'two' is not a number"));
  CHECK(contains(message_of<oc::usage_error>([&] { of({}, "quantile(x, 90)"); }), "from 0 to 1"));
}

TEST_CASE("aggregates of plans: an expression is a key, with or without a name") {
  query_files files;
  const query::plan log = files.scan(
      "ts,ms\n2025-01-02T08:00:00Z,5\n2025-01-01 23:00:00-02:00,7\n2025-01-01 10:00,9\n");
  const query::plan days =
      log.group({"date(ts) as day"}, {"sum(ms)", "year(day) as y"}, "date(ts) > '2024-12-31'");
  CHECK(days.columns().names() == text_row{"day", "sum(ms)", "y"});
  CHECK(files.run(days) == text_table{{"2025-01-01", "9", "2025"}, {"2025-01-02", "12", "2025"}});
  CHECK(log.group({{query::col("ms") % 2, {}, "odd"}}, {}).columns().names() == text_row{"odd"});
  CHECK_THROWS_AS(static_cast<void>(log.sort({"ms as m"})), oc::usage_error);
}

TEST_CASE("aggregates of plans: two results may need the same accumulator") {
  query_files files;
  const auto rows = files.scan("x\n1\n\"\"\n3\n").select({"x, x as y"});
  CHECK(files.cells(rows.group({}, {"count(x + 1), avg(x + 1), min(x), min(y)"})) ==
        text_row{"2", "3", "1", "1"});
}

}  // namespace
