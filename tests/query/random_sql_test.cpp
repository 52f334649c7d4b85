// Random queries with nulls, joins, subqueries and windows, which SQLite answers too.
#include "support/random_sql.hpp"

#include "support/sql_checks.hpp"
#include "support/sqlite_model.hpp"

namespace {

using namespace test;

struct sql_comparison : sql_files {
  random_sql random;
  sqlite_model model;

  sql_comparison(std::uint64_t seed, oc::context_options resources,
                 const std::vector<std::size_t>& sizes)
      : sql_files(std::move(resources)), random(seed, sizes.size()) {
    for (std::size_t index = 0; index < sizes.size(); ++index) {
      const text_table table = random.table(sizes[index]);
      add('t' + std::to_string(index), {"id", "a", "b", "c", "s"}, table);
      model.create('t' + std::to_string(index), "id, a, b, c, s", table);
      model.run("create index i" + std::to_string(index) + " on t" + std::to_string(index) + "(b)");
    }
  }

  /// Returns the number of rows.
  std::size_t check(const std::string& both) {
    const std::string text = random_sql::spelt_for(false, both);
    CAPTURE(text);
    text_table wanted = with_numbers_respelt(model.run(random_sql::spelt_for(true, both)));
    text_table found;
    CHECK_NOTHROW(found = with_numbers_respelt(run(plan(text))));
    std::ranges::sort(wanted);
    std::ranges::sort(found);
    CHECK((found == wanted));
    return wanted.size();
  }
};

}  // namespace

TEST_CASE("sql: random nested queries on small tables agree with SQLite") {
  std::size_t with_rows = 0;
  for (std::uint64_t seed = 0; seed < 50; ++seed) {
    sql_comparison both(seed, {.memory = 4_MiB, .threads = 1 + (seed % 3)},
                        {25, 40, seed % 4 == 0 ? 0U : 8U});
    for (int round = 0; round < 20; ++round) {
      with_rows += both.check(both.random.query(1 + (round % 3))) > 0 ? 1U : 0U;
    }
  }
  CHECK(with_rows > 400);
}

TEST_CASE("sql: random queries agree with SQLite in budgets that force spills") {
  std::size_t spilled = 0;
  for (std::uint64_t seed = 100; seed < 108; ++seed) {
    sql_comparison both(seed, {.memory = 256_KiB, .threads = seed % 2 == 0 ? 2U : 16U},
                        {1200, 900});
    for (int round = 0; round < 10; ++round) {
      const std::uint64_t before = both.ctx.stats().pages_written;
      both.check(both.random.query(1));
      spilled += both.ctx.stats().pages_written > before ? 1U : 0U;
    }
  }
  CHECK(spilled > 15);
}

TEST_CASE("sql: random windows agree with SQLite when partitions and frames exceed the budget") {
  for (std::uint64_t seed = 200; seed < 204; ++seed) {
    sql_comparison both(seed, {.memory = 192_KiB, .threads = 1 + (seed % 2)}, {5000});
    for (int round = 0; round < 10; ++round) {
      both.check(both.random.windows());
    }
    CHECK(both.ctx.stats().pages_written > 0);
  }
}
