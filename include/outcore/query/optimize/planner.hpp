// The state that all estimates for one plan share: the context, and the memory that the plan's
// operators will have.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/optimize/examined_columns.hpp>
#include <outcore/query/types/execution.hpp>
#include <outcore/sort/sort_model.hpp>
#include <set>
#include <utility>

namespace outcore::detail {

/// The rows that one step is expected to yield, and the bytes that it will read and write. The I/O
/// of the step's inputs is not included.
struct step_cost {
  double rows = 0;
  double bytes = 0;
};

class planner {
 public:
  planner(context& ctx, const query::run_options& options)
      : trial_(std::make_shared<execution>(ctx, query::run_options{options.decimal_mark,
                                                                   options.date_order,
                                                                   {},
                                                                   options.null_markers,
                                                                   options.first_year})),
        page_size_(ctx.page_size()) {}

  [[nodiscard]] context& ctx() const noexcept { return trial_->ctx(); }

  /// The execution in which expressions are evaluated on samples. It issues no warnings.
  [[nodiscard]] const execution_ptr& trial() const noexcept { return trial_; }

  /// Sets the plan that is estimated.
  void set_root(logical::node_ptr root) noexcept { root_ = std::move(root); }

  /// Whether the values of an input's column matter to the estimates.
  bool examines(const traced_column& column) {
    return !root_ || (examined_ ? *examined_ : examined_.emplace(*root_)).contains(column);
  }

  /// Notes the buffer pool of a database that the plan uses.
  void note_pool(std::size_t page_size, std::size_t frames) noexcept {
    page_size_ = std::min(page_size_, page_size);
    pool_memory_ = std::max(pool_memory_, page_size * frames);
  }

  /// Notes that the plan reads `table`, and returns whether an earlier call noted the same table.
  bool is_read_again(std::shared_ptr<const void> table) {
    return !read_.insert(std::move(table)).second;
  }

  /// The unit in which I/O is reported, which is the smallest page of any file.
  [[nodiscard]] std::size_t page_size() const noexcept { return page_size_; }

  /// The memory that is left for operators: the budget minus the largest buffer pool noted.
  [[nodiscard]] std::size_t memory() const noexcept {
    return ctx().budget().limit() - std::min(ctx().budget().limit(), pool_memory_);
  }

  [[nodiscard]] sort_model sorts() const { return {ctx(), memory()}; }

 private:
  execution_ptr trial_;
  logical::node_ptr root_;
  std::optional<examined_columns> examined_;
  std::size_t page_size_;
  std::size_t pool_memory_ = 0;
  std::set<std::shared_ptr<const void>> read_;
};

}  // namespace outcore::detail
