// The settings and the limits of SQL.
#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <outcore/query/plan/database.hpp>
#include <outcore/query/plan/scan_files.hpp>
#include <string>
#include <vector>

namespace outcore::query {

/// Set these with designated initializers, as in `{.directory = "data"}`. The name of a table is
/// looked for in `tables`, then in `database`, and then in `directory`.
struct sql_options {
  /// Where the table t is a file such as t.csv, t.csv.gz or t.parquet. Empty means the working
  /// directory. A path that a query spells out starts from the working directory in any case.
  std::filesystem::path directory{};

  /// Stored tables, with their indexes. CREATE TABLE needs it.
  std::optional<query::database> database{};

  /// Plans that a query can name as tables, such as the `scan` of a range.
  std::map<std::string, plan> tables{};

  /// As for `plan::with_functions`.
  std::vector<user_function> functions{};

  /// For every file that a query reads.
  csv::read_options reading{};

  /// How the cells of samples are read, and where warnings about the query's text go. A script also
  /// runs CREATE TABLE and EXPLAIN with these.
  run_options values{};

  /// If set, it gives the files that a path in a query stands for, such as those that match a
  /// pattern. It may refuse the path by throwing.
  std::function<std::vector<std::filesystem::path>(const std::filesystem::path&)> find_files{};

  /// Opens the files of a table.
  file_scanner scanner = scan_files;

  /// The extensions of the tables in `directory`, in lower case. In a file's name, the extension of
  /// a compression format may follow, as in t.csv.gz.
  std::vector<std::string> extensions{".csv", ".tsv", ".parquet"};
};

// A statement beyond one of these limits, or beyond `deepest_expression`, is refused.

/// The bytes of a text with one or more statements.
inline constexpr std::size_t longest_sql = std::size_t{1} << 20U;

/// The levels of queries within queries, and of joins in parentheses.
inline constexpr std::size_t deepest_query = 64;

/// The tables of one FROM.
inline constexpr std::size_t most_joined_tables = 64;

/// The SELECTs, rows of VALUES and tables of one statement together.
inline constexpr std::size_t most_query_parts = 2000;

/// The steps, such as joins, sorts and filters, that a row may pass through one after another.
inline constexpr std::size_t longest_plan = 500;

}  // namespace outcore::query
