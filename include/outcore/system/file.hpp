// The file interface. All of the library's file access goes through it, so a program that gives the
// context its own `file_system` can redirect or observe every access, or make it fail.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <outcore/core/error.hpp>
#include <span>
#include <string>

namespace outcore {

/// The path that stands for standard input when read. A file of that name is "./-".
inline constexpr const char* standard_input = "-";

/// The path that stands for standard output when written.
inline constexpr const char* standard_output = "-";

/// An open file, closed by its destructor. A failure throws an `io_error` that names the file.
///
/// A file with a `size()` may be read and written by several threads at once, at different offsets.
/// A file with no size is a stream: it is used sequentially, and may ignore offsets.
class file {
 public:
  file() = default;
  file(const file&) = delete;
  file& operator=(const file&) = delete;
  virtual ~file() = default;

  /// What error messages call the file.
  [[nodiscard]] virtual std::string name() const = 0;

  /// The size in bytes; empty for a pipe, a device or another stream.
  [[nodiscard]] virtual std::optional<std::uint64_t> size() = 0;

  /// Reads at least one byte and returns how many, or 0 at the end. `buffer` is not empty.
  virtual std::size_t read_some(std::uint64_t offset, std::span<std::byte> buffer) = 0;

  /// Writes at least one byte and returns how many. `bytes` is not empty.
  virtual std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) = 0;

  /// Returns once all that was written would survive a loss of power.
  virtual void sync() = 0;

  /// Makes an output file appear under its name, whole. Does nothing for other files.
  virtual void commit() = 0;

  /// A hint that these bytes will be read soon.
  virtual void will_read(std::uint64_t /*offset*/, std::uint64_t /*size*/) noexcept {}

  /// A hint that these bytes will not be read until they are written again.
  virtual void discard(std::uint64_t /*offset*/, std::uint64_t /*size*/) noexcept {}

  /// Fills `buffer`, unless the file ends first. Returns the number of bytes read.
  std::size_t read(std::uint64_t offset, std::span<std::byte> buffer) {
    std::size_t done = 0;
    while (done < buffer.size()) {
      const std::size_t count = read_some(offset + done, buffer.subspan(done));
      if (count == 0) {
        break;
      }
      done += count;
    }
    return done;
  }

  /// Writes all of `bytes`.
  void write(std::uint64_t offset, std::span<const std::byte> bytes) {
    for (std::size_t done = 0; done < bytes.size();) {
      const std::size_t count = write_some(offset + done, bytes.subspan(done));
      if (count == 0) {
        detail::fail<io_error>({"cannot write ", name(), ": it accepts no more bytes"});
      }
      done += count;
    }
  }
};

/// How a file is to be opened. An implementation may ignore `direct_io`.
struct file_options {
  bool direct_io = false;  ///< Bypass the page cache for transfers that are aligned to 4096.
  bool durable = false;    ///< An output survives a loss of power once it is committed.
  bool exclusive = false;  ///< If the output exists, fail with `file_exists`.
};

/// Opens files. A file system may be called from any thread, and must outlive the files that it
/// opens.
class file_system {
 public:
  file_system() = default;
  file_system(const file_system&) = delete;
  file_system& operator=(const file_system&) = delete;
  virtual ~file_system() = default;

  /// Opens an existing file for reading.
  virtual std::unique_ptr<file> open_input(const std::filesystem::path& path,
                                           file_options options) = 0;

  /// Creates a file that takes the place of `path` on `commit()`, and otherwise leaves no trace.
  /// A pipe or a device is written directly.
  virtual std::unique_ptr<file> create_output(const std::filesystem::path& path,
                                              file_options options) = 0;

  /// Opens an existing regular file for reading, and also for writing if `is_writer`. The file is
  /// locked until it is closed: a writer excludes all other readers and writers, in any process.
  /// The call does not wait for a lock, but fails with `resource_unavailable_try_again`.
  virtual std::unique_ptr<file> open_locked(const std::filesystem::path& path, bool is_writer,
                                            file_options options) = 0;

  /// Creates a private file for reading and writing, with no name, which vanishes when closed.
  virtual std::unique_ptr<file> create_temporary(const std::filesystem::path& directory,
                                                 file_options options) = 0;

  /// The size of the file if it can be read more than once, and otherwise empty. Does not open the
  /// file.
  virtual std::optional<std::uint64_t> size_of(const std::filesystem::path& path) = 0;
};

}  // namespace outcore
