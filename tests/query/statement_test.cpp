// What statements print, where their mistakes are shown, and that they work in ten buffers.
#include "support/script_checks.hpp"

namespace {

using namespace test;

/// `marked` is the statement, with ^ before the place of the mistake.
void check_mistake(workbench& bench, std::string marked, std::string_view message) {
  CAPTURE(marked);
  const std::size_t offset = marked.find('^');
  try {
    bench.run(marked.erase(offset, 1));
    FAIL("it was taken");
  } catch (const query::statement_error& mistake) {
    CAPTURE(std::string(mistake.what()));
    CHECK(mistake.offset() == offset);
    CHECK(contains(mistake.what(), message));
  }
}

}  // namespace

TEST_CASE("statements: a mistake has its place and says what was expected") {
  workbench bench;
  bench.load("t", {"id", "name"}, {{"1", "x"}});
  for (const auto& [marked, message] : std::vector<std::pair<std::string, std::string>>{
           {"^SHOW t", "expected LOAD, SORT"},
           {"r <- ^t", "expected SELECT"},
           {"r <- SELECT id > ^FROM t", "expected a column or a value"},
           {"r <- SELECT id > 1 ^FRM t", "expected an operator or FROM"},
           {"r <- SELECT id > 1 AND ^nam == 'x' FROM t", "the columns are 'id', 'name'"},
           {"r <- SELECT ^id + 1 FROM t", "needs a condition"},
           {"r <- SELECT name == 'x FROM t^", "a closing '"},
           {"SELECT ^* FROM t", "PROJECT picks columns"},
           {"JOIN t, t ON ^t.id == t.id", "without the name of its table"},
           {"r <- DISTINCT ^T", "the tables are 't'"},
           {"r <- LIMIT ^1.5 FROM t", "a whole number"},
           {"r <- CROSS t ^t", "expected ','"},
           {"r <- JOIN t, t ON id == ^key", "on the right"},
           {"r <- JOIN t, t ON ^id < id USING HASH", "needs an equality"},
           {"r <- JOIN t, t ON id, id USING ^TREE", "HASH, MERGE or LOOP"},
           {"r <- GROUP BY id FROM t HAVING max(^pay) > 1 RETURN count(*)", "no column 'pay'"},
           {"r <- GROUP BY id FROM t RETURN ^mediam(id)", "median"},
           {"r <- GROUP BY id FROM t RETURN ^name", "needs an aggregate"},
           {"r <- GROUP BY id FROM t RETURN ^count", "write count(*)"},
           {"r <- GROUP BY id FROM t RETURN ^nmae", "'name'"},
           {"SORT t BY id, name IN ASC^", "each of the 2 keys"},
           {"SORT t BY id IN ASC^, DESC", "no more directions"},
           {"SORT t BY id IN ^UP", "DESC or ASC"},
           {"INSERT INTO t VALUES (1^)", "a value for 'name'"},
           {"INSERT INTO t VALUES (1, 'x'^, 3)", "2 columns"},
           {"INSERT INTO t VALUES (1, ^x)", "text in single quotes"},
           {"DELETE FROM t ^id = 1", "WHERE or the end"},
           {"INDEX ON ^pay FROM t", "no column 'pay'"},
           {"LOAD u FROM ^u.csv", "a path in single quotes"},
           {"PRINT t; ^PRINT t", "one statement"},
           {"EXPLAIN ^PRINT t", "expected a query"},
           {"^\"\" <- DISTINCT t", "1 to 128 bytes"},
           {"r <- SELECT " + std::string(1000, '(') + "^1", "up to 1000 levels"}}) {
    check_mistake(bench, marked, message);
  }
  CHECK(bench.tables->names() == text_row{"t"});
}

TEST_CASE("statements: odd names, comments, and cells as they were spelt") {
  workbench bench;
  bench.load("t", {"unit price", "from"}, {{"1.50", "a--b"}, {"007", "日本\n"}});
  CHECK(bench.run("  -- nothing").empty());
  bench.run("insert into t values (-00.5, 'it''s'), (NULL, 2025-01-31); -- two rows");
  bench.run(R"("my table" <- project "from", unit_price from t)");
  bench.run(R"(index <- select "from" != 'a--b' from "my table")");
  CHECK(bench.run("Print index") ==
        "from        unit price\n"
        "----------  ----------\n"
        "日本\\n             007\n"
        "it's             -00.5\n"
        "2025-01-31\n"
        "3 rows\n");

  bench.run("explain <- LIMIT 0 FROM t");
  CHECK(bench.run("EXPORT explain TO '-'") == "unit price,from\n");
  bench.run("EXPLAIN u <- DISTINCT t");
  CHECK(!bench.tables->contains("u"));
  CHECK(contains(bench.run("CROSS\u00A0t,\u00A0 t"), "16 rows\n"));
  CHECK(contains(bench.run("GROUP FROM t RETURN sum(unit_price)"), "8.00\n1 row\n"));
}

