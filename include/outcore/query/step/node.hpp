// The nodes of a plan, and the stages that they are run as.
//
//     nodes ──prepare(slots)──▶ stages ──open(execution)──▶ streams of the library's operators
//
// A node never changes, and may be part of several plans. A stage is a node with the cells that it
// is to yield and its algorithm settled. All that changes while rows flow is made by `open`.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <outcore/query/expression/expression.hpp>
#include <outcore/query/expression/slots.hpp>
#include <outcore/query/step/estimate.hpp>
#include <outcore/query/value/execution.hpp>
#include <outcore/stream/stream.hpp>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

using execution_ptr = std::shared_ptr<execution>;
using row_streams = std::span<const stream<row>>;

class planner;

/// What one step is expected to yield, and the bytes that it will itself read and write.
struct step_cost {
  double rows = 0;
  double bytes = 0;
};

struct stage {
  std::string description;
  std::vector<stage> inputs;

  /// It reads nothing yet.
  std::function<stream<row>(const execution_ptr&, row_streams)> connect;

  /// It is called only to explain a plan, and refers to the node.
  std::function<step_cost(planner&)> cost;

  bool spills = false;
  bool stops_early = false;

  /// Only a step that reads tables has it. It empties their buffer pool.
  std::function<void()> drop_cache{};

  [[nodiscard]] stream<row> open(const execution_ptr& run) const {
    std::vector<stream<row>> opened;
    opened.reserve(inputs.size());
    for (const stage& input : inputs) {
      opened.push_back(input.open(run));
    }
    return connect(run, opened);
  }
};

class plan_node;
using node_ptr = std::shared_ptr<const plan_node>;

/// What the choices and the estimates for one plan share. The nodes must outlive it.
class planner {
 public:
  planner(context& ctx, const query::run_options& options)
      : trial_(ctx, {options.decimal_mark, options.date_order}), page_size_(ctx.page_size()) {}

  [[nodiscard]] context& ctx() const noexcept { return trial_.ctx(); }

  /// For working out expressions on samples. It gives no warnings.
  [[nodiscard]] execution& trial() noexcept { return trial_; }

  /// It is worked out once, and stays in place.
  const row_estimate& rows_of(const plan_node& node);

  /// For the buffer pool of a database that the plan uses.
  void note_pool(std::size_t page_size, std::size_t frames) noexcept {
    page_size_ = std::min(page_size_, page_size);
    pool_memory_ = std::max(pool_memory_, page_size * frames);
  }

  /// Whether it has been called for this table before.
  bool is_read_again(std::shared_ptr<const void> table) {
    return !read_.insert(std::move(table)).second;
  }

  /// The unit in which I/O is reported: the smallest page of any file.
  [[nodiscard]] std::size_t page_size() const noexcept { return page_size_; }

  /// The budget without the buffer pool.
  [[nodiscard]] std::size_t memory() const noexcept {
    return ctx().budget().limit() - std::min(ctx().budget().limit(), pool_memory_);
  }

 private:
  execution trial_;
  std::size_t page_size_;
  std::size_t pool_memory_ = 0;
  std::set<std::shared_ptr<const void>> read_;
  std::map<const plan_node*, row_estimate> estimates_;
};

class plan_node {
 public:
  plan_node(query::schema columns, bool has_statistics) noexcept
      : columns_(std::move(columns)), has_statistics_(has_statistics) {}

  plan_node(const plan_node&) = delete;
  plan_node& operator=(const plan_node&) = delete;
  virtual ~plan_node() = default;

  [[nodiscard]] const query::schema& columns() const noexcept { return columns_; }

  /// Whether all its rows come from stored tables. Only then is an estimate cheap, and sound enough
  /// to choose by.
  [[nodiscard]] bool has_statistics() const noexcept { return has_statistics_; }

  /// Call `planner::rows_of` instead.
  [[nodiscard]] virtual row_estimate estimate(planner& planning) const = 0;

  /// Each row of the stage has one cell for each of `wanted`.
  [[nodiscard]] virtual stage prepare(const std::vector<slot>& wanted, planner& planning) const = 0;

  /// A node that gives only the first rows of this one with less work, if there is such.
  [[nodiscard]] virtual node_ptr with_limit(std::uint64_t /*count*/) const { return nullptr; }

  /// Likewise for the rows that meet a bound condition.
  [[nodiscard]] virtual node_ptr with_filter(const expression_ptr& /*condition*/) const {
    return nullptr;
  }

 protected:
  /// The cost of a step that passes rows on as they come.
  [[nodiscard]] std::function<step_cost(planner&)> without_io() const {
    return [this](planner& planning) { return step_cost{planning.rows_of(*this).rows}; };
  }

 private:
  query::schema columns_;
  bool has_statistics_;
};

inline const row_estimate& planner::rows_of(const plan_node& node) {
  const auto known = estimates_.find(&node);
  return known != estimates_.end() ? known->second
                                   : estimates_.emplace(&node, node.estimate(*this)).first->second;
}

/// What `describe` says of each item, with commas between.
template <class Items, class Describe>
std::string listed(const Items& items, const Describe& describe) {
  std::string text;
  const char* separator = "";
  for (const auto& item : items) {
    text.append(std::exchange(separator, ", ")).append(describe(item));
  }
  return text;
}

}  // namespace outcore::detail
