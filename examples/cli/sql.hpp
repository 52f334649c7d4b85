// Runs SQL from an argument, standard input or a prompt.
#pragma once

#include <cstdint>
#include <outcore/query.hpp>

#include "console.hpp"
#include "request.hpp"

namespace cli {

/// Returns the number of rows that were written. A mistake in a statement is thrown as a
/// `usage_error` whose message has the caret. At the prompt, errors are printed instead.
std::uint64_t run_sql(outcore::context& ctx, const request& asked, console& screen);

}  // namespace cli
