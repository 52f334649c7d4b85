// What a vector, a heap file or a btree holds: its place in a store.
#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <outcore/storage/store_core.hpp>
#include <string>
#include <type_traits>
#include <utility>

namespace outcore::detail {

/// A structure with no name shares the context's temporary store with others that know nothing of
/// it. So it fails on its own, and frees its pages when it goes.
class structure_handle {
 public:
  structure_handle(std::shared_ptr<store_core> core, const structure_type& type)
      : core_(std::move(core)),
        shared_(std::make_shared<structure>(structure{{.type = type}})),
        is_named_(false) {}

  structure_handle(std::shared_ptr<store_core> core, const std::string& name,
                   const structure_type& type)
      : core_(std::move(core)), shared_(core_->open(name, type)), is_named_(true) {}

  structure_handle(const structure_handle&) = delete;
  structure_handle& operator=(const structure_handle&) = delete;

  ~structure_handle() {
    // If this fails, the pages stay taken until the store is closed.
    try {
      if (!is_named_ && core_.use_count() > 1) {
        clear();
      }
    } catch (...) {  // NOLINT(bugprone-empty-catch)
    }
  }

  [[nodiscard]] store_core& core() const noexcept { return *core_; }
  [[nodiscard]] memory_budget& budget() const noexcept { return core_->budget(); }
  [[nodiscard]] structure_state& state() const noexcept { return shared_->state; }
  [[nodiscard]] std::uint64_t& version() const noexcept { return shared_->version; }

  /// Throws again if a change of this structure has failed.
  [[nodiscard]] store_pool& pool() const {
    check_is_whole();
    return core_->pool();
  }

  /// As `store_core::change`.
  template <class Change>
  std::invoke_result_t<const Change&> change(const Change& make_change) const {
    check_is_whole();
    return core_->change(make_change, own_failure());
  }

  /// The same for a change that adds or overwrites records. A request to stop comes before it.
  template <class Change>
  std::invoke_result_t<const Change&> write(const Change& make_change) const {
    core_->check_cancelled();
    return change(make_change);
  }

  void clear() const {
    check_is_whole();
    core_->clear(*shared_, true, own_failure());
  }

 private:
  void check_is_whole() const {
    if (failure_) [[unlikely]] {
      std::rethrow_exception(failure_);
    }
  }

  [[nodiscard]] std::exception_ptr* own_failure() const noexcept {
    return is_named_ ? nullptr : &failure_;
  }

  std::shared_ptr<store_core> core_;
  std::shared_ptr<structure> shared_;
  bool is_named_;
  mutable std::exception_ptr failure_;
};

}  // namespace outcore::detail
