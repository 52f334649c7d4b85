// Uses SQLite as the reference that the results of queries are compared with.
#pragma once

#include <sqlite3.h>

#include <array>
#include <charconv>
#include <cstdlib>
#include <memory>

#include "support/csv_checks.hpp"

namespace test {

/// Returns `table` with every number rewritten in one format, to nine significant digits.
inline text_table with_numbers_respelt(text_table table) {
  for (std::string& cell : table | std::views::join) {
    char* end = nullptr;
    // libc++ 19 has no from_chars for double.
    const double number = std::strtod(cell.c_str(), &end);
    if (cell.find_first_of("-.0123456789") == 0 && end == cell.data() + cell.size()) {
      std::array<char, 32> text{};
      cell.assign(
          text.data(),
          std::to_chars(text.begin(), text.end(), number + 0.0, std::chars_format::general, 9).ptr);
    }
  }
  return table;
}

class sqlite_model {
 public:
  /// Turns off SQLite's flattening of subqueries. In version 3.40, that loses the WHERE of one side
  /// of a UNION ALL whose other side has a right join.
  sqlite_model() {
    constexpr unsigned query_flattener = 1;
    REQUIRE(sqlite3_open(":memory:", &database_) == SQLITE_OK);
    sqlite3_test_control(SQLITE_TESTCTRL_OPTIMIZATIONS, database_, query_flattener);
  }
  sqlite_model(const sqlite_model&) = delete;
  sqlite_model& operator=(const sqlite_model&) = delete;
  ~sqlite_model() { sqlite3_close(database_); }

  /// Runs `sql` and returns its rows. NULL becomes an empty cell.
  text_table run(const std::string& sql) {
    text_table table;
    const auto add_row = [](void* target, int count, char** cells, char** /*names*/) {
      text_row& added = static_cast<text_table*>(target)->emplace_back();
      for (const char* cell : std::span(cells, static_cast<std::size_t>(count))) {
        added.emplace_back(cell == nullptr ? "" : cell);
      }
      return 0;
    };
    if (sqlite3_exec(database_, sql.c_str(), add_row, &table, nullptr) != SQLITE_OK) {
      FAIL(sql << ": " << std::string(sqlite3_errmsg(database_)));
    }
    return table;
  }

  /// Creates a table whose columns have no declared type. A cell that starts like a number is
  /// inserted as a number. No cell may contain an apostrophe.
  void create(const std::string& name, const std::string& columns, const text_table& table) {
    std::string sql = "CREATE TABLE " + name + '(' + columns + ");";
    for (const text_row& cells : table) {
      sql += "INSERT INTO " + name + " VALUES(";
      for (const std::string& cell : cells) {
        sql += (cell.empty() ? "NULL"
                             : (cell[0] >= '-' && cell[0] <= '9' ? cell : '\'' + cell + '\'')) +
               ',';
      }
      sql.replace(sql.size() - 1, 1, ");");
    }
    run(sql);
  }

 private:
  sqlite3* database_ = nullptr;
};

}  // namespace test
