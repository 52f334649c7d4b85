// What `outcore run` and `outcore sql` share: the checks of their files, and the caret.
#pragma once

#include <algorithm>
#include <filesystem>
#include <outcore/query.hpp>
#include <string>
#include <string_view>

#include "request.hpp"

namespace cli {

/// The line, or the part of a long one that matters, with a caret below the byte at `offset`.
inline std::string with_caret(std::string line, std::size_t offset) {
  constexpr std::size_t most_beside = 100;
  std::ranges::replace(line, '\t', ' ');
  std::size_t start = offset - std::min(offset, most_beside);
  while (start < offset && (line[start] & 0xC0) == 0x80) {
    ++start;
  }
  const std::string before =
      (start > 0 ? "  ..." : "  ") + outcore::detail::printable(line.substr(start, offset - start));
  return '\n' + before +
         outcore::detail::printable(outcore::detail::shortened(line.substr(offset), most_beside)) +
         '\n' + std::string(outcore::detail::width_of(before), ' ') + '^';
}

/// Refuses to write over the database, or to read a table from standard input when the script comes
/// from there.
inline void check_file(const request& asked, const std::filesystem::path& path, bool is_written) {
  std::error_code ignored;
  if (is_written && std::filesystem::equivalent(path, asked.database.value_or(""), ignored)) {
    throw outcore::usage_error("that file is the database");
  }
  if (!is_written && path == outcore::standard_input && asked.script == outcore::standard_input &&
      !asked.query) {
    throw outcore::usage_error("the statements come from standard input, so a table cannot");
  }
}

inline void check_directory(const request& asked) {
  std::error_code ignored;
  if (!asked.directory.empty() && !std::filesystem::is_directory(asked.directory, ignored)) {
    throw outcore::usage_error("--dir: '" + asked.directory + "' is no directory");
  }
}

/// Whether a line is just one of `words`, perhaps with a semicolon or a comment.
inline bool is_one_of(std::string_view line, std::initializer_list<std::string_view> words) {
  line = outcore::detail::trimmed(line.substr(0, line.find("--")));
  line = outcore::detail::trimmed(line.substr(0, line.find_last_not_of(';') + 1));
  return std::ranges::any_of(
      words, [&](auto word) { return outcore::detail::equal_in_any_case(line, word); });
}

}  // namespace cli
