// Random plans on random tables, each step of which SQLite takes too.
#include "support/script_checks.hpp"
#include "support/sqlite_model.hpp"

namespace {

using namespace test;

/// A plan, and the table in which SQLite has its result. A column's name starts with n if it holds
/// only numbers, and no other relation has it.
struct relation {
  query::plan plan;
  std::string table;
};

class random_plans {
 public:
  random_plans(std::uint64_t seed, oc::context_options options)
      : files(std::move(options)), random_(seed) {}

  relation make(int steps) {
    if (steps == 0) {
      return scan(one_of<std::size_t>({0, 5, 300, 1500, 1500}));
    }
    const relation input = make(steps - 1);
    switch (random_() % 8) {
      case 0:
        return where(input);
      case 1:
        return select(input);
      case 2:
        return group(input);
      case 3:
        return derive(input.plan.distinct(), "SELECT DISTINCT * FROM " + input.table);
      case 4:
        return top(input);
      default:
        return join(input);
    }
  }

  /// SQLite's sort is made stable by the order of its rows.
  void check_stable_sort() {
    const relation input = scan(3000);
    const auto [keys, order] = order_of({any_column(input), any_column(input)});
    CHECK(with_numbers_respelt(files.run(input.plan.sort({keys}))) ==
          with_numbers_respelt(model.run("SELECT * FROM " + input.table + order + ", rowid")));
  }

  query_files files;
  sqlite_model model;

 private:
  template <class T = std::string>
  T one_of(const std::vector<T>& choices) {
    return choices[random_() % choices.size()];
  }

  std::string new_name(char kind) { return kind + std::to_string(++names_); }
  std::string any_column(const relation& input) { return one_of(input.plan.columns().names()); }

  std::string number(const relation& input) {
    text_row names = input.plan.columns().names();
    std::erase_if(names, [](const std::string& name) { return name[0] != 'n'; });
    return names.empty() ? "2" : one_of(names);
  }

  /// Quarters are exact in SQLite too, and each value has one spelling.
  relation scan(std::size_t count) {
    const text_row header{new_name('n'), new_name('n'), new_name('m'), new_name('t')};
    text_table table(count);
    for (text_row& cells : table) {
      cells = {std::to_string(random_() % 400),
               one_of({"", "-"}) + std::to_string(1 + (random_() % 12)) + one_of({"", ".25", ".5"}),
               one_of({"2", "10", "-3", "a", "B", "a,b", "\"q\"", "x\ny", "é"}),
               std::string(40 + (random_() % 60), static_cast<char>('a' + (random_() % 3)))};
      cells[random_() % 4] = random_() % 3 == 0 ? "" : cells[0];
    }
    const std::string name = new_name('r');
    model.create(name, joined_with(header, ","), table);
    return {files.scan(as_csv(files.ctx, header, table)), name};
  }

  relation derive(query::plan plan, const std::string& sql) {
    const std::string name = new_name('r');
    model.run("CREATE TABLE " + name + '(' + joined_with(plan.columns().names(), ",") +
              "); INSERT INTO " + name + ' ' + sql);
    return {std::move(plan), name};
  }

  std::string comparison() { return one_of({" = ", " != ", " < ", " <= ", " > ", " >= "}); }

  /// An expression whose value is a number.
  std::string formula(const relation& input, int depth) {
    const auto part = [&] { return formula(input, depth - 1); };
    switch (depth == 0 ? 0 : random_() % 6) {
      case 0:
        return number(input);
      case 1:
        return "abs(" + part() + ')';
      case 2:
        return one_of({"coalesce(", "nullif("}) + part() + ", " +
               one_of<std::string>({part(), "2"}) + ')';
      case 3:
        return "case when " + any_column(input) + comparison() + "7 then " + part() +
               one_of<std::string>({"", " else " + part()}) + " end";
      case 4:
        return "round(" + part() + ')';
      default:
        return '(' + part() + " + " + part() + ')';
    }
  }

  std::string condition(const relation& input, int depth) {
    switch (random_() % (depth == 0 ? 7 : 11)) {
      case 0:
        return any_column(input) + one_of({" is null", " is not null"});
      case 1:
        return any_column(input) + comparison() + any_column(input);
      case 2:
        return any_column(input) + comparison() + one_of({"2", "-3.5", "200"});
      case 3:
        return number(input) + " - 2 * " + number(input) + comparison() + "7";
      case 4:
        return formula(input, 2) + one_of({" between ", " not between "}) + "-3 and " +
               formula(input, 1);
      case 5: {
        const std::string column = any_column(input);
        return column + one_of({" in ", " not in "}) + "(1, 2, -3, 4.5, 5, 6, 7, 200, 201" +
               (column[0] == 'n' ? "" : ", 'a', 'é'") + one_of({")", ", null)"});
      }
      case 6:
        return any_column(input) + one_of({" is distinct from ", " is not distinct from "}) +
               any_column(input);
      case 7:
        return "not (" + condition(input, depth - 1) + ')';
      default:
        return '(' + condition(input, depth - 1) + one_of({" and ", " or "}) +
               condition(input, depth - 1) + ')';
    }
  }

  relation where(const relation& input) {
    const std::string test = condition(input, 2);
    return derive(input.plan.where(test), "SELECT * FROM " + input.table + " WHERE " + test);
  }

  std::string renamed(const std::string& value, const std::string& column) {
    return value + " as " + new_name(column[0]);
  }

