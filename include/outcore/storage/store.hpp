// A file that holds named vectors, heap files and B+ trees, and changes only by commits.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <outcore/storage/store_core.hpp>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

namespace outcore {

enum class open_mode : std::uint8_t {
  create_if_missing,
  read_write,  ///< The file must exist.
  read_only,   ///< The file must exist. Any number of readers can share it.
};

/// The settings of a store. Set those you need with designated initialisers, in this order.
struct store_options {
  open_mode mode = open_mode::create_if_missing;

  /// The page size of a new file: a multiple of 64, from 512 bytes to 32 KiB. An existing file
  /// keeps its own page size.
  std::size_t page_size = detail::default_store_page;

  /// The most frames that the store's buffer pool may have, at least 2. With 0, only the budget
  /// limits the pool.
  std::size_t most_frames = 0;
};

namespace detail {

inline void check_options(const store_options& options) {
  if (!is_store_page_size(options.page_size)) {
    fail<usage_error>({"the page_size of a store is ", options.page_size,
                       ", but must be a multiple of 64 from 512 to 32768"});
  }
  if (options.most_frames == 1) {
    fail<usage_error>("most_frames is 1, but a store needs at least 2");
  }
}

/// Creates an empty store atomically. It is not an error if another process creates the file first.
inline void create_store_file(context& ctx, const std::filesystem::path& path,
                              std::size_t page_size) {
  try {
    const auto created = ctx.files().create_output(path, {.durable = true, .exclusive = true});
    header_slots::format(*created, page_size);
    created->commit();
  } catch (const io_error& failure) {
    if (failure.code() != std::errc::file_exists) {
      throw;
    }
  }
}

inline std::unique_ptr<file> open_store_file(context& ctx, const std::filesystem::path& path,
                                             const store_options& options) {
  check_options(options);
  if (path.empty() || path == standard_output) {
    fail<usage_error>({"a store needs the path of a file, and '", path.string(), "' is none"});
  }
  const bool is_writer = options.mode != open_mode::read_only;
  try {
    return ctx.files().open_locked(path, is_writer, ctx.file_options());
  } catch (const io_error& failure) {
    if (options.mode != open_mode::create_if_missing ||
        failure.code() != std::errc::no_such_file_or_directory) {
      throw;
    }
  }
  create_store_file(ctx, path, options.page_size);
  return ctx.files().open_locked(path, is_writer, ctx.file_options());
}

}  // namespace detail

/// A handle to a store. Its copies and the structures opened from it share one file, lock and
/// buffer pool. When the last of them is destroyed, the file is closed and uncommitted changes are
/// dropped. Only one thread at a time may use any of them, even through const members, and they
/// must not outlive the context.
///
/// If a page cannot be read, or a change or a commit fails part way, every later call that needs a
/// page throws the same exception. The file is still at its last commit, so open it again to
/// continue. A request to stop does not count as such a failure: it throws `cancelled` between two
/// changes, and leaves every structure intact.
class store {
 public:
  /// Opens a file at its last commit, and locks it. Throws `io_error` if a writer has the file
  /// open, or if this is a writer and anyone has it open. Throws `format_error`, without changing
  /// the file, if it is not a store, or is truncated, damaged or in a newer format. Damage to a
  /// page is found only when that page is read.
  store(context& ctx, const std::filesystem::path& path, const store_options& options = {})
      : store(ctx, detail::open_store_file(ctx, path, options), options) {}

  /// For the library's own use.
  store(context& ctx, std::unique_ptr<file> opened, const store_options& options) {
    std::string name = opened->name();
    const bool is_writer = options.mode != open_mode::read_only;
    core_ = std::make_shared<detail::store_core>(
        ctx, std::make_shared<detail::shadow_file>(ctx, std::move(opened), is_writer),
        options.most_frames, std::move(name), !is_writer);
  }

  /// A store in temporary space, for structures that need a pool or a page size of their own. It
  /// creates no file until the pool overflows.
  explicit store(context& ctx, const store_options& options = {}) {
    detail::check_options(options);
    core_ = std::make_shared<detail::store_core>(
        ctx, std::make_shared<detail::shadow_file>(ctx, options.page_size), options.most_frames, "",
        false);
  }

  /// Makes the changes to all of the store's structures permanent, atomically. Once it returns,
  /// they survive a loss of power. It writes the changed pages and the catalog, and syncs twice.
  void commit() { core_->commit(); }

  /// The names of the store's structures, sorted.
  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> all;
    for (const auto& [name, structure] : core_->structures()) {
      all.push_back(name);
    }
    return all;
  }

  [[nodiscard]] bool contains(const std::string& name) const {
    return core_->structures().contains(name);
  }

  /// Removes a structure, which must not be open, and frees its pages. Returns whether it existed.
  bool remove(const std::string& name) { return core_->remove(name); }

  /// Reads every page that holds data, and throws `format_error` for the first that is damaged.
  void verify() const { core_->verify(); }

  [[nodiscard]] std::size_t page_size() const noexcept { return core_->pool().page_size(); }

  /// The size of the file in pages, including free ones. The file never shrinks.
  [[nodiscard]] std::uint64_t pages() const noexcept { return core_->file().places(); }

  [[nodiscard]] pool_statistics stats() const noexcept { return core_->pool().stats(); }

  /// For the library's own use.
  [[nodiscard]] const std::shared_ptr<detail::store_core>& internals() const noexcept {
    return core_;
  }

 private:
  std::shared_ptr<detail::store_core> core_;
};

}  // namespace outcore
