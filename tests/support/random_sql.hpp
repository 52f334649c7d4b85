// Makes random queries that mean the same in outcore and in SQLite.
//
// The tables are t0, t1 and so on. Each has a unique `id`, the whole numbers `a` and `b`, the
// quarters `c` and the text `s`. All but `id` have nulls.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "support/csv_checks.hpp"

namespace test {

class random_sql {
 public:
  random_sql(std::uint64_t seed, std::size_t tables) : random_(seed), tables_(tables) {}

  text_table table(std::size_t rows) {
    text_table all;
    const auto or_null = [&](const std::string& cell) { return below(8) == 0 ? "" : cell; };
    for (std::size_t id = 0; id < rows; ++id) {
      all.push_back(
          {std::to_string(id), or_null(std::to_string(below(12))),
           or_null(std::to_string(below(2 + rows))),
           or_null(std::to_string(below(20)) + one_of({"", ".25", ".5", ".75"})),
           or_null(one_of({"x", "y", "zebra", "yak"}) + std::string(below(3) * 20, 'w'))});
    }
    return all;
  }

  /// A query whose columns are a, b and s. In parts of the form {one|other}, the first is for
  /// outcore and the second for SQLite.
  std::string query(int depth, const text_row& outer = {}) {
    switch (depth <= 0 ? 9 : below(10)) {
      case 0:
        return select(depth - 1, outer) +
               one_of({" union ", " union all ", " intersect ", " except "}) +
               select(depth - 1, outer);
      case 1:
        return select(depth, outer) + " order by " + direction("1") + ", " + direction("2") + ", " +
               direction("3") + " limit " + one_of({"0", "1", "3", "40"}) +
               one_of({"", "", " offset 2"});
      case 2: {
        const std::string name = alias();
        return "with " + name + " as (" + query(depth - 1, outer) +
               ") select x.a as a, y.b as b, x.s as s from " + name + " x " +
               one_of({"join ", "left join "}) + name + " y on x.b = y.b and x.a " + comparison() +
               " y.a";
      }
      case 3:
        return windows(outer);
      default:
        return select(depth, outer);
    }
  }

  std::string windows(const text_row& outer = {}) {
    const std::string own = alias();
    return "select " + window_call(own) + " as a, " + window_call(own) + " as b, " +
           one_of({"lag(s)", "lead(s, 2, 'none')", "first_value(s)", "last_value(s)"}) + " over (" +
           partition(own) + "order by " + direction(own + ".c") + ", " + own + ".id " +
           frame("rows") + ") as s from " + base_table() + ' ' + own +
           (outer.empty() && below(2) == 0
                ? ""
                : " where " + link({own}, outer.empty() ? text_row{own} : outer));
  }

  /// The text for outcore, or for SQLite.
  static std::string spelt_for(bool is_sqlite, const std::string& text) {
    std::string result;
    std::vector<bool> is_shown{true};
    for (const char byte : text) {
      if (byte == '{') {
        is_shown.push_back(!is_sqlite);
      } else if (byte == '}') {
        is_shown.pop_back();
      } else if (byte == '|') {
        is_shown.back() = is_sqlite;
      } else if (std::ranges::count(is_shown, false) == 0) {
        result += byte;
      }
    }
    return result;
  }

 private:
  std::size_t below(std::size_t limit) { return random_() % limit; }
  std::string one_of(const text_row& choices) { return choices[below(choices.size())]; }
  std::string alias() { return 'q' + std::to_string(++aliases_); }
  std::string base_table() { return 't' + std::to_string(below(tables_)); }
  std::string comparison() { return one_of({"=", "<>", "<", "<=", ">", ">="}); }
  std::string column(const text_row& tables) { return one_of(tables) + one_of({".a", ".b"}); }

  std::string direction(const std::string& key) {
    return key + one_of({"", " desc"}) + one_of({" nulls first", " nulls last", "{| nulls last}"});
  }

  static text_row both(text_row first, const text_row& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
  }

