// The language of SQL: its clauses, its names, its rule for equality, and what it refuses.
#include "support/sql_checks.hpp"

namespace {

using namespace test;

struct shop : sql_files {
  shop() {
    add("orders", "id,customer,city,amount\n1,007,Oslo,1.50\n2,8,Bern,100\n3,7,Oslo,9\n4,,Åre,\n");
    add("people", "customer,Name\n7.0,Ada\n9,Bo\n");
  }
};

std::string repeated(std::string_view text, std::size_t times) {
  std::string all;
  while (times-- > 0) {
    all += text;
  }
  return all;
}

}  // namespace

TEST_CASE("sql: a long IN with literals of all kinds means what its equalities do") {
  sql_files files;
  files.add("t", "v\n09:40\n7\n007\nx\n2025\n2025-01-01\n20250201\n1.0\n");
  files.add("n", "v\n1\n7\nNA\n2025\n");
  files.add("d", "v\n2025-01-01\n2025-02-01\n2025-03-01\n");
  const auto check = [&](const std::string& table, const std::string& value, text_row literals) {
    const std::string start = "select v from " + table + " where ";
    for (std::size_t round = 0; round < literals.size(); ++round) {
      std::ranges::rotate(literals, literals.begin() + 1);
      std::string list = std::string(value).append(" in (").append(literals[0]);
      std::string equalities = std::string(value).append(" = ").append(literals[0]);
      for (std::size_t index = 1; index < 12; ++index) {
        const std::string& literal = literals[index % (literals.size() - 1)];
        list.append(", ").append(literal);
        equalities.append(" or ").append(value).append(" = ").append(literal);
      }
      list += ')';
      CAPTURE(list);
      CHECK(files.rows(start + list) == files.rows(start + equalities));
    }
  };
  for (const char* table : {"t", "n", "d"}) {
    check(table, "v", {"'1:00'", "'7'", "'x'", "'9:40'", "'NA'", "'2025'", "1", "'1 Jan 2025'"});
  }
  check("d", "date(v)", {"'20240101'", "'20250201'", "'2025'", "'2025-03-01'"});
}

TEST_CASE_FIXTURE(shop, "sql: = goes by value in every clause, and a cast to text by spelling") {
  CHECK(rows("select id from orders o join people p on o.customer = p.customer order by 1") ==
        "1 3");
  CHECK(rows("select id from orders join people using (customer) order by 1") == "1 3");
  CHECK(rows("select id from orders o, people p where o.customer = p.customer order by 1") ==
        "1 3");
  CHECK(rows("select id from orders where customer in (select customer from people) order by 1") ==
        "1 3");
  CHECK(rows("select id from orders where customer in (7)") == "1 3");
  CHECK(rows("select customer, count(*) from orders group by customer order by 1") ==
        "007,2 8,1 ,1");
  CHECK(rows("select distinct customer from orders order by 1") == "007 8 ");
  CHECK(rows("select count(distinct customer), count(distinct customer::text) from orders") ==
        "2,3");
  CHECK(rows("select count(*) over (partition by customer) from orders order by id") == "2 1 2 1");
  CHECK(rows("select customer from orders intersect select customer from people") == "007");
  CHECK(rows("select count(*) from orders o join people p on o.customer::text = p.customer") ==
        "0");
  CHECK(warnings.empty());
}

TEST_CASE_FIXTURE(shop, "sql: a set operation keeps how each of its columns is read") {
  CHECK(rows("select customer::text from orders where id < 4 except select '7'") == "007 8");
  CHECK(rows("select customer::text from orders intersect select customer from people").empty());
  CHECK(rows("select '007' union select customer from people order by 1") == "007 7.0 9");

  add("codes", "c\nNA\nUS\nNone\n");
  add("counts", "n\n1\n2\n3\nNA\n");
  CHECK(rows("select count(c) from (select c from codes union all select n from counts)") == "6");
  CHECK(rows("select c from codes except select n from counts order by 1") == "NA None US");

  add("german", "id;p\n1;1,50\n2;1.234\n");
  add("english", "p\n1.5\n");
  CHECK_THROWS_AS(rows("select sum(p) from (select p from german union all select p from english)"),
                  oc::format_error);
  CHECK(rows("select sum(p) from (select p::decimal p from german union all select p::decimal from "
             "english)") == "1237.00");
}

TEST_CASE_FIXTURE(shop, "sql: a stored part of a file keeps the file's notation") {
  add("german", "id;p;day\n1;1,50;12/31/2023\n2;1.234;01/02/2024\n");
  options.database.emplace(ctx, directory / "parts.db");
  query::sql_script(ctx, "create table part as select * from german where id = 2", options)
      .run_next();
  CHECK(rows("select sum(p), max(month(day)) from part") == "1234,1");
}

