// Finds the columns of a plan's inputs whose values matter to its estimates. Sampling a column of a
// Parquet file costs whole pages, so only those are sampled.
#pragma once

#include <cstddef>
#include <outcore/query/logical/outer_columns.hpp>
#include <set>
#include <utility>

namespace outcore::detail {

class examined_columns {
 public:
  explicit examined_columns(const logical::node& root) { visit(root); }

  [[nodiscard]] bool contains(const traced_column& column) const {
    return columns_.contains({column.origin.get(), column.origin_index});
  }

 private:
  void add(const expression_ptr& value) {
    has_node(*value, [this](const expression_node& each) {
      if (is_column(each)) {
        columns_.emplace(each.source->origin.get(), each.source->origin_index);
      }
      return false;
    });
  }

  /// A column that is only passed on or aggregated says nothing about the number of rows.
  void visit(const logical::node& top) {
    if (!visited_.insert(&top).second) {
      return;
    }
    if (const auto* const use = top.as<logical::shared>()) {
      visit(*use->source);
    }
    if (const auto* const pairs = top.as<logical::join>()) {
      for (const key_comparison& key : pairs->keys) {
        add(key.comparison);
      }
    }
    for (const logical::node_ptr& input : top.inputs) {
      visit(*input);
    }
    logical::node own{
        {}, {}, top.inputs.empty() ? decltype(top.step)(logical::append{}) : top.step};
    logical::for_each_expression(own, [&](const expression_ptr& value) {
      if (!is_aggregate(value->kind) &&
          (!is_column(*value) || top.as<logical::project>() == nullptr)) {
        add(value);
      }
    });
  }

  std::set<const logical::node*> visited_;
  std::set<std::pair<const table_origin*, std::size_t>> columns_;
};

}  // namespace outcore::detail
