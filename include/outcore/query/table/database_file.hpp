// The file of a database, which can go back to its last commit without giving up its lock.
//
// A store never overwrites what it has committed. So to undo a change that failed, at whatever
// point, it is enough to drop the store and to open a new one on the same file.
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

/// Name the settings that you want, in this order.
struct database_options {
  open_mode mode = open_mode::create_if_missing;

  /// For a new file, as for a store. 0 means that of the context, up to 8 KiB.
  std::size_t page_size = 0;
};

}  // namespace query

namespace detail {

class database_file {
 public:
  /// With no path, it is a nameless temporary file.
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

  /// No structure of it may stay open while the caller's code runs.
  store& current() {
    if (store_ && store_->internals()->pool().has_failed()) {
      store_.reset();
    }
    if (!store_) {
      store_.emplace(*ctx_, std::make_unique<view>(*ctx_, file_, is_temporary_), options_);
    }
    return *store_;
  }

  /// Opening the file frees the space that the change took. If that fails, it is tried again later.
  void roll_back() noexcept {
    store_.reset();
    try {
      current();
    } catch (...) {  // NOLINT(bugprone-empty-catch)
    }
  }

 private:
  /// The same file, with its transfers counted. A temporary one need not survive a crash.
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
