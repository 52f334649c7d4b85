#include <cmath>
#include <outcore/query/types/value_key.hpp>

#include "support/query_checks.hpp"
#include "support/watched_files.hpp"

namespace {

using namespace test;

/// One of the many spellings of digits × 10^-4.
std::string any_spelling(random_engine& random, std::int64_t digits) {
  const std::string sign = digits < 0 ? "-" : (random() % 4 == 0 ? "+" : "");
  std::string text = std::string(4 + (random() % 2), '0') + std::to_string(std::abs(digits));
  const std::size_t decimals = random() % 5;
  text.insert(text.size() - decimals, ".");
  text.erase(0, random() % 2 == 0 ? std::min(text.find('.') - 1, text.find_first_not_of('0')) : 0);
  return sign + text + std::string(random() % 3, '0') + "e-" + std::to_string(4 - decimals);
}

TEST_CASE("values: numbers in any spelling sort by value, stably, in both directions") {
  query_files files({.memory = 128_KiB, .threads = 2});
  random_engine random(1);
  std::vector<std::pair<std::int64_t, std::string>> numbers(10'000);
  for (auto& [value, text] : numbers) {
    value =
        static_cast<std::int64_t>(random() >> (1 + (random() % 63))) * (random() % 2 == 0 ? 1 : -1);
    text = any_spelling(random, value);
  }
  const auto texts = [&] { return collect(std::views::values(numbers)); };
  const query::plan input = files.column(texts());

  std::ranges::stable_sort(numbers, {}, [](const auto& each) { return each.first; });
  CHECK(files.cells(input.sort({"x"})) == texts());
  std::ranges::stable_sort(numbers, {}, [](const auto& each) { return -each.first; });
  CHECK(files.cells(input.sort({"x:desc"})) == texts());
  CHECK(files.warnings.empty());
  CHECK(files.ctx.stats().runs > 0);
}

TEST_CASE("values: numbers, then text, then empty cells") {
  query_files files;
  CHECK(files.sorts({"-1e300", "-10", "-9.5", "0", "1e-300", "9", "00042",
                     "1000000000000000000000001", "1000000000000000000000002", "1e300", ""}));
  CHECK(files.sorts({"10", "9", "-1", ""}, "x:desc"));
  CHECK(files.sorts({"ab", "a", ""}, "x:desc"));
  CHECK(files.sorts({"10", "9", "a"}, "x:text"));
  CHECK(files.sorts({"a", "B", "c", "éa", "Éb"}, "x:nocase"));
  CHECK(files.warnings.empty());

  CHECK(files.sorts({"9", "10", "B", "a", "é", ""}));
  CHECK(files.warned("('x') mixes numbers and text, such as 'é'"));
  CHECK(files.sorts({"$10", "$9", "€1"}));
  CHECK(files.warned("has units"));
  CHECK(contains(message_of<oc::format_error>([&] { files.sorts({"lost", "1"}, "x:num"); }),
                 "line 4, column 1 ('x'): 'lost' is not a number"));
}

TEST_CASE("values: keys match by spelling, unless they are told otherwise") {
  query_files files;
  const text_row spellings{"-7",
                           "0",
                           "00",
                           "1.1",
                           "1.10",
                           "7",
                           "+7",
                           "007",
                           "100",
                           "1e2",
                           "101",
                           "12345",
                           std::string(150, '9'),
                           {"a\0\1", 3},
                           "b",
                           ""};
  const query::plan input = files.column(spellings);
  CHECK(files.cells(input.group({"x"}, {})) == spellings);
  CHECK(files.cells(input.distinct()) == spellings);
  CHECK(files.run(input.join(input, {"x"})).size() == spellings.size() - 1);

  const query::plan numbers = files.column({"1.10", "1.1", "", "2", ""});
  CHECK(files.cells(numbers.group({"x:num"}, {"count(*)", "count(x)"})) ==
        text_row{"1.10", "2", "2", "2", "1", "1", "", "2", "0"});
  CHECK(files.run(numbers.join(numbers, {"x:num"})).size() == 5);
  CHECK(files.cells(files.column({"b", "A", "a"}).distinct({"x:nocase"})) == text_row{"A", "b"});

  const query::plan pairs = files.scan("a,b\nab,cd\na,bcd\nabcd,\n,abcd\n");
  CHECK(files.run(pairs.distinct()).size() == 4);
  CHECK(files.run(pairs.join(pairs, {"a", "b"})).size() == 2);
}

TEST_CASE("values: sums are exact, or an error") {
  query_files files;
  CHECK(files.sum({"0.1", "0.2"}) == "0.3");
  CHECK(files.sum({"1.50", "", "-2.5", "1"}) == "0.00");
  CHECK(files.sum({"9223372036854775807", "9223372036854775807", "0.5"}) ==
        "18446744073709551614.5");
  CHECK(files.sum({"1e300", "1e-300"}) == "1e300");
  CHECK(files.sum({""}).empty());
  CHECK(files.sum(text_row(1000, "-70368744177663")) == "-70368744177663000");
  CHECK_THROWS_AS(files.sum({std::string(38, '9'), "0.1"}), oc::overflow_error);
  CHECK(contains(message_of<oc::format_error>([&] { files.sum({"1", "two"}); }),
                 ".csv', line 4, column 1 ('x'): 'two' is not a number"));

  CHECK(files.cells(files.column({"010", "9.0", "", "2"}).group({}, {"min(x), max(x), avg(x)"})) ==
        text_row{"2", "010", "7"});
}

TEST_CASE("values: a column shows how it writes numbers, or the user is asked") {
  query_files files;
  CHECK(files.sum({"1,5", "2,25"}) == "3.75");
  CHECK(files.sum({"1.234", "1.234,5"}) == "2468.5");
  CHECK(files.sum({"1,234", "1,234,567.5", "12,34,567"}) == "2470368.5");
  CHECK(files.sum({"1 234,5", "1'000"}) == "2234.5");
  CHECK(files.sum({"1.234"}) == "1.234");
  CHECK(files.sorts({"9,5", "10,25", "1.000,5"}));
  CHECK(files.sorts({"10.0.0.1", "10.0.0.2", "192.168.100.200"}));

  CHECK(setting_needed([&] { files.sum({"1,234", "5"}); }) == oc::csv::setting::decimal_mark);
  CHECK(files.sum({"1,234", "5"}, {.decimal_mark = ','}) == "6.234");
  CHECK(files.sum({"1,234", "5"}, {.decimal_mark = '.'}) == "1239");

  text_row late(50'000, "1,000");
  late.emplace_back("0,5");
  CHECK(files.sum(late) == "50000.500");
  CHECK(files.warnings.empty());
}

TEST_CASE("values: another column never silently makes thousands of a plain number") {
  query_files files;
  const auto total = [&](const char* content) {
    return files.cells(files.scan(content).group({}, {"sum(b)"})).at(0);
  };
  CHECK(total("a,b\n\"38,40\",1.250\n\"40,42\",2.125\n") == "3.375");
  CHECK(files.warned("does not show its decimal mark"));
  CHECK(total("a;b\n0,5;1.250\n1,5;2.125\n") == "3375");
  CHECK(files.warned("'1.250' is read with ',' as that"));
  CHECK(total("a,b\n0.5,\"1,250\"\n") == "1250");
  CHECK(files.sorts({"(5.00)", "3,000.50", "20,000.50", "A17"}));
  CHECK(files.warned("mixes numbers and text"));
  CHECK(files.sorts({"10,5", "9,5"}, "x", {.decimal_mark = '.'}));
  CHECK(files.warned("has the other decimal mark"));
}

TEST_CASE("values: in a pipe, earlier cells are evidence, and a wrong guess is an error") {
  query_files files;
  const auto largest = [&](const std::string& late) {
    std::string content = "a;b\n";
    while (content.size() < 100_KiB) {
      content += "1;\n";
    }
    std::istringstream pipe(content + late);
    return files.cells(query::scan(oc::csv::reader(files.ctx, pipe)).group({}, {"max(b)"})).at(0);
  };
  CHECK(largest("1;31/12/2024\n1;01/02/2025\n1;02/01/2025\n") == "01/02/2025");
  CHECK(largest("1;2,5\n1;1.234\n") == "1.234");
  CHECK(setting_needed([&] { largest("1;1.234\n1;2,5\n"); }) == oc::csv::setting::decimal_mark);
  CHECK(setting_needed([&] { largest("1;01.02.2025\n1;01.31.2025\n"); }) ==
        oc::csv::setting::date_order);
}

TEST_CASE("values: a wide file is not read once for each column, and its plan is counted") {
  text_table table(1200, text_row(100, "1.125"));
  const auto watched = std::make_shared<watched_files>();
  query_files files({.memory = 16_MiB, .threads = 1, .file_system = watched});
  CHECK(files.run(files.scan(as_csv(files.ctx, text_row(100, "x"), table)).sort()) == table);
  CHECK(watched->operations < 60);

  const std::string widest = as_csv(files.ctx, text_row(60'000, "x"), {});
  CHECK(contains(message_of<oc::budget_error>([&] { files.run(files.scan(widest)); }),
                 "so many columns"));

  const query::plan wide = files.scan(as_csv(files.ctx, text_row(20'000, "x"), {}));
  CHECK_THROWS_AS(static_cast<void>(wide.distinct()), oc::budget_error);
  CHECK_THROWS_AS(static_cast<void>(wide.cross(wide)), oc::budget_error);
}

TEST_CASE("values: dates sort by time, or the user is asked") {
  query_files files;
  CHECK(files.sorts({"31/12/2024", "02/01/2025", "01/02/2025"}));
  CHECK(files.sorts({"12/31/2024", "01/02/2025", "02/01/2025"}));
  CHECK(files.sorts({"2.1.2025", "1.2.2025"}));
  CHECK(files.sorts({"31-Dec-24", "Feb 1st, 2025", "Wed, 2 April 2025"}));
  CHECK(files.sorts({"1/13/2025 11:00 AM", "1/13/2025 1:00 PM"}));
  CHECK(files.sorts({"2025-01-01T01:00+02:00", "20250101", "2025-01-01 00:30"}, "x:date"));
  CHECK(files.cells(files.column({"31/12/2024", "02/01/2025"}).where("x >= 2025-01-01")) ==
        text_row{"02/01/2025"});

  CHECK(files.sorts({"2025-01-05", "2025-01-05 00:00:00.10", "2025-01-05T00:00:01Z",
                     "2025-01-05 9:00", "2025-01-05T12:30:00+03:00", "2025-01-05 10:00:00",
                     "2025-01-05 01:00 p.m.", "05/Jan/2025:14:00:00 +0000"}));
  CHECK(files.sorts({"30/01/2025 09:00 sharp", "31/12/2024 10:00 sharp"}));
  CHECK(files.warned("has a date that cannot be read"));
  CHECK(files.sorts({"15/01/2025", "31/12/2024"}, "x",
                    {.date_order = query::date_order::month_first}));
  CHECK(files.warned("has a date that cannot be read"));

  const text_row unclear{"02/01/2025", "01/02/2025"};
  CHECK(setting_needed([&] { files.sorts(unclear); }) == oc::csv::setting::date_order);
  CHECK(files.sorts(unclear, "x", {.date_order = query::date_order::day_first}));
  CHECK(files.sorts(unclear, "x:desc", {.date_order = query::date_order::month_first}));
  CHECK(files.run(files.column(unclear).distinct()).size() == 2);
  CHECK(files.warnings.empty());
  CHECK_THROWS_AS(files.sorts({"31/02/2025"}, "x:date"), oc::format_error);
}

TEST_CASE("values: in a pipe, equal cells are one group, whatever comes between them") {
  query_files files;
  for (const char* late : {"01/02/2025\n13/02/2025\n01/02/2025\n", "1,234\n1,5\n1,234\n"}) {
    std::string content = "sep=\t\nx\n";
    while (content.size() < 100_KiB) {
      content += "\"\"\n";
    }
    std::istringstream pipe(content + late);
    CHECK(files.run(query::scan(oc::csv::reader(files.ctx, pipe)).group({"x"}, {})).size() == 3);
  }
}

TEST_CASE("values: a date may start with a name and end with a zone") {
  query_files files;
  for (const std::string ending :
       {"11:59:59 GMT", "11:59 UTC", "11:59 p.m.", "11:59Z", "11:59 PM", "11:59\t"}) {
    CAPTURE(ending);
    CHECK(files.sorts({"Wed, 31 Dec 2025 " + ending, "Thu, 1 Jan 2026 " + ending}));
  }
}

TEST_CASE("values: a leap second is the start of the next minute") {
  query_files files;
  CHECK(files.run(files.column({"2016-12-31 23:59:60"}).where("x = '2017-01-01'")).size() == 1);
}

TEST_CASE("values: a product may have all 38 digits") {
  query_files files;
  const auto product = [&](const std::string& left, const std::string& right) {
    return files.cells(files.column({left}).group({}, {"sum(x * " + right + ")"})).at(0);
  };
  CHECK(product(std::string(38, '1'), "9") == std::string(38, '9'));
  CHECK(product("10000000000000000001", "1000000000000000001") ==
        "10000000000000000011000000000000000001");
  CHECK_THROWS_AS(product(std::string(38, '3'), "4"), oc::overflow_error);
}

}  // namespace
