// Carries out a request.
#pragma once

#include <cstdint>
#include <outcore/query.hpp>
#include <string>

#include "request.hpp"

namespace cli {

/// Writes the result, or the plan if that is asked for. Returns the number of rows.
std::uint64_t run_job(outcore::context& ctx, const request& asked);

/// Runs `result`, and writes it to the request's output. Returns the number of rows.
std::uint64_t write_rows(outcore::context& ctx, const outcore::query::plan& result,
                         const outcore::csv::write_options& style, const request& asked);

/// Writes `text`, which ends with a line end.
void write_text(outcore::context& ctx, const std::string& text, const std::string& path);

/// The sample that `shuffle --lines --limit` draws. It is a plan in which each line is one cell.
outcore::stream<std::string> sample_of(outcore::context& ctx,
                                       const outcore::stream<std::string>& lines,
                                       const request& asked);

}  // namespace cli
