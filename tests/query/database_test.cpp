// Stored tables: their indexes, their changes when something fails, and their files.
#include "support/script_checks.hpp"
#include "support/watched_files.hpp"

using namespace test;

TEST_CASE("database: an index finds what a scan does, however the cells are to be read") {
  const std::string long_text(200, 'u');
  const std::vector<text_row> columns{
      {"007", "7", "7.0", "+7", "-1e3", "1.234", "0", "abc", long_text + 'a', long_text + 'b'},
      {"1.234", "1,5", "1.234,5", "12", "1,234", "n/a"},
      {"1,234", "1.5", "1,234.5", "1.234"},
      {"01/02/2025", "31/01/2025", "2025-02-01", "2025-02-01T00:00:00Z", "1 Feb 2025", "02/01/25"}};

  for (const text_row& cells : columns) {
    workbench bench({.memory = 1_MiB, .page_size = 512});
    text_table table(6000, {"", std::string(40, 'x')});
    for (std::size_t index = 0; index < cells.size(); ++index) {
      table[index * 500][0] = cells[index];
    }
    bench.load("plain", {"x", "y"}, table);
    bench.run("indexed <- LIMIT 3000 FROM plain");
    bench.run("INDEX ON x FROM indexed");
    bench.tables
        ->insert("indexed", query::scan(bench.ctx, {{"x"}, {"y"}},
                                        rows_of({table.begin() + 3000, table.end()})))
        .apply();

    text_row literals{"7", "1234", "1.234", "1.5", "'2025-01-02'"};
    for (const std::string& cell : cells) {
      literals.push_back('\'' + cell + '\'');
    }
    using enum query::date_order;
    for (const query::run_options& values :
         {query::run_options{}, {'.', month_first}, {',', day_first}, {',', year_first}}) {
      bench.values = values;
      for (const std::string& literal : literals) {
        for (const char* relation : {"x = ", "x < ", "x <= ", "x > ", "x >= "}) {
          CAPTURE(relation + literal);
          const query::plan found = bench.tables->scan("indexed").where(relation + literal);
          REQUIRE(contains(steps_of(found.explain(bench.ctx, values)), "index scan"));
          REQUIRE(bench.rows(found) ==
                  bench.rows(bench.tables->scan("plain").where(relation + literal)));
        }
      }
    }
  }
}

TEST_CASE("database: after a failed read or write, it is as it was and goes on") {
  for (const char* statement :
       {"SORT t BY salary", "t <- JOIN t, t ON ref, id", "CLEAR t",
        "INSERT INTO t VALUES (1, 2, 3, 'x')", "INDEX ON ref FROM t",
        "DELETE FROM t WHERE salary < 1000", "DELETE FROM t WHERE salary > 3000 OR id < 9"}) {
    CAPTURE(statement);
    const auto files = std::make_shared<watched_files>();
    workbench bench({.memory = 80_KiB, .page_size = 8_KiB, .threads = 1, .file_system = files});
    const text_table table = uniform_rows(900, 900, 2);
    bench.load("t", uniform_header, table);
    bench.run("INDEX ON id FROM t");

    for (std::int64_t skipped = 0;; skipped += 1 + (skipped / 100)) {
      files->failing_operation = files->operations + skipped;
      try {
        bench.run(statement);
        CHECK(skipped > 3);
        break;
      } catch (const oc::io_error&) {
        REQUIRE(bench.rows("t") == table);
        REQUIRE(bench.rows(bench.tables->scan("t").where("id = 77")).size() == 1);
        REQUIRE(bench.tables->summary("t").indexed_columns.size() == 1);
      }
    }
  }
}

TEST_CASE("database: a bad cell or a stop leaves a table as it was") {
  workbench bench(ten_buffers);
  text_table table = uniform_rows(5000, 10, 3);
  table[4000][2] = "much";
  bench.load("t", uniform_header, table);
  CHECK(message_of<oc::format_error>([&] { return bench.run("SORT t BY salary:num"); }) ==
        "table 't', row 4001, column 3 ('salary'): 'much' is not a number");
  CHECK_THROWS_AS(bench.run("DELETE FROM t WHERE salary + 1 > 0"), oc::format_error);

  const std::stop_source stop;
  bench.ctx.set_stop_token(stop.get_token());
  std::stop_source(stop).request_stop();
  CHECK_THROWS_AS(bench.run("SORT t BY id"), oc::cancelled);
  bench.ctx.set_stop_token({});
  CHECK(bench.rows("t") == table);

  bench.run("r <- PROJECT id + 1 AS next FROM t");
  CHECK_THROWS_AS(bench.run("INSERT INTO r VALUES (1), ('x')"), oc::format_error);
  CHECK(bench.count("r") == 5000);
}

