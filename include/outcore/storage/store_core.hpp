// What the handles on one store share: its file, its pool and its catalog.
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

  /// What was not committed is not worth writing.
  ~store_core() { pool_.fail_for_good(std::make_exception_ptr(cancelled())); }

  /// The temporary store of a context's unnamed structures, so that they share one pool and file.
  static std::shared_ptr<store_core> shared_by(context& ctx);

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

  std::shared_ptr<structure> open(const std::string& name, const structure_type& type);

  /// A heap file is read for its large records, unless the caller knows that it has none.
  bool remove(const std::string& name, bool may_have_blobs = true);

  /// This error leaves the store as it was, so it comes before the change.
  void check_can_shrink(const page_array& pages, std::uint64_t size);

  void clear(structure& target, bool may_have_blobs = true,
             std::exception_ptr* own_failure = nullptr);

  void commit();

  void verify();

 private:
  /// That of a thousand structures is part of the 8 MiB that a process has beside its budget. So a
  /// store that was made in a large budget opens in a small one.
  [[nodiscard]] memory_block room_for_catalog(std::size_t size) const;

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
