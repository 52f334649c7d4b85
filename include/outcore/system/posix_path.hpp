// Finds what a path leads to: a file in some directory, or one of the process's own descriptors.
#pragma once

#include <sys/stat.h>
#include <unistd.h>

#include <charconv>
#include <filesystem>
#include <optional>
#include <string>
#include <system_error>

namespace outcore::detail {

/// The directory that holds the last part of `path`.
inline std::filesystem::path directory_of(const std::filesystem::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

/// The end of a chain of symbolic links.
struct path_end {
  /// The final path, which need not exist. It stays relative if the links are relative, so that it
  /// can be reached even if a directory above the working directory cannot be searched.
  std::filesystem::path path;

  /// Set if the chain ends in a name such as /dev/stdout. Opening that name again would lose the
  /// position and the append mode that the shell set, and replacing the file would leave the shell
  /// holding the old one.
  std::optional<int> descriptor;
};

/// Whether `directory` is the one that lists this process's descriptors, such as /dev/fd, under any
/// of its names.
inline bool lists_descriptors(const std::filesystem::path& directory) {
  struct stat status{};
  const bool exists = ::stat(directory.c_str(), &status) == 0;
  for (const char* const name : {"/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"}) {
    struct stat known{};
    if (directory.native() == name ||
        (exists && ::stat(name, &known) == 0 && known.st_dev == status.st_dev &&
         known.st_ino == status.st_ino)) {
      return true;
    }
  }
  return false;
}

/// The descriptor that `path` itself names, with no link followed.
inline std::optional<int> descriptor_named_by(const std::filesystem::path& path) {
  int number = STDIN_FILENO;
  for (const char* const name : {"/dev/stdin", "/dev/stdout", "/dev/stderr"}) {
    if (path.native() == name) {
      return number;
    }
    ++number;
  }

  const std::string last = path.filename().native();
  const auto [end, failure] = std::from_chars(last.data(), last.data() + last.size(), number);
  const bool is_number = failure == std::errc() && end == last.data() + last.size();
  return is_number && lists_descriptors(directory_of(path)) ? std::optional(number) : std::nullopt;
}

/// Follows the symbolic links from `path` to their end. The path "-" stands for the descriptor
/// `dash`.
inline path_end follow_links(const std::filesystem::path& path, int dash) {
  if (path.native() == "-") {
    return {path, dash};
  }
  constexpr int most_links = 40;  // As in Linux. A loop fails when the path is used.
  path_end end{path, descriptor_named_by(path)};
  for (int links = 0; links < most_links && !end.descriptor; ++links) {
    std::error_code not_a_link;
    const std::filesystem::path next = std::filesystem::read_symlink(end.path, not_a_link);
    if (not_a_link) {
      break;
    }
    end.path = end.path.parent_path() / next;
    end.descriptor = descriptor_named_by(end.path);
  }
  return end;
}

}  // namespace outcore::detail
