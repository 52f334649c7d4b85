// A `file` on a POSIX descriptor.
#pragma once

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/core/units.hpp>
#include <outcore/system/descriptor.hpp>
#include <outcore/system/file.hpp>
#include <outcore/system/machine.hpp>
#include <outcore/system/write_signals.hpp>
#include <string>
#include <utility>

namespace outcore::detail {

static_assert(sizeof(off_t) == sizeof(std::uint64_t),
              "outcore needs 64-bit file offsets: compile with -D_FILE_OFFSET_BITS=64");

/// The time that punching holes may still take before it counts as slow: 50 ms at first, plus half
/// a second for each gigabyte that is discarded. Temporary files that are open at the same time
/// share one credit.
struct discard_credit {
  static constexpr std::int64_t at_first = 50'000'000;
  std::atomic<std::int64_t> nanoseconds{at_first};
};

class posix_file : public file {
 public:
  enum class access : std::uint8_t { by_offset, in_order };

  /// A file with no `credit` punches every hole that it is asked to.
  posix_file(descriptor handle, std::string name, access kind, file_options options,
             std::shared_ptr<discard_credit> credit = nullptr)
      : handle_(std::move(handle)),
        name_(std::move(name)),
        is_stream_(kind == access::in_order),
        credit_(std::move(credit)) {
    if (options.direct_io && !is_stream_) {
      direct_ = set_direct_io(true);
    }
  }

  [[nodiscard]] std::string name() const override { return name_; }

  [[nodiscard]] std::optional<std::uint64_t> size() override {
    if (is_stream_) {
      return std::nullopt;
    }
    struct stat status{};
    if (::fstat(number(), &status) != 0) {
      fail_with_errno("examine", name_);
    }
    return static_cast<std::uint64_t>(status.st_size);
  }

  std::size_t read_some(std::uint64_t offset, std::span<std::byte> buffer) override {
    const std::size_t size = std::min(buffer.size(), largest_transfer);
    return transfer("read", POLLIN, [&] {
      return is_stream_ ? ::read(number(), buffer.data(), size)
                        : ::pread(number(), buffer.data(), size, static_cast<off_t>(offset));
    });
  }

  std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) override {
    std::size_t size = std::min(bytes.size(), largest_transfer);
    if (direct_ && size > direct_io_alignment) {
      // Only the unaligned end of a file goes through the page cache.
      size = round_down(size, direct_io_alignment);
    }
    return transfer("write", POLLOUT, [&] {
      std::optional<write_signal_guard> guard;
      if (may_raise_signal_) {
        guard.emplace();
      }
      return is_stream_ ? ::write(number(), bytes.data(), size)
                        : ::pwrite(number(), bytes.data(), size, static_cast<off_t>(offset));
    });
  }

  void sync() override {
    if (!is_stream_ && !handle_.sync()) {
      fail_with_errno("sync", name_);
    }
  }

  void commit() override {
    if (!handle_.flush()) {
      fail_with_errno("write", name_);
    }
  }

  void will_read([[maybe_unused]] std::uint64_t offset,
                 [[maybe_unused]] std::uint64_t size) noexcept override {
#ifdef POSIX_FADV_WILLNEED
    if (!direct_) {
      ::posix_fadvise(number(), static_cast<off_t>(offset), static_cast<off_t>(size),
                      POSIX_FADV_WILLNEED);
    }
#endif
  }

  /// Punches a hole in the file. Some file systems first write the hole's cached pages to disk,
  /// which makes a job wait for the disk even if its data fits in the page cache. So once punching
  /// has proved slow, holes are punched only when disk space is short.
  void discard([[maybe_unused]] std::uint64_t offset,
               [[maybe_unused]] std::uint64_t size) noexcept override {
#ifdef FALLOC_FL_PUNCH_HOLE
    // With direct I/O, punching a hole frees no cached pages, and holds up all transfers.
    if (credit_ && (direct_ || credit_->nanoseconds < 0) && has_room_for_a_copy()) {
      return;
    }
    const auto start = std::chrono::steady_clock::now();
    ::fallocate(number(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
                static_cast<off_t>(size));
    const std::chrono::nanoseconds spent = std::chrono::steady_clock::now() - start;
    if (credit_) {
      credit_->nanoseconds += static_cast<std::int64_t>(size / 2) - spent.count();
    }
#endif
  }

 protected:
  [[nodiscard]] int number() const noexcept { return handle_.number(); }

 private:
  /// Some systems refuse a transfer of 2 GiB or more instead of shortening it.
  static constexpr std::size_t largest_transfer = 1_GiB;

  template <class Call>
  std::size_t transfer(const char* action, short ready_event, const Call& call) {
    while (true) {
      const bool was_direct = direct_;
      const ssize_t count = retry_interrupted(call);
      if (count >= 0) {
        return static_cast<std::size_t>(count);
      }

      if (errno == EAGAIN) {  // An inherited standard stream may be non-blocking.
        pollfd request{number(), ready_event, 0};
        ::poll(&request, 1, -1);
      } else if (errno == EINVAL && was_direct) {  // Not aligned well enough for this device.
        set_direct_io(false);
        direct_ = false;
      } else {
        fail_with_errno(action, name_);
      }
    }
  }

  [[nodiscard]] bool has_room_for_a_copy() const noexcept {
    struct stat status{};
    struct statvfs space{};
    return ::fstat(number(), &status) == 0 && ::fstatvfs(number(), &space) == 0 &&
           space.f_bavail * space.f_frsize / 2 > static_cast<std::uint64_t>(status.st_size);
  }

  /// Turns direct I/O on or off, and returns whether the file system allowed that.
  bool set_direct_io([[maybe_unused]] bool enabled) noexcept {
#if defined(O_DIRECT)
    const int flags = ::fcntl(number(), F_GETFL);
    return ::fcntl(number(), F_SETFL, enabled ? flags | O_DIRECT : flags & ~O_DIRECT) == 0;
#elif defined(F_NOCACHE)
    return ::fcntl(number(), F_NOCACHE, enabled ? 1 : 0) == 0;
#else
    return false;
#endif
  }

  descriptor handle_;
  std::string name_;
  bool is_stream_;
  bool may_raise_signal_ = is_stream_ || resource_limit(RLIMIT_FSIZE) != unlimited;
  std::atomic<bool> direct_{false};
  std::shared_ptr<discard_credit> credit_;
};

}  // namespace outcore::detail
