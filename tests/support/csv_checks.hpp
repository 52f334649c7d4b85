// Tables as plain strings, and helpers that convert them to and from CSV.
#pragma once

#include <outcore/csv.hpp>
#include <sstream>
#include <string>
#include <vector>

#include "support/helpers.hpp"

namespace test {

using text_row = std::vector<std::string>;
using text_table = std::vector<text_row>;

inline text_table cells_of(const oc::stream<oc::row>& rows) {
  text_table table;
  for (const oc::row& cells : rows) {
    table.emplace_back(cells.begin(), cells.end());
  }
  return table;
}

inline std::vector<oc::row> rows_of(const text_table& table) {
  std::vector<oc::row> rows(table.size());
  for (std::size_t index = 0; index < table.size(); ++index) {
    for (const std::string& cell : table[index]) {
      rows[index].push_back(cell);
    }
  }
  return rows;
}

inline std::string as_csv(oc::context& ctx, const text_row& header, const text_table& table,
                          const oc::csv::write_options& options = {}) {
  std::ostringstream text;
  CHECK(oc::csv::write(ctx, header, rows_of(table), text, options) == table.size());
  return text.str();
}

/// Makes CSV files with given contents, and collects the warnings from reading them.
struct csv_files {
  scratch_directory directory;
  oc::context ctx;
  std::vector<std::string> warnings;

  explicit csv_files(oc::context_options options = {.memory = 8_MiB, .threads = 2})
      : ctx(std::move(options)) {}

  oc::csv::warning_function listener() {
    return [this](const oc::csv::warning& said) { warnings.push_back(said.message); };
  }

  oc::csv::reader open(std::string_view content, oc::csv::read_options options = {}) {
    const std::string name = "t" + std::to_string(directory.entries()) + ".csv";
    write_file(directory / name.c_str(), content);
    options.on_warning = listener();
    return {ctx, directory / name.c_str(), std::move(options)};
  }

  /// Reads `content` as CSV, and returns the header followed by the rows.
  text_table read(std::string_view content, oc::csv::read_options options = {}) {
    const oc::csv::reader file = open(content, std::move(options));
    text_table table = cells_of(file);
    table.insert(table.begin(), file.columns());
    return table;
  }

  /// Whether there has been exactly one warning since the last call, and it contains `part`.
  bool warned(std::string_view part) {
    const std::vector<std::string> said = std::exchange(warnings, {});
    return said.size() == 1 && contains(said.front(), part);
  }
};

/// The setting that `action` asks for by throwing `unclear_input`. Empty if it does not throw.
template <class Action>
std::optional<oc::csv::setting> setting_needed(const Action& action) {
  try {
    action();
  } catch (const oc::csv::unclear_input& failure) {
    return failure.needed();
  }
  return std::nullopt;
}

}  // namespace test
