// Queries on Parquet files: their answers, the work that statistics save, and the types of results.
#include "support/parquet_checks.hpp"
#include "support/watched_files.hpp"

using namespace test;

TEST_CASE("parquet: queries give what they do on the same rows as CSV, which skips nothing") {
  const auto files = std::make_shared<watched_files>();
  parquet_files own({.memory = 2_MiB, .threads = 4, .file_system = files});
  random_table table(6000, 7);
  own.write("p", table.columns, table.cells, {.row_group_rows = 200});
  own.add("c", {"id", "few", "price", "day", "flag", "real", "word"}, table.cells);

  random_engine random(8);
  const auto test = [&] {
    constexpr std::array comparisons{" < ", " <= ", " = ", " >= ", " > ", " <> "};
    const std::size_t column = std::array{0U, 1U, 2U, 3U, 5U, 6U}[random() % 6];
    std::string value = table.cells[random() % table.cells.size()][column];
    value = value.empty() ? "null" : (column == 3 || column == 6 ? '\'' + value + '\'' : value);
    const std::string& name = table.columns[column].name;
    return random() % 2 == 0 ? name + comparisons[random() % 6] + value
                             : value + comparisons[random() % 6] + name;
  };
  for (int round = 0; round < 80; ++round) {
    std::string condition = round % 5 == 0 ? "not " : "";
    condition.append(test())
        .append(round % 2 == 0 ? " and " : " or ")
        .append(round % 3 == 0 ? "id < 0" : test());
    CAPTURE(condition);
    CHECK(own.rows("select count(*), sum(id), sum(price), max(word) from p where " + condition) ==
          own.rows("select count(*), sum(id), sum(price), max(word) from c where " + condition));
  }
  CHECK(
      own.rows("select a.day, count(*) from p a join p b on a.id = b.few group by 1 order by 1") ==
      own.rows("select a.day, count(*) from c a join c b on a.id = b.few group by 1 order by 1"));

  const auto operations_for = [&](const char* text) {
    files->operations = 0;
    own.rows(text);
    return files->operations.load();
  };
  const std::int64_t everything = operations_for("select * from p");
  CHECK(operations_for("select sum(id) from p") < everything / 5);
  CHECK(operations_for("select * from p where id between 1000 and 1100") < everything / 10);
  const query::plan_report report =
      own.plan("select id from p where (5799 < id or id = 200) and id >= 0").explain(own.ctx);
  CHECK(parquet_files::steps_with(report, "2 of 30 row groups").size() == 1);
}

TEST_CASE_FIXTURE(parquet_files, "parquet: the bounds of long texts, zeros and NaN skip no row") {
  const std::string stem(70, 'a');
  std::string high = "z";  // A bound of 64 bytes would end inside a character.
  while (high.size() < 70) {
    high += "é";
  }
  write("t", {{"s"}, {"x", {{parquet::kind::real, 64}}}},
        {{stem + "b", "-0.0"}, {stem + "c", "-0.0"}, {high, "NaN"}, {"", "5.0"}},
        {.row_group_rows = 2});
  CHECK(rows("select count(*) from t where s = '" + stem + "c'") == "1");
  CHECK(rows("select count(*) from t where s > '" + stem + "b'") == "2");
  CHECK(rows("select count(*) from t where x >= 0") == "3");
  CHECK(rows("select count(*) from t where x = 5") == "1");
}

TEST_CASE_FIXTURE(parquet_files,
                  "parquet: columns are read by their types, and not by their looks") {
  using enum parquet::kind;
  write("t",
        {{"code", {{text}}},
         {"p", {{.kind = decimal, .precision = 9, .scale = 3}}},
         {"x", {{real, 64}}},
         {"day"}},
        {{"10", "1.250", "0.30000000000000004", "2024-02-28"},
         {"9", "2.000", "1e+30", ""},
         {"NA", "", "1e-30", ""}});
  options.values.decimal_mark = ',';
  CHECK(rows("select code from t order by code") == "10 9 NA");
  CHECK(rows("select count(code), sum(p), max(day + 2) from t") == "3,3.250,2024-03-01");
  CHECK(rows("select sum(x * x * x) > 0, sum(x) > 0 from t") == "true,true");
  CHECK(rows("select code from t where p = '2'") == "9");
  CHECK(warnings.empty());

  const std::string fixture = '\'' + parquet_fixture("plain").string() + '\'';
  const std::string counts = "select count(s), count(*) filter (where length(s) = 0) from ";
  CHECK(rows(counts + fixture) == "138,13");
  CHECK(rows("select sum(flag::int) from " + fixture) == "38");
  store("copy", "select * from " + fixture + " order by n");
  CHECK(rows(counts + "copy") == "138,13");
  CHECK(rows("select count(*) from '" + parquet_fixture("nested").string() +
             "' a join copy on k = small") == "60");
}

