// Random scripts, each statement of which SQLite takes too, with the file reopened in between.
#include <map>

#include "support/script_checks.hpp"
#include "support/sqlite_model.hpp"

namespace {

using namespace test;

/// After each statement, a table has the same rows in both, in the same order. A column's name
/// starts with n if it holds only numbers.
class random_script {
 public:
  random_script(std::uint64_t seed, oc::context_options options)
      : bench_(std::move(options)), random_(seed) {
    bench_.reopen();
    load();
  }

  void step() {
    using statement = void (random_script::*)();
    using self = random_script;
    (this->*one_of<statement>({&self::load, &self::sort, &self::order, &self::select, &self::select,
                               &self::project, &self::group, &self::distinct, &self::limit,
                               &self::join, &self::join, &self::index, &self::index, &self::insert,
                               &self::insert, &self::erase, &self::erase, &self::clear}))();
    if (random_() % 4 == 0) {
      bench_.reopen();
      check(any_table());
    }
  }

  int index_scans = 0;

 private:
  template <class T = std::string>
  T one_of(const std::vector<T>& choices) {
    return choices[random_() % choices.size()];
  }

  std::string any_table() { return one_of(bench_.tables->names()); }
  std::string target() { return one_of({"a", "b", "c", "d"}); }
  text_row columns(const std::string& table) {
    return bench_.tables->summary(table).columns.names();
  }
  std::string column(const std::string& table) { return one_of(columns(table)); }
  std::string new_name(char kind) { return kind + std::to_string(++names_); }
  std::string comparison() {
    return one_of({" == ", " == ", " != ", " < ", " <= ", " > ", " >= "});
  }

  std::string number(const std::string& table) {
    text_row names = columns(table);
    std::erase_if(names, [](const std::string& name) { return name[0] != 'n'; });
    return names.empty() ? "2.5" : one_of(names);
  }

  /// As a literal. Each value has one spelling.
  std::string value_for(const std::string& name) {
    if (name[0] == 'n' || random_() % 4 == 0) {
      return one_of({"", "", "-"}) + std::to_string(1 + (random_() % 300)) +
             one_of({"", "", ".25"});
    }
    return '\'' + std::string(one_of<std::size_t>({1, 30, 120}), 'x') +
           one_of({"", "a", "B", "é", ",", "\""}) + std::to_string(random_() % 30) + '\'';
  }

  void check(const std::string& table) {
    REQUIRE(with_numbers_respelt(bench_.rows(table)) ==
            with_numbers_respelt(model_.run("SELECT * FROM " + table + " ORDER BY rowid")));
  }

  void both(const std::string& table, const std::string& statement, const std::string& sql) {
    CAPTURE(statement);
    index_scans += contains(bench_.run("EXPLAIN " + statement), "index scan") ? 1 : 0;
    bench_.run(one_of({"", "", "explain analyze "}) + statement);
    model_.run(sql.starts_with("SELECT")
                   ? "CREATE TABLE new(" + joined_with(columns(table), ",") +
                         "); INSERT INTO new " + sql + "; DROP TABLE IF EXISTS " + table +
                         "; ALTER TABLE new RENAME TO " + table
                   : sql);
    check(table);
  }

  void assign(const std::string& query, const std::string& sql) {
    const std::string table = target();
    both(table, table + " <- " + query, sql);
  }

  void load() {
    const text_row header{new_name('n'), new_name('n'), new_name('m')};
    text_table table(one_of<std::size_t>({0, 7, 400, 2500, 2500}));
    for (text_row& cells : table) {
      for (const std::string& name : header) {
        std::erase(cells.emplace_back(random_() % 20 == 0 ? "" : value_for(name)), '\'');
      }
    }
    const std::string name = target();
    bench_.load(name, header, table);
    model_.run("DROP TABLE IF EXISTS " + name);
    model_.create(name, joined_with(header, ","), table);
    bench_.run("INDEX ON " + column(name) + " FROM " + name);
    for (int change = 0; change < 2; ++change) {
      insert_into(name);
      erase_from(name);
    }
  }

  static std::string ordered_by(const text_row& keys) {
    return " ORDER BY " + joined_with(keys, " NULLS LAST, ") + " NULLS LAST";
  }

  void sort() {
    const std::string table = any_table();
    const text_row keys{column(table), column(table)};
    const text_row ways{one_of({"ASC", "desc"}), one_of({"asc", "DESC"})};
    both(table,
         "SORT " + table + " BY " + joined_with(keys, ", ") + " IN " + joined_with(ways, ", "),
         "SELECT * FROM " + table + ordered_by({keys[0] + ' ' + ways[0], keys[1] + ' ' + ways[1]}) +
             ", rowid");
  }

  void order() {
    const std::string table = any_table();
    const std::string key = column(table) + one_of({"", " ASC", " DESC"});
    assign("ORDER BY " + key + " ON " + table,
           "SELECT * FROM " + table + ordered_by({key}) + ", rowid");
  }

