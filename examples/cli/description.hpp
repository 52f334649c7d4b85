// The report of `outcore describe`.
#pragma once

#include <algorithm>
#include <map>
#include <outcore/query.hpp>
#include <string>
#include <vector>

#include "tables.hpp"

namespace cli {

inline std::string text_of(const outcore::csv::file_dialect& dialect, bool has_header) {
  const std::string delimiter =
      dialect.delimiter == '\t' ? "tab" : std::string{'\'', dialect.delimiter, '\''};
  return "delimiter " + (dialect.is_aligned ? "spaces" : delimiter) + ", quote " +
         (dialect.quote == outcore::csv::no_quote ? "none" : std::string(1, dialect.quote)) +
         (dialect.backslash_escapes ? ", backslash escapes" : "") +
         (has_header ? ", header on line " + std::to_string(dialect.first_line) : ", no header");
}

/// The kind of a column's cells, or if they are of several, how many there are of each.
inline std::string kind_of(const outcore::query::column_description& column) {
  std::vector<std::pair<std::uint64_t, std::string>> kinds{{column.numbers, "number"},
                                                           {column.dates, "date"},
                                                           {column.times, "time"},
                                                           {column.unclear, "unclear"},
                                                           {column.texts, "text"}};
  std::erase_if(kinds, [](const auto& each) { return each.first == 0; });
  outcore::detail::put_largest_first(kinds, [](const auto& each) { return each.first; });
  if (kinds.size() < 2) {
    return kinds.empty() ? "empty" : kinds.front().second;
  }
  return outcore::detail::listed(kinds, [](const auto& each) {
    return each.second + " (" + std::to_string(each.first) + ')';
  });
}

/// The lines about the dialects of some CSV files.
inline std::string dialects_of(const outcore::csv::reader& files, bool has_header) {
  std::map<std::string, std::size_t> dialects;
  for (const outcore::csv::reader& file : files.files()) {
    ++dialects[text_of(file.dialect(), has_header)];
  }
  std::string lines;
  for (const auto& [dialect, count] : dialects) {
    lines.append("dialect  ").append(dialect);
    lines += dialects.size() == 1
                 ? "\n"
                 : " (" + std::to_string(count) + (count == 1 ? " file)\n" : " files)\n");
  }
  return lines;
}

/// The lines of the report about some Parquet files. Drops the columns that cannot be read from
/// `rows`, and names them in those lines.
inline std::string layout_of(const outcore::parquet::reader& files, outcore::query::plan& rows) {
  std::string lines = "format   Parquet, " + std::to_string(files.row_groups()) + " row group(s)\n";
  std::vector<outcore::query::term> readable;
  for (std::size_t index = 0; index < rows.columns().size(); ++index) {
    const outcore::detail::traced_column& column = rows.columns().internals()[index];
    if (column.origin && !files.internals().refusal_of(column.origin_index).empty()) {
      lines.append("left out ")
          .append(outcore::detail::shown(column.name))
          .append(", which is nested or has a type that cannot be read\n");
    } else {
      readable.emplace_back('$' + std::to_string(index + 1));
    }
  }
  rows = readable.size() < rows.columns().size() ? rows.select(readable) : rows;
  return lines;
}

/// Runs `rows`, which come from `files`.
inline std::string report_on(outcore::context& ctx, const table_input& files,
                             outcore::query::plan rows, const request& asked) {
  constexpr std::size_t longest_cell = 40;
  std::string report = "input    " + files.name() + '\n';
  if (files.csv() != nullptr) {
    report += dialects_of(*files.csv(), asked.inputs.front().options.has_header);
  } else {
    report +=
        files.parquet() != nullptr ? layout_of(*files.parquet(), rows) : "format   JSON Lines\n";
  }
  const outcore::query::table_description table = outcore::query::describe(ctx, rows, asked.values);
  report += "rows     " + std::to_string(table.rows) + "\n\n";

  const std::vector<outcore::parquet::column> typed = outcore::query::parquet_columns(rows);
  outcore::detail::text_table columns({"column", "kind", "nulls", "distinct", "least", "greatest"});
  bool has_unclear_cells = false;
  for (const outcore::query::column_description& each : table.columns) {
    const auto& type = typed[outcore::detail::count_between(table.columns.data(), &each)].type;
    columns.add(std::vector{outcore::detail::shortened(each.name, longest_cell),
                            files.parquet() != nullptr && type ? to_string(*type) : kind_of(each),
                            std::to_string(each.nulls), std::to_string(each.distinct),
                            outcore::detail::shortened(each.least, longest_cell),
                            outcore::detail::shortened(each.greatest, longest_cell)});
    has_unclear_cells |= each.unclear > 0;
  }
  return report + columns.text() +
         (has_unclear_cells ? "\nUnclear cells have two readings, and are ordered as text; "
                              "--decimal or --date-order settles them.\n"
                            : "");
}

}  // namespace cli
