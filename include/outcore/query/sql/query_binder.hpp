// Turns the syntax tree of a query into a logical plan, which the optimiser can then work on.
//
// Each query of WITH, and each subquery that reads no outer column, becomes a shared source.
// Subqueries with the same text share one. The optimiser undoes that where there is only one use.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <outcore/query/sql/select_binder.hpp>
#include <outcore/query/sql/set_operations.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

class query_binder final : public binding {
 public:
  using binding::binding;

  /// The top of the plan is a projection.
  node_ptr bind(const query_tree& tree, const scope& outer) {
    scope with{&outer};
    for (const auto& [name, column_names, query] : tree.with) {
      if (std::ranges::any_of(with.queries, [&, own = name.text](const auto& each) {
            return scope::is_same_name(each.first, own);
          })) {
        fail_at(name.offset, "two queries of this WITH are called " + shown(name.text));
      }
      with.queries.emplace_back(name.text, renamed(bind(*query, with), column_names));
      with.with_number = ++with_count_;
    }
    return tree.select ? select_binder(*this, tree, *tree.select, with).bind()
                       : bind_operation(tree, with);
  }

  node_ptr subquery(const query_tree& tree, const scope& outer) override {
    const std::pair key(tree.text, outer.with_number);
    if (!sources_.contains(key)) {
      node_ptr rows = bind(tree, outer);
      if (!analysis.of(rows).empty()) {
        return rows;
      }
      sources_[key] = std::move(rows);
    }
    return logical::use_of(sources_[key]);
  }

 private:
  node_ptr bind_operation(const query_tree& tree, const scope& outer) {
    std::vector<node_ptr> inputs;
    inputs.reserve(tree.operands.size());
    for (const query_ptr& operand : tree.operands) {
      inputs.push_back(bind(*operand, outer));
    }
    if (inputs.size() == 1 && tree.order.empty() && !tree.limit && tree.skipped == 0) {
      return inputs[0];
    }
    const std::size_t width = inputs[0]->columns.size();
    const node_ptr rows = inputs.size() == 1 ? inputs[0] : at_offset(tree.operands[1]->offset, [&] {
      return combined(tree, inputs);
    });

    scope names{&outer};
    result_builder result(tree);
    for (std::size_t index = 0; index < width; ++index) {
      names.columns.push_back({"", rows->columns[index].name, column_of(rows->columns, index)});
      result.add_column(names.columns.back().value, names.columns.back().name);
    }
    value_binder values(*this, names, nullptr);
    result.add_order(values);
    return result.finish(values.finish(rows, tree.offset));
  }

  std::size_t with_count_ = 0;
  std::map<std::pair<std::string_view, std::size_t>, node_ptr>
      sources_;  // By text and `with_number`.
};

}  // namespace outcore::detail::sql
