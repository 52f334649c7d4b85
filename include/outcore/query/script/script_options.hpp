// The settings with which statements are run.
#pragma once

#include <filesystem>
#include <functional>
#include <outcore/io/endpoint.hpp>
#include <outcore/query/types/options.hpp>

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
};

}  // namespace outcore::query
