// The `file_system` that a context uses unless it is given another.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <charconv>
#include <filesystem>
#include <memory>
#include <optional>
#include <outcore/core/ownership.hpp>
#include <outcore/io/posix_output.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore {

/// The operating system's files. "-", "/dev/stdin", "/dev/stdout", "/dev/stderr" and "/dev/fd/N"
/// are the process's own descriptors, used from their current position. Derive from this class to
/// wrap the files that it opens.
class posix_file_system : public file_system {
 public:
  std::unique_ptr<file> open_input(const std::filesystem::path& path,
                                   file_options options) override {
    if (const std::optional<int> number = inherited_descriptor(path, STDIN_FILENO)) {
      return duplicate(*number, path);
    }
    return open_existing(path, O_RDONLY, options);
  }

  std::unique_ptr<file> create_output(const std::filesystem::path& path,
                                      file_options options) override {
    if (const std::optional<int> number = inherited_descriptor(path, STDOUT_FILENO)) {
      return duplicate(*number, path);
    }

    const std::string name = detail::quoted(path);
    struct stat status{};
    if (::stat(path.c_str(), &status) != 0) {
      if (errno != ENOENT || !path.has_filename()) {
        detail::fail_with_errno("create", name);
      }
      return detail::posix_output::create(follow_links(path), name, nullptr, options);
    }
    if (options.exclusive) {
      detail::fail<io_error>("create", name, std::make_error_code(std::errc::file_exists));
    }
    if (!S_ISREG(status.st_mode)) {
      return open_existing(path, O_WRONLY, options);
    }
    if (::faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) != 0) {
      detail::fail_with_errno("replace", name);
    }
    return detail::posix_output::create(follow_links(path), name, &status, options);
  }

  std::unique_ptr<file> open_locked(const std::filesystem::path& path, bool is_writer,
                                    file_options options) override {
    std::string name = detail::quoted(path);
    const int flags = (is_writer ? O_RDWR : O_RDONLY) | O_NONBLOCK;  // It may be a pipe.
    auto [handle, is_regular] = open_descriptor(path, flags);
    if (!is_regular) {
      detail::fail<io_error>({"cannot open ", name, ": it is not a regular file"});
    }

    // A lock from fcntl would not exclude this process, and would go when any descriptor closed.
    if (::flock(handle.number(), (is_writer ? LOCK_EX : LOCK_SH) | LOCK_NB) != 0) {
      if (errno != EWOULDBLOCK) {
        detail::fail_with_errno("lock", name);
      }
      const char* const holder = is_writer ? "writer or a reader" : "writer";
      detail::fail<io_error>(
          detail::message({"cannot open ", name, ": it is locked by another ", holder}),
          std::errc::resource_unavailable_try_again);
    }
    return detail::make_unique_as<file, detail::posix_file>(std::move(handle), std::move(name),
                                                            access::by_offset, options);
  }

  std::unique_ptr<file> create_temporary(const std::filesystem::path& directory,
                                         file_options options) override {
    constexpr mode_t owner_only = S_IRUSR | S_IWUSR;
    std::string name = detail::message({"a temporary file in ", detail::quoted(directory)});

    detail::descriptor handle = detail::open_nameless(directory, O_RDWR | O_EXCL, owner_only);
    if (!handle.is_open()) {
      const std::filesystem::path hidden = detail::hidden_name(directory);
      handle = detail::descriptor::open(hidden, O_RDWR | O_CREAT | O_EXCL, owner_only);
      if (!handle.is_open()) {
        detail::fail_with_errno("create", name);
      }
      ::unlink(hidden.c_str());
    }
    return detail::make_unique_as<file, detail::posix_file>(std::move(handle), std::move(name),
                                                            access::temporary, options);
  }

  std::optional<std::uint64_t> size_of(const std::filesystem::path& path) override {
    struct stat status{};
    if (inherited_descriptor(path, STDIN_FILENO) || ::stat(path.c_str(), &status) != 0 ||
        !S_ISREG(status.st_mode)) {
      return std::nullopt;
    }
    return static_cast<std::uint64_t>(status.st_size);
  }

 private:
  using access = detail::posix_file::access;

  /// Also says whether it is a regular file.
  static std::pair<detail::descriptor, bool> open_descriptor(const std::filesystem::path& path,
                                                             int flags) {
    const std::string name = detail::quoted(path);
    detail::descriptor handle = detail::descriptor::open(path, flags | O_NOCTTY);
    struct stat status{};
    if (!handle.is_open() || ::fstat(handle.number(), &status) != 0) {
      detail::fail_with_errno("open", name);
    }
    return {std::move(handle), S_ISREG(status.st_mode)};
  }

  static std::unique_ptr<file> open_existing(const std::filesystem::path& path, int flags,
                                             file_options options) {
    auto [handle, is_regular] = open_descriptor(path, flags);
    return detail::make_unique_as<file, detail::posix_file>(
        std::move(handle), detail::quoted(path), is_regular ? access::by_offset : access::in_order,
        options);
  }

  /// Opening such a path anew would lose the position and the append mode that the shell set.
  static std::optional<int> inherited_descriptor(const std::filesystem::path& path, int dash) {
    const std::string& text = path.native();
    if (text == "-") {
      return dash;
    }
    if (text == "/dev/stdin") {
      return STDIN_FILENO;
    }
    if (text == "/dev/stdout") {
      return STDOUT_FILENO;
    }
    if (text == "/dev/stderr") {
      return STDERR_FILENO;
    }

    for (const std::string_view prefix : {"/dev/fd/", "/proc/self/fd/"}) {
      int number = -1;
      const char* const end = text.data() + text.size();
      if (text.starts_with(prefix) &&
          std::from_chars(text.data() + prefix.size(), end, number).ptr == end) {
        return number;
      }
    }
    return std::nullopt;
  }

  static std::unique_ptr<file> duplicate(int number, const std::filesystem::path& path) {
    std::string name = detail::quoted(path);
    if (number == STDIN_FILENO || number == STDOUT_FILENO) {
      name = number == STDIN_FILENO ? "standard input" : "standard output";
    }
    detail::descriptor handle(::fcntl(number, F_DUPFD_CLOEXEC, 0));
    if (!handle.is_open()) {
      detail::fail_with_errno("open", name);
    }
    return detail::make_unique_as<file, detail::posix_file>(std::move(handle), std::move(name),
                                                            access::in_order, file_options{});
  }

  /// The absolute path that a chain of symbolic links ends in, whether or not it exists.
  static std::filesystem::path follow_links(const std::filesystem::path& path) {
    constexpr int most_links = 40;  // As in Linux. A loop has already failed in stat().
    std::error_code failure;
    std::filesystem::path target = std::filesystem::absolute(path, failure);

    for (int links = 0; links < most_links; ++links) {
      const std::filesystem::path next = std::filesystem::read_symlink(target, failure);
      if (failure) {
        break;
      }
      target = target.parent_path() / next;
    }
    return target;
  }
};

}  // namespace outcore
