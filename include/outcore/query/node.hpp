// The nodes of a plan, and the stages that they are run as.
//
//     nodes ──prepare(slots)──▶ stages ──open(execution)──▶ streams of the library's operators
//
// A node never changes, and may be part of several plans. A stage is a node with the cells that it
// is to yield settled. All that changes while rows flow is made by `open`.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/query/execution.hpp>
#include <outcore/query/expression.hpp>
#include <outcore/query/slots.hpp>
#include <outcore/record/stream.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

using execution_ptr = std::shared_ptr<execution>;
using row_streams = std::span<const stream<row>>;

struct stage {
  std::string description;
  std::vector<stage> inputs;

  /// It reads nothing yet.
  std::function<stream<row>(const execution_ptr&, row_streams)> connect;

  [[nodiscard]] stream<row> open(const execution_ptr& run) const {
    std::vector<stream<row>> opened;
    opened.reserve(inputs.size());
    for (const stage& input : inputs) {
      opened.push_back(input.open(run));
    }
    return connect(run, opened);
  }

  void explain(std::string& text, std::size_t depth) const {
    text.append(2 * depth, ' ').append(description) += '\n';
    for (const stage& input : inputs) {
      input.explain(text, depth + 1);
    }
  }
};

class plan_node;
using node_ptr = std::shared_ptr<const plan_node>;

class plan_node {
 public:
  explicit plan_node(query::schema columns) noexcept : columns_(std::move(columns)) {}
  plan_node(const plan_node&) = delete;
  plan_node& operator=(const plan_node&) = delete;
  virtual ~plan_node() = default;

  [[nodiscard]] const query::schema& columns() const noexcept { return columns_; }

  /// Each row of the stage has one cell for each of `wanted`.
  [[nodiscard]] virtual stage prepare(const std::vector<slot>& wanted) const = 0;

  /// A node that gives only the first rows of this one with less work, if there is such.
  [[nodiscard]] virtual node_ptr with_limit(std::uint64_t /*count*/) const { return nullptr; }

  /// Likewise for the rows that meet a bound condition.
  [[nodiscard]] virtual node_ptr with_filter(const expression_ptr& /*condition*/) const {
    return nullptr;
  }

 private:
  query::schema columns_;
};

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
