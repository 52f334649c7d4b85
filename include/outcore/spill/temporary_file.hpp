// Creates the temporary files of a context. The files are spread over the context's temporary
// directories, and kept within its `temp_limit`.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <mutex>
#include <optional>
#include <outcore/context/context.hpp>
#include <outcore/core/ownership.hpp>
#include <span>
#include <string>
#include <vector>

namespace outcore::detail {

/// Counts one file's bytes against a limit that all temporary files share. Any thread may use a
/// quota.
class temp_quota {
 public:
  /// A `limit` of 0 means no limit.
  temp_quota(context& ctx, std::uint64_t limit) noexcept
      : total_(&ctx.internals().counters.limited_bytes), limit_(limit) {}

  temp_quota(const temp_quota&) = delete;
  temp_quota& operator=(const temp_quota&) = delete;
  ~temp_quota() { *total_ -= limit_ > 0 ? taken() : 0; }

  [[nodiscard]] std::uint64_t taken() const noexcept { return taken_; }

  void take(std::uint64_t bytes) {
    if (bytes > 0 && limit_ > 0 && total_->fetch_add(bytes) + bytes > limit_) {
      *total_ -= bytes;
      fail<io_error>(
          message({"the temporary files need more than their limit of ", limit_, " bytes"}),
          std::errc::no_space_on_device);
    }
    taken_ += bytes;
  }

 private:
  std::atomic<std::uint64_t>* total_;
  std::uint64_t limit_;
  std::atomic<std::uint64_t> taken_{0};
};

/// A file that is made of one real file in each temporary directory. Consecutive stripes of bytes
/// go to the real files in turn, so that the writes and the reads of one run keep all disks busy.
class striped_file final : public file {
 public:
  /// The file's size counts against `limit`.
  striped_file(context& ctx, file_options options, std::uint64_t limit) : quota_(ctx, limit) {
    parts_.push_back(ctx.files().create_temporary(ctx.options().temp_dir, options));
    for (const std::filesystem::path& directory : ctx.options().more_temp_dirs) {
      parts_.push_back(ctx.files().create_temporary(directory, options));
    }
  }

  [[nodiscard]] std::string name() const override {
    return parts_.size() == 1 ? parts_.front()->name() : "the temporary files";
  }

  [[nodiscard]] std::optional<std::uint64_t> size() override { return quota_.taken(); }

  std::size_t read_some(std::uint64_t offset, std::span<std::byte> buffer) override {
    const piece first = piece_at(offset, buffer.size());
    return first.part->read_some(first.offset, buffer.first(first.size));
  }

  std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) override {
    const piece first = piece_at(offset, bytes.size());
    grow_to(offset + first.size);
    return first.part->write_some(first.offset, bytes.first(first.size));
  }

  void sync() override {}
  void commit() override {}

  void will_read(std::uint64_t offset, std::uint64_t size) noexcept override {
    pass_on(&file::will_read, offset, size);
  }

  void discard(std::uint64_t offset, std::uint64_t size) noexcept override {
    pass_on(&file::discard, offset, size);
  }

 private:
  static constexpr std::size_t stripe = 1_MiB;

  struct piece {
    file* part;
    std::uint64_t offset;
    std::size_t size;
  };

  /// Locates the first part of the `size` bytes at `offset` that is contiguous in one real file.
  [[nodiscard]] piece piece_at(std::uint64_t offset, std::uint64_t size) const noexcept {
    const std::uint64_t number = offset / stripe;
    const std::uint64_t room = parts_.size() == 1 ? size : stripe - (offset % stripe);
    return {parts_[number % parts_.size()].get(),
            ((number / parts_.size()) * stripe) + (offset % stripe), std::min(size, room)};
  }

  void pass_on(void (file::*hint)(std::uint64_t, std::uint64_t) noexcept, std::uint64_t offset,
               std::uint64_t size) const noexcept {
    for (const std::uint64_t end = offset + size; offset < end;) {
      const piece next = piece_at(offset, end - offset);
      (next.part->*hint)(next.offset, next.size);
      offset += next.size;
    }
  }

  void grow_to(std::uint64_t end) {
    const std::lock_guard lock(mutex_);
    quota_.take(end - std::min(end, quota_.taken()));
  }

  std::vector<std::unique_ptr<file>> parts_;
  std::mutex mutex_;
  temp_quota quota_;
};

/// The file must not outlive the context.
inline std::unique_ptr<file> create_temporary_file(context& ctx, file_options options) {
  if (ctx.options().more_temp_dirs.empty() && ctx.options().temp_limit == 0) {
    return ctx.files().create_temporary(ctx.options().temp_dir, options);
  }
  return make_unique_as<file, striped_file>(ctx, options, ctx.options().temp_limit);
}

}  // namespace outcore::detail
