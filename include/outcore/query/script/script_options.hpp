// The settings with which statements are run.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <outcore/io/endpoint.hpp>
#include <outcore/query/plan/scan_files.hpp>
#include <vector>

namespace outcore::query {

/// Set these with designated initializers, as in `{.directory = "data"}`.
struct script_options {
  /// The directory of the file that `LOAD t` reads and `EXPORT t` writes. Empty means the working
  /// directory. A relative path in a statement always starts from the working directory.
  std::filesystem::path directory{};

  /// Where PRINT, LIST TABLES, EXPLAIN and `EXPORT t TO '-'` write. Each statement opens the output
  /// again, so a stream gets the output of all statements, and a file keeps only that of the last.
  output_endpoint output = standard_output;

  /// The options for LOAD. If `has_header` is false, EXPORT writes no header either.
  csv::read_options reading{};

  /// For EXPORT, as in `csv::write_options`.
  bool spreadsheet_safe = false;

  run_options values{};

  /// If set, this is called before a file is loaded or written. It may refuse the file by throwing.
  std::function<void(const std::filesystem::path&, bool is_written)> on_file{};

  /// If set, it gives the files that the path of a LOAD stands for, such as those that match a
  /// pattern.
  std::function<std::vector<std::filesystem::path>(const std::filesystem::path&)> find_files{};

  /// For EXPORT. By default, a table has the delimiter that it was loaded with.
  std::optional<char> output_delimiter{};

  /// Opens the files of a LOAD.
  file_scanner scanner = scan_files;

  /// If set, EXPORT calls this function first. It returns the number of rows if it has written the
  /// table. If it returns nothing, EXPORT writes Parquet for a name that ends in .parquet, and CSV
  /// for any other.
  std::function<std::optional<std::uint64_t>(const plan&, const std::filesystem::path&)> exporter{};

  /// `EXPORT t` with no path writes the file t with this extension.
  std::string export_extension = ".csv";
};

}  // namespace outcore::query
