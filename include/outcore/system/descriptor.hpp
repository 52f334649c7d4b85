// An open POSIX file descriptor, and helpers for system calls on files.
#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <outcore/core/error.hpp>
#include <string>
#include <system_error>
#include <utility>

namespace outcore::detail {

/// Throws the `io_error` for `errno`.
[[noreturn]] inline void fail_with_errno(const char* action, const std::string& name) {
  fail<io_error>(action, name, std::error_code(errno, std::generic_category()));
}

inline std::string quoted(const std::filesystem::path& path) {
  return message({"'", path.native(), "'"});
}

/// Repeats a system call for as long as signals interrupt it.
template <class Call>
auto retry_interrupted(const Call& call) {
  auto result = call();
  while (result < 0 && errno == EINTR) {
    result = call();
  }
  return result;
}

/// Owns a file descriptor, or holds -1. If `open`, `open_at` or `duplicate` fails, its result is
/// not open, and `errno` says why.
///
/// These three functions never return descriptor 0, 1 or 2. The system hands those numbers out if
/// the process was started with a standard stream closed, and whatever the program then printed
/// would land in the file.
class descriptor {
 public:
  explicit descriptor(int number = -1) noexcept : number_(number) {}
  descriptor(descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}

  descriptor& operator=(descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }

  /// Ignores errors from closing. A writer that must detect them calls `flush()` first.
  ~descriptor() {
    if (number_ >= 0) {
      const int earlier_failure = errno;
      ::close(number_);
      errno = earlier_failure;
    }
  }

  static descriptor open(const std::filesystem::path& path, int flags, mode_t mode = 0) {
    return open_at(AT_FDCWD, path, flags, mode);
  }

  /// A relative `path` is resolved from the open directory whose descriptor is `directory`.
  static descriptor open_at(int directory, const std::filesystem::path& path, int flags,
                            mode_t mode = 0) {
    descriptor opened(retry_interrupted(
        [&] { return ::openat(directory, path.c_str(), flags | O_CLOEXEC, mode); }));
    if (opened.is_open() && opened.number() < first_own_number) {
      return duplicate(opened.number());
    }
    return opened;
  }

  static descriptor duplicate(int number) noexcept {
    return descriptor(::fcntl(number, F_DUPFD_CLOEXEC, first_own_number));
  }

  [[nodiscard]] int number() const noexcept { return number_; }
  [[nodiscard]] bool is_open() const noexcept { return number_ >= 0; }

  /// Returns false if closing the file would report an error. Network and FUSE file systems report
  /// a failed write only on close. They do so whenever any descriptor of the file is closed, so
  /// this function closes a duplicate. If the process has no descriptor to spare, the function
  /// syncs the file instead.
  [[nodiscard]] bool flush() const noexcept {
    descriptor copy = duplicate(number_);
    if (!copy.is_open()) {
      return ::fsync(number_) == 0 || errno == EINVAL;
    }
    return ::close(std::exchange(copy.number_, -1)) == 0 || errno == EINTR;
  }

  /// Forces everything that was written onto the disk itself, and returns whether that succeeded.
  [[nodiscard]] bool sync() const noexcept {
#ifdef F_FULLFSYNC
    // On macOS, fsync leaves the data in the drive's cache. F_FULLFSYNC flushes that cache too, but
    // not every file system supports it.
    if (retry_interrupted([&] { return ::fcntl(number_, F_FULLFSYNC); }) == 0) {
      return true;
    }
    if (errno != ENOTSUP && errno != ENOTTY && errno != EINVAL) {
      return false;
    }
#endif
    return retry_interrupted([&] { return ::fsync(number_); }) == 0;
  }

 private:
  static constexpr int first_own_number = STDERR_FILENO + 1;

  int number_;
};

}  // namespace outcore::detail
