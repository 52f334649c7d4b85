// The functions and the forms of expressions, with the results that PostgreSQL documents.
#include <functional>

#include "support/query_checks.hpp"
#include "support/script_checks.hpp"

namespace {

using namespace test;

/// Expressions on one row of a file.
struct one_row : query_files {
  query::plan cells_read = scan(
      "n,none,word,day,later,time,comma\n"
      "-7.50,,Ærø Ψυχή,2024-02-29,31/12/2024,2024-02-29T13:05:09.25+01:00,\"1.234,5\"\n");

  /// Tells null from the empty string, and checks that the expression prints as it parses.
  std::string value(const std::string& text) {
    const std::string printed = to_string(query::parse(text));
    CHECK(to_string(query::parse(printed)) == printed);
    const text_row both = cells(cells_read.select({printed, '(' + text + ") is null"}));
    return both.at(1) == "true" ? "null" : both.at(0);
  }

  void check(std::initializer_list<std::pair<const char*, std::string_view>> cases) {
    for (const auto& [text, expected] : cases) {
      const std::string expression = text;
      CAPTURE(expression);
      CHECK(value(expression) == std::string(expected));
    }
  }

  std::string failure(const char* text) {
    return message_of<oc::format_error>([&] { value(text); });
  }
};

TEST_CASE("functions: choices, casts and tests") {
  one_row().check({{"case when n > 0 then 'up' when n < 0 then 'down' end", "down"},
                   {"case when none > 0 then 1 end", "null"},
                   {"case n when 1 then 'a' when -7.5 then n else 'c' end", "-7.50"},
                   {"case when word = 'x' then word + 1 else 0 end", "0"},
                   {"coalesce(none, n, word)", "-7.50"},
                   {"coalesce(none, comma) * 2", "2469.0"},
                   {"coalesce(none, '')", ""},
                   {"nullif(n, -7.5)", "null"},
                   {"nullif(trim(' '), '')", "null"},
                   {"least(n, 3, none)", "-7.50"},
                   {"greatest(n, 3, none)", "3"},
                   {"least(none, null)", "null"},
                   {"greatest(day, later)", "31/12/2024"},
                   {"cast(n as integer)", "-8"},
                   {"cast(n as double precision)", "-7.5"},
                   {"n::decimal(9, 3)", "-7.500"},
                   {"cast(n as text) = '-7.50'", "true"},
                   {"cast(comma as numeric)", "1234.5"},
                   {"cast(replace('$1,200.5', '$', '') as decimal)", "1200.5"},
                   {"cast(time as date)", "2024-02-29"},
                   {"cast(later as timestamp)", "2024-12-31 00:00:00"},
                   {"cast('Yes' as boolean)", "true"},
                   {"cast(n < 0 as integer)", "1"},
                   {"not true or false", "false"},
                   {"n between -8 and -7.5", "true"},
                   {"n not between none and 0", "null"},
                   {"n between none and -9", "false"},
                   {"none is distinct from n", "true"},
                   {"none is not distinct from null", "true"},
                   {"n is distinct from -7.5", "false"},
                   {"trim(none) = '' and trim(' ') = '' and word != ''", "true"}});
}

TEST_CASE("functions: numbers") {
  one_row().check({{"n % 2", "-1.50"},
                   {"7 % -2", "1"},
                   {"7 % 0", "null"},
                   {"abs(n)", "7.50"},
                   {"round(n)", "-8"},
                   {"round(2.345, 2)", "2.35"},
                   {"round(1250, -2)", "1300"},
                   {"round(5, 2)", "5.00"},
                   {"round(0.4)", "0"},
                   {"round(1e-300, 2)", "0.00"},
                   {"floor(n)", "-8"},
                   {"ceil(n)", "-7"},
                   {"floor(3)", "3"},
                   {"ceil(-0.2)", "0"},
                   {"sqrt(2)", "1.4142135623730951"},
                   {"power(10, 6)", "1000000"},
                   {"power(-2, 3)", "-8"},
                   {"ln(exp(2))", "2"},
                   {"sqrt(none)", "null"},
                   {"sqrt(16) / 8 + 1", "1.5"},
                   {"round(sqrt(2), 3)", "1.414"},
                   {"length(word) > 7.5", "true"},
                   {"power(10, 300) > 1e299", "true"}});
}

TEST_CASE("functions: text is counted in characters") {
  one_row().check({{"length(word)", "8"},
                   {"length(none)", "null"},
                   {"lower(word)", "ærø ψυχή"},
                   {"upper(word)", "ÆRØ ΨΥΧΉ"},
                   {"upper('Việt ς')", "VIỆT Σ"},
                   {"trim('  a b ')", "a b"},
                   {"trim(word, 'Æήχ')", "rø Ψυ"},
                   {"trim(leading 'x' from 'xax')", "ax"},
                   {"trim(trailing from ' a ')", " a"},
                   {"substr(word, 3, 3)", "ø Ψ"},
                   {"substr(word, 0, 2)", "Æ"},
                   {"substr(word, -5, 2)", ""},
                   {"substr(word, 99)", ""},
                   {"substring(word from 5 for 1)", "Ψ"},
                   {"concat(n, none, '/', 2 * 3)", "-7.50/6"},
                   {"concat(none)", ""},
                   {"replace('banana', 'an', '')", "ba"},
                   {"replace('ab', '', 'x')", "ab"},
                   {"split_part('a--b--c', '--', 2)", "b"},
                   {"split_part('a,b', ',', -1)", "b"},
                   {"split_part('a,b', ',', 3)", ""},
                   {"split_part('a,b', ',', -3)", ""},
                   {"starts_with(word, 'Ær')", "true"},
                   {"contains(word, 'x')", "false"},
                   {"word like '_r_ %ή'", "true"},
                   {"word ilike 'ærØ%'", "true"},
                   {"word not like 'ær%'", "true"},
                   {"'5%' like '5\\%'", "true"},
                   {"'55' like '5!%' escape '!'", "false"},
                   {"none like '%'", "null"}});
}

TEST_CASE("functions: LIKE agrees with a naive matcher") {
  const std::function<bool(std::string_view, std::string_view)> matches = [&](auto text,
                                                                              auto pattern) {
    if (pattern.starts_with('%')) {
      return matches(text, pattern.substr(1)) ||
             (!text.empty() && matches(text.substr(1), pattern));
    }
    return text.empty() || pattern.empty() ? text.empty() && pattern.empty()
                                           : (pattern[0] == '_' || pattern[0] == text[0]) &&
                                                 matches(text.substr(1), pattern.substr(1));
  };
  random_engine random(1);
  const auto made_of = [&](std::string_view letters) {
    std::string text(1 + (random() % 7), ' ');
    std::ranges::generate(text, [&] { return letters[random() % letters.size()]; });
    return text;
  };
  text_table table(5000);
  text_row expected;
  for (text_row& cells : table) {
    cells = {made_of("ab"), made_of("ab%%_")};
    expected.emplace_back(matches(cells[0], cells[1]) ? "true" : "false");
  }
  query_files files;
  CHECK(files.cells(files.scan(as_csv(files.ctx, {"t", "p"}, table)).select({"t like p"})) ==
        expected);
}

TEST_CASE("functions: dates and times") {
  one_row().check(
      {{"date(time)", "2024-02-29"},
       {"concat(year(later), month(later), day(later))", "20241231"},
       {"hour(time)", "12"},
       {"extract(second from time)", "9.25"},
       {"extract(dow from day)", "4"},
       {"extract(week from later)", "1"},
       {"extract(isoyear from later)", "2025"},
       {"extract(epoch from date '1970-01-02')", "86400"},
       {"date_trunc('month', time)", "2024-02-01 00:00:00"},
       {"date_trunc('week', day)", "2024-02-26 00:00:00"},
       {"date_trunc('quarter', later)", "2024-10-01 00:00:00"},
       {"date_trunc('hour', time)", "2024-02-29 12:00:00"},
       {"later - day", "306"},
       {"day - 2024-01-01", "59"},
       {"date(day) + 1", "2024-03-01"},
       {"date(time) - day", "0"},
       {"date_diff('month', day, later)", "10"},
       {"day + interval '1 year'", "2025-02-28 00:00:00"},
       {"day - interval '90' day", "2023-12-01 00:00:00"},
       {"later + interval 2 months", "2025-02-28 00:00:00"},
       {"time + 2 * interval '1.5 hours'", "2024-02-29 15:05:09.25"},
       {"later - time::timestamp", "305 days 11:54:50.75"},
       {"time::timestamp - day > interval '12 hours'", "true"},
       {"interval '14 months -1 day'", "1 year 2 mons -1 days"},
       {"extract(epoch from time::timestamp - day)", "43509.25"},
       {"later > day + interval '1 day'", "true"},
       {"date(time) = '2024-02-29'", "true"},
       {"strftime(time, '%a %-d %B %y, %I:%M %p %%')", "Thu 29 February 24, 12:05 PM %"},
       {"strptime('2025-03-05 064', '%F %j')", "2025-03-05 00:00:00"},
       {"strptime('-315619200', '%s')", "1960-01-01 00:00:00"},
       {"strptime('5 mar 2025 1.30pm +0100', '%d %b %Y %I.%M%p %z')", "2025-03-05 12:30:00"}});
}

TEST_CASE("functions: a literal that can never be right is refused before any row is read") {
  query_files files;
  const query::plan no_rows = files.scan("x,y\n");
  for (const auto& [call, cause] :
       {std::pair("extract(yeer from x)", "in extract(yeer from x), 'yeer' is not year"),
        {"date_part('dow', interval '1 day')", "'dow' is not year"},
        {"date_trunc('fortnight', x)", "'fortnight' is not decade"},
        {"date_diff('eon', x, y)", "'eon' is not decade"},
        {"strftime(x, '%Y %Q')", "'%Q' is not a field"},
        {"strptime(x, '%Y %V')", "'%V' is not a field"},
        {"split_part(x, ',', 0)", "'0' is not the number of a part"},
        {"substr(x, 1, -2)", "'-2' is negative"},
        {"x like y escape 'ab'", "'ab' is more than one character"}}) {
    CHECK(contains(message_of<oc::usage_error>(
                       [&, text = call] { static_cast<void>(no_rows.select({text})); }),
                   cause));
  }
  CHECK(files.run(no_rows.select({"date_part(y, x), split_part(x, ',', -1), strftime(x, y)"}))
            .empty());

  const auto repeat = query::user_function("repeat", [](std::int64_t count) {
                        return count;
                      }).with_literal_check([](const query::literal_arguments& literals) {
    if (literals[0] == "-1") {
      throw query::bad_value("the count is negative");
    }
  });
  CHECK_THROWS_AS(static_cast<void>(no_rows.select({repeat(-1)})), oc::usage_error);
  CHECK(files.run(no_rows.select({repeat(1), repeat(query::col("x"))})).empty());
  CHECK(contains(message_of<oc::usage_error>(
                     [&] { static_cast<void>(no_rows.group({}, {"sum(distinct x)"})); }),
                 "only count can take 'distinct'"));
}

TEST_CASE("functions: a bad value gets the file, the line and the column") {
  one_row row;
  CHECK(contains(row.failure("sqrt(n)"), ".csv', line 2, column 1 ('n'): '-7.5' is negative"));
  CHECK(contains(row.failure("(n * 13.333)::decimal(3, 1)"), "is too large for decimal(3, 1)"));
  CHECK(contains(row.failure("year(word)"), "line 2, column 3 ('word'): 'Ærø Ψυχή' is not a date"));
  CHECK(contains(row.failure("cast(lower(word) as integer)"),
                 "line 2, column 3 ('word'): 'ærø ψυχή' is not a number"));
  CHECK(contains(row.failure("coalesce(none, word) + 1"), "line 2, column 3"));
  CHECK(contains(row.failure("strptime(day, '%d/%m/%Y')"),
                 "column 4 ('day'): '2024-02-29' is not a time in the format"));
  CHECK(contains(row.failure("strptime('2025366', '%Y%j')"), "is not a time"));
  CHECK(contains(row.failure("day + 1"), "put date() around it"));
  CHECK(contains(row.failure("time - day"), "has a time of day"));
  CHECK(contains(row.failure("day - n"), "a date and a number"));
  CHECK(contains(row.failure("day + interval '9000 years'"), "years 1 to 9999"));
  CHECK(contains(row.failure("substr(word, n)"), "is not a whole number"));
  CHECK(contains(row.failure("date_trunc(word, day)"),
                 "column 3 ('word'): 'Ærø Ψυχή' is not decade"));
  CHECK(contains(row.failure("exp(1000)"), "too large"));
  CHECK(contains(message_of<oc::format_error>(
                     [&] { row.cells(row.cells_read.sort({"day"}).select({"ln(n)"})); }),
                 "line 2, column 1"));
}

TEST_CASE("functions: columns may be named like the newer keywords") {
  query_files files;
  const query::plan input = files.scan(
      "case,end,like,between,time_between_calls,distinct,true,date,interval,case_id\n1,2,3,4,5,6,7,"
      "8,9,10\n");
  CHECK(files.cells(input.select({"case + end, like, between - 1, time between calls * 2, true, "
                                  "date, interval, case id, case - 1"})) ==
        text_row{"3", "3", "3", "10", "7", "8", "9", "10", "0"});
  CHECK(files.cells(input.select({"case when like between 1 and between then \"end\" end"})) ==
        text_row{"2"});
  CHECK(files.cells(input.group({}, {"count(distinct), count(distinct date)"})) ==
        text_row{"1", "1"});
  CHECK(files.run(input.where(query::parse("time between calls > 4"))).size() == 1);
}

TEST_CASE("functions: the empty string differs from null until it leaves the plan") {
  query_files files({.memory = 128_KiB, .threads = 2});
  text_row words;
  for (int index = 0; index < 9000; ++index) {
    words.emplace_back(index % 3 == 0 ? "" : (index % 3 == 1 ? "x" : "xy"));
  }
  const query::plan rests =
      files.column(words).select({"substr(x, 2) as rest"}).sort({"rest:desc"});
  CHECK(files.run(rests.group({"rest"}, {"count(*), count(rest)"})) ==
        text_table{{"", "3000", "3000"}, {"y", "3000", "3000"}, {"", "3000", "0"}});
  CHECK(files.run(rests.distinct().join(rests.distinct(), {"rest"})).size() == 2);
  CHECK(*rests.where("length(rest) = 0").limit(1).run(files.ctx).begin() == oc::row{""});
}

TEST_CASE("functions: a user's function is called by name or directly, in plans and statements") {
  const query::user_function taxed("Taxed", [](double amount, std::optional<double> rate) {
    if (amount < 0) {
      throw query::bad_value("an amount cannot be negative");
    }
    return amount * (1 + rate.value_or(0.25));
  });
  const query::user_function initial(
      "lower",
      [last = std::string()](const std::string& name) mutable -> std::optional<std::string_view> {
        last = name.substr(0, 1);
        return last == "?" ? std::nullopt : std::optional<std::string_view>(last);
      });

  query_files files;
  const query::plan input = files.scan("name,amount,rate\nAda,100,0.5\n?,8,\nBo,,1\nCy,-1,1\n");
  CHECK(files.cells(input.limit(3)
                        .with_functions({taxed, initial})
                        .select({"lower(name), taxed(amount, rate)"})) ==
        text_row{"A", "150", "", "10", "B", ""});
  CHECK(files.cells(input.limit(1).select(
            {taxed(query::col("amount"), 1), query::call("upper", query::col("name"))})) ==
        text_row{"200", "ADA"});
  CHECK(contains(message_of<oc::format_error>(
                     [&] { files.run(input.where(taxed(query::col("amount"), 0) > 1)); }),
                 "line 5, column 2 ('amount'): an amount cannot be negative"));
  CHECK_THROWS_AS(static_cast<void>(input.select({"taxed(amount, 1)"})), query::unknown_function);

  workbench bench;
  bench.tables = bench.tables->with_functions({taxed});
  bench.load("t", {"day", "amount"}, {{"2025-01-05 10:00", "4"}, {"2025-01-05 11:00", "8"}});
  bench.run("r <- GROUP BY date(day) AS d FROM t RETURN sum(taxed(amount, null)), median(amount)");
  bench.run("s <- SELECT d + 1 BETWEEN 2025-01-06 AND 2025-01-07 AND d LIKE '2025%' FROM r");
  CHECK(bench.rows("s") == text_table{{"2025-01-05", "15", "6"}});
}

TEST_CASE("functions: short numbers, which are read as one word, agree with longer spellings") {
  random_engine random(5);
  std::string content = "short,long\n";
  for (int count = 0; count < 20'000; ++count) {
    std::string cell(1 + (random() % 8), '0');
    for (char& digit : cell) {
      digit = random() % 3 == 0 ? '0' : static_cast<char>('0' + (random() % 10));
    }
    if (cell.size() > 1 && random() % 2 == 0) {
      cell[random() % cell.size()] = '.';
    }
    const std::string sign = random() % 4 == 0 ? "-" : "";
    content.append(sign).append(cell).append(",").append(sign);
    content.append("000000000").append(cell).append("\n");
  }
  query_files files;
  const query::plan input = files.scan(content);
  CHECK(files.run(input.where("short = long and short - long = 0")).size() == 20'000);
  CHECK(files.cells(input.sort({"short"})) == files.cells(input.sort({"long"})));
}

TEST_CASE("functions: computed text is not read in two notations") {
  query_files files;
  const auto sum = [&](const text_row& cells, const char* value) {
    return files.cells(files.column(cells).group({}, {"sum(" + std::string(value) + "::decimal)"}));
  };
  CHECK(sum({"1.234", "2,5"}, "trim(x)") == text_row{"1236.5"});
  CHECK(sum({"€5,50", "€1.234"}, "replace(x, '€', '')") == text_row{"1239.50"});
  CHECK(sum({"1,234", "2,5"}, "replace(x, ',', '.')") == text_row{"3.734"});
  CHECK_THROWS_AS(sum({"€1.234", "€5,50"}, "replace(x, '€', '')"), oc::csv::unclear_input);
  CHECK(files.cells(files.column({"01.02.2025", "02.13.2025"}).select({"date(trim(x))"})) ==
        text_row{"2025-01-02", "2025-02-13"});
}

TEST_CASE("functions: conditions compare with each other, and likely mistakes get a hint") {
  query_files files;
  const query::plan input = files.scan("b,n\ntrue,1\nFALSE,2\n,3\n");
  CHECK(files.cells(input.select({"b = true, (n > 1) = false, b is not true"})) ==
        text_row{"true", "true", "false", "false", "false", "true", "", "false", "true"});
  CHECK(contains(
      message_of<query::unknown_function>([&] { files.run(input.group({}, {"medain(n)"})); }),
      "'median'"));
  CHECK(contains(message_of<oc::usage_error>([&] { files.run(input.select({"b || 'x'"})); }),
                 "concat"));
}

}  // namespace
