// Tests every step of a query, and the CSV and Parquet files around it, with a fault injected at
// each file operation, and at many calls of a user's function.
#include <outcore/parquet.hpp>

#include "promises/trial.hpp"
#include "support/sql_checks.hpp"

namespace {

using namespace test;

struct faulty_query {
  const char* step;
  const char* text;  ///< It calls `watched`, and its rows come in one order only.
  bool writes_parquet = false;
};

constexpr std::array<faulty_query, 12> faulty_queries{{
    {"filter", "select id, upper(t) from l where watched(id) % 3 > 0 order by id"},
    {"group", "select t, k, sum(watched(id)) from l group by 1, 2 order by 1, 2"},
    {"ranked aggregates",
     "select k % 5, median(watched(id)), count(distinct t) from l group by 1 order by 1"},
    {"resident join", "select id, name from l join few on watched(id) % 7 = key order by id"},
    {"spilling join",
     "select a.id, b.id, b.t from l a full join l b on watched(a.id) = b.k order by 1, 2"},
    {"subquery",
     "select id from l where id not in (select watched(k) from l b where b.t < l.t and b.k = l.k)"
     " order by id"},
    {"as-of join", "select a.id, b.t from l a asof join l b on watched(a.k) >= b.id order by 1"},
    {"window",
     "select id, sum(watched(k)) over (order by id rows 1000 preceding), lead(t, 900) over"
     " (order by id) from l order by id"},
    {"set operation", "select watched(id), t from l except all select k, t from l order by 1, 2"},
    {"shared query",
     "with w as (select watched(id) as n, t from l) select n, t from w"
     " where n > (select avg(n) from w) order by n"},
    {"reading Parquet", "select watched(id), t from p order by t, 1"},
    {"writing Parquet", "select id, k, t from l where watched(id) >= 0 order by t, id", true},
}};

/// Passes the tripwire, and returns its argument. The executor repeats a failed batch to find the
/// row at fault, so the function must throw again for the value that it has thrown for.
struct watched_value {
  static inline std::atomic<std::int64_t> refused{-1};

  std::int64_t operator()(std::int64_t value) const {
    try {
      value == refused ? promises::tripwire::action() : promises::tripwire::pass();
    } catch (const std::range_error&) {
      refused = value;
      throw;
    }
    return value;
  }
};

/// Makes the table `l` and its copy `p` in Parquet, with `count` rows, and the small table `few`.
void add_faulty_tables(sql_files& files, std::size_t count) {
  text_table rows;
  for (std::size_t id = 0; id < count; ++id) {
    rows.push_back({std::to_string(id), std::to_string(id * 7919 % (count - (count / 4))),
                    std::string(20 + (id % 90), 'x') + std::to_string(id % 1000)});
  }
  files.add("l", {"id", "k", "t"}, rows);
  files.add("few", "key,name\n0,zero\n1,one\n2,two\n5,five\n");
  query::write_parquet(files.ctx, files.plan("select * from l"), files.directory / "p.parquet",
                       {.row_group_rows = 1000});
  files.options.functions.emplace_back("watched", watched_value{});
}

/// Gives each query the faults, and then checks that its context still works.
void try_each_query(void (promises::trial::*faults)()) {
  for (const auto& [count, memory, threads] :
       {std::tuple(3000U, 512_KiB, 1U), {20'000U, 2_MiB, 3U}}) {
    sql_files files;
    add_faulty_tables(files, count);
    CAPTURE(count);
    for (const faulty_query& each : faulty_queries) {
      INFO(std::string(each.step));
      const auto run = [&](oc::context& ctx, const std::filesystem::path& output) {
        watched_value::refused = -1;
        const query::plan result = query::sql(ctx, each.text, files.options);
        if (each.writes_parquet) {
          query::write_parquet(ctx, result, output, {.row_group_rows = 2500});
        } else {
          oc::csv::write(ctx, result.columns().names(), result.run(ctx), output);
        }
      };
      promises::trial made(run, {.memory = memory, .threads = threads});
      made.most_file_faults = 25;
      (made.*faults)();
      REQUIRE(!made.fails<oc::error>());
    }
  }
}

TEST_CASE("faults: any file operation of a query may fail") {
  try_each_query(&promises::trial::fail_file_operations);
}

TEST_CASE("faults: short transfers do a query no harm, and a damaged spill stops it") {
  try_each_query(&promises::trial::shorten_and_damage_transfers);
}

TEST_CASE("faults: a user's function may throw in any step of a query") {
  try_each_query(&promises::trial::throw_from_user_code);
}

TEST_CASE("faults: a query can be stopped at any time") {
  try_each_query(&promises::trial::request_stops);
}

}  // namespace
