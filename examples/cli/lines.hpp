// Sorts, shuffles and drops repeats among plain lines, which are not read as CSV.
#pragma once

#include <cstdint>
#include <outcore/query.hpp>

#include "request.hpp"

namespace cli {

/// Writes the result, and returns the number of its lines.
std::uint64_t run_on_lines(outcore::context& ctx, const request& asked);

}  // namespace cli