TEST_CASE_FIXTURE(shop, "sql: left, right, strpos and ifnull") {
  CHECK(rows("select left(city, 2), left(city, -1), right(city, 2), right(city, -2), right(city, "
             "9), strpos(city, 'e'), strpos(city, 'x'), ifnull(amount, 0) from orders where id = "
             "4") == "År,År,re,e,Åre,3,0,0");
}

TEST_CASE_FIXTURE(shop, "sql: what can tell spellings apart is not moved across a group-by") {
  CHECK(rows("select n from (select customer, count(*) n from orders group by 1) where "
             "length(customer) = 3") == "2");
  CHECK(rows("select n from (select customer, count(*) n from orders group by 1) where customer = "
             "'007'") == "2");
  CHECK(rows("select (select max(length(o.customer) + 0 * length(name)) from people p) from orders "
             "o order by id") == "3 1 1 ");
  CHECK(rows("select (select count(*) from orders i where i.customer = o.customer::text) from "
             "orders o order by id") == "1 1 1 0");
}

TEST_CASE_FIXTURE(shop, "sql: the empty string is not null, and = '' gets a warning") {
  CHECK(rows("select id from orders where customer = ''").empty());
  CHECK(warned("IS NULL"));
  CHECK(rows("select '' is null, replace(city, city, '') = '', 'a' || '' || 1, 'a' || null from "
             "orders limit 1") == "false,true,a1,");
}

TEST_CASE_FIXTURE(shop, "sql: names of tables, columns and results") {
  CHECK(plan("select o.ID, NAME, amount * 2, 1 as \"a b\", city town from ORDERS o, people")
            .columns()
            .names() == text_row{"id", "Name", "amount * 2", "a b", "town"});
  CHECK(plan("select * from orders full join people using (customer)").columns().names() ==
        text_row{"customer", "id", "city", "amount", "Name"});
  CHECK(rows("select * from orders natural full join people order by 1, 2") ==
        "007,1,Oslo,1.50,Ada 7,3,Oslo,9,Ada 8,2,Bern,100, 9,,,,Bo ,4,Åre,,");
  CHECK(rows("select p.* from orders right join people p using (customer) where id is null") ==
        "9,Bo");
  CHECK(rows("select x, $3 from orders t(x) where x = 2") == "2,Bern");
  CHECK(rows("select orders.id from '" + (directory / "orders.csv").string() + "' limit 1") == "1");
  CHECK(rows("with orders as (select id + 10 as id from orders) select min(id) from orders") ==
        "11");
  CHECK(rows("select amount * 2 as twice, twice + 1 from orders where twice > 20") == "200,201");
  CHECK(rows("select upper(city) as c, count(*) n from orders group by c having n > 1") ==
        "OSLO,2");
  CHECK(rows("select -id as id from orders order by id limit 1") == "-4");
  CHECK(rows("select /* a /* nested */ one */ 1 -- and\n + 2;") == "3");
}

TEST_CASE_FIXTURE(shop, "sql: order, limits, DISTINCT ON, QUALIFY and VALUES") {
  CHECK(rows("select id from orders order by amount desc") == "2 3 1 4");
  CHECK(rows("select id from orders order by amount desc nulls first limit 2 offset 1") == "2 3");
  CHECK(rows("select id from orders offset 1 rows fetch first 2 rows only") == "2 3");
  CHECK(rows("select id from orders limit all offset 3") == "4");
  CHECK(rows("select city, count(*) from orders group by all order by all desc") ==
        "Åre,1 Oslo,2 Bern,1");
  CHECK(rows("select distinct on (city) id from orders order by city, amount desc") == "2 3 4");
  CHECK(rows("select id from orders qualify rank() over w = 2 window w as (partition by city order "
             "by amount)") == "3");
  CHECK(rows("select b from (values (1, 'x'), (2, null), (3, 'z')) t(a, b) where a > 1") == " z");
  CHECK(rows("(select id from orders order by id desc limit 2) union all (select 9) order by 1") ==
        "3 4 9");
}

TEST_CASE_FIXTURE(shop, "sql: set operations with ALL, and their precedence") {
  CHECK(rows("select city from orders except all select 'Oslo' order by 1") == "Bern Oslo Åre");
  CHECK(rows("select city from orders intersect all values ('Oslo'), ('Oslo'), ('Oslo')") ==
        "Oslo Oslo");
  CHECK(rows("select 1 union select 2 intersect select 3") == "1");
  CHECK(rows("select 1 union all select 1 union select 1 union all select 1") == "1 1");
  CHECK(rows("select date '2025-01-02' union select '2025-01-02'") == "2025-01-02");
  add("commas", "x;y\n1,5;a\n2,25;b\n");
  CHECK(rows("select sum(x) from (select x from commas union all select 1.665)") == "5.4150");
}

