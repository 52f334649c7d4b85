// JSON Lines in and out: a table with one object on each line, whose members are its columns.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <outcore/query.hpp>
#include <string>
#include <vector>

namespace cli {

/// Some files that are read as one table.
struct json_table {
  std::string name;

  /// A column has a type if all its values are strings, all are booleans, or all are nested.
  std::vector<outcore::parquet::column> columns;

  /// The type of each column in expressions. A column whose strings are all ISO dates has the type
  /// `any` instead of `text`, so that its cells can be read as dates.
  std::vector<outcore::query::value_type> types;

  /// For each column, whether all its values are numbers or null.
  std::vector<bool> is_numeric;

  /// Gives some columns of the rows of the files from `first` up to `last`. The columns may include
  /// `csv::line_number`. The rows tell the empty string from null.
  std::function<outcore::stream<outcore::row>(std::size_t first, std::size_t last,
                                              std::vector<std::size_t> columns)>
      select;

  /// Gives the file and the line for a row's number.
  std::function<std::string(std::uint64_t)> locate;
};

/// Reads all lines once, to check them and to find the columns. The lines of a pipe are kept in
/// temporary space.
json_table read_json_lines(outcore::context& ctx, const std::vector<std::filesystem::path>& paths,
                           const outcore::csv::read_options& options);

/// Writes rows that tell the empty string from null, and returns their number. In a column with no
/// type, a cell is written as a number or a boolean if it is spelt as one in JSON, and the
/// `null_markers` become null. `may_be_grouped` says for each column whether 1.250 may mean 1250
/// there. Such a cell stays a string.
std::uint64_t write_json_lines(outcore::context& ctx,
                               const std::vector<outcore::parquet::column>& columns,
                               const std::vector<bool>& may_be_grouped,
                               const std::vector<std::string>& null_markers,
                               const outcore::stream<outcore::row>& rows, const std::string& path);

/// json_extract(text, path).
outcore::query::user_function json_extract_function();

}  // namespace cli
