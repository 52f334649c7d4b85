// The handle through which a vector, a heap file or a btree reaches its state and its store.
#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <outcore/storage/store_core.hpp>
#include <string>
#include <type_traits>
#include <utility>

namespace outcore::detail {

/// An unnamed structure shares the context's temporary store with unrelated structures. A failed
/// change therefore disables only that structure, and its pages are freed when it is destroyed.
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
    // If clearing fails, the pages stay allocated until the store is closed.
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

  /// Returns the store's pool. If a change to this structure has failed, rethrows that exception.
  [[nodiscard]] store_pool& pool() const {
    check_is_whole();
    return core_->pool();
  }

  /// Runs a change to this structure; see `store_core::change`.
  template <class Change>
  std::invoke_result_t<const Change&> change(const Change& make_change) const {
    check_is_whole();
    return core_->change(make_change, own_failure());
  }

  /// Like `change`, but first throws `cancelled` if a stop was requested. Use it for changes that
  /// add or overwrite records.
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