TEST_CASE_FIXTURE(shop, "sql: as-of, lateral, semi and anti joins") {
  add("trades", "symbol,time\na,5\na,1\nb,5\n");
  add("quotes", "symbol,time,bid\na,2,20\na,5,50\na,6,60\n");
  CHECK(rows("select symbol, time, bid from trades asof join quotes using (symbol, time)") ==
        "a,5,50");
  CHECK(rows("select t.time, bid from trades t asof left join quotes q on q.time < t.time and "
             "t.symbol = q.symbol order by t.symbol, 1") == "1, 5,20 5,");
  CHECK(
      rows(
          "select count(*) from trades t asof join quotes q using (symbol, time) where bid < 50") ==
      "0");
  CHECK(rows("select (select sum(bid) from trades t asof join (select * from quotes where bid < 30 "
             "* o.id) q using (symbol, time)) from orders o order by id") == "20 50 50 50");
  CHECK(rows("select t.time, bid from trades t, lateral (select bid from quotes q where q.time > "
             "t.time order by bid limit 1) order by 1") == "1,20 5,60 5,60");
  CHECK(rows("select * from trades semi join quotes using (symbol, time)") == "a,5");
  CHECK(rows("select count(*) from trades t anti join quotes q on t.time + q.time = 7") == "0");
  CHECK(rows("select * from trades where (symbol, time) in (select symbol, time from quotes)") ==
        "a,5");
  CHECK(rows("select count(bid) from trades t left join quotes q on t.symbol = q.symbol and bid = "
             "(select max(bid) from quotes)") == "2");
}

TEST_CASE_FIXTURE(shop,
                  "sql: a scalar subquery with several rows is an error only where it is used") {
  CHECK_THROWS_WITH_AS(rows("select (select id from orders)"),
                       doctest::Contains("more than one row"), oc::format_error);
  CHECK(rows("select case when id in (2, 4) then (select id from orders i where i.city = o.city) "
             "end from orders o order by id") == " 2  4");
}

TEST_CASE_FIXTURE(shop, "sql: a bad cell is reported with its file, line and column") {
  add("bad", "k,v\n7,1\n9,oops\n");
  for (const char* text : {"select sum(v) from people join bad on k = customer",
                           "with b as (select * from bad) select x.v + y.v from b x, b y",
                           "select sum(v) over (order by k) from bad"}) {
    CHECK_THROWS_WITH_AS(rows(text), doctest::Contains("bad.csv', line 3, column 2"),
                         oc::format_error);
  }
  CHECK_THROWS_WITH_AS(
      rows("select sum(v) from (select v from bad union all select id from orders)"),
      doctest::Contains("bad.csv', line 3"), oc::format_error);
}

TEST_CASE_FIXTURE(shop, "sql: mistakes and unsupported parts are refused by name, at their place") {
  const std::vector<std::array<const char*, 3>> cases{
      {"select nme from people", "no column 'nme'", "@nme"},
      {"select customer from orders, people", "write orders.customer or people.customer",
       "@customer"},
      {"select * from order_", "the tables are 'orders', 'people'", "@order_"},
      {"select x.id from orders", "no table 'x'", "@x.id"},
      {"select id, count(*) from orders", "'id' is not in GROUP BY", "@id,"},
      {"select (select 1 where o.id > 1) from orders o group by city", "'id' is not in GROUP BY",
       "@o.id"},
      {"select id from orders where sum(id) > 1", "use HAVING", "@sum"},
      {"select id from orders where rank() over () = 1", "not allowed in WHERE", "@rank"},
      {"select lenght(city) from orders", "'length'", "@lenght"},
      {"select 1 + 'a'", "needs a number", "@+"},
      {"select distinct city from orders order by id", "result columns", "@id"},
      {"select 1 union select 1, 2", "2 columns", "@select 1, 2"},
      {"select 'open", "closing '", "@'open"},
      {"select 2025-01-31", "quotes around this date", "@2025"},
      {"select id isnull from orders", "ISNULL is not supported", "@isnull"},
      {"with recursive t as (select 1) select 1", "WITH RECURSIVE is not", "@recursive"},
      {"select 1 from orders group by rollup (id)", "ROLLUP is not", "@rollup"},
      {"select sum(id) over (rows 1 preceding exclude ties) from orders", "EXCLUDE is not",
       "@exclude"},
      {"select median(id) over (order by id) from orders", "frame that moves", "@median"},
      {"select lag(id, id) over () from orders", "written out", "@lag"},
      {"select (select max(o.id)) from orders o", "outer query's columns", "@max"},
      {"select 1 from orders o asof join people p using (customer) , read_csv('x')",
       "table function", "@read_csv"},
      {"select 1 from orders o asof join people p on id = 3", "exactly one of", "@asof"},
      {"select 1 from orders where (id, 1) not in (select 1, 1)", "NOT IN with several values",
       "@(id"},
      {"insert into orders values (1)", "INSERT is not", "@insert"},
      {"create view v as select 1", "VIEW is not", "@view"},
      {"create table v as select 1", "no database", "@v as"}};
  for (const auto& [text, cause, place] : cases) {
    const std::string said = refusal(text);
    CAPTURE(said);
    CHECK((contains(said, cause) && contains(said, place)));
  }
}

