// Turns a pattern such as logs/*.csv into the files that it stands for.
//
// The shell usually does that. A pattern in quotes is needed for a side of a join, for LOAD, and
// for more files than a command line holds.
#pragma once

#include <glob.h>

#include <filesystem>
#include <vector>

namespace cli {

/// The files come in the order of their names' bytes. A path that exists, or matches nothing,
/// stands for itself.
inline std::vector<std::filesystem::path> find_files(const std::filesystem::path& pattern) {
  std::error_code ignored;
  if (pattern.native().find_first_of("*?[") == std::string::npos ||
      std::filesystem::exists(pattern, ignored)) {
    return {pattern};
  }
  struct matches : glob_t {
    ~matches() { ::globfree(this); }
  } found{};
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no worker calls it
  if (::glob(pattern.c_str(), 0, nullptr, &found) != 0) {
    return {pattern};
  }
  return {found.gl_pathv, found.gl_pathv + found.gl_pathc};
}

}  // namespace cli