TEST_CASE_FIXTURE(parquet_files,
                  "parquet: a result keeps the types of the columns that it passes on") {
  const parquet::reader all(ctx, parquet_fixture("types"));
  const parquet::reader sorted =
      store("all", "select * from '" + parquet_fixture("types").string() + "' order by utc");
  CHECK(sorted.columns() == all.columns());
  CHECK(cells_of(sorted) == cells_of(all));

  write("t", {{"k", {{.kind = parquet::kind::signed_integer, .bits = 8, .is_required = true}}}},
        {{"1"}, {"2"}});
  add("c", "k;amount\n1;1.250\n");
  const auto types_for = [&](const char* text) {
    return types_of(store("result", text).columns());
  };
  CHECK(types_for("select a.k, b.k as l from t a left join t b on a.k = b.k + 1") ==
        "int8 not null|int8|");
  CHECK(types_for("select k, min(k) m, count(*), sum(k), avg(k) from t group by k") ==
        "int8|int8|int64|int64|float64|");
  CHECK(types_for("select k * 1.5, k::text t, k > 1, max(k) over (order by k) from t") ==
        "decimal(18,1)|text|boolean|int8|");
  CHECK(types_for("select k from t union all select k from t") == "int8 not null|");
  CHECK(types_for("select k from t union all select 1000") == "int64|");
  CHECK(types_for("select k, k::text from t union all select null, null") == "int8|text|");
  CHECK(types_for("select f32, utc + interval '1 day' from \"all\" union all select 1, null") ==
        "float64|timestamp(6) utc|");
  CHECK(types_for("select cast(null as date) d from t") == "date|");
  CHECK(types_for("select null n from t") == "null|");
  std::filesystem::copy_file(parquet_fixture("nulls"), path_of("nulls"));
  CHECK(types_for("select s from nulls") == "null|");
  CHECK(types_for("select s from nulls union all select k from t") == "int8|");
  CHECK(rows("select count(s), sum(s), max(upper(s)) from nulls") == "0,,");
  CHECK(types_for("select * from c") == "int64|text|");
  CHECK(store("result", "select k, k from t").columns()[1].name == "k_2");
}

TEST_CASE_FIXTURE(parquet_files, "parquet: a column of nulls gives way to the type beside it") {
  write("t", {{"s"}, {"b", {{parquet::kind::boolean}}}},
        {{"007", "true"}, {"7", "false"}, {"10", ""}});
  store("n", "select null as s");
  for (const std::string nulls : {"n", "(select null as s) n", "(select s from n limit 1) n"}) {
    CAPTURE(nulls);
    const std::string tables = " from t, " + nulls;
    CHECK(rows("select coalesce(n.s, t.s) x" + tables + " group by 1 order by 1") == "007 10 7");
    CHECK(rows("select count(*)" + tables + " where coalesce(n.s, b)") == "1");
    CHECK(rows("select distinct s from " + nulls + " full join t using (s) order by 1") ==
          "007 10 7 ");
    CHECK(rows("select s from " + nulls + " union select s from t order by 1") == "007 10 7 ");
    CHECK(rows("select coalesce(x, 1) + 1 from (select lag(s, 1, 4) over () x from " + nulls +
               ")") == "5");
    CHECK(types_of(store("result", "select coalesce(n.s, t.s)" + tables).columns()) == "text|");
  }
  CHECK(warnings.empty());
}