  /// It leans toward the columns that have an index.
  std::string condition(const std::string& table, int depth) {
    const query::table_summary summary = bench_.tables->summary(table);
    const std::string name = summary.indexed_columns.empty() || random_() % 4 == 0
                                 ? column(table)
                                 : summary.columns[one_of(summary.indexed_columns)].name;
    switch (random_() % (depth == 0 ? 6 : 9)) {
      case 0:
        return name + one_of({" IS NULL", " IS NOT NULL", " IN (3, 7.25, 200)"});
      case 1:
        return value_for(name) + comparison() + name;
      case 2:
        return name + " >= 20 AND " + name + " < " + std::to_string(random_() % 26);
      case 6:
        return number(table) + " * 2" + comparison() + column(table);
      case 7:
      case 8:
        return one_of({"(", "(", "NOT ("}) + condition(table, depth - 1) +
               one_of({" AND ", " or "}) + condition(table, depth - 1) + ')';
      default:
        return name + comparison() + value_for(name);
    }
  }

  void select() {
    const std::string table = any_table();
    const std::string test = condition(table, static_cast<int>(random_() % 3));
    assign("SELECT " + test + " FROM " + table, "SELECT * FROM " + table + " WHERE " + test);
  }

  void project() {
    const std::string table = any_table();
    const std::string kept = column(table);
    const std::string terms = kept + " AS " + new_name(kept[0]) + ", " + number(table) + " * 2 - " +
                              number(table) + " AS " + new_name('n');
    assign("PROJECT " + terms + " FROM " + table, "SELECT " + terms + " FROM " + table);
  }

  void group() {
    const std::string table = any_table();
    text_row keys = columns(table);
    std::ranges::shuffle(keys, random_);
    keys.resize(std::min<std::size_t>(keys.size(), 1 + (random_() % 2)));
    const std::string by = joined_with(keys, ", ");
    const std::string results = "COUNT(*) AS " + new_name('n') + ", SUM(" + number(table) +
                                ") AS " + new_name('n') + one_of({", MIN(", ", max("}) +
                                number(table) + ") AS " + new_name('n');
    const std::string having = random_() % 2 == 0 ? "" : " HAVING AVG(" + number(table) + ") > 30";
    assign("GROUP BY " + by + " FROM " + table + having + " RETURN " + results,
           "SELECT " + by + ", " + results + " FROM " + table + " GROUP BY " + by + having +
               ordered_by(keys));
  }

  void distinct() {
    const std::string table = any_table();
    assign("DISTINCT " + table, "SELECT DISTINCT * FROM " + table + ordered_by(columns(table)));
  }

  void limit() {
    const std::string table = any_table();
    const std::string count = one_of({"0", "9", "60", "1000"});
    assign("LIMIT " + count + " FROM " + table, "SELECT * FROM " + table + " LIMIT " + count);
  }

  /// The right side is a new table with few rows, and the result is sorted to be compared.
  void join() {
    const std::string left = any_table();
    const std::string source = any_table();
    const std::string kept = column(source);
    const std::string name = new_name(kept[0]);
    const std::string relation = one_of({comparison(), comparison(), ", ", ""});
    const bool is_equality = relation == " == " || relation == ", ";
    const std::string count =
        std::to_string((is_equality ? 60'000 : 5000) / (1 + bench_.count(left)) % 900);
    if (columns(left).size() > 6) {
      return;
    }
    bench_.run("side <- PROJECT " + kept + " AS " + name + " FROM " + source);
    bench_.run("side <- LIMIT " + count + " FROM side");

    const std::string key = column(left);
    const std::string how =
        one_of({"", " USING MERGE", " using loop", is_equality ? " USING HASH" : ""});
    bench_.run(relation.empty()
                   ? "side <- CROSS " + left + ", side"
                   : "side <- JOIN " + left + ", side ON " + key + relation + name + how);
    const text_row all = columns("side");
    assign("ORDER BY " + joined_with(all, ", ") + " ON side",
           "SELECT * FROM " + left + ", (SELECT " + kept + " AS " + name + " FROM " + source +
               " LIMIT " + count + ')' +
               (relation.empty() ? "" : " WHERE " + key + (is_equality ? " = " : relation) + name) +
               ordered_by(all));
    bench_.run("CLEAR side");
  }

  void index() {
    const std::string table = any_table();
    bench_.run("index on " + column(table) + " from " + table);
  }

  void insert() { insert_into(any_table()); }
  void erase() { erase_from(any_table()); }

  void insert_into(const std::string& table) {
    text_row rows(1 + (random_() % 20));
    for (std::string& text : rows) {
      text_row cells = columns(table);
      for (std::string& cell : cells) {
        cell = random_() % 10 == 0 ? "NULL" : value_for(cell);
      }
      text = '(' + joined_with(cells, ", ") + ')';
    }
    const std::string statement = "INSERT INTO " + table + " VALUES " + joined_with(rows, ", ");
    both(table, statement, statement);
  }

  void erase_from(const std::string& table) {
    const std::string statement = "DELETE FROM " + table + " WHERE " + condition(table, 1);
    both(table, statement, statement);
  }

  void clear() {
    const std::string table = any_table();
    bench_.run("CLEAR " + table);
    model_.run("DROP TABLE " + table);
    REQUIRE(!bench_.tables->contains(table));
    load();
  }

  workbench bench_;
  sqlite_model model_;
  random_engine random_;
  int names_ = 0;
};

}  // namespace

TEST_CASE("scripts: random ones give what SQLite does, with reopening in between") {
  int index_scans = 0;
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    random_script script(
        seed, std::array<oc::context_options, 3>{
                  ten_buffers, {.memory = 64_KiB, .page_size = 512}, {.memory = 4_MiB}}[seed % 3]);
    for (int step = 0; step < 100; ++step) {
      script.step();
    }
    index_scans += script.index_scans;
  }
  CHECK(index_scans > 15);
}