  std::string number(int depth, const text_row& tables) {
    switch (below(depth > 0 ? 12 : 8)) {
      case 0:
        return column(tables) + one_of({" + ", " - "}) + column(tables);
      case 1:
        return "coalesce(" + column(tables) + ", 3)";
      case 2:
        return column(tables) + " % 4";
      case 8:
      case 9:
        return scalar(depth - 1, tables);
      case 10: {
        const std::string test = condition(depth, tables);
        return "case when " + test + " then 1 when not (" + test + ") then 0 end";
      }
      default:
        return column(tables);
    }
  }

  std::string scalar(int depth, const text_row& outer) {
    const std::string own = alias();
    const std::string rows = " from " + source(depth, outer) + ' ' + own +
                             (below(5) == 0 ? "" : " where " + link({own}, outer));
    if (below(4) == 0) {
      return "(select " + own + ".b" + rows + " order by " + direction("1") + " limit 1" +
             one_of({"", " offset 1"}) + ')';
    }
    return "(select " + aggregate({own}) + one_of({"", "", " + 1", " + " + column(outer)}) + rows +
           one_of({"", "", "", " having count(*) < 20"}) + ')';
  }

  std::string aggregate(const text_row& tables) {
    return below(4) == 0
               ? "count(*)"
               : one_of({"sum(", "min(", "max(", "count(", "count(distinct ", "sum(distinct "}) +
                     column(tables) + ')' +
                     (below(6) == 0 ? " filter (where " + column(tables) + " > 4)" : "");
  }

  /// A condition between two sets of tables, which mostly has an equality.
  std::string link(const text_row& left, const text_row& right) {
    std::string key = below(6) == 0 ? one_of(left) + ".a = " + one_of(right) + ".b"
                                    : one_of(left) + ".b = " + one_of(right) + ".b";
    const auto test = [&] { return column(left) + ' ' + comparison() + ' ' + column(right); };
    switch (below(10)) {
      case 0:
        return key + " and " + test();
      case 1:
        return key + " and " + condition(0, both(left, right));
      case 2:
        return "((" + key + " and " + condition(0, left) + ") or (" + condition(0, right) +
               " and " + key + "))";
      case 3:
        return one_of(left) + ".b {is not distinct from|is} " + one_of(right) + ".b and " +
               one_of(left) + ".s = " + one_of(right) + ".s";
      case 4:
        return one_of(left) + ".b between " + one_of(right) + ".a and " + one_of(right) +
               ".a + 1 and " + test();
      default:
        return key;
    }
  }

  std::string condition(int depth, const text_row& tables) {
    switch (below(depth > 0 ? 12 : 6)) {
      case 0:
        return column(tables) + one_of({" is null", " is not null", " in (1, 2, 7)",
                                        " not in (1, null)", " between 2 and 30"});
      case 1:
        return one_of(tables) + ".s " + one_of({"like 'y%'", "<> 'x'", "= 'y'", "> 'xx'"});
      case 2:
        return '(' + condition(depth, tables) + one_of({" and ", " or ", " or not "}) +
               condition(0, tables) + ')';
      case 3:
        return column(tables) + ' ' + comparison() + ' ' + std::to_string(below(12));
      case 6:
      case 7:
      case 8:
      case 9:
        return subquery_test(depth - 1, tables);
      default:
        return number(depth, tables) + ' ' + comparison() + ' ' + number(0, tables);
    }
  }

  std::string subquery_test(int depth, const text_row& outer) {
    const std::string own = alias();
    const std::string rows =
        " from " + source(depth, outer) + ' ' + own + " where " +
        (below(3) == 0 ? condition(depth, {own})
                       : link({own}, outer) +
                             (below(3) == 0 ? " and " + condition(depth, both(outer, {own})) : ""));
    const std::string value = column(outer);
    const std::string inner = column({own});
    if (below(3) == 0) {
      return one_of({"", "not "}) + "exists (select *" + rows + ')';
    }
    if (below(3) > 0) {
      return value + one_of({" in", " not in"}) + " (select " + inner + rows + ')';
    }
    const std::string sign = comparison();
    const std::string test = " and (" + value + ' ' + sign + ' ' + inner + ')';
    const bool is_all = below(2) == 0;
    return '{' + value + ' ' + sign + (is_all ? " all" : " any") + " (select " + inner + rows +
           ")|case when exists (select 1" + rows + test + (is_all ? " = 0) then 0" : ") then 1") +
           " when exists (select 1" + rows + test + " is null) then null else " +
           (is_all ? "1" : "0") + " end}";
  }

