// The state that all handles to one store share: the file, the buffer pool and the catalog.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <exception>
#include <memory>
#include <outcore/core/flag_scope.hpp>
#include <outcore/core/linkage.hpp>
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
             std::string name, bool is_read_only);

  store_core(const store_core&) = delete;
  store_core& operator=(const store_core&) = delete;

  /// Drops the dirty pages, so that the pool does not write back changes that were never committed.
  ~store_core() { pool_.fail_for_good(std::make_exception_ptr(cancelled())); }

  /// Returns the temporary store that all unnamed structures of `ctx` share, so that they need only
  /// one pool and one file.
  static std::shared_ptr<store_core> shared_by(context& ctx);

  [[nodiscard]] memory_budget& budget() const noexcept { return ctx_->budget(); }
  [[nodiscard]] store_pool& pool() noexcept { return pool_; }
  [[nodiscard]] const shadow_file& file() const noexcept { return *file_; }
  [[nodiscard]] const catalog::entries& structures() const noexcept { return catalog_.all(); }

  void check_cancelled() const { ctx_->check_cancelled(); }

  /// Runs `make_change`, which changes a few pages. A request to stop does not interrupt it.
  ///
  /// A change that fails half way leaves pages inconsistent, so afterwards nothing in the store can
  /// be read or committed. A caller whose pages no other structure uses can pass `own_failure`. The
  /// exception is then saved there, and the rest of the store stays usable.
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

  /// Returns the structure of this name, adding an empty one if there is none. Throws
  /// `format_error` if it has another type, or is missing from a read-only store.
  std::shared_ptr<structure> open(const std::string& name, const structure_type& type);

  /// Removes a structure, which must not be open, and returns whether it existed. A heap file is
  /// scanned to free the blobs of its large records, unless `may_have_blobs` is false.
  bool remove(const std::string& name, bool may_have_blobs = true);

  /// Throws `usage_error` if shrinking `pages` to `size` would free a pinned page. Call it before
  /// `change`, so that this error leaves the store usable.
  void check_can_shrink(const page_array& pages, std::uint64_t size);

  /// Empties `target` and frees its pages. See `remove` and `change` for the other parameters.
  void clear(structure& target, bool may_have_blobs = true,
             std::exception_ptr* own_failure = nullptr);

  /// Writes the catalog and the dirty pages, and commits the file. Does nothing if nothing changed.
  void commit();

  /// Reads every written page, and throws at the first whose checksum is wrong.
  void verify();

 private:
  /// What the budget is charged for reading a stored catalog of `size` bytes. The first 512 KiB,
  /// enough for a thousand structures, come out of the 8 MiB that a process may use beyond its
  /// budget. That lets a small budget open a store that was made with a large one.
  static std::size_t cost_of_catalog(std::size_t size) noexcept {
    return size - std::min(size, 512_KiB);
  }
  static constexpr const char* catalog_purpose = "the catalog of so many structures";

  /// Runs `action`. An exception is saved in `own_failure` if that is given, and otherwise disables
  /// the whole store. Either way it is rethrown.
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

#if OUTCORE_HAS_BODIES
#include <outcore/storage/store_core.ipp>
#endif
