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
#ifdef __linux__
#include <sys/vfs.h>
#endif

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <outcore/core/ownership.hpp>
#include <outcore/record/hash.hpp>
#include <outcore/system/posix_file.hpp>
#include <outcore/system/posix_path.hpp>
#include <outcore/system/posix_permissions.hpp>
#include <string>
#include <utility>

namespace outcore::detail {

/// A file name that nothing else will pick, made from the time, the process ID and the address of
/// this thread's stack. The name need not be secret, because the file is created with O_EXCL.
inline std::string hidden_name() {
  const auto now = std::chrono::system_clock::now().time_since_epoch().count();
  const std::uint64_t stack = scramble(reinterpret_cast<std::uintptr_t>(&now)) >> 32U;
  return message({".outcore-", static_cast<std::uint64_t>(now), "-",
                  static_cast<unsigned>(::getpid()), "-", stack});
}

/// Creates a file with no name in the directory `path`, which is relative to the descriptor
/// `start`. The result is not open if the system or the file system has no such files.
inline descriptor open_nameless([[maybe_unused]] int start,
                                [[maybe_unused]] const std::filesystem::path& path,
                                [[maybe_unused]] int flags, [[maybe_unused]] mode_t mode) {
#ifdef O_TMPFILE
  return descriptor::open_at(start, path, O_TMPFILE | flags, mode);
#else
  return descriptor();
#endif
}

/// Throws now, and not at the end of the job, if a rename over the regular file `target` is bound
/// to fail. `name` is what the error calls it.
inline void check_replaceable(const std::filesystem::path& target, const std::string& name) {
  const auto refuse = [&](const char* reason, std::errc cause) {
    fail<io_error>(message({"cannot replace ", name, ": ", reason,
                            "; write to another file, and copy that over it"}),
                   cause);
  };
  if (::faccessat(AT_FDCWD, target.c_str(), W_OK, AT_EACCESS) != 0) {
    fail_with_errno("replace", name);
  }
#ifdef STATX_ATTR_MOUNT_ROOT
  struct statx status{};
  if (::statx(AT_FDCWD, target.c_str(), 0, 0, &status) == 0 &&
      (status.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0) {
    refuse("it is a mount point, such as a single file that is mounted into a container",
           std::errc::device_or_resource_busy);
  }
#endif
  // rmdir cannot remove a file. But Linux first checks that the name may be removed, by the same
  // rules as for a rename, and only then fails with ENOTDIR.
  if (::rmdir(target.c_str()) != 0 && errno == EPERM) {
    refuse("it belongs to another user in a sticky directory, or is append-only",
           std::errc::operation_not_permitted);
  }
}

/// Asks the system to start writing the cached bytes from `begin` to `end` to the disk, so that
/// little is left for the final sync. It stops at the last multiple of 8 MiB, and returns the
/// `begin` for the next call.
inline std::uint64_t start_writeback([[maybe_unused]] int number, std::uint64_t begin,
                                     std::uint64_t end) noexcept {
  end = std::max(begin, round_down(end, std::uint64_t{8_MiB}));
#ifdef SYNC_FILE_RANGE_WRITE
  if (end > begin) {
    ::sync_file_range(number, static_cast<off_t>(begin), static_cast<off_t>(end - begin),
                      SYNC_FILE_RANGE_WRITE);
  }
#endif
  return end;
}

/// Where an output goes. The directory is held open, so the working directory may change meanwhile.
struct output_place {
  descriptor directory;
  std::string target;
  std::string hidden{};  // Empty while the file has no name that must be removed.
};

class posix_output final : public posix_file {
 public:
  /// Creates the output for `target`, which must not be a symbolic link. `replaced` describes the
  /// existing file at `target`, or is null if there is none. If `hidden` is not empty, the file has
  /// that name from the start.
  static std::unique_ptr<file> create(const std::filesystem::path& target, const std::string& name,
                                      const struct stat* replaced, file_options options,
                                      const std::string& hidden = "") {
    constexpr mode_t before_umask = 0666;
    const mode_t mode = replaced != nullptr ? S_IRUSR | S_IWUSR : before_umask;
    if (replaced != nullptr) {
      check_replaceable(target, name);
    }

    output_place place{descriptor::open(directory_of(target), search_only | O_DIRECTORY),
                       target.filename().native()};
    if (!place.directory.is_open()) {
      fail_with_errno("create", name);
    }
    descriptor handle = hidden.empty()
                            ? open_nameless(place.directory.number(), ".", O_WRONLY, mode)
                            : descriptor();
    if (!handle.is_open() || ::access(proc_path(handle.number()).c_str(), F_OK) != 0) {
      place.hidden = hidden.empty() ? hidden_name() : hidden;
      handle = descriptor::open_at(place.directory.number(), place.hidden,
                                   O_WRONLY | O_CREAT | O_EXCL, mode);
    }
    if (!handle.is_open()) {
      fail_with_errno("create", name);
    }

    if (replaced != nullptr) {
      copy_permissions(handle, target, *replaced);
      options.durable = true;
    }
    return make_unique_as<file, posix_output>(std::move(handle), name, std::move(place), options);
  }

  posix_output(descriptor handle, std::string name, output_place place, file_options options)
      : posix_file(std::move(handle), std::move(name), access::by_offset, options),
        place_(std::move(place)),
        durable_(options.durable),
        exclusive_(options.exclusive),
        preallocates_(!options.direct_io && is_on_ext4()) {}

  posix_output(const posix_output&) = delete;
  posix_output& operator=(const posix_output&) = delete;

  ~posix_output() override {
    if (!place_.hidden.empty() && creator_ == ::getpid()) {
      ::unlinkat(directory(), place_.hidden.c_str(), 0);
    }
  }

  std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) override {
    preallocate(offset, bytes.size());
    const std::size_t count = posix_file::write_some(offset, bytes);
    if (durable_) {
      written_back_ = start_writeback(number(), written_back_, offset + count);
    }
    return count;
  }

  void commit() override {
    if (!place_.hidden.empty() || durable_) {
      sync();  // Network file systems, which have no nameless files, report a full disk only here.
    }
    posix_file::commit();
    if (exclusive_) {
      link_without_replacing();
    } else if (!place_.hidden.empty() || !link_to(place_.target)) {
      replace_target();
    }
    if (durable_) {
      sync_directory();
    }
  }

 private:
  /// The flag that opens a directory even if it may only be searched, and not listed.
#if defined(O_PATH)
  static constexpr int search_only = O_PATH;
#elif defined(O_SEARCH)
  static constexpr int search_only = O_SEARCH;
#else
  static constexpr int search_only = O_RDONLY;
#endif

  static std::string proc_path(int number) {
    return message({"/proc/self/fd/", static_cast<unsigned>(number)});
  }

  [[nodiscard]] int directory() const noexcept { return place_.directory.number(); }

  /// Gives the file the additional name `link`. Returns false if that fails, as it does if the name
  /// is taken.
  bool link_to(const std::string& link) {
    if (!place_.hidden.empty()) {
      return ::linkat(directory(), place_.hidden.c_str(), directory(), link.c_str(), 0) == 0;
    }
    const std::string source = proc_path(number());
    return ::linkat(AT_FDCWD, source.c_str(), directory(), link.c_str(), AT_SYMLINK_FOLLOW) == 0;
  }

  /// Gives the file its target name, or throws if that name exists. On a file system with no hard
  /// links this takes a test and then a rename, which together are not atomic.
  void link_without_replacing() {
    if (link_to(place_.target)) {
      return;
    }
    if (errno == EEXIST || ::faccessat(directory(), place_.target.c_str(), F_OK, 0) == 0) {
      fail<io_error>("create", name(), std::make_error_code(std::errc::file_exists));
    }
    replace_target();
  }

  void replace_target() {
    if (place_.hidden.empty()) {
      std::string hidden = hidden_name();
      if (!link_to(hidden)) {
        fail_with_errno("create", name());
      }
      place_.hidden = std::move(hidden);
    }
    if (::renameat(directory(), place_.hidden.c_str(), directory(), place_.target.c_str()) != 0) {
      fail_with_errno("replace", name());
    }
    place_.hidden.clear();
  }

  /// Syncs the target's directory. Does nothing if the directory cannot be read, or the file system
  /// cannot sync directories.
  void sync_directory() {
    const descriptor readable = descriptor::open_at(directory(), ".", O_RDONLY);
    if (readable.is_open() && !readable.sync() && errno != EINVAL) {
      fail_with_errno("sync the directory of", name());
    }
  }

  [[nodiscard]] bool is_on_ext4() const noexcept {
#ifdef __linux__
    constexpr int ext4_magic = 0xEF53;
    struct statfs status{};
    return ::fstatfs(number(), &status) == 0 && status.f_type == ext4_magic;
#else
    return false;
#endif
  }

  /// Allocates the disk blocks for a large write in one call. Otherwise ext4 reserves them one by
  /// one during the write, which takes a third of its time, under a lock that lets no other thread
  /// help. Other file systems are left alone: btrfs, for one, would stop compressing the file. If
  /// the call fails, the write finds the cause and reports it.
  void preallocate([[maybe_unused]] std::uint64_t offset,
                   [[maybe_unused]] std::size_t size) noexcept {
#ifdef FALLOC_FL_KEEP_SIZE
    constexpr std::size_t worth_a_call = 128_KiB;
    if (preallocates_ && size >= worth_a_call) {
      ::fallocate(number(), FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
                  static_cast<off_t>(size));
    }
#endif
  }

  output_place place_;
  pid_t creator_ = ::getpid();  // The child of a fork must not remove its parent's file.
  bool durable_;
  bool exclusive_;
  [[maybe_unused]] bool preallocates_;
  std::atomic<std::uint64_t> written_back_{0};
};

}  // namespace outcore::detail
