// Carries out a request.
#pragma once

#include <cstdint>
#include <outcore/query.hpp>

#include "request.hpp"

namespace cli {

/// Writes the result, or the plan if that is asked for. Returns the number of rows.
std::uint64_t run_job(outcore::context& ctx, const request& asked);

}  // namespace cli
