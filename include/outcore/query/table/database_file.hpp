// The file of a database. A failed change can be rolled back without releasing the file's lock.
//
// A store never overwrites what it has committed. So a change that failed at any point is undone by
// destroying the `store` object and opening a new one on the same file.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <outcore/spill/temporary_file.hpp>
#include <outcore/storage/store.hpp>
#include <span>
#include <string>
#include <utility>

namespace outcore {
namespace query {

/// Set these with designated initializers, as in `{.page_size = 4096}`.
struct database_options {
  open_mode mode = open_mode::create_if_missing;

  /// The page size of a new file, as in `store_options`. 0 means the context's page size, kept
  /// between 512 bytes and 8 KiB.
  std::size_t page_size = 0;
};

}  // namespace query

namespace detail {

class database_file {
 public:
  /// If `path` is empty, the database is kept in a nameless temporary file.
  database_file(context& ctx, const std::optional<std::filesystem::path>& path,
                const query::database_options& options)
      : ctx_(&ctx), options_{options.mode, options.page_size}, is_temporary_(!path) {
    if (options_.page_size == 0) {
      options_.page_size = std::clamp<std::size_t>(ctx.page_size(), 512, 8_KiB);
    }
    if (path) {
      file_ = open_store_file(ctx, *path, options_);
    } else {
      check_options(options_);
      file_ = create_temporary_file(ctx, ctx.file_options());
      header_slots::format(*file_, options_.page_size);
    }

    // Tables are read from end to end, so a larger pool would only take memory from the operators.
    options_.page_size = header_slots().read(*file_).page_size;
    options_.most_frames =
        std::max<std::size_t>(2, std::min(ctx.budget().limit() / 16, 16_MiB) / options_.page_size);
    current();
  }

  [[nodiscard]] const store_options& options() const noexcept { return options_; }
  [[nodiscard]] std::string name() const { return file_->name(); }

  /// Returns the store, and reopens it first if it has failed. A heap file or a tree of the store
  /// must not stay open while the user's code runs, because a rollback destroys the store.
  store& current() {
    if (store_ && store_->internals()->pool().has_failed()) {
      store_.reset();
    }
    if (!store_) {
      store_.emplace(*ctx_, std::make_unique<view>(*ctx_, file_, is_temporary_), options_);
    }
    return *store_;
  }

  /// Discards all changes since the last commit. The store is reopened at once, which frees the
  /// space that the changes took. If reopening fails, the next call of `current` tries again.
  void roll_back() noexcept {
    store_.reset();
    try {
      current();
    } catch (...) {  // NOLINT(bugprone-empty-catch)
    }
  }

 private:
  /// Forwards a store's reads and writes to the database's file, and counts their bytes. A
  /// temporary file is never synced, because it need not survive a crash.
  class view final : public file {
   public:
    view(context& ctx, std::shared_ptr<file> whole, bool is_temporary)
        : counters_(&ctx.internals().counters), file_(std::move(whole)), syncs_(!is_temporary) {}

    [[nodiscard]] std::string name() const override { return file_->name(); }
    [[nodiscard]] std::optional<std::uint64_t> size() override { return file_->size(); }
    void commit() override {}

    std::size_t read_some(std::uint64_t offset, std::span<std::byte> buffer) override {
      const std::size_t count = file_->read_some(offset, buffer);
      counters_->database_bytes_read += count;
      return count;
    }

    std::size_t write_some(std::uint64_t offset, byte_span bytes) override {
      const std::size_t count = file_->write_some(offset, bytes);
      counters_->database_bytes_written += count;
      return count;
    }

    void discard(std::uint64_t offset, std::uint64_t size) noexcept override {
      file_->discard(offset, size);
    }

    void sync() override {
      if (syncs_) {
        file_->sync();
      }
    }

   private:
    counters* counters_;
    std::shared_ptr<file> file_;
    bool syncs_;
  };

  context* ctx_;
  store_options options_;
  bool is_temporary_;
  std::shared_ptr<file> file_;
  std::optional<store> store_;
};

}  // namespace detail
}  // namespace outcore
