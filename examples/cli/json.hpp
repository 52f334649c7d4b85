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

  /// For each column, what expressions take it for. Strings that are all dates are not just text.
  std::vector<outcore::query::value_type> types;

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

/// Writes rows that tell the empty string from null, and returns their number. A cell of a column
/// with no type is a number or a boolean if JSON spells it so. `may_be_grouped` says for each
/// column whether 1.250 may mean a thousand and more there, and so must stay a string. In
/// a column with no type, the `null_markers` become null.
std::uint64_t write_json_lines(outcore::context& ctx,
                               const std::vector<outcore::parquet::column>& columns,
                               const std::vector<bool>& may_be_grouped,
                               const std::vector<std::string>& null_markers,
                               const outcore::stream<outcore::row>& rows, const std::string& path);

/// json_extract(text, path).
outcore::query::user_function json_extract_function();

}  // namespace cli
