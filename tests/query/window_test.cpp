// Window functions, in SQL and in the steps of a plan.
#include "support/sql_checks.hpp"

namespace {

using namespace test;

struct readings : sql_files {
  readings() {
    add("r", "day,v\n2025-01-04,8\n2025-01-01,1\n2025-01-02,\n2025-01-02,4\n2025-01-09,4\n");
  }

  std::string each(const std::string& call) {
    return rows("select " + call + " from r order by day, v");
  }
};

}  // namespace

TEST_CASE_FIXTURE(readings, "windows: the functions that SQLite's random queries leave out") {
  CHECK(
      each(
          "sum(v) over (order by day range between interval '2 days' preceding and current row)") ==
      "1 5 5 12 4");
  CHECK(each("count(*) over (order by date(day) desc range 5 preceding)") == "4 3 3 2 1");
  CHECK(each("percent_rank() over (order by day)") == "0 0.25 0.25 0.75 1");
  CHECK(each("cume_dist() over (order by day)") == "0.2 0.6 0.6 0.8 1");
  CHECK(each("median(v) over ()") == "4 4 4 4 4");
  CHECK(each("quantile(v, 0.25) over (partition by day < '2025-01-05')") == "2.5 2.5 2.5 2.5 4");
  CHECK(each("count(distinct v) over (order by day)") == "1 2 2 3 3");
  CHECK(each("last_value(v ignore nulls) over (order by day, v)") == "1 4 4 8 4");
  CHECK(each("lag(v, -1, 0) over (order by day, v)") == "4  8 4 0");
  CHECK(each("var_pop(v) over (order by day, v rows 1 preceding)") == "0 2.25 0 0 4");
  CHECK(each("date(day) - lag(date(day)) over (order by day, v)") == " 1 0 2 5");
  CHECK(rows("select sum(sum(v)) over (order by day) from r group by day order by day") ==
        "1 5 13 17");
}

TEST_CASE_FIXTURE(readings, "windows: a plan's select keeps the order of its rows") {
  const query::plan file = scan("g,order no\nb,3\na,2\nb,1\na,5\n");
  const query::plan ranked = file.select(
      {"rank() over (partition by g order by order no desc), row_number() over () as n"});
  CHECK(ranked.columns().names() ==
        text_row{"rank() over (partition by g order by order no desc)", "n"});
  CHECK(cells(ranked) == text_row{"1", "1", "2", "2", "2", "3", "1", "4"});
  CHECK(
      cells(file.select({"g, sum($2) over (partition by g) as total"}).where("g = 'b'").limit(1)) ==
      text_row{"b", "4"});
  CHECK_THROWS_WITH_AS(static_cast<void>(file.where("rank() over () = 1")),
                       doctest::Contains("window function"), oc::usage_error);
}

TEST_CASE(
    "windows: sliding min and max agree with a naive model, also in frames larger than memory") {
  constexpr std::int64_t count = 12'000;
  random_engine random(5);
  std::vector<std::optional<int>> values;
  text_table table;
  for (std::int64_t id = 0; id < count; ++id) {
    values.push_back(random() % 9 == 0 ? std::nullopt
                                       : std::optional(static_cast<int>(random() % 1'000'000)));
    table.push_back({std::to_string(id), values.back() ? std::to_string(*values.back()) : ""});
  }
  sql_files files({.memory = 128_KiB, .threads = 2});
  files.add("t", {"id", "v"}, table);

  const auto edge = [](std::int64_t steps) {
    return std::to_string(std::abs(steps)) + (steps < 0 ? " preceding" : " following");
  };
  for (const auto& [start, end] :
       {std::pair(-2, 1), {-9000, -1}, {3, 7000}, {-5000, 5000}, {-1, -3}}) {
    const text_table found = files.run(
        files.plan("select min(v) over w, max(v) over w from t window w as (order by id " +
                   std::string(start % 2 == 0 ? "rows" : "range") + " between " + edge(start) +
                   " and " + edge(end) + ") order by id"));
    REQUIRE(found.size() == count);
    for (std::int64_t id = 0; id < count; id += 37) {
      std::vector<int> frame;
      for (std::int64_t other = std::max<std::int64_t>(0, id + start);
           other <= std::min(count - 1, id + end); ++other) {
        if (const std::optional<int> value = values[static_cast<std::size_t>(other)]) {
          frame.push_back(*value);
        }
      }
      const text_row wanted = frame.empty() ? text_row(2)
                                            : text_row{std::to_string(std::ranges::min(frame)),
                                                       std::to_string(std::ranges::max(frame))};
      REQUIRE(found[static_cast<std::size_t>(id)] == wanted);
    }
  }
  CHECK(files.ctx.stats().pages_written > 0);
}

TEST_CASE("windows: the pages that a wide frame spills grow linearly with the rows") {
  const auto pages_for = [](std::size_t count) {
    sql_files files({.memory = 128_KiB, .threads = 1});
    files.add("t", {"v"}, text_table(count, {"12345"}));
    CHECK(files.rows("select count(m) from (select max(v) over (rows " + std::to_string(count / 2) +
                     " preceding) as m from t)") == std::to_string(count));
    return files.ctx.stats().pages_written + files.ctx.stats().pages_read;
  };
  const std::uint64_t few = pages_for(20'000);
  CHECK(few > 0);
  CHECK(pages_for(80'000) < 6 * few);
}
