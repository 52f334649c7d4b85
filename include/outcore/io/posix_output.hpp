// An output file that appears whole or not at all.
//
// It is written with no name (O_TMPFILE) in the directory of its target, so that a killed process
// leaves nothing. Committing links it in. A link cannot replace a file, so an existing target is
// replaced by linking to a hidden name and renaming that. Where files cannot be nameless, the
// hidden name is used from the start.
//
// Replacing a file puts its old contents at stake, so the new ones are synced first. A new file
// puts nothing at stake, and is synced only on request.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <outcore/core/ownership.hpp>
#include <outcore/io/posix_file.hpp>
#include <outcore/record/hash.hpp>
#include <string>
#include <utility>

namespace outcore::detail {

/// A name in `directory` that nothing else will pick. The time, the process and the stack of this
/// thread tell it from all others. It need not be secret, as it is created with O_EXCL.
inline std::filesystem::path hidden_name(const std::filesystem::path& directory) {
  const auto now = std::chrono::system_clock::now().time_since_epoch().count();
  const std::uint64_t stack = scramble(reinterpret_cast<std::uintptr_t>(&now)) >> 32U;
  return directory / message({".outcore-", static_cast<std::uint64_t>(now), "-",
                              static_cast<unsigned>(::getpid()), "-", stack});
}

/// Not open if the system or the file system has no nameless files.
inline descriptor open_nameless([[maybe_unused]] const std::filesystem::path& directory,
                                [[maybe_unused]] int flags, [[maybe_unused]] mode_t mode) {
#ifdef O_TMPFILE
  return descriptor::open(directory, O_TMPFILE | flags, mode);
#else
  return descriptor();
#endif
}

class posix_output final : public posix_file {
 public:
  /// `target` is no symbolic link. `replaced` describes the file that is there, if any.
  static std::unique_ptr<file> create(const std::filesystem::path& target, std::string name,
                                      const struct stat* replaced, file_options options) {
    constexpr mode_t before_umask = 0666;
    const mode_t mode = replaced != nullptr ? S_IRUSR | S_IWUSR : before_umask;

    std::filesystem::path hidden;
    descriptor handle = open_nameless(target.parent_path(), O_WRONLY, mode);
    if (!handle.is_open() || ::access(proc_path(handle.number()).c_str(), F_OK) != 0) {
      hidden = hidden_name(target.parent_path());
      handle = descriptor::open(hidden, O_WRONLY | O_CREAT | O_EXCL, mode);
    }
    if (!handle.is_open()) {
      fail_with_errno("create", name);
    }

    if (replaced != nullptr) {
      copy_permissions(handle, *replaced);
      options.durable = true;
    }
    return make_unique_as<file, posix_output>(std::move(handle), std::move(name), target,
                                              std::move(hidden), options);
  }

  posix_output(descriptor handle, std::string name, std::filesystem::path target,
               std::filesystem::path hidden, file_options options)
      : posix_file(std::move(handle), std::move(name), access::by_offset, options),
        target_(std::move(target)),
        hidden_(std::move(hidden)),
        durable_(options.durable),
        exclusive_(options.exclusive) {}

  posix_output(const posix_output&) = delete;
  posix_output& operator=(const posix_output&) = delete;

  ~posix_output() override {
    if (!hidden_.empty()) {
      ::unlink(hidden_.c_str());
    }
  }

  std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) override {
    const std::size_t count = posix_file::write_some(offset, bytes);
    if (durable_) {
      start_writeback(offset + count);
    }
    return count;
  }

  void commit() override {
    if (!hidden_.empty() || durable_) {
      sync();  // Network file systems, which have no nameless files, report a full disk only here.
    }
    if (exclusive_) {
      link_without_replacing();
    } else if (!hidden_.empty() || !link_to(target_)) {
      replace_target();
    }
    if (durable_) {
      sync_directory();
    }
  }

 private:
  static std::string proc_path(int number) {
    return message({"/proc/self/fd/", static_cast<unsigned>(number)});
  }

  /// As far as this user and this file system allow.
  static void copy_permissions(const descriptor& handle, const struct stat& original) noexcept {
    mode_t mode = original.st_mode & (S_IRWXU | S_IRWXG | S_IRWXO);
    if (::fchown(handle.number(), original.st_uid, original.st_gid) != 0 &&
        ::fchown(handle.number(), static_cast<uid_t>(-1), original.st_gid) != 0) {
      mode &= ~static_cast<mode_t>(S_IRWXG);  // They were granted to another group.
    }
    ::fchmod(handle.number(), mode);
  }

  bool link_to(const std::filesystem::path& path) {
    const std::string source = proc_path(number());
    return ::linkat(AT_FDCWD, source.c_str(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW) == 0;
  }

  /// A file system with no hard links leaves only a test and a rename, with a moment between them.
  void link_without_replacing() {
    if (hidden_.empty() ? link_to(target_) : ::link(hidden_.c_str(), target_.c_str()) == 0) {
      return;
    }
    if (errno == EEXIST) {
      fail_with_errno("create", name());
    }
    if (::access(target_.c_str(), F_OK) == 0) {
      fail<io_error>("create", name(), std::make_error_code(std::errc::file_exists));
    }
    replace_target();
  }

  void replace_target() {
    if (hidden_.empty()) {
      std::filesystem::path hidden = hidden_name(target_.parent_path());
      if (!link_to(hidden)) {
        fail_with_errno("create", name());
      }
      hidden_ = std::move(hidden);
    }
    if (::rename(hidden_.c_str(), target_.c_str()) != 0) {
      fail_with_errno("replace", name());
    }
    hidden_.clear();
  }

  /// Directories that cannot be read, and some file systems, do not allow this.
  void sync_directory() {
    const descriptor directory = descriptor::open(target_.parent_path(), O_RDONLY);
    if (directory.is_open() && ::fsync(directory.number()) != 0 && errno != EINVAL) {
      fail_with_errno("sync the directory of", name());
    }
  }

  /// Keeps the disk busy while the job runs, so that little is left for the final sync.
  void start_writeback([[maybe_unused]] std::uint64_t written) noexcept {
#ifdef SYNC_FILE_RANGE_WRITE
    constexpr std::size_t step = 8_MiB;
    const std::uint64_t end = round_down(written, step);
    if (end > written_back_) {
      ::sync_file_range(number(), static_cast<off_t>(written_back_),
                        static_cast<off_t>(end - written_back_), SYNC_FILE_RANGE_WRITE);
      written_back_ = end;
    }
#endif
  }

  std::filesystem::path target_;
  std::filesystem::path hidden_;  // Empty while the file has no name that must be removed.
  bool durable_;
  bool exclusive_;
  std::atomic<std::uint64_t> written_back_{0};
};

}  // namespace outcore::detail
