// What the estimates for one plan share: the context, and the memory that its operators will have.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <outcore/query/types/execution.hpp>
#include <set>
#include <utility>

namespace outcore::detail {

/// What one step is expected to yield, and the bytes that it will itself read and write.
struct step_cost {
  double rows = 0;
  double bytes = 0;
};

class planner {
 public:
  planner(context& ctx, const query::run_options& options)
      : trial_(std::make_shared<execution>(
            ctx, query::run_options{options.decimal_mark, options.date_order})),
        page_size_(ctx.page_size()) {}

  [[nodiscard]] context& ctx() const noexcept { return trial_->ctx(); }

  /// For working out expressions on samples. It gives no warnings.
  [[nodiscard]] const execution_ptr& trial() const noexcept { return trial_; }

  /// Notes the buffer pool of a database that the plan uses.
  void note_pool(std::size_t page_size, std::size_t frames) noexcept {
    page_size_ = std::min(page_size_, page_size);
    pool_memory_ = std::max(pool_memory_, page_size * frames);
  }

  /// Whether this has been called for the same table before.
  bool is_read_again(std::shared_ptr<const void> table) {
    return !read_.insert(std::move(table)).second;
  }

  /// The unit in which I/O is reported, which is the smallest page of any file.
  [[nodiscard]] std::size_t page_size() const noexcept { return page_size_; }

  /// The budget without the buffer pool.
  [[nodiscard]] std::size_t memory() const noexcept {
    return ctx().budget().limit() - std::min(ctx().budget().limit(), pool_memory_);
  }

 private:
  execution_ptr trial_;
  std::size_t page_size_;
  std::size_t pool_memory_ = 0;
  std::set<std::shared_ptr<const void>> read_;
};

}  // namespace outcore::detail
