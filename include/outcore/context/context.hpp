// The context: the budget, threads, temporary space and counters that a set of jobs shares.
#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <outcore/context/compressor_pool.hpp>
#include <outcore/context/context_options.hpp>
#include <outcore/core/error.hpp>
#include <outcore/core/linkage.hpp>
#include <outcore/core/progress.hpp>
#include <outcore/core/statistics.hpp>
#include <outcore/core/worker_pool.hpp>
#include <outcore/memory/memory_holder.hpp>
#include <utility>

namespace outcore {

namespace detail {

class page_store;
class store_core;

/// The parts of a context that only the library touches.
struct context_internals {
  explicit context_internals(const context_options& options)
      : compressors(options.compression, compressor_count(options), options.page_size) {}

  detail::counters counters;
  compressor_pool compressors;
  std::weak_ptr<page_store> temporary_pages;  // Open only while some operator holds it.
  // The store of temporary vectors, heap files and trees. Open only while it is in use.
  std::weak_ptr<store_core> temporary_store;
  std::mutex making_producer;  // Lets several threads call `sorter::producer` at once.
};

}  // namespace detail

/// Every operator takes a context as its first argument, and draws on the context's budget. The
/// context must outlive everything that was made with it. A context and its operators are used by
/// one thread at a time, which a build without NDEBUG checks. Separate contexts share nothing.
/// Creating a context starts no thread and creates no file.
class context {
 public:
  /// Throws `budget_error` for a budget below the minimum, `usage_error` for another bad option.
  explicit context(context_options options = {});

  /// For the library's own use: makes a branch of `parent`. A branch has a budget of its own, so
  /// another thread may use it while `parent` is in use. It shares the parent's workers, counters
  /// and stop token, and reports no progress. Its owner must charge `memory` to the parent.
  context(context& parent, std::size_t memory);

  context(const context&) = delete;
  context& operator=(const context&) = delete;
  ~context();

  /// The options, with the defaults filled in.
  [[nodiscard]] const context_options& options() const noexcept { return options_; }

  [[nodiscard]] std::size_t page_size() const noexcept { return options_.page_size; }
  [[nodiscard]] std::size_t threads() const noexcept { return options_.threads; }

  /// The counters as they are now.
  [[nodiscard]] statistics stats() const noexcept;

  /// Replaces the stop token, so that a context that was stopped can be used again. No job may be
  /// running.
  void set_stop_token(any_stop_token token) noexcept { options_.stop_token = std::move(token); }

  // The rest is for those who write operators.

  [[nodiscard]] memory_budget& budget() noexcept { return budget_; }
  [[nodiscard]] const memory_budget& budget() const noexcept { return budget_; }
  [[nodiscard]] file_system& files() const noexcept { return *options_.file_system; }

  /// The pool for computation.
  [[nodiscard]] worker_pool& workers() noexcept { return root_->workers_; }

  /// The pool for reading ahead and writing behind. A transfer through the page cache is a memory
  /// copy, so it runs on `workers()`. A direct transfer waits for the disk, so it runs on a
  /// separate pool.
  [[nodiscard]] worker_pool& io_workers() noexcept {
    return options_.direct_io ? root_->disk_waiters_ : root_->workers_;
  }

  /// The options to pass when opening a file through `files()`.
  [[nodiscard]] outcore::file_options file_options() const noexcept {
    return {.direct_io = options_.direct_io, .durable = options_.durable_output};
  }

  /// Throws `cancelled` if a stop was requested. Any thread may call it.
  void check_cancelled() const {
    if (root_->options_.stop_token.stop_requested()) {
      detail::fail<cancelled>();
    }
  }

  /// Calls the progress callback, then checks for cancellation.
  void report(const progress& state) const;

  // `policy()` and `internals()` are for the library's own use.
  [[nodiscard]] const detail::buffer_policy& policy() const noexcept { return policy_; }
  [[nodiscard]] detail::context_internals& internals() noexcept { return root_->internals_; }

 private:
  using waiter_takes = detail::waiter_takes;

  /// Whether the calling thread mainly keeps the disk busy. With direct I/O that thread often
  /// sleeps waiting for the disk, and the disk idles whenever that thread computes. So one extra
  /// worker is started to use its core.
  [[nodiscard]] bool caller_feeds_disk() const noexcept {
    return options_.direct_io && options_.threads > 1;
  }

  /// Whether the calling thread leaves other groups' tasks to the workers. With many threads, the
  /// workers would run out of tasks while the caller was busy with a long one.
  [[nodiscard]] bool caller_only_directs() const noexcept {
    constexpr std::size_t many_threads = 8;
    return caller_feeds_disk() || options_.threads >= many_threads;
  }

  context* root_ = this;  // The parent, if this context is a branch.
  context_options options_;
  detail::buffer_policy policy_;
  detail::context_internals internals_;
  memory_budget budget_;
  worker_pool workers_;
  worker_pool disk_waiters_;
};

}  // namespace outcore

#if OUTCORE_HAS_BODIES
#include <outcore/context/context.ipp>
#endif