  std::string source(int depth, const text_row& outer) {
    return depth > 0 && below(2) == 0 ? '(' + query(depth - 1, outer) + ')' : base_table();
  }

  std::string select(int depth, const text_row& outer) {
    text_row own{alias()};
    std::string from = " from " + source(depth, outer) + ' ' + own[0];
    std::string where = outer.empty() || below(3) == 0 ? "" : link(own, outer) + " and ";
    const bool has_commas = below(3) == 0;
    for (std::size_t more = std::vector<std::size_t>{0, 0, 0, 1, 1, 2, 3}[below(7)]; more > 0;
         --more) {
      const std::string next = alias();
      const std::string kind = has_commas ? ", "
                                          : one_of({" join ", " left join ", " right join ",
                                                    outer.empty() ? " full join " : " left join "});
      from.append(kind).append(source(depth - 1, outer)).append(" ").append(next);
      has_commas ? where.append(link(own, {next})).append(" and ")
                 : from.append(" on ").append(link(own, {next}));
      own.push_back(next);
    }
    from += " where " + where + (below(3) == 0 ? "true" : condition(depth, both(own, outer)));

    const std::string text = one_of(own) + ".s";
    if (below(4) == 0) {
      const std::string key = number(0, own);
      return "select " + key + " as a, " + aggregate(own) + " as b, " + text + " as s" + from +
             " group by 1, " + text +
             one_of({"", "", " having " + aggregate(own) + " > 1",
                     " having count(*) >= (select count(*) from t1 where t1.s = " + text +
                         " and t1.a = 1)"});
    }
    return one_of({"select ", "select ", "select distinct "}) + number(depth, both(own, outer)) +
           " as a, " + column(own) + " as b, " + text + " as s" + from;
  }

  std::string partition(const std::string& own) {
    return one_of(
        {"", "partition by " + own + ".a ", "partition by " + own + ".s, " + own + ".a % 2 "});
  }

  std::string frame(const std::string& unit) {
    const text_row edges{"unbounded preceding", "900 preceding", "3 preceding",
                         "1 preceding",         "current row",   "0 following",
                         "2 following",         "700 following", "unbounded following"};
    const std::size_t start = below(edges.size() - 1);
    const std::size_t least = std::max<std::size_t>(1, start);
    return unit + " between " + edges[start] + " and " + edges[least + below(edges.size() - least)];
  }

  /// It has no min and max over frames that slide, which SQLite 3.40 can get wrong.
  std::string window_call(const std::string& own) {
    const std::string peers =
        " over (" + partition(own) + "order by " + direction(own + one_of({".a", ".b", ".c"}));
    const std::string total = peers + ", " + own + ".id";
    const std::string sum = one_of({"sum(" + own + ".b)", "count(*)", "count(" + own + ".s)"});
    return one_of(
        {one_of({"rank()", "dense_rank()", "min(" + own + ".b)", sum}) + peers + ')',
         one_of({"row_number()", "ntile(7)", "lag(" + own + ".b, 3, -1)", "lead(" + own + ".a)"}) +
             total + ')',
         sum + peers + ' ' + frame(one_of({"range", "groups"})) + ')',
         sum + total + ' ' + frame("rows") + ')',
         one_of({sum, "max(" + own + ".b)"}) + " over (" + partition(own) + ')'});
  }

  random_engine random_;
  std::size_t tables_;
  int aliases_ = 0;
};

}  // namespace test
