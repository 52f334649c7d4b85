// The bodies of posix_file_system.hpp, which includes this file.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <outcore/core/ownership.hpp>
#include <outcore/system/posix_output.hpp>

namespace outcore {

namespace detail {

/// Opens `path`, and returns its descriptor and whether it is a regular file.
inline std::pair<descriptor, bool> open_descriptor(const std::filesystem::path& path, int flags) {
  const std::string name = quoted(path);
  descriptor handle = descriptor::open(path, flags | O_NOCTTY);
  struct stat status{};
  if (!handle.is_open() || ::fstat(handle.number(), &status) != 0) {
    fail_with_errno("open", name);
  }
  return {std::move(handle), S_ISREG(status.st_mode)};
}

inline std::unique_ptr<file> open_existing(const std::filesystem::path& path, int flags,
                                           file_options options) {
  auto [handle, is_regular] = open_descriptor(path, flags);
  return make_unique_as<file, posix_file>(
      std::move(handle), quoted(path),
      is_regular ? posix_file::access::by_offset : posix_file::access::in_order, options);
}

/// Opens a duplicate of the process's descriptor `number`, as a stream. `refused_mode` is the
/// access mode that is an error: O_RDONLY if the descriptor is to be written, and O_WRONLY if it is
/// to be read.
inline std::unique_ptr<file> open_inherited(int number, const std::filesystem::path& path,
                                            int refused_mode) {
  std::string name = quoted(path);
  if (number == STDIN_FILENO || number == STDOUT_FILENO) {
    name = number == STDIN_FILENO ? "standard input" : "standard output";
  }
  const int flags = ::fcntl(number, F_GETFL);
  if (flags < 0 || (flags & O_ACCMODE) == refused_mode) {
    const char* const use = refused_mode == O_RDONLY ? "writing" : "reading";
    fail<io_error>(message({"cannot use ", name, ": it is not open for ", use}),
                   std::errc::bad_file_descriptor);
  }
  descriptor handle = descriptor::duplicate(number);
  if (!handle.is_open()) {
    fail_with_errno("open", name);
  }
  return make_unique_as<file, posix_file>(std::move(handle), std::move(name),
                                          posix_file::access::in_order, file_options{});
}

}  // namespace detail

OUTCORE_INLINE std::shared_ptr<detail::discard_credit> detail::make_discard_credit() {
  return make_shared_as<discard_credit>();
}

OUTCORE_INLINE std::unique_ptr<file> posix_file_system::open_input(
    const std::filesystem::path& path, file_options options) {
  if (const std::optional<int> number = detail::follow_links(path, STDIN_FILENO).descriptor) {
    return detail::open_inherited(*number, path, O_WRONLY);
  }
  return detail::open_existing(path, O_RDONLY, options);
}

OUTCORE_INLINE std::unique_ptr<file> posix_file_system::create_output(
    const std::filesystem::path& path, file_options options) {
  const detail::path_end target = detail::follow_links(path, STDOUT_FILENO);
  if (target.descriptor) {
    return detail::open_inherited(*target.descriptor, path, O_RDONLY);
  }

  const std::string name = detail::quoted(path);
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0) {
    if (errno != ENOENT || !path.has_filename()) {
      detail::fail_with_errno("create", name);
    }
    return detail::posix_output::create(target.path, name, nullptr, options);
  }
  if (options.exclusive) {
    detail::fail<io_error>("create", name, std::make_error_code(std::errc::file_exists));
  }
  if (!S_ISREG(status.st_mode)) {
    return detail::open_existing(path, O_WRONLY, options);
  }
  return detail::posix_output::create(target.path, name, &status, options);
}

OUTCORE_INLINE std::unique_ptr<file> posix_file_system::open_locked(
    const std::filesystem::path& path, bool is_writer, file_options options) {
  std::string name = detail::quoted(path);
  // O_NONBLOCK keeps the call from waiting if the path is a pipe.
  const int flags = (is_writer ? O_RDWR : O_RDONLY) | O_NONBLOCK;
  auto [handle, is_regular] = detail::open_descriptor(path, flags);
  if (!is_regular) {
    detail::fail<io_error>({"cannot open ", name, ": it is not a regular file"});
  }

  // Use flock. A lock from fcntl would not exclude this process itself, and would be released when
  // any descriptor of the file was closed.
  if (::flock(handle.number(), (is_writer ? LOCK_EX : LOCK_SH) | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) {
      detail::fail_with_errno("lock", name);
    }
    const char* const holder = is_writer ? "writer or a reader" : "writer";
    detail::fail<io_error>(
        detail::message({"cannot open ", name, ": it is locked by another ", holder}),
        std::errc::resource_unavailable_try_again);
  }
  return detail::make_unique_as<file, detail::posix_file>(
      std::move(handle), std::move(name), detail::posix_file::access::by_offset, options);
}

OUTCORE_INLINE std::unique_ptr<file> posix_file_system::create_temporary(
    const std::filesystem::path& directory, file_options options) {
  constexpr mode_t owner_only = S_IRUSR | S_IWUSR;
  std::string name = detail::message({"a temporary file in ", detail::quoted(directory)});

  detail::descriptor handle =
      detail::open_nameless(AT_FDCWD, directory, O_RDWR | O_EXCL, owner_only);
  if (!handle.is_open()) {
    const std::filesystem::path hidden = directory / detail::hidden_name();
    handle = detail::descriptor::open(hidden, O_RDWR | O_CREAT | O_EXCL, owner_only);
    if (!handle.is_open()) {
      detail::fail_with_errno("create", name);
    }
    ::unlink(hidden.c_str());
  }
  if (discard_credit_.use_count() == 1) {
    discard_credit_->nanoseconds = detail::discard_credit::at_first;
  }
  return detail::make_unique_as<file, detail::posix_file>(std::move(handle), std::move(name),
                                                          detail::posix_file::access::by_offset,
                                                          options, discard_credit_);
}

OUTCORE_INLINE std::optional<std::uint64_t> posix_file_system::size_of(
    const std::filesystem::path& path) {
  struct stat status{};
  if (detail::follow_links(path, STDIN_FILENO).descriptor || ::stat(path.c_str(), &status) != 0 ||
      !S_ISREG(status.st_mode)) {
    return std::nullopt;
  }
  return static_cast<std::uint64_t>(status.st_size);
}

}  // namespace outcore
