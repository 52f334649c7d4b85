// Long lists, many columns and many tables must cost time and memory in proportion.
#include "support/query_checks.hpp"
#include "support/script_checks.hpp"

namespace {

using namespace test;

TEST_CASE("growth: a long IN is a few nodes, means what its equalities do, and is counted") {
  std::string list = "x in ('a', '', '2025-02-13 00:00', 1 + 1";
  for (int value = 0; value < 100'000; ++value) {
    list += ',' + std::to_string(10 + (3 * value));
  }
  const query::expression test = query::parse(list + ')');
  CHECK(test.internals()->size < 30);

  const text_row cells{"013", "14", "a", "A", "", "2025-02-13", "2.0", "300007"};
  query_files files;
  CHECK(files.cells(files.column(cells).where(test)) ==
        text_row{"013", "a", "", "2025-02-13", "2.0", "300007"});
  query_files tiny({.memory = 64_KiB});
  CHECK_THROWS_AS(tiny.run(tiny.column(cells).where(test)), oc::budget_error);
}

TEST_CASE("growth: an index serves a long IN") {
  workbench bench(ten_buffers);
  bench.load("t", uniform_header, uniform_rows(30'000, 3, 1));
  bench.run("INDEX ON id FROM t");
  const query::plan_report report = bench.tables->scan("t")
                                        .where("id in (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 99999)")
                                        .analyze(bench.ctx);
  CHECK(report.steps.back().description.starts_with("index scan"));
  CHECK(report.measured().rows == 11);
}

TEST_CASE("growth: a join numbers thousands of blank names") {
  query_files files({.memory = 128_MiB, .threads = 1});
  const query::plan wide =
      files.scan("k" + std::string(16'384, ',') + "z\n1" + std::string(16'384, ',') + "2\n");
  const query::plan joined = wide.join(wide, {"k"});
  CHECK(joined.columns()[joined.columns().size() - 2].name == "_right16383");
  CHECK(files.cells(joined).size() == 2 * std::size_t{16'385});
}

TEST_CASE("growth: the budget that a wide file is refused with is enough for the whole job") {
  const std::string content = std::string(11'999, ',') + "z\n" + std::string(11'999, ',') + "1\n";
  const auto distinct_rows = [&](std::size_t memory) {
    query_files files({.memory = memory, .threads = 2});
    return oc::csv::write(files.ctx, {}, files.scan(content).distinct().run(files.ctx),
                          files.directory / "out.csv");
  };
  std::size_t refusals = 0;
  for (std::size_t memory = 2_MiB; memory < 24_MiB; memory += 2_MiB) {
    try {
      CHECK(distinct_rows(memory) == 1);
    } catch (const oc::budget_error& refusal) {
      ++refusals;
      CHECK(distinct_rows(refusal.needed()) == 1);
    }
  }
  CHECK(refusals > 2);
}

TEST_CASE("growth: a new table writes no more when there are many") {
  workbench bench;
  bench.reopen();
  const query::plan one = query::table(bench.ctx, {{"x"}}, {{"1"}});
  std::vector<std::uint64_t> written{0};
  for (int index = 1; index <= 600; ++index) {
    bench.tables->create("t" + std::to_string(index), one).apply();
    if (index % 200 == 0) {
      written.push_back(bench.ctx.internals().counters.database_bytes_written);
    }
  }
  CHECK(written[3] - written[2] < (written[1] - written[0]) * 3 / 2);

  bench.run("INSERT INTO t7 VALUES (2), (3)");
  bench.run("CLEAR t8");
  bench.run("INSERT INTO t599 VALUES (2)");
  bench.reopen();
  CHECK(bench.tables->names().size() == 599);
  CHECK(bench.rows("t7").size() + bench.rows("t599").size() + bench.rows("t600").size() == 6);
}

}  // namespace
