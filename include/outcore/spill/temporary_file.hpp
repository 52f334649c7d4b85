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

/// The number of real files in each temporary directory that one temporary file is spread over. A
/// write through the page cache holds the file's lock in ext4 and XFS, so threads can write at the
/// same time only to different files. A few threads seldom wait for that lock, and share one file.
inline std::size_t files_a_directory(const context& ctx) noexcept {
  constexpr std::size_t few_threads = 4;
  constexpr std::size_t most = 16;
  if (ctx.threads() <= few_threads || ctx.options().direct_io) {
    return 1;
  }
  const std::size_t directories = 1 + ctx.options().more_temp_dirs.size();
  const std::size_t affordable = usable_descriptors() / 32 / directories;
  return std::clamp<std::size_t>(std::min(ctx.threads(), affordable), 1, most);
}

/// A file that is made of several real files. Consecutive stripes of bytes go to the real files in
/// turn, so that the writes and the reads of one run keep all disks and many threads busy.
class striped_file final : public file {
 public:
  static constexpr std::size_t least_stripe = 256_KiB;

  /// There are up to `copies` real files in each temporary directory. All but the first of them are
  /// created only when the file grows into them. The file's size counts against `limit`.
  striped_file(context& ctx, file_options options, std::uint64_t limit, std::size_t copies = 1)
      : ctx_(&ctx),
        options_(options),
        stripe_(copies > 1 ? least_stripe : 1_MiB),
        parts_(copies * directories()),
        quota_(ctx, limit) {
    create_parts(directories());
  }

  striped_file(const striped_file&) = delete;
  striped_file& operator=(const striped_file&) = delete;

  /// Closes the real files on several threads. Closing a file frees its cached pages, which takes
  /// about half as long as writing them did.
  ~striped_file() override {
    try {
      ctx_->workers().spread(created_, quota_.taken() / 4_MiB,
                             [this](std::size_t index) { parts_[index].reset(); });
    } catch (...) {  // NOLINT(bugprone-empty-catch): out of memory; `parts_` closes the files
    }
  }

  [[nodiscard]] std::string name() const override {
    return directories() == 1 ? parts_.front()->name() : "the temporary files";
  }

  [[nodiscard]] std::optional<std::uint64_t> size() override { return quota_.taken(); }

  std::size_t read_some(std::uint64_t offset, std::span<std::byte> buffer) override {
    const piece first = piece_at(offset, buffer.size());
    return first.part == nullptr ? 0
                                 : first.part->read_some(first.offset, buffer.first(first.size));
  }

  std::size_t write_some(std::uint64_t offset, std::span<const std::byte> bytes) override {
    grow_to(offset + piece_at(offset, bytes.size()).size);
    const piece first = piece_at(offset, bytes.size());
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
  struct piece {
    file* part;  // Null if the real file has not been created yet.
    std::uint64_t offset;
    std::size_t size;
  };

  [[nodiscard]] std::size_t directories() const noexcept {
    return 1 + ctx_->options().more_temp_dirs.size();
  }

  void create_parts(std::size_t count) {
    const context_options& options = ctx_->options();
    for (; created_ < count; ++created_) {
      const std::size_t place = created_ % directories();
      parts_[created_] = ctx_->files().create_temporary(
          place == 0 ? options.temp_dir : options.more_temp_dirs[place - 1], options_);
    }
  }

  /// Locates the first part of the `size` bytes at `offset` that is contiguous in one real file.
  [[nodiscard]] piece piece_at(std::uint64_t offset, std::uint64_t size) const noexcept {
    const std::uint64_t number = offset / stripe_;
    const std::uint64_t room = parts_.size() == 1 ? size : stripe_ - (offset % stripe_);
    const std::size_t index = number % parts_.size();
    return {index < created_ ? parts_[index].get() : nullptr,
            ((number / parts_.size()) * stripe_) + (offset % stripe_), std::min(size, room)};
  }

  void pass_on(void (file::*hint)(std::uint64_t, std::uint64_t) noexcept, std::uint64_t offset,
               std::uint64_t size) const noexcept {
    for (const std::uint64_t end = offset + size; offset < end;) {
      const piece next = piece_at(offset, end - offset);
      if (next.part != nullptr) {
        (next.part->*hint)(next.offset, next.size);
      }
      offset += next.size;
    }
  }

  void grow_to(std::uint64_t end) {
    const std::lock_guard lock(mutex_);
    quota_.take(end - std::min(end, quota_.taken()));
    create_parts(std::min<std::uint64_t>(divide_up(end, stripe_), parts_.size()));
  }

  context* ctx_;
  file_options options_;
  std::size_t stripe_;
  std::vector<std::unique_ptr<file>> parts_;
  std::atomic<std::size_t> created_{0};
  std::mutex mutex_;
  temp_quota quota_;
};

/// The file must not outlive the context. `copies` is as for a `striped_file`.
inline std::unique_ptr<file> create_temporary_file(context& ctx, file_options options,
                                                   std::size_t copies = 1) {
  if (ctx.options().more_temp_dirs.empty() && ctx.options().temp_limit == 0 && copies == 1) {
    return ctx.files().create_temporary(ctx.options().temp_dir, options);
  }
  return make_unique_as<file, striped_file>(ctx, options, ctx.options().temp_limit, copies);
}

}  // namespace outcore::detail
