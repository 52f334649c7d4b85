// What the handles on one store share: its file, its pool and its catalog.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <exception>
#include <memory>
#include <outcore/core/flag_scope.hpp>
#include <outcore/storage/commit/shadow_file.hpp>
#include <outcore/storage/pages/catalog.hpp>
#include <outcore/storage/pages/heap_pages.hpp>
#include <string>
#include <type_traits>
#include <utility>

namespace outcore::detail {

inline constexpr std::size_t default_store_page = 4_KiB;

class store_core {
 public:
  /// `name` is empty for a store in temporary space.
  store_core(context& ctx, std::shared_ptr<shadow_file> file, std::size_t most_frames,
             std::string name, bool is_read_only)
      : ctx_(&ctx),
        file_(std::move(file)),
        pool_(ctx, file_, most_frames),
        name_(std::move(name)),
        is_read_only_(is_read_only) {
    if (const blob_ref stored = file_->catalog(); stored.size > 0) {
      const memory_block bytes = room_for_catalog(stored.size);
      read_blob(pool_, stored, bytes.bytes());
      catalog_ = from_stored(decode_record<stored_catalog>(bytes.bytes()));
    }
    if (!name_.empty() && !is_read_only_) {
      file_->discard_tail();
    }
  }

  store_core(const store_core&) = delete;
  store_core& operator=(const store_core&) = delete;

  /// What was not committed is not worth writing.
  ~store_core() { pool_.fail_for_good(std::make_exception_ptr(cancelled())); }

  /// The temporary store of a context's unnamed structures, so that they share one pool and file.
  static std::shared_ptr<store_core> shared_by(context& ctx) {
    std::shared_ptr<store_core> core = ctx.internals().temporary_store.lock();
    if (!core || core->pool_.has_failed()) {
      core = std::make_shared<store_core>(
          ctx, std::make_shared<shadow_file>(ctx, default_store_page), 0, "", false);
      ctx.internals().temporary_store = core;
    }
    return core;
  }

  [[nodiscard]] memory_budget& budget() const noexcept { return ctx_->budget(); }
  [[nodiscard]] store_pool& pool() noexcept { return pool_; }
  [[nodiscard]] const shadow_file& file() const noexcept { return *file_; }
  [[nodiscard]] const catalog& structures() const noexcept { return catalog_; }

  void check_cancelled() const { ctx_->check_cancelled(); }

  /// Runs a change of a few pages, which a request to stop does not interrupt. A change that fails
  /// half way leaves pages that make no sense, so after that nothing can be read or committed. But
  /// if `own_failure` is given, no other structure uses those pages. The exception is then put
  /// there, and the store goes on.
  template <class Change>
  std::invoke_result_t<const Change&> change(const Change& make_change,
                                             std::exception_ptr* own_failure = nullptr) {
    if (is_read_only_) [[unlikely]] {
      fail<usage_error>({"cannot change ", name_, ": it was opened read-only"});
    }
    has_changes_ = true;
    const flag_scope uninterrupted(pool_.ignores_stop());
    return guard(make_change, own_failure);
  }

  std::shared_ptr<structure> open(const std::string& name, const structure_type& type) {
    const auto found = catalog_.find(name);
    if (found == catalog_.end()) {
      if (is_read_only_) {
        fail<format_error>({name_, " holds nothing named '", name, "'"});
      }
      has_changes_ = true;
      return catalog_[name] = std::make_shared<structure>(structure{{.type = type}});
    }
    if (found->second->state.type != type) {
      fail<format_error>({"'", name, "' in ", (name_.empty() ? "a temporary store" : name_), " is ",
                          found->second->state.type.describe(), ", not ", type.describe()});
    }
    return found->second;
  }

  /// A heap file is read for its large records, unless the caller knows that it has none.
  bool remove(const std::string& name, bool may_have_blobs = true) {
    const auto found = catalog_.find(name);
    if (found == catalog_.end()) {
      return false;
    }
    if (found->second.use_count() > 1) {
      fail<usage_error>({"cannot remove '", name, "' from its store: it is still open"});
    }
    clear(*found->second, may_have_blobs);
    catalog_.erase(found);
    return true;
  }

  /// This error leaves the store as it was, so it comes before the change.
  void check_can_shrink(const page_array& pages, std::uint64_t size) {
    if (!pages.can_shrink(pool_, size)) {
      fail<usage_error>(
          "cannot shrink a vector while an operator or a loop is reading its batches");
    }
  }

  void clear(structure& target, bool may_have_blobs = true,
             std::exception_ptr* own_failure = nullptr) {
    check_can_shrink(target.state.pages, 0);
    change(
        [&] {
          structure_state& state = target.state;
          ++target.version;
          if (state.type.is(structure_kind::heap_file) && may_have_blobs) {
            heap_pages(pool_, state).free_blobs();
          }
          state.pages.shrink(pool_, 0);
          tree_writer(pool_, state.tree).clear();
          state = {.type = state.type};
          pool_.next_epoch();
        },
        own_failure);
  }

  void commit() {
    if (name_.empty()) {
      fail<usage_error>("a temporary store cannot be committed: open one by its path");
    }
    if (!has_changes_ && !pool_.has_failed()) {
      return;
    }
    check_cancelled();
    const stored_catalog stored = to_stored(catalog_);
    encoder measure;
    measure.write(stored);
    const memory_block encoded = room_for_catalog(measure.size());
    encoder(encoded.bytes()).write(stored);
    change([&] {
      free_blob(pool_, file_->catalog());
      file_->catalog() = write_blob(pool_, encoded.bytes());
      pool_.flush();
      file_->commit();
    });
    has_changes_ = false;
  }

  void verify() {
    pool_.flush();
    const memory_block page(budget(), pool_.page_size(), "a page");
    for (page_id id = 1; id < file_->end_page(); ++id) {
      ctx_->check_cancelled();
      guard([&] {
        if (file_->count_written(id, 1) > 0) {
          file_->start_reading(std::array{page_request{id, page.bytes()}});
          file_->finish_reading();
        }
      });
    }
  }

 private:
  /// That of a thousand structures is part of the 8 MiB that a process has beside its budget. So a
  /// store that was made in a large budget opens in a small one.
  [[nodiscard]] memory_block room_for_catalog(std::size_t size) const {
    return {budget(), size, size - std::min(size, 512_KiB), "the catalog of so many structures"};
  }

  template <class Action>
  std::invoke_result_t<const Action&> guard(const Action& action,
                                            std::exception_ptr* own_failure = nullptr) {
    try {
      return action();
    } catch (...) {
      if (own_failure != nullptr) {
        *own_failure = std::current_exception();
        pool_.next_epoch();
      } else {
        pool_.fail_for_good(std::current_exception());
      }
      throw;
    }
  }

  context* ctx_;
  std::shared_ptr<shadow_file> file_;
  store_pool pool_;
  std::string name_;
  bool is_read_only_;
  bool has_changes_ = false;
  catalog catalog_;
};

}  // namespace outcore::detail
