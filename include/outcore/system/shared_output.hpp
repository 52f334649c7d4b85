// An output file that several processes write. One process creates the file, and the others need a
// name to open it by. So the file has a hidden name until its creator commits it.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <outcore/system/posix_output.hpp>
#include <outcore/system/posix_path.hpp>
#include <span>
#include <string>
#include <utility>

namespace outcore::detail {

/// Returns the file, and the path by which others can open it.
inline std::pair<std::unique_ptr<file>, std::string> create_shared_output(
    const std::filesystem::path& path, bool is_durable) {
  const path_end target = follow_links(path, STDOUT_FILENO);
  struct stat status{};
  const bool exists = ::stat(path.c_str(), &status) == 0;
  if (target.descriptor || !path.has_filename() || (exists && !S_ISREG(status.st_mode))) {
    fail<usage_error>(
        {"several processes cannot write ", quoted(path), ", because it is no regular file"});
  }
  const std::string hidden = hidden_name();
  return {posix_output::create(target.path, quoted(path), exists ? &status : nullptr,
                               {.durable = is_durable}, hidden),
          (directory_of(target.path) / hidden).string()};
}

/// The file through which one process writes its part. Each process must sync its part at the end,
/// so this class sends the bytes on to the disk as they are written.
class shared_output_part final : public posix_file {
 public:
  shared_output_part(descriptor handle, std::string name)
      : posix_file(std::move(handle), std::move(name), access::by_offset, {}) {}

  std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) override {
    const std::size_t count = posix_file::write_some(offset, bytes);
    start_ = start_writeback(number(), std::min(start_.load(), offset), offset + count);
    return count;
  }

 private:
  /// The start of the bytes that are not yet on their way to the disk.
  std::atomic<std::uint64_t> start_ = UINT64_MAX;
};

/// Opens the file that another process has created for `path`.
inline std::unique_ptr<file> join_shared_output(const std::filesystem::path& path,
                                                const std::string& hidden) {
  descriptor handle = descriptor::open(hidden, O_WRONLY);
  if (!handle.is_open()) {
    fail_with_errno("write", quoted(path) + ", which must be in a folder that all ranks share");
  }
  return make_unique_as<file, shared_output_part>(std::move(handle), quoted(path));
}

}  // namespace outcore::detail
