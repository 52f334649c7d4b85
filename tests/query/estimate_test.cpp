// Estimates against the counters, and the choices that are made by them.
#include <cmath>

#include "support/script_checks.hpp"

namespace {

using namespace test;

bool is_near(double estimated, double measured, double share) {
  return std::abs(estimated - measured) <= share * measured;
}

}  // namespace

TEST_CASE("estimates: the page I/O of sorts and joins of uniform rows is within a quarter") {
  for (const auto& [buffers, rows] : {std::pair<std::size_t, std::size_t>{10, 3000},
                                      {10, 30'000},
                                      {16, 10'000},
                                      {40, 50'000},
                                      {100, 20'000},
                                      {300, 60'000},
                                      {2000, 10'000}}) {
    workbench bench({.memory = buffers * 8_KiB, .page_size = 8_KiB});
    bench.load("l", uniform_header, uniform_rows(rows, rows / 2, 1));
    bench.load("r", uniform_header, uniform_rows(rows / 2, 10, 2));
    const query::plan left = bench.tables->scan("l");
    const auto joined = [&](oc::join_algorithm algorithm) {
      return left.join(bench.tables->scan("r"), {"ref=id"}, {.algorithm = algorithm});
    };

    std::vector plans{left.sort({"salary"}), left.sort({"text, id:desc"}),
                      joined(oc::join_algorithm::grace_hash),
                      joined(oc::join_algorithm::sort_merge)};
    if (rows <= 10'000) {
      plans.push_back(joined(oc::join_algorithm::block_nested_loop));
    }
    for (const query::plan& plan : plans) {
      const oc::statistics before = bench.ctx.stats();
      const query::plan_report report = plan.analyze(bench.ctx);
      const oc::statistics after = bench.ctx.stats();
      CAPTURE(buffers);
      CAPTURE(to_string(report));
      CHECK(is_near(report.estimated().pages, report.measured().pages, 0.25));
      CHECK(is_near(report.estimated().rows, report.measured().rows, 0.1));
      // Spills move sectors, and the context rounds each of its two totals up to whole pages.
      const auto counted = static_cast<double>(after.pages_read + after.pages_written -
                                               before.pages_read - before.pages_written);
      CHECK(std::abs(report.steps[0].measured.pages - counted) < 2);

      const query::plan_report stored = bench.tables->create("result", plan).analyze();
      CAPTURE(to_string(stored));
      CHECK(is_near(stored.estimated().pages, stored.measured().pages, 0.25));
    }
  }
}

TEST_CASE("estimates: rows follow from distinct counts and a sample, and are capped by the input") {
  workbench bench;
  bench.load("t", uniform_header, uniform_rows(20'000, 50, 1));
  bench.load("few", uniform_header, uniform_rows(40, 5, 2));
  const query::plan all = bench.tables->scan("t");
  const query::plan few = bench.tables->scan("few");
  const auto estimated = [&](const query::plan& plan) {
    return plan.explain(bench.ctx).estimated().rows;
  };

  CHECK(estimated(all.group({"id", "ref"}, {"count(*)"})) == 20'000);
  CHECK(estimated(all.distinct()) == 20'000);
  CHECK(estimated(all.group({}, {"count(*)"})) == 1);
  CHECK(estimated(all.sort().limit(7)) == 7);
  CHECK(estimated(all.cross(few)) == 800'000);
  for (const query::plan& plan :
       {all.group({"ref"}, {"count(*)"}), all.select({"text"}).distinct(), all.where("id = 5"),
        all.where("salary < 40000"), all.where("salary * 2 > 50000 and ref != 3"),
        all.join(few, {"ref<id"}), all.join(few, {"ref=id"}, {oc::join_kind::semi}),
        all.join(few, {"ref=id"}, {oc::join_kind::left_outer}),
        query::scan(oc::csv::reader(bench.ctx, bench.directory / "t.csv")).distinct({"ref"})}) {
    const query::plan_report report = plan.analyze(bench.ctx);
    CAPTURE(to_string(report));
    CHECK(is_near(report.estimated().rows, report.measured().rows, 0.2));
  }
}

TEST_CASE("estimates: an index is used where it reads less than a scan") {
  workbench bench(ten_buffers);
  bench.load("t", uniform_header, uniform_rows(30'000, 3, 1));
  bench.run("INDEX ON salary FROM t");
  bench.run("INDEX ON ref FROM t");
  const auto scan_for = [&](const char* condition) {
    return bench.tables->scan("t").where(condition).analyze(bench.ctx).steps.back();
  };
  const auto pages = static_cast<double>(bench.tables->summary("t").pages);

  for (const char* rare : {"salary = 500", "ref = 1 and salary > 99900", "salary in (5, 70000)",
                           "salary >= 500 and 600 > salary", "ref = 9"}) {
    CAPTURE(rare);
    CHECK(scan_for(rare).description.starts_with("index scan t on"));
    CHECK(scan_for(rare).measured.pages < pages / 4);
  }
  for (const char* common : {"ref = 1", "salary < 20000", "salary != 5", "salary = 5 or id = 3"}) {
    CHECK(scan_for(common).description.starts_with("table scan t"));
  }

  bench.run("SORT t BY salary");
  CHECK(scan_for("salary < 20000").measured.pages < pages / 2);
}

TEST_CASE("estimates: the join that is chosen moves about the fewest pages") {
  for (const std::size_t buffers : {10U, 30U, 400U}) {
    workbench bench({.memory = buffers * 8_KiB, .page_size = 8_KiB});
    bench.load("large", uniform_header, uniform_rows(15'000, 15'000, 1));
    bench.load("small", uniform_header, uniform_rows(20, 5, 2));
    const query::plan large = bench.tables->scan("large");
    const query::plan small = bench.tables->scan("small");

    using enum oc::join_algorithm;
    for (const auto& join : {std::tuple(large, "ref=id", grace_hash),
                             {small, "ref=id", grace_hash},
                             {small, "salary<salary", block_nested_loop}}) {
      const auto pages_with = [&](std::optional<oc::join_algorithm> algorithm) {
        return large.join(std::get<0>(join), {std::get<1>(join)}, {.algorithm = algorithm})
            .analyze(bench.ctx)
            .measured()
            .pages;
      };
      // A run reads fewer pages if the one before it has left them in the pool, so the order of
      // the runs must not depend on the compiler.
      const double merged = pages_with(sort_merge);
      const double named = pages_with(std::get<2>(join));
      CHECK(pages_with({}) <= 1.15 * std::min(named, merged));
    }
  }
}

TEST_CASE("estimates: a large change builds an index anew, and a limit stops a scan") {
  workbench bench(ten_buffers);
  const text_table table = uniform_rows(30'000, 100, 1);
  bench.load("t", uniform_header, table);
  bench.run("INDEX ON salary FROM t");
  const auto pages = static_cast<double>(bench.tables->summary("t").pages);
  CHECK(bench.tables->scan("t").limit(10).explain(bench.ctx).estimated().pages < 2);

  const query::plan_report report = bench.tables->erase("t", "ref < 30").analyze();
  CAPTURE(to_string(report));
  CHECK(report.measured().pages < 15 * pages);
  CHECK(is_near(report.estimated().pages, report.measured().pages, 0.25));
  CHECK(bench.rows(bench.tables->scan("t").where("salary < 100")) ==
        bench.rows(bench.tables->scan("t").where("salary + 0 < 100")));
}
