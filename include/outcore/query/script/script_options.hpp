// The settings with which statements are run.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <outcore/io/endpoint.hpp>
#include <outcore/query/plan/table_files.hpp>
#include <vector>

namespace outcore::query {

/// Name the settings that you want, in this order.
struct script_options {
  /// Where `LOAD t` and `EXPORT t` have t.csv. Empty means the working directory. A path that a
  /// statement spells out starts from that in any case.
  std::filesystem::path directory{};

  /// For PRINT, LIST TABLES, EXPLAIN and `EXPORT t TO '-'`. Each of them writes it anew, so a
  /// stream gets all their output, and a file that of the last.
  output_endpoint output = standard_output;

  /// For LOAD. Without `has_header`, EXPORT writes none either.
  csv::read_options reading{};

  /// For EXPORT, as in `csv::write_options`.
  bool spreadsheet_safe = false;

  run_options values{};

  /// It is called before a file is loaded or written, and may refuse that by throwing.
  std::function<void(const std::filesystem::path&, bool is_written)> on_file{};

  /// If set, it gives the files that the path of a LOAD stands for, such as those that match a
  /// pattern.
  std::function<std::vector<std::filesystem::path>(const std::filesystem::path&)> find_files{};

  /// For EXPORT. By default, a table has the delimiter that it was loaded with.
  std::optional<char> output_delimiter{};

  /// Opens the files of a LOAD.
  file_scanner scanner = scan_files;

  /// If set, EXPORT offers it each table first. It returns the number of rows if it has written
  /// them. Otherwise a file whose name ends in .parquet gets that format, and any other CSV.
  std::function<std::optional<std::uint64_t>(const plan&, const std::filesystem::path&)> exporter{};

  /// `EXPORT t` with no path writes the file t with this extension.
  std::string export_extension = ".csv";
};

}  // namespace outcore::query
