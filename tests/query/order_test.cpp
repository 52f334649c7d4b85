// The first rows of each group, shuffles, merges and descriptions, against the standard library.
#include "support/query_checks.hpp"

namespace {

using namespace test;

constexpr std::array order_settings{std::pair(128_KiB, 1U), std::pair(64_MiB, 64U)};

/// Rows of a group, a value and their own number.
text_table grouped_rows(std::size_t count, std::uint64_t seed) {
  random_engine random(seed);
  text_table table;
  while (table.size() < count) {
    table.push_back({'g' + std::to_string(random() % 3000), std::to_string(random() % 50),
                     std::to_string(table.size())});
  }
  return table;
}

int value_in(const text_row& cells) {
  return std::stoi(cells[1]);
}

TEST_CASE("orders: the first rows of each group") {
  text_table table = grouped_rows(30'000, 1);
  for (const auto& [memory, threads] : order_settings) {
    query_files files({.memory = memory, .threads = threads});
    const query::plan best =
        files.scan(as_csv(files.ctx, {"g", "v", "n"}, table)).top_k_per_group({"g"}, 3, {"v:desc"});
    text_table expected = table;
    std::ranges::stable_sort(
        expected, {}, [](const text_row& cells) { return std::pair(cells[0], -value_in(cells)); });
    std::map<std::string, int> seen;
    std::erase_if(expected, [&](const text_row& cells) { return ++seen[cells[0]] > 3; });
    CHECK((files.run(best) == expected));
    CHECK(files.run(best.limit(5)) == text_table(expected.begin(), expected.begin() + 5));
    std::erase_if(expected, [](const text_row& cells) { return value_in(cells) >= 25; });
    CHECK((files.run(best.where("v < 25")) == expected));
  }
}

TEST_CASE("orders: a shuffle is the library's, and a sample is its start and spills nothing") {
  const text_table table = grouped_rows(20'000, 2);
  for (const auto& [memory, threads] : order_settings) {
    query_files files({.memory = memory, .threads = threads});
    const query::plan rows = files.scan(as_csv(files.ctx, {"g", "v", "n"}, table));
    const text_table sample = files.run(rows.shuffle(7).limit(20));
    CHECK(files.ctx.stats().pages_written == 0);
    const text_table expected = cells_of(oc::shuffle(files.ctx, rows_of(table), 7));
    CHECK((files.run(rows.shuffle(7)) == expected));
    CHECK(sample == text_table(expected.begin(), expected.begin() + 20));
  }
}

TEST_CASE("orders: a merge is a stable sort of its inputs, and names a row that is out of order") {
  for (const auto& [memory, threads] : order_settings) {
    for (const std::size_t count : {3U, 40U}) {
      query_files files({.memory = memory, .threads = threads});
      std::vector<query::plan> inputs;
      text_table expected;
      while (inputs.size() < count) {
        text_table part = grouped_rows(20'000 / count, inputs.size());
        std::ranges::stable_sort(part, {}, value_in);
        inputs.push_back(files.scan(as_csv(files.ctx, {"g", "v", "n"}, part)));
        expected.insert(expected.end(), part.begin(), part.end());
      }
      std::ranges::stable_sort(expected, {}, value_in);
      CHECK((files.run(inputs[0].merge({inputs.begin() + 1, inputs.end()}, {"v"})) == expected));
      CHECK((memory < 1_MiB || files.ctx.stats().pages_written == 0));

      const query::plan wrong = files.scan("g,v,n\na,9,1\n\nb,10,2\nc,2,3\n");
      CHECK(contains(
          message_of<oc::format_error>([&] { files.run(inputs[0].merge({wrong}, {"v"})); }),
          ".csv', line 5: the rows are out of order"));
      CHECK(files.run(wrong.merge({}, {"g"})).size() == 3);
      CHECK_THROWS_AS(static_cast<void>(wrong.merge({wrong.select({"v"})})), oc::usage_error);
    }
  }
}

TEST_CASE("orders: a description has the kinds, the range and the distinct values of each column") {
  for (const auto& [memory, threads] : order_settings) {
    query_files files({.memory = memory, .threads = threads});
    std::istringstream pipe(
        "n,t,d,at,none\n$10,b,2024-01-01,9:40,\nNA,7,01/02/2025,10:00,\n$9,b,2023-05-05,9:40,\n");
    const query::table_description found =
        query::describe(files.ctx, query::scan(oc::csv::reader(files.ctx, pipe)));
    text_row lines;
    for (const query::column_description& each : found.columns) {
      lines.push_back(oc::detail::message({each.name, " ", each.nulls, each.numbers, each.dates,
                                           each.times, each.unclear, each.texts, " ", each.distinct,
                                           " ", each.least, " ", each.greatest}));
    }
    CHECK(found.rows == 3);
    CHECK(lines == text_row{"n 120000 2 $9 $10", "t 010002 2 7 b",
                            "d 002010 3 01/02/2025 2024-01-01", "at 000300 2 9:40 10:00",
                            "none 300000 0  "});
  }
}

}  // namespace
