// Runs statements from a script, standard input or a prompt.
#pragma once

#include <outcore/query.hpp>

#include "console.hpp"
#include "request.hpp"

namespace cli {

/// Returns the exit status. It reports what goes wrong in a statement, and throws anything else.
int run_script(outcore::context& ctx, const request& asked, console& screen);

}  // namespace cli