TEST_CASE("database: a plan sees the table as it is when it runs") {
  workbench bench;
  const query::database& tables = *bench.tables;
  bench.load("t", uniform_header, uniform_rows(3000, 10, 4));
  bench.run("INDEX ON id FROM t");
  const query::plan all = tables.scan("t");
  const oc::stream<oc::row> seventh = all.where("id = 7").run(bench.ctx);

  CHECK(tables.insert("t", all).apply() == 3000);
  CHECK(cells_of(seventh).size() == 2);
  tables.create("t", all.limit(3000)).apply();
  CHECK(cells_of(seventh).size() == 1);

  std::uint64_t seen = 0;
  for ([[maybe_unused]] const oc::row& cells : all.run(bench.ctx)) {
    if (++seen % 1000 == 1) {
      tables.create("other", all.limit(5)).apply();
    }
  }
  CHECK(seen == 3000);
  const auto change_while_reading = [&] {
    for (const oc::row& cells : all.run(bench.ctx)) {
      tables.erase("t", "id = " + std::string(cells[0])).apply();
    }
  };
  CHECK_THROWS_AS(change_while_reading(), oc::usage_error);

  bench.run("t <- PROJECT id FROM t");
  CHECK_THROWS_AS(bench.rows(all), oc::usage_error);
  CHECK_THROWS_AS(static_cast<void>(tables.insert("other", tables.scan("t"))), oc::usage_error);
  CHECK_THROWS_AS(tables.drop("missing"), query::unknown_table);
}

TEST_CASE("database: space is used again, also that of rows larger than a page") {
  workbench bench;
  bench.reopen();
  text_table table = uniform_rows(2000, 10, 5);
  for (std::size_t index = 0; index < table.size(); index += 50) {
    table[index][3].resize(30'000, 'z');
  }
  bench.load("source", uniform_header, table);

  std::uintmax_t early_size = 0;
  for (int round = 0; round < 12; ++round) {
    bench.run("t <- SELECT id >= 0 FROM source");
    bench.run("INDEX ON text FROM t");
    bench.tables->insert("t", bench.tables->scan("source")).apply();
    bench.run("DELETE FROM t WHERE ref > 2");
    early_size =
        round == 3 ? std::filesystem::file_size(bench.directory / "tables.db") : early_size;
  }
  CHECK(std::filesystem::file_size(bench.directory / "tables.db") < early_size + (early_size / 10));
  CHECK(bench.rows("source") == table);
}

TEST_CASE("database: a file of version 1 opens, and a reader cannot change it") {
  oc::context ctx({.memory = 1_MiB});
  const query::database tables(ctx, OUTCORE_FIXTURES "/version_1.database",
                               {oc::open_mode::read_only});
  CHECK(tables.names() == text_row{"doubled", "numbers"});
  CHECK(tables.summary("numbers").delimiter == ';');
  CHECK(tables.summary("doubled").columns[0] == query::column{"twice", query::value_type::number});

  const query::plan found = tables.scan("numbers").where("n = 77");
  CHECK(contains(steps_of(found.explain(ctx)), "index scan"));
  CHECK(cells_of(found.run(ctx)) == text_table{{"77", "row 77"}});
  CHECK(cells_of(tables.scan("doubled").group({}, {"count(*), sum(twice)"}).run(ctx)) ==
        text_table{{"300", "90300"}});
  CHECK_THROWS_AS(tables.drop("numbers"), oc::usage_error);
}

TEST_CASE("database: a plan is not run on a table that has since got another notation") {
  workbench bench({.memory = 1_MiB});
  bench.load("t", {"x"}, {{"1.5"}, {"1.250"}});
  const query::plan kept = bench.tables->scan("t").where("x > 100");
  bench.load("t", {"x"}, {{"2.5"}, {"250"}});
  CHECK(bench.rows(kept).size() == 1);
  const oc::stream<oc::row> unread = kept.run(bench.ctx);

  bench.load("t", {"x"}, {{"1,5"}, {"1.250"}});
  CHECK(contains(message_of<oc::usage_error>([&] { cells_of(unread); }), "another notation"));
  CHECK(contains(message_of<oc::usage_error>([&] { bench.rows(kept); }), "another notation"));
  CHECK_THROWS_AS(static_cast<void>(kept.columns()[1]), oc::usage_error);
  static_assert(!std::convertible_to<std::nullptr_t, query::expression>);
}