TEST_CASE_FIXTURE(shop, "sql: nesting and length have limits") {
  CHECK(rows(repeated("select * from (", 63) + "select 1" + repeated(")", 63)) == "1");
  CHECK(contains(refusal(repeated("select * from (", 20'000)), "64 levels"));
  CHECK(contains(refusal("select " + repeated("(", 500'000)), "1000 levels"));
  CHECK(contains(refusal("select 1" + repeated(" + 1", 2000)), "1000 levels"));
  CHECK(contains(refusal("select 1 from " + repeated("(select 1), ", 64) + "people"), "64 tables"));
  CHECK(contains(refusal("select 1" + repeated(" union select 1", 2000)), "up to 2000"));
  CHECK(contains(refusal("select 1" + repeated(" except select 1", 400)), "up to 500 steps"));
  CHECK(contains(refusal(std::string(query::longest_sql + 1, ' ')), "1 MiB"));
  CHECK(rows("select count(*) from orders where id in (" + repeated("77, ", 100'000) + "1)") ==
        "1");

  // Each of these queries doubles the tree, but adds only one step to a plan that shares them.
  std::string doubling = "with w0 as (select 1 as x)";
  for (int level = 1; level <= 30; ++level) {
    const std::string earlier = " w" + std::to_string(level - 1);
    doubling.append(", w" + std::to_string(level))
        .append(" as (select a.x + b.x as x from")
        .append(earlier)
        .append(" a,")
        .append(earlier)
        .append(" b)");
  }
  CHECK(rows(doubling + " select x from w30") == "1073741824");
}

TEST_CASE_FIXTURE(shop, "sql: a script stores tables, and reads them through their indexes") {
  const query::database tables(ctx);
  options.database = tables;
  text_table many;
  for (int id = 0; id < 20'000; ++id) {
    many.push_back({std::to_string(id), std::to_string(2000 + (id / 10)) + "-01-01"});
  }
  add("many", {"id", "day"}, many);
  query::sql_script script(ctx,
                           "create table Big as select * from many; ; create table if not exists "
                           "big as select 1; explain select 1; drop table big2; select 1",
                           options);
  CHECK(script.run_next().remark == "Big: 20000 rows stored");
  CHECK(script.run_next().remark == "big: nothing to do");
  CHECK(script.run_next().report.has_value());
  CHECK_THROWS_AS(script.run_next(), query::statement_error);
  CHECK(script.at_end());
  CHECK(contains(refusal("create table big as select 1"), "OR REPLACE"));

  tables.create_index("Big", "day");
  const char* const lookup =
      "select count(*) from big b join orders o on b.id = o.id where day = date '2000-01-01'";
  CHECK(steps_with(plan(lookup).explain(ctx), "index scan").size() == 1);
  CHECK(rows(lookup) == "4");
  query::sql_script(ctx, "create or replace table big as select max(id) as id from big", options)
      .run_next();
  CHECK(rows("select * from big") == "19999");
  CHECK(query::sql_tables(options) == text_row{"Big", "many", "orders", "people"});
}

TEST_CASE_FIXTURE(shop,
                  "sql: plans and functions of a program are tables and functions of a query") {
  std::istringstream pipe("x\n1\n2\n");
  options.tables.emplace("piped", query::scan(oc::csv::reader(ctx, pipe)));
  options.functions.emplace_back("twice", [](std::int64_t value) { return 2 * value; });
  const oc::stream<oc::row> pairs =
      plan("select twice(a.x) as y from piped a, piped b where a.x < b.x")
          .where("twice(y) = 4")
          .run(ctx);
  CHECK(cells_of(pairs) == text_table{{"2"}});
  CHECK_THROWS_AS(cells_of(pairs), oc::usage_error);

  const oc::stream<oc::row> again =
      plan("with w as (select id from orders) select count(*) from w a join w b using (id)")
          .run(ctx);
  const std::size_t available = ctx.budget().obtainable();
  CHECK(cells_of(again) == text_table{{"4"}});
  CHECK(cells_of(again) == text_table{{"4"}});
  CHECK(ctx.budget().obtainable() == available);
}
