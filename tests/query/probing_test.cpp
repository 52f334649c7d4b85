// Joins whose table is resident, and which therefore run inside the pipelines around them.
#include "support/sql_checks.hpp"

namespace {

using namespace test;

/// Rows of a key, a number and a text. Some keys are null, one is frequent, and some texts are
/// long.
text_table rows_to_join(std::size_t count, std::uint64_t keys, std::uint64_t seed) {
  random_engine random(seed);
  text_table rows;
  for (std::size_t index = 0; index < count; ++index) {
    const std::uint64_t key = random() % 50 == 0 ? 7 : random() % keys;
    rows.push_back({random() % 20 == 0 ? "" : std::to_string(key), std::to_string(random() % 100),
                    std::string(index % 997 == 0 ? 2000 : random() % 5, 't')});
  }
  return rows;
}

/// The join of `kind` on equal keys and on `left[1] < right[1]`, by trying every pair.
text_table joined_by_all_pairs(const text_table& left, const text_table& right, oc::join_kind kind,
                               bool compares_numbers) {
  using enum oc::join_kind;
  text_table result;
  const auto add = [&](text_row first, const text_row& second) {
    first.insert(first.end(), second.begin(), second.end());
    result.push_back(std::move(first));
  };
  for (const text_row& one : left) {
    bool has_match = false;
    for (const text_row& two : right) {
      if (!one[0].empty() && one[0] == two[0] &&
          (!compares_numbers || std::stoi(one[1]) < std::stoi(two[1]))) {
        has_match = true;
        kind == inner || kind == left_outer ? add(one, two) : void();
      }
    }
    if (has_match ? kind == semi : kind == left_outer || kind == anti) {
      add(one, text_row(kind == left_outer ? 3 : 0));
    }
  }
  std::ranges::sort(result);
  return result;
}

TEST_CASE("probing: each kind of join agrees with trying every pair, from either side") {
  using enum oc::join_kind;
  const text_table large = rows_to_join(6000, 900, 1);
  const text_table small = rows_to_join(700, 1200, 2);
  for (const auto& [kind, words] : {std::pair(inner, "join"),
                                    {left_outer, "left join"},
                                    {semi, "exists"},
                                    {anti, "not exists"}}) {
    for (const bool compares_numbers : {false, true}) {
      const text_table expected = joined_by_all_pairs(large, small, kind, compares_numbers);
      const std::string on = compares_numbers ? "l.k = s.k and l.n < s.n" : "l.k = s.k";
      const auto fill = [&](const std::string& before, const char* middle, const char* after) {
        return (before + words).append(middle).append(on).append(after);
      };
      std::vector queries{kind == semi || kind == anti
                              ? fill("select * from l where ", " (select 1 from s where ", ")")
                              : fill("select l.*, s.* from l ", " s on ", "")};
      if (kind == left_outer) {
        queries.push_back("select l.*, s.* from s right join l on " + on);
      }
      for (const auto& [memory, threads] : {std::pair(2_MiB, 1U), {8_MiB, 3U}, {128_MiB, 64U}}) {
        sql_files files({.memory = memory, .threads = threads});
        files.add("l", {"k", "n", "t"}, large);
        files.add("s", {"k", "n", "t"}, small);
        for (const std::string& text : queries) {
          CAPTURE(text);
          text_table found = files.run(files.plan(text));
          std::ranges::sort(found);
          CHECK((found == expected));
          CHECK(files.rows("select count(*) from (" + text + ") j") ==
                std::to_string(expected.size()));
        }
        CHECK(files.ctx.stats().peak_memory <= memory);
      }
    }
  }
}

/// Facts whose column `id` counts from 1, and two small tables that each of them matches once.
void add_star(sql_files& files, const std::map<int, std::string>& odd_amounts = {}) {
  std::string facts = "id,a,b,amount\n";
  for (int id = 1; id <= 50'000; ++id) {
    facts.append(std::to_string(id)).append(",").append(std::to_string(id * 31 % 1000));
    facts.append(",").append(std::to_string(id % 7)).append(",");
    facts.append(odd_amounts.contains(id) ? odd_amounts.at(id) : "2").append("\n");
  }
  files.add("facts", facts);
  for (const auto& [name, count] : {std::pair("a", 1000), {"b", 7}}) {
    text_table rows;
    for (int key = 0; key < count; ++key) {
      rows.push_back({std::to_string(key), std::to_string(key + 1)});
    }
    files.add(name, {std::string(name) + "_key", std::string(name) + "_factor"}, rows);
  }
}

query::plan star_of(sql_files& files) {
  const auto scan = [&](const char* name) {
    return query::scan(oc::csv::reader(files.ctx, files.directory / name));
  };
  return scan("facts.csv").join(scan("a.csv"), {"a=a_key"}).join(scan("b.csv"), {"b=b_key"});
}

TEST_CASE("probing: rows keep the order of the probe side through two joins, on any threads") {
  text_row expected;
  for (int id = 1; id <= 50'000; ++id) {
    expected.push_back(std::to_string(id + (((id * 31 % 1000) + 1) * ((id % 7) + 1))));
  }
  for (const unsigned threads : {1U, 2U, 16U}) {
    sql_files files({.memory = 32_MiB, .threads = threads});
    add_star(files);
    const query::plan star = star_of(files);
    CHECK((files.cells(star.select({"id + a_factor * b_factor"})) == expected));
    CHECK(files.cells(star.where("b_factor = 3").group({}, {"first(id), last(id), count(*)"})) ==
          text_row{"2", "49996", "7143"});
    CHECK(files.ctx.stats().pages_written == 0);
  }
}

TEST_CASE("probing: the first bad row is reported, whether it is met before or after a join") {
  for (const unsigned threads : {1U, 2U, 16U}) {
    for (const auto& [early, late, place] :
         {std::tuple("x", "1,2", "line 30001, column 4"), {"1,2", "x", "line 30001, column 5"}}) {
      sql_files files({.memory = 32_MiB, .threads = threads});
      add_star(files, {{30'000, early}, {30'001, late}, {45'000, "y"}});
      const query::plan products = star_of(files).select({"amount * a_factor"});
      CHECK(contains(message_of<oc::format_error>([&] { files.run(products); }), place));
      CHECK(files.run(products.limit(29'999)).size() == 29'999);
    }
  }
}

TEST_CASE("probing: one row may have more matches than any batch holds") {
  sql_files files({.memory = 16_MiB, .threads = 4});
  files.add("few", {"k"}, text_table(5000, {"1"}));
  text_table many(6000, {"2"});
  std::fill_n(many.begin() + 3000, 40, text_row{"1"});
  files.add("many", {"k"}, many);
  CHECK(files.rows("select count(*), sum(few.k) from many join few using (k)") == "200000,200000");
  CHECK(files.run(files.plan("select * from many left join few using (k)")).size() == 205'960);
}

TEST_CASE("probing: a long chain of joins holds only a few copies of a long key") {
  constexpr std::size_t joins = 20;
  text_table rows(200, {"a"});
  for (const std::size_t index : {0U, 50U, 100U, 101U, 150U}) {
    rows[index] = {std::string(250'000, 'x')};
  }
  // The left joins have resident tables, and the full joins are the library's.
  for (const std::string kind : {"left", "full"}) {
    std::string text = "select count(*), sum(length(wide.t)) from wide";
    for (std::size_t join = 0; join < joins; ++join) {
      const std::string name = "u" + std::to_string(join);
      text.append(" ").append(kind).append(" join u ").append(name);
      text.append(" on wide.t = ").append(name).append(".t");
    }
    for (const unsigned threads : {1U, 64U}) {
      sql_files files({.memory = 8_MiB, .threads = threads});
      files.add("wide", {"t"}, rows);
      files.add("u", "t\na\n");
      CHECK(files.rows(text) == "200,1250195");
    }
  }
}

TEST_CASE("probing: a long computed cell outlives the keys of the joins that it passes") {
  text_table rows(20'000, {"a"});
  for (const std::size_t index : {19'000U, 19'001U, 19'700U}) {
    rows[index] = {std::string(200'000, 'x')};
  }
  sql_files files({.memory = 16_MiB, .threads = 1});
  files.add("wide", {"t"}, rows);
  files.add("u", "t\nA\n");
  const oc::stream<oc::row> result =
      files
          .plan(
              "select w.t from (select upper(t) as t from wide) w left join u on w.t = u.t "
              "left join u v on w.t = v.t")
          .run(files.ctx);

  // Keys are freed only in a crowded budget. Crowd it after the first row, because tables become
  // resident only while there is room.
  std::optional<oc::memory_reservation> crowd;
  std::size_t whole = 0;
  for (const oc::row& each : result) {
    if (!crowd) {
      crowd.emplace(files.ctx.budget(), 8_MiB, "other work");
    }
    whole += each[0].size() == 200'000 && each[0].find_first_not_of('X') == std::string_view::npos
                 ? 1U
                 : 0U;
  }
  CHECK(whole == 3);
}

TEST_CASE("probing: the tables of many live joins leave room for a sort") {
  sql_files files({.memory = 32_MiB, .threads = 2});
  files.add("l", {"k", "n", "t"}, rows_to_join(30'000, 20'000, 3));
  files.add("s", {"k", "n", "t"}, rows_to_join(20'000, 20'000, 4));
  const query::plan pairs = files.plan("select l.n, s.n, s.t from l join s using (k)");
  const auto count = static_cast<std::ptrdiff_t>(files.run(pairs).size());

  // Together, their tables would take more than the budget.
  std::vector<oc::stream<oc::row>::iterator> live;
  live.reserve(40);
  while (live.size() < 40) {
    live.push_back(pairs.run(files.ctx).begin());
  }
  CHECK(std::ssize(files.run(pairs.sort())) == count);
  for (auto& rows : live) {
    CHECK(std::ranges::distance(std::move(rows), oc::stream<oc::row>().end()) == count);
  }
  CHECK(files.ctx.stats().peak_memory <= 32_MiB);
}

}  // namespace
