#include <map>
#include <outcore/query/plan/plan.hpp>

#include "support/script_checks.hpp"

namespace {

using namespace test;

TEST_CASE("plans: a plan runs twice, side by side, and after it has been built upon") {
  query_files files;
  const query::plan sorted = files.column({"3", "1", "2"}).sort({"x"});
  const query::plan first = sorted.limit(1);
  text_row seen;
  for (const oc::row& outer : sorted.run(files.ctx)) {
    seen.push_back(std::string(outer[0]) + files.cells(first).at(0));
  }
  CHECK(seen == text_row{"11", "21", "31"});
  CHECK(files.cells(sorted) == text_row{"1", "2", "3"});
  CHECK(files.cells(sorted.limit(0)).empty());
}

TEST_CASE("plans: each step derives its columns") {
  query_files files;
  const query::plan left = files.scan("id,name,name_right\n");
  const query::plan right = files.scan("id,name,city\n");
  CHECK(left.join(right, {"id"}).columns().names() ==
        text_row{"id", "name", "name_right", "id_right", "name_right2", "city"});
  CHECK(left.join(right, {"id"}, {.kind = oc::join_kind::semi}).columns().size() == 3);

  const query::plan groups = right.group({"CITY"}, {"COUNT(*)", {sum(query::col("id")), "total"}});
  CHECK(groups.columns().names() == text_row{"city", "count(*)", "total"});
  CHECK(groups.columns()[2].type == query::value_type::number);
  CHECK(files.run(groups).empty());
  CHECK(files.cells(right.group({}, {"count(*), sum(id)"})) == text_row{"0", ""});
}

TEST_CASE("plans: selections go below joins, a limit makes a top-k, and scans drop columns") {
  oc::context ctx({.memory = 1_MiB});
  const query::plan left = query::table(ctx, {{"a"}, {"b"}, {"c"}}, {});
  const query::plan right = query::table(ctx, {{"d"}, {"e"}}, {});
  CHECK(steps_of(left.join(right, {"d>a"})
                     .where("b > 1")
                     .sort({"a:desc"})
                     .select({"b"})
                     .limit(3)
                     .explain(ctx)) ==
        "top 3 by a:desc\n"
        "  inner merge join on a < d\n"
        "    where b > 1\n"
        "      scan a table: b, a\n"
        "    scan a table: d\n");
}

TEST_CASE("plans: filters pass projections, filters and sorts, and an equality makes a join") {
  oc::context ctx({.memory = 1_MiB});
  const query::plan left = query::table(ctx, {{"a"}, {"b"}}, {{"007", "x"}, {"8", "y"}, {"", "x"}});
  const query::plan right =
      query::table(ctx, {{"c"}, {"d"}}, {{"7", "1"}, {"8.0", "2"}, {"", "3"}});
  const query::plan pairs =
      left.cross(right).select({"a, upper(b) as e, c, d"}).where("d * 2 > 0").sort({"d"});
  const query::plan joined = pairs.where("c = a and e = 'X'");
  CHECK(steps_of(joined.explain(ctx)) ==
        "sort by d\n"
        "  where d * 2 > 0\n"
        "    select a, upper(b), c, d\n"
        "      inner hash join on a = c\n"
        "        where upper(b) = 'X'\n"
        "          scan a table: a, b\n"
        "        scan a table: c, d\n");
  CHECK(cells_of(joined.run(ctx)) == text_table{{"007", "X", "7", "1"}});
  CHECK(cells_of(left.cross(left).where("a = a_right").run(ctx)).size() == 2);
}

TEST_CASE("plans: a filter does not pass one that guards it, a limit or a distinct") {
  oc::context ctx({.memory = 1_MiB});
  const query::plan input = query::table(ctx, {{"k"}, {"n", query::value_type::number}},
                                         {{"0", "n/a"}, {"1", "5"}, {"1", "6"}});
  CHECK(cells_of(input.select({"k, n"}).where("k + 0 > 0").where("n > 5").run(ctx)).size() == 1);
  const query::plan known = input.select({"k, concat(n) as t"});
  CHECK(cells_of(known.sort({"k"}).limit(2).where("t = '6'").run(ctx)).empty());
  CHECK(cells_of(known.distinct({"k"}).where("t = '6'").run(ctx)).empty());
}

TEST_CASE("plans: only the columns that are needed are spilled, and a top-k spills none") {
  std::string content = "key,padding\n";
  for (int index = 0; index < 20'000; ++index) {
    content += std::to_string(index * 7919 % 20'000) + ',' + std::string(200, 'x') + '\n';
  }
  const auto pages_for = [&](const auto& finish) {
    query_files files({.memory = 256_KiB, .threads = 1});
    files.run(finish(files.scan(content).sort({"key"})));
    return files.ctx.stats().pages_written;
  };

  const std::uint64_t narrow =
      pages_for([](const query::plan& all) { return all.select({"key"}); });
  CHECK(narrow > 0);
  CHECK(10 * narrow < pages_for(std::identity{}));
  CHECK(pages_for([](const query::plan& all) { return all.limit(10); }) == 0);
}

TEST_CASE("plans: rows from a program are checked, and follow their types") {
  oc::context ctx({.memory = 1_MiB});
  const std::vector<oc::row> rows{{"10"}, {"9"}};
  const auto sorted_as = [&](query::value_type type) {
    return cells_of(query::scan(ctx, {{"x", type}}, rows).sort().run(ctx));
  };
  CHECK(sorted_as(query::value_type::text) == text_table{{"10"}, {"9"}});
  CHECK(sorted_as(query::value_type::number) == text_table{{"9"}, {"10"}});
  CHECK(contains(message_of<oc::format_error>([&] { sorted_as(query::value_type::date); }),
                 "a range, line 1, column 1 ('x'): '10' is not a date"));
  CHECK_THROWS_AS(cells_of(query::table(ctx, {{"x"}, {"y"}}, rows).run(ctx)), oc::format_error);
}

TEST_CASE("plans: rows pass from sorts and group-bys into others, while those take the memory") {
  std::mt19937_64 random(3);
  std::string content = "key,amount,note\n";
  std::map<std::uint64_t, std::pair<std::uint64_t, std::string>> groups;
  for (int index = 0; index < 60'000; ++index) {
    const std::uint64_t key = random() % 20'000;
    const std::uint64_t amount = random() % 1000;
    const std::string note(1 + (random() % (index % 50 == 0 ? 400 : 20)), 'n');
    content += std::to_string(key) + ',' + std::to_string(amount) + ',' + note + '\n';
    groups[key] = {groups[key].first + amount, std::max(groups[key].second, note)};
  }
  text_table expected;
  for (const auto& [key, state] : groups | std::views::reverse) {
    expected.push_back({std::to_string(key), std::to_string(state.first), state.second});
  }

  for (const auto& [memory, threads] :
       {std::pair(256_KiB, 1U), {2_MiB, 1U}, {3_MiB, 3U}, {64_MiB, 2U}}) {
    query_files files({.memory = memory, .threads = threads});
    const query::plan plan =
        files.scan(content).sort({"amount"}).group({"key"}, {"sum(amount)", "max(note)"});
    CHECK((files.run(plan.sort({"key:desc"})) == expected));
  }
}

TEST_CASE("plans: the longest rows pass through every operator") {
  for (const std::size_t memory : {256_KiB, 4_MiB}) {
    query_files files({.memory = memory, .threads = 2});
    std::string content = "key,text\n";
    for (int index = 0; index < 100; ++index) {
      content +=
          std::to_string(index % 50 + 10) + ',' +
          std::string(oc::csv::longest_row(files.ctx) - 3, static_cast<char>('a' + (index % 25))) +
          '\n';
    }
    const query::plan input = files.scan(content);
    const auto written = [&](const query::plan& plan) {
      return oc::csv::write(files.ctx, {}, plan.run(files.ctx), files.directory / "out");
    };

    CHECK(written(input.sort({"text"})) == 100);
    CHECK(written(input.distinct()) == 50);
    CHECK(written(input.group({"key"}, {"max(text)"})) == 50);
    CHECK(written(input.group({"text"}, {"count(*)"})) == 25);
    for (const auto algorithm : {oc::join_algorithm::grace_hash, oc::join_algorithm::sort_merge,
                                 oc::join_algorithm::block_nested_loop}) {
      CHECK(written(input.join(input, {"key"}, {.algorithm = algorithm})) == 200);
    }
  }
}

}  // namespace
