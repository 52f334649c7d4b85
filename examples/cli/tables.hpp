// Opens and writes tables in each format that the command knows: CSV, Parquet and JSON Lines.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <outcore/query.hpp>
#include <string>
#include <variant>
#include <vector>

#include "json.hpp"
#include "request.hpp"

namespace cli {

/// The functions that the command adds to those of the library.
const std::vector<outcore::query::user_function>& command_functions();

/// The files of one table. They all have the format of the first that is not empty.
class table_input {
 public:
  table_input(outcore::context& ctx, const std::vector<std::filesystem::path>& paths,
              const outcore::csv::read_options& options);

  /// These two are null for another format.
  [[nodiscard]] const outcore::csv::reader* csv() const noexcept { return std::get_if<0>(&files_); }
  [[nodiscard]] const outcore::parquet::reader* parquet() const noexcept {
    return std::get_if<1>(&files_);
  }

  [[nodiscard]] std::string name() const;

  /// Whether the files have neither columns nor rows. JSON objects without members are rows.
  [[nodiscard]] bool is_empty() const;

  /// One plan for all files, or with `is_apart`, one for each.
  [[nodiscard]] std::vector<outcore::query::plan> scans(bool is_apart) const;

 private:
  outcore::context* ctx_;
  std::size_t count_;
  std::variant<outcore::csv::reader, outcore::parquet::reader, json_table> files_;
};

/// The `file_scanner` for SQL and for statements.
outcore::query::plan scan_table(outcore::context& ctx,
                                const std::vector<std::filesystem::path>& paths,
                                const outcore::csv::read_options& options);

/// The format that the request names, or else the one that the extension of `path` stands for.
file_format output_format(const request& asked, const std::filesystem::path& path);

/// Runs `result`, and writes it to `path` as Parquet or JSON Lines. Returns the number of rows. If
/// the output is to be CSV, it does nothing and returns no value.
std::optional<std::uint64_t> write_unless_csv(outcore::context& ctx, const request& asked,
                                              const outcore::query::plan& result,
                                              const std::filesystem::path& path);

}  // namespace cli