  relation select(const relation& input) {
    const std::string first = any_column(input);
    const std::string second = any_column(input);
    const std::string terms = joined_with(
        {renamed(first, first), renamed(second, second),
         renamed(number(input) + one_of({" + ", " - ", " * -"}) + formula(input, 2), "n")},
        ", ");
    return derive(input.plan.select({terms}), "SELECT " + terms + " FROM " + input.table);
  }

  relation group(const relation& input) {
    text_row keys{any_column(input), any_column(input)};
    keys.resize(keys[0] == keys[1] ? 1 : random_() % 3);
    const std::string extreme = any_column(input);
    const text_row results{renamed("count(*)", "n"),
                           renamed("count(" + any_column(input) + ')', "n"),
                           renamed("count(distinct " + any_column(input) + ')', "n"),
                           renamed("sum(0 + " + number(input) + ')', "n"),
                           renamed(one_of({"min(", "max("}) + extreme + ')', extreme)};
    const std::string having = one_of({"count(*) >= 0", "avg(0 + " + number(input) + ") > 1.5"});

    const std::string by = joined_with(keys, ",");
    return derive(
        input.plan.group({keys.begin(), keys.end()}, {results.begin(), results.end()}, having),
        "SELECT " + (keys.empty() ? "" : by + ',') + joined_with(results, ",") + " FROM " +
            input.table + (keys.empty() ? "" : " GROUP BY " + by) + " HAVING " + having);
  }

  /// The keys of a plan, and the clause of SQL.
  std::pair<std::string, std::string> order_of(text_row keys) {
    text_row terms;
    for (std::string& key : keys) {
      const std::string direction = one_of({"asc", "desc"});
      terms.push_back(joined_with({key, direction, "NULLS LAST"}, " "));
      key += ':' + direction;
    }
    return {joined_with(keys, ","), " ORDER BY " + joined_with(terms, ",")};
  }

  relation top(const relation& input) {
    text_row columns = input.plan.columns().names();
    std::ranges::shuffle(columns, random_);
    const auto [keys, order] = order_of(columns);
    const auto count = one_of<std::uint64_t>({1, 20, 1000});
    return derive(input.plan.sort({keys}).limit(count),
                  "SELECT * FROM " + input.table + order + " LIMIT " + std::to_string(count));
  }

  /// Old versions of SQLite have no right or full join.
  static std::string join_sql(const relation& left, const relation& right, const std::string& on,
                              oc::join_kind kind) {
    using enum oc::join_kind;
    const auto exists = [&](const relation& side) {
      return " EXISTS (SELECT 1 FROM " + side.table + " WHERE " + on + ')';
    };
    if (kind == semi || kind == anti) {
      return "SELECT * FROM " + left.table + (kind == anti ? " WHERE NOT" : " WHERE") +
             exists(right);
    }
    const std::string nulls = joined_with(text_row(left.plan.columns().size(), "NULL"), ",");
    return "SELECT * FROM " + left.table +
           (kind == left_outer || kind == full_outer ? " LEFT" : "") + " JOIN " + right.table +
           " ON " + on +
           (kind == right_outer || kind == full_outer
                ? " UNION ALL SELECT " + nulls + ", * FROM " + right.table + " WHERE NOT" +
                      exists(left)
                : "");
  }

  /// One whose result would be large is left out.
  relation join(const relation& left) {
    const relation right = make(static_cast<int>(random_() % 2));
    text_row keys(one_of<std::size_t>({0, 1, 1, 1, 2, 2}));
    for (std::string& key : keys) {
      key = any_column(left) + one_of({" = ", comparison()}) + any_column(right);
    }
    if (random_() % 4 == 0) {  // An interval join.
      keys.push_back(any_column(left) + one_of({" < ", " <= "}) + any_column(right));
      keys.push_back(any_column(left) + one_of({" > ", " >= "}) + any_column(right));
    }
    const std::string on = keys.empty() ? "1" : joined_with(keys, " and ");
    const auto kind = static_cast<oc::join_kind>(random_() % 6);
    const auto algorithm =
        static_cast<oc::join_algorithm>(contains(on, " = ") ? random_() % 3 : 1 + (random_() % 2));

    const std::string sql = join_sql(left, right, on, kind);
    if (!model.run("SELECT 1 FROM (" + sql + ") LIMIT 1 OFFSET 6000").empty()) {
      return left;
    }
    return derive(left.plan.join(right.plan, {keys.begin(), keys.end()}, {kind, algorithm}), sql);
  }

  random_engine random_;
  int names_ = 0;
};

TEST_CASE("plans: random plans give what SQLite does") {
  std::uint64_t spilled = 0;
  std::uint64_t filled = 0;
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    const std::size_t memory = seed % 5 == 0 ? 16_MiB : 128_KiB;
    random_plans plans(seed, {.memory = memory, .threads = 1 + (seed % 3)});
    const relation result = plans.make(1 + static_cast<int>(seed % 4));
    CAPTURE(seed);
    CAPTURE(to_string(result.plan.explain(plans.files.ctx)));

    const text_table expected = plans.model.run("SELECT * FROM " + result.table);
    CHECK(sorted(with_numbers_respelt(plans.files.run(result.plan))) ==
          sorted(with_numbers_respelt(expected)));
    CHECK(plans.files.ctx.stats().peak_memory <= memory);
    spilled += plans.files.ctx.stats().pages_written > 0 ? 1U : 0U;
    filled += expected.size() > 1 ? 1U : 0U;
  }
  CHECK(spilled > 50);
  CHECK(filled > 100);
}

TEST_CASE("plans: sorts are stable, as SQLite's by row number are") {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    random_plans(seed, {.memory = 80_KiB, .page_size = 8_KiB, .threads = 1}).check_stable_sort();
  }
}

}  // namespace