TEST_CASE("statements: a table keeps the delimiter of its file, and how it wrote dates") {
  workbench bench;
  write_file(bench.directory / "t.csv", "day;n\n01/02/2025;1.250\n02/01/2025;3\n12/31/2025;2,5\n");
  bench.run("LOAD t");
  bench.run("r <- LIMIT 2 FROM t");
  bench.run("SORT r BY day IN DESC");
  bench.run("EXPORT r");
  CHECK(read_file(bench.directory / "r.csv") == "day;n\n02/01/2025;3\n01/02/2025;1.250\n");
  CHECK(contains(bench.run("GROUP FROM r RETURN sum(n)"), "1253\n"));
}

TEST_CASE("statements: a cell keeps its value, whatever becomes of the cells that settled it") {
  workbench bench;
  bench.reopen();
  const auto sum_of = [&](const std::string& table) {
    return bench.rows(bench.tables->scan(table).group({}, {"sum(p)"})).at(0).at(0);
  };
  text_table table(3000, {"1", "1.250"});
  table[2500] = {"0", "1,5"};
  bench.load("late", {"id", "p"}, table);
  bench.run("r <- SELECT id > 0 FROM late");
  bench.run("DELETE FROM late WHERE id = 0");
  bench.run("INSERT INTO late VALUES (2, 2.125)");
  CHECK(sum_of("r") == "3748750");
  CHECK(sum_of("late") == "3748752.125");
  CHECK(bench.rows(bench.tables->scan("late").where("p = 2.125")) == text_table{{"2", "2,125"}});

  bench.load("plain", {"p"}, {{"1.250"}});
  bench.run("INSERT INTO plain VALUES ('1,5')");
  CHECK(sum_of("plain") == "2.750");

  write_file(bench.directory / "wide.csv",
             "p;q;a;b\n1.250;1,5;02/01/2025;25/02/2025\n1;1;01/02/2025;\n");
  bench.run("LOAD wide");
  bench.run("r <- PROJECT p, a FROM wide");
  bench.run("SORT r BY a IN DESC");
  CHECK(sum_of("r") == "1251");
  CHECK(bench.rows("r").front() == text_row{"1", "01/02/2025"});

  bench.values = {',', query::date_order::year_first};
  bench.load("told", {"p", "day"}, {{"1.250", "02/01/01"}, {"1", "01/02/03"}});
  bench.values = {};
  bench.reopen();
  bench.run("SORT told BY day");
  CHECK(sum_of("told") == "1251");
  CHECK(bench.rows("told").front() == text_row{"1", "01/02/03"});
}

TEST_CASE("statements: ten buffers serve hundreds of tables") {
  workbench bench(ten_buffers);
  bench.load("t", {"x"}, {{"1"}});
  for (int number = 0; number < 300; ++number) {
    bench.run("t" + std::to_string(number) + " <- PROJECT x > 0 AS is_positive FROM t");
  }
  CHECK_THROWS_AS(bench.run("INSERT INTO t7 VALUES ('yes')"), oc::format_error);
  CHECK(bench.rows("t7") == text_table{{"true"}});
}

TEST_CASE("statements: all work in ten buffers, on tables a hundred times that size") {
  constexpr std::size_t rows = 135'000;
  workbench bench(ten_buffers);
  bench.reopen();
  text_table table = uniform_rows(rows, rows, 1);
  bench.load("t", uniform_header, table);
  REQUIRE(bench.tables->summary("t").pages >= 1000);
  const auto count_of = [&](const std::string& query) {
    bench.run("r <- " + query);
    return bench.count("r");
  };
  const auto salary = [](const text_row& cells) { return std::stoul(cells[2]); };
  const auto low = static_cast<std::size_t>(
      std::ranges::count_if(table, [&](const text_row& cells) { return salary(cells) < 100; }));

  bench.run("INDEX ON salary FROM t");
  CHECK(count_of("SELECT salary < 100 FROM t") == low);
  bench.run("few <- LIMIT 2 FROM r");
  CHECK(count_of("CROSS t, few") == 2 * rows);
  CHECK(count_of("JOIN t, few ON id != id") == 2 * (rows - 1));
  CHECK(count_of("JOIN few, t ON salary <= id USING MERGE") > 2 * (rows - 100));
  CHECK(count_of("JOIN t, few ON id == id USING LOOP") == 2);
  CHECK(count_of("JOIN t, t ON ref, id") == rows);
  CHECK(count_of("JOIN t, t ON ref == id USING MERGE") == rows);
  CHECK(count_of("PROJECT text, salary * 12 AS yearly FROM t") == rows);
  CHECK(count_of("DISTINCT t") == rows);
  CHECK(count_of("GROUP BY id, text FROM t HAVING AVG(salary) < 100 RETURN MAX(ref), COUNT(*)") ==
        low);

  bench.run("r <- ORDER BY salary DESC ON t");
  bench.run("SORT t BY salary IN DESC");
  std::ranges::stable_sort(table, std::greater{}, salary);
  CHECK(bench.rows("r") == table);
  bench.run("INSERT INTO t VALUES (1, 2, 3, 'x')");
  bench.run("DELETE FROM t WHERE salary < 100");
  table.resize(rows - low);
  CHECK(bench.run("EXPORT t TO '-'") == as_csv(bench.ctx, uniform_header, table));
  CHECK(contains(bench.run("PRINT t"), " rows, the first 20 shown"));
  bench.run("DELETE FROM t WHERE salary >= 200");
  CHECK(count_of("SELECT salary > 0 FROM t") == bench.count("t"));
}
