// Runs statements from a script, standard input or a prompt.
#pragma once

#include <outcore/query.hpp>

#include "console.hpp"
#include "request.hpp"

namespace cli {

/// Runs the statements and returns the exit status. An error in a statement is printed; any other
/// error is thrown.
int run_script(outcore::context& ctx, const request& asked, console& screen);

}  // namespace cli
