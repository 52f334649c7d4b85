// The rules that involve several options. Breaking one is a `CLI::ParseError`.
#pragma once

#include <CLI/App.hpp>
#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "request.hpp"
#include "tables.hpp"

namespace cli {

/// Refuses options that do not suit the output's format. `run` accepts --parquet-compression with
/// any format, because one script may export tables in several formats.
inline void check_output_format(const request& asked) {
  const file_format format = output_format(asked, asked.output);
  if (asked.command == command::describe && asked.output_format) {
    throw CLI::ValidationError("--output-format", "describe writes a report, and no rows");
  }
  if (asked.command != command::run && asked.parquet_compression &&
      format != file_format::parquet) {
    throw CLI::ValidationError("--parquet-compression", "the output is not Parquet");
  }
  if (format != file_format::csv && (asked.output_delimiter || asked.spreadsheet_safe)) {
    throw CLI::ValidationError(asked.output_delimiter ? "--output-delimiter" : "--spreadsheet-safe",
                               "the output is not CSV");
  }
}

/// Refuses options that mean nothing together.
inline void check_combinations(const request& asked, const CLI::App& chosen) {
  constexpr std::array<std::string_view, 8> for_lines{"FILE",    "--lines", "--limit",  "--check",
                                                      "--merge", "--seed",  "--output", "--stats"};
  constexpr std::array<std::string_view, 5> not_for_check{"--output", "--limit", "--select",
                                                          "--output-format", "--output-delimiter"};
  for (const CLI::Option* option : chosen.parse_order()) {
    const std::string name = option->get_name();
    if (asked.takes_lines && option->get_group() != "Resources" &&
        std::ranges::count(for_lines, name) == 0) {
      throw CLI::ValidationError(name, "it is for CSV, and --lines takes whole lines as they are");
    }
    if (asked.checks && std::ranges::count(not_for_check, name) > 0) {
      throw CLI::ValidationError(name, "--check writes no rows");
    }
  }
  check_output_format(asked);
  if (!asked.per.empty() && !asked.limit) {
    throw CLI::ValidationError("--per",
                               "it needs --limit, the number of rows to keep of each group");
  }
  if (asked.command == command::group && asked.keys.empty() && asked.aggregates.empty()) {
    throw CLI::RequiredError("--by or --agg");
  }
}

/// Turns --buffers into a budget.
inline void settle_buffers(request& asked) {
  if (asked.buffers) {
    std::size_t& page = asked.resources.page_size;
    page = page == 0 ? 8192 : page;
    const std::size_t least = std::max<std::size_t>(8, (outcore::minimum_memory + page - 1) / page);
    if (*asked.buffers < least || *asked.buffers > std::size_t{1} << 40U) {
      throw CLI::ValidationError(
          "--buffers", "with pages of this size, give from " + std::to_string(least) + " to 2^40");
    }
    asked.resources.memory = *asked.buffers * page;
  }
}

}  // namespace cli
