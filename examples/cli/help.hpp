// The text below the options in --help.
#pragma once

namespace cli {

inline constexpr const char* general_help = R"(Examples:
  outcore sort orders.csv -k city -k amount:desc -o sorted.csv
  outcore join orders.csv customers.csv --on customer=cid --kind left
  outcore group orders.csv --by city --agg 'count(*)' --agg 'sum(amount)'
  outcore distinct orders.csv.gz -k customer --memory 256M
  outcore run report.txt --db shop.db --dir csv

'outcore sort --help' and the like list the options.
Exit status: 0, 1 if the job failed, 2 for wrong usage.)";

inline constexpr const char* value_help = R"(

A key is a column, its number or an expression. It may end in :desc, and in :text (by bytes),
:num, :date or :nocase. Text goes in 'single quotes', and an odd name in "double quotes".
$2 is the second column. Expressions have these operators and functions:
  + - * / %, = != < <= > >=, and, or, not, in, between, like, ilike, is null, is distinct from
  case when, cast(x as type), coalesce, nullif, least, greatest
  abs, round, floor, ceil, sqrt, power, ln, exp
  length, lower, upper, trim, substr, concat, replace, split_part, starts_with, contains
  regexp_matches, regexp_extract, regexp_replace
  date, year, month, day, hour, extract, date_trunc, date_diff, strftime, strptime
  date(a) - date(b), t + interval '3 days'
They mean what they do in PostgreSQL or, where it lacks them, in DuckDB.)";

inline constexpr const char* sort_help = R"(Examples:
  outcore sort orders.csv -k city -k amount:desc -o sorted.csv
  outcore sort orders.csv -k amount:desc --limit 10 --select id,amount
  outcore sort - --no-header -k 3 --where '$2 > 100' < orders.csv

The sort is stable. Numbers come in order of value, then text by its bytes, then empty cells.)";

inline constexpr const char* join_help = R"(Examples:
  outcore join orders.csv customers.csv --on customer=cid
  outcore join orders.csv refunds.csv --on id --kind anti
  outcore join shifts.csv events.csv --on site --on 'start<=time' --on 'end>time'
  outcore join trades.csv quotes.csv --on symbol --as-of time --kind left
  outcore join trades.csv quotes.csv --on symbol --as-of 'time<quoted'    # the first one after

The result has the left columns and then the right ones, where a name that both have gets _right.
Equal keys are those that are spelt the same, unless :num is added. Empty cells match nothing.
--delimiter, --encoding and --skip may be given twice: for the left file and for the right.)";

inline constexpr const char* group_help = R"(Examples:
  outcore group orders.csv --by city --agg 'count(*)' --agg 'sum(amount)'
  outcore group orders.csv --by city --agg 'max(amount) as top' --having 'avg(amount) > 50'
  outcore group hits.csv --by 'date(ts) as day' --agg 'median(ms)' --agg 'count(distinct user)'
  outcore group orders.csv --agg 'sum(amount * quantity)' --where "city = 'Oslo'"

The aggregates are count, count(distinct x), sum, avg, min, max, median, quantile(x, 0.9), stddev,
variance, corr(x, y), first, last, arg_min(x, y) and arg_max(x, y). They skip empty cells. Sums,
distinct counts and quantiles are exact.)";

inline constexpr const char* distinct_help = R"(Examples:
  outcore distinct orders.csv
  outcore distinct orders.csv -k customer
  outcore distinct orders.csv --select city

It keeps the first row of each key, and gives them in key order.)";

inline constexpr const char* run_help = R"(Examples:
  outcore run report.txt --dir csv
  outcore run --db shop.db --page-size 8K --buffers 10

)";

inline constexpr const char* statement_help =
    R"(One statement a line. Text goes in 'single quotes', and an odd name in "double quotes".
  LOAD employee [FROM 'path']                 -- by default, employee.csv in --dir
  SORT employee BY dept, salary IN ASC, DESC
  r <- ORDER BY salary DESC ON employee
  r <- JOIN employee, dept ON dept == id [USING HASH | MERGE | LOOP]    -- also != < <= > >=
  r <- JOIN employee, dept ON dept, id        -- the hash join
  r <- GROUP BY dept FROM employee [HAVING AVG(salary) > 50000] RETURN MAX(salary), COUNT(*)
  r <- SELECT salary > 100 AND dept != 3 FROM employee
  r <- PROJECT name, salary * 12 AS yearly FROM employee
  r <- DISTINCT employee
  r <- CROSS employee, dept
  r <- LIMIT 10 FROM employee                 -- without r <-, a query is printed
  INDEX ON salary FROM employee
  INSERT INTO employee VALUES (7, 'x', 3, 1200)
  DELETE FROM employee [WHERE salary < 100]
  PRINT r
  EXPORT r [TO 'path']                        -- by default, r.csv in --dir; '-' is standard output
  LIST TABLES
  CLEAR r
  EXPLAIN [ANALYZE] r <- ...                  -- the plan; ANALYZE also runs it)";

}  // namespace cli
