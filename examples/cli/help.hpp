// The text below the options in --help.
#pragma once

namespace cli {

inline constexpr const char* general_examples = R"(Examples:
  outcore sort orders.csv -k city -k amount:desc -o sorted.csv
  outcore join orders.csv customers.csv --on customer=cid --kind left
  outcore group orders.csv --by city --agg 'count(*)' --agg 'sum(amount)'
  outcore distinct orders.csv.gz -k customer --memory 256M
  outcore select logs/*.csv.gz --where "url like '/api/%'" --limit 10
  outcore describe unknown.csv
  outcore sql "select city, sum(amount) from 'orders.csv' group by city"
  outcore run report.txt --db shop.db --dir csv)";

inline constexpr const char* exit_status_help =
    "The exit status is 0 for success, 1 if the job failed, and 2 for wrong usage.";

inline constexpr const char* value_help = R"(

A key is a column, its number or an expression. It may end in :desc, and in :text (by bytes),
:num, :date, :nocase or :natural. Text goes in 'single quotes', and an odd name in "double quotes".
$2 is the second column. Expressions have these operators and functions:
  + - * / %, = != < <= > >=, and, or, not, in, between, like, ilike, is null, is distinct from
  case when, cast(x as type), coalesce, nullif, least, greatest
  abs, round, floor, ceil, sqrt, power, ln, exp
  length, lower, upper, trim, substr, concat, replace, split_part, starts_with, contains
  regexp_matches, regexp_extract, regexp_replace, json_extract(x, '$.tags[0]')
  date, year, month, day, hour, extract, date_trunc, date_diff, strftime, strptime
  date(a) - date(b), t + interval '3 days'
  in --select, window functions, such as rank() over (partition by city order by amount desc)
They mean what they do in PostgreSQL or, where it lacks them, in DuckDB.)";

inline constexpr const char* sort_help = R"(Examples:
  outcore sort orders.csv -k city -k amount:desc -o sorted.csv
  outcore sort orders.csv -k amount:desc --limit 10 --select id,amount
  outcore sort - --no-header -k 3 --where '$2 > 100' < orders.csv
  outcore sort hits.csv -k ms:desc --per url --limit 3
  outcore sort --merge january.csv february.csv -k id
  outcore sort events.parquet -k user -k time -o sorted.parquet
  outcore sort --lines words.txt

The sort is stable. Numbers come in order of value, then text by its bytes, then empty cells.)";

inline constexpr const char* join_help = R"(Examples:
  outcore join orders.csv customers.csv --on customer=cid
  outcore join orders.csv refunds.csv --on id --kind anti
  outcore join shifts.csv events.csv --on site --on 'start<=time' --on 'end>time'
  outcore join trades.csv quotes.csv --on symbol --as-of time --kind left
  outcore join trades.csv quotes.csv --on symbol --as-of 'time<quoted'    # the first one after

The result has the left columns and then the right ones, where a name that both have gets _right.
Equal keys are those that are spelt the same, unless :num is added. Empty cells match nothing.
The last file is the right side, and all others are the left. For several files on the right, put
a pattern in quotes. The options for the layout of the input, such as --delimiter, --encoding and
--skip, may be given twice: for the left side and for the right.)";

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

inline constexpr const char* select_help = R"(Examples:
  outcore select orders.csv --limit 3
  outcore select logs/*.csv.gz --where "url like '/api/%'" --select 'ts, lower(url) as url'
  outcore select orders.csv --output-delimiter tab -o orders.tsv.zst
  outcore select orders.csv -o orders.parquet

It keeps the order of the rows, and writes them while it reads.)";

inline constexpr const char* shuffle_help = R"(Examples:
  outcore shuffle orders.csv --limit 1000
  outcore shuffle train.jsonl --lines --seed 7 -o shuffled.jsonl.zst

With --limit it draws a sample, in which every row is equally likely.)";

inline constexpr const char* describe_help = R"(Examples:
  outcore describe unknown.csv
  outcore describe huge.csv.gz --limit 100000

It shows the dialect, the number of rows, and for each column its kind, nulls, distinct values and
range. The counts are exact. For a quick look at a large file, describe its first rows with --limit.)";

inline constexpr const char* sql_help = R"(Examples:
  outcore sql "select city, sum(amount) from 'orders.csv' group by city order by 2 desc"
  outcore sql "select count(*) from 'logs/*.csv.gz' where url like '/api/%'"
  outcore sql --dir warehouse < report.sql
  outcore sql --db shop.db "create table big as select * from orders where amount > 100"

A table is a path or a pattern in 'single quotes', '-' for standard input, a table of --db, or a
name t for a file such as t.csv, t.csv.gz or t.parquet in --dir. Statements end in a semicolon:
  [WITH name AS (query), ...]
  SELECT [DISTINCT] value [AS name], ...
    FROM table [LEFT | RIGHT | FULL | CROSS | ASOF] JOIN table ON ... | USING (...), ...
    WHERE ... GROUP BY ... HAVING ... QUALIFY ...
  [UNION | INTERSECT | EXCEPT [ALL] query]
  ORDER BY value [DESC] [NULLS FIRST], ... LIMIT n OFFSET n
  CREATE [OR REPLACE] TABLE name AS query
  DROP TABLE name
  EXPLAIN [ANALYZE] query
Values may have subqueries, window functions, and the functions that 'outcore select --help' lists.
An empty cell is null. Cells are equal by value, so 007 equals 7; x::text compares their spelling.)";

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
