#include <outcore/query/expression/expression.hpp>

#include "support/query_checks.hpp"

namespace {

using namespace test;

TEST_CASE("expressions: text and C++ give the same tree, which prints as it parses") {
  using query::col;
  CHECK(to_string(query::parse("A+b*-2>=(c-1)/2 AND NOT d IS NULL || e<>'it''s'")) ==
        to_string((col("A") + col("b") * -2 >= (col("c") - 1) / 2 && !is_null(col("d"))) ||
                  col("e") != "it's"));
  for (const char* text : {"a - (b - c)", "a - b - c", "-(a * b)", "(a or b) and c", "count(*)",
                           "sum(\"unit price\" * $2)", "a is not null"}) {
    CHECK(to_string(query::parse(text)) == text);
  }
}

TEST_CASE("expressions: values") {
  query_files files;
  const query::plan one_row = files.scan("a,b,none,word\n007,1.50,,x\n");
  const auto value = [&](const char* text) { return files.cells(one_row.select({text})).at(0); };

  CHECK(value("a") == "007");
  CHECK(value("a + b * 2") == "10.00");
  CHECK(value("-a / 2") == "-3.5");
  CHECK(value("2 / 3") == "0.6666666666666667");
  CHECK(value("a = 7 and b = 1.5 and a != '7' and none = ''") == "true");
  CHECK(value("none > 1 and a < 0") == "false");
  CHECK(value("none > 1 or a > 0") == "true");
  CHECK(value("a in (1, 7, 9) and word not in ('y', 'z')") == "true");
  for (const char* null : {"a / 0", "none + 1", "not none = none", "none > 1 and a > 0"}) {
    CHECK(value(null).empty());
  }
  CHECK(contains(message_of<oc::format_error>([&] { value("word + 1"); }), "line 2, column 4"));
}

TEST_CASE("expressions: names in any case, with spaces, or by number") {
  query_files files;
  const query::plan input = files.scan(" Order ID ,price (net),a-b,or,2024,x,x\n1,2,3,4,5,6,7\n");
  CHECK(files.cells(input.select({"order_id, Price (net) * 2, a-b, or, \"2024\", $6, 7"})) ==
        text_row{"1", "4", "3", "4", "5", "6", "7"});
  CHECK(files.cells(input.sort({"order id:desc", "price (net):num"}).select({"2024"})) ==
        text_row{"5"});
  CHECK(contains(message_of<oc::usage_error>([&] { static_cast<void>(input.select({"x"})); }),
                 "write $6 or $7"));
}

TEST_CASE("expressions: mistakes are found when the plan is built") {
  oc::context ctx({.memory = 1_MiB});
  const query::plan input = query::table(
      ctx, {{"n", query::value_type::number}, {"t", query::value_type::text}, {"any"}}, {});
  const auto mistake = [&](const std::string& text) {
    return message_of<oc::usage_error>([&] { static_cast<void>(input.where(text)); });
  };

  CHECK(mistake("m > 1") == "there is no column 'm'; the columns are 'n', 't', 'any'");
  CHECK(mistake("t + 1 > 0") == "'+' needs a number, but t is text");
  CHECK(contains(mistake("n = t"), "needs a number"));
  CHECK(contains(mistake("n"), "needs a condition"));
  CHECK(contains(mistake("1 < n < 3"), "cannot be compared"));
  CHECK(contains(mistake("sum(n) > 1"), "is an aggregate"));
  CHECK(contains(mistake("n > (1"), "expected ')' at the end"));
  CHECK(contains(mistake("t = 'x"), "a closing '"));
  CHECK(mistake("lenght(t) > 1") == "there is no function 'lenght'; the nearest name is 'length'");
  CHECK(mistake("md5(t) > 1") == "there is no function 'md5'");
  CHECK(contains(mistake("len(t) > 1"), "the nearest name is 'length'"));
  CHECK(contains(mistake("medain(n) > 1"), "the nearest name is 'median'"));
  CHECK(mistake("substr(t) = 'a'") == "'substr' takes 2 or 3 arguments, but it has 1");
  CHECK(mistake("sqrt(t) > 1") == "'sqrt' needs a number, but t is text");
  CHECK(contains(mistake("substr(t, 2) > 1"), "cast("));
  CHECK(contains(mistake("case when n then 1 end = 1"), "'when' needs a condition"));
  CHECK(contains(mistake("coalesce(n, t) = 1"), "'coalesce' needs a number"));
  CHECK(contains(mistake("cast(n as date) is null"), "cannot be cast as date"));
  CHECK(contains(mistake("cast(n as blob) is null"), "expected text, boolean"));
  CHECK(contains(mistake("any + interval '3 dais' is null"), "expected an interval"));
  CHECK_THROWS_AS(static_cast<void>(input.group({"n"}, {"t"})), oc::usage_error);
  CHECK_THROWS_AS(static_cast<void>(input.sort({"n:up"})), query::syntax_error);
}

TEST_CASE("expressions: depth is taken up to the limit, and refused past it") {
  query_files files;
  std::string chain = "x";
  for (std::size_t level = 1; level < query::deepest_expression; ++level) {
    chain += "+1";
  }
  CHECK(files.cells(files.column({"1"}).select({chain})) == text_row{"1000"});
  for (const std::string& text :
       {chain + "+1", std::string(100'000, '('), std::string(100'000, '-')}) {
    CHECK(contains(message_of<oc::usage_error>([&] { query::parse(text); }), "1000"));
  }
}

}  // namespace
