// The plans that SQL's optimiser makes. They are judged by the rows that their steps handle.
#include "support/sql_checks.hpp"

namespace {

using namespace test;

/// Sales refer to stores and items, and stores to regions.
struct warehouse : sql_files {
  static constexpr std::size_t sales = 30'000;

  explicit warehouse(oc::context_options resources = {.memory = 8_MiB, .threads = 2})
      : sql_files(std::move(resources)) {
    add_numbered("sales", "sale,store,item", sales, 200, 2999);
    add_numbered("stores", "store,region,size", 200, 20, 7);
    add_numbered("items", "item,brand,price", 3000, 100, 13);
    add_numbered("regions", "region,zone,code", 20, 2, 20);
  }

  void add_numbered(const std::string& name, std::string text, std::size_t count, std::size_t first,
                    std::size_t second) {
    for (std::size_t id = 0; id < count; ++id) {
      text += oc::detail::message({"\n", id, ",", id % first, ",", id % second});
    }
    add(name, text + '\n');
  }

  /// The rows that all steps with `part` in their descriptions have given.
  double rows_of(std::string_view part, const std::string& text) {
    double total = 0;
    for (const query::plan_step& step : steps_with(plan(text).analyze(ctx), part)) {
      total += step.measured.rows;
    }
    return total;
  }

  std::size_t count_of(std::string_view part, const std::string& text) {
    return steps_with(plan(text).explain(ctx), part).size();
  }
};

}  // namespace

TEST_CASE_FIXTURE(warehouse,
                  "optimiser: the order of the tables in FROM does not change the work") {
  text_row tables{"items", "regions", "sales", "stores"};
  std::set<double> work;
  do {
    work.insert(
        rows_of(" join", "select count(*) from " + tables[0] + ", " + tables[1] + ", " + tables[2] +
                             ", " + tables[3] +
                             " where sales.item = items.item and sales.store = stores.store and "
                             "stores.region = regions.region and code = 3 and brand = 3"));
  } while (std::ranges::next_permutation(tables).found);
  CHECK(work.size() == 1);
  CHECK(*work.begin() < sales / 20.0);
}

TEST_CASE_FIXTURE(warehouse,
                  "optimiser: 64 tables in a shuffled chain are joined with no product") {
  std::vector<std::size_t> order(64);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, random_engine(3));
  std::string from;
  std::string where = " where r0.zone = 1";
  for (const std::size_t each : order) {
    from += oc::detail::message({from.empty() ? "" : ", ", "regions r", each});
    where +=
        each == 0 ? "" : oc::detail::message({" and r", each, ".region = r", each - 1, ".code"});
  }
  CHECK(count_of("hash join", "select count(*) from " + from + where) == 63);
  CHECK(rows("select count(*) from " + from + where) == "10");
}

TEST_CASE_FIXTURE(warehouse,
                  "optimiser: a key is pulled out of an OR, and the rest filters each table") {
  const std::string text =
      "select count(*) from sales s, items i where (s.item = i.item and brand = 1 and store < 9) "
      "or (store < 5 and brand = 2 and i.item = s.item)";
  CHECK(count_of("hash join", text) == 1);
  CHECK(count_of("where brand = 1 or brand = 2", text) == 1);
  CHECK(rows_of("hash join", text) < sales / 50.0);
}

TEST_CASE_FIXTURE(warehouse, "optimiser: correlated subqueries read their tables once") {
  for (const char* test :
       {"price > (select avg(store) from sales s where s.item = i.item)",
        "exists (select 1 from sales s where s.item = i.item and s.store <> i.brand)",
        "brand in (select store from sales s where s.item = i.item order by sale limit 2)"}) {
    const std::string text = "select count(*) from items i where " + std::string(test);
    CAPTURE(text);
    CHECK(rows_of("sales.csv", text) == sales);
    CHECK(rows_of(" join", text) + rows_of("cross product", text) < 2 * sales);
  }
}

TEST_CASE_FIXTURE(
    warehouse,
    "optimiser: a subquery with two uses is computed once, and one with one use is not stored") {
  const std::string totals = "(select store, count(*) as n from sales group by store)";
  CHECK(rows_of("sales.csv", "with t as " + totals +
                                 " select * from t where n = (select max(n) from t)") == sales);
  CHECK(rows_of("sales.csv",
                "select * from " + totals + " a join " + totals + " b using (store)") == sales);
  CHECK(count_of("shared", "with t as " + totals + " select * from t where store = 4") == 0);
  CHECK(rows_of("group by", "with t as " + totals + " select * from t where store = 4") == 1);
  CHECK(ctx.stats().pages_written == 0);
}

TEST_CASE_FIXTURE(warehouse, "optimiser: filters and column choices move down") {
  const std::string text =
      "select sale from sales s left join items i using (item) where price * 2 = 4";
  CHECK(count_of("inner hash join", text) == 1);
  CHECK(count_of("sales.csv': sale, item", text) == 1);
  CHECK(rows_of("where", text) < 300);
  CHECK(rows_of("union all",
                "select * from (select item from sales union all select item from items) where "
                "item = 5") == 12);
}

TEST_CASE("optimiser: a selective input filters the other before that is spilled") {
  warehouse small({.memory = 256_KiB, .threads = 2});
  const std::string join =
      "select count(*) from items join (select item, sale from sales group by item, sale) using "
      "(item)";
  CHECK(small.rows(join + " where brand = 3") == "301");
  CHECK(small.ctx.stats().pages_written == 0);
  CHECK(small.rows(join) == "30000");
  CHECK(small.ctx.stats().pages_written > 0);
}

TEST_CASE("optimiser: the columns of many joins are counted, and the error asks for enough") {
  std::string header = "k";
  std::string text = "select * from t";
  for (int index = 0; index < 30; ++index) {
    const std::string name = "c" + std::to_string(index);
    header.append(",").append(name);
    text.append(" join t ").append(name).append(" on t.k = ").append(name).append(".k");
  }
  const auto count = [&](std::size_t memory) {
    sql_files files({.memory = memory, .threads = 2});
    files.add("t", header + "\n1" + std::string(30, ',') + "\n");
    return files.run(files.plan(text)).size();
  };
  std::size_t needed = 0;
  try {
    count(2_MiB);
  } catch (const oc::budget_error& refusal) {
    needed = refusal.needed();
  }
  REQUIRE(needed > 2_MiB);
  CHECK(count(needed) == 1);

  // The 30 joins pass on 15,000 columns in all, each by an instruction of its program.
  sql_files files({.memory = 64_MiB, .threads = 2});
  files.add("t", header + "\n1" + std::string(30, ',') + "\n");
  const oc::query::plan planned = files.plan(text);
  const std::size_t before = files.ctx.budget().used();
  const oc::stream<oc::row> rows = planned.run(files.ctx);
  CHECK(files.ctx.budget().used() > before + 1_MiB);
}

TEST_CASE("optimiser: the sample of a large file comes from all of it") {
  sql_files files;
  std::string text = "id,basket,note\n";
  for (std::size_t id = 0; id < 100'000; ++id) {
    text += oc::detail::message(
        {id, ",", id / 4, ",\"a note, with a line end\nand, so, commas in it\"\n"});
  }
  files.add("log", text);
  const double late =
      files.plan("select * from log where id >= 50000").explain(files.ctx).estimated().rows;
  const double baskets =
      files.plan("select distinct basket from log").explain(files.ctx).estimated().rows;
  CHECK((late > 35'000 && late < 75'000));
  CHECK((baskets > 17'000 && baskets < 38'000));
}
