// Plans a group with its results and its HAVING, which may compute with aggregates.
//
//     group_node, with each aggregate once ─▶ the selection of HAVING ─▶ the projection of the
//     results
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/plan/group_node.hpp>
#include <outcore/query/plan/row_nodes.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

class group_planner {
 public:
  /// `keys` are bound.
  group_planner(node_ptr input, std::vector<key_expression> keys)
      : input_(std::move(input)), keys_(std::move(keys)) {
    for (std::size_t index = 0; index < keys_.size(); ++index) {
      const expression_node& key = *keys_[index].value;
      add_result(column_for(input_->columns(), key).name, reference_to(index, key));
    }
  }

  void add_result(const named_expression& term) {
    if (!term.value) {
      fail<usage_error>("'*' is no aggregate: to count the rows, write count(*)");
    }
    const expression_ptr bound = bind(term.value);
    add_result(term.name.value_or(written(*bound)), bound);
  }

  /// `having` is not bound, and may be null.
  node_ptr finish(const expression_ptr& having) {
    const expression_ptr condition = having ? bind(having) : nullptr;
    node_ptr groups = std::make_shared<group_node>(input_, keys_, calls_);
    if (condition) {
      require_type(*condition, query::value_type::boolean, "'having'");
      groups = std::make_shared<filter_node>(std::move(groups), condition);
    }
    return std::make_shared<project_node>(std::move(groups), results_);
  }

 private:
  /// The column of the `group_node` that holds `value`.
  static expression_ptr reference_to(std::size_t column, const expression_node& value) {
    return make_node({.kind = operation::column,
                      .text = written(value),
                      .type = value.type,
                      .column = column,
                      .is_computed = true});
  }

  void add_result(const std::string& name, expression_ptr bound) {
    results_.push_back({std::move(bound), name});
    names_.internals().push_back({{name}});
  }

  expression_ptr bind(const expression_ptr& source) {
    return bind_with(source, [this](const expression_node& node) {
      return is_column(node) ? bind_name(node.text) : bind_call(node);
    });
  }

  /// A key is known as it is in the input, and a result by its name.
  [[nodiscard]] expression_ptr bind_name(const std::string& name) const {
    const std::optional<std::size_t> column = input_->columns().find(name);
    for (std::size_t index = 0; index < keys_.size(); ++index) {
      if (is_column(*keys_[index].value) && keys_[index].value->column == column) {
        return results_[index].value;
      }
    }
    if (column && (name.starts_with('$') || !names_.find(name))) {
      fail<usage_error>({shown(name),
                         " is no key of the group, so it needs an aggregate, as in max(",
                         name_as_written(name), ")"});
    }
    if (!names_.find(name)) {
      if (name == "count") {
        fail<usage_error>("to count the rows, write count(*)");
      }
      static_cast<void>(input_->columns().index_of(name));  // Its error lists the input's columns.
    }
    return results_[names_.index_of(name)].value;
  }

  expression_ptr bind_call(expression_node call) {
    for (expression_ptr& operand : call.operands) {
      // As in SQL, count(1) counts rows, unless columns are called by numbers.
      const bool is_constant = call.kind == operation::count && operand->text == "1" &&
                               !has_numbered_columns(input_->columns());
      operand = bind_to(input_->columns(), is_constant ? operand : column_if_number(operand));
    }
    const expression_ptr bound = with_type(std::move(call));

    const auto is_same = [&](const expression_ptr& each) { return are_alike(*each, *bound); };
    const auto index =
        static_cast<std::size_t>(std::ranges::find_if(calls_, is_same) - calls_.begin());
    if (index == calls_.size()) {
      calls_.push_back(bound);
    }
    return reference_to(keys_.size() + index, *bound);
  }

  node_ptr input_;
  std::vector<key_expression> keys_;
  std::vector<expression_ptr> calls_;
  std::vector<named_expression> results_;
  query::schema names_;
};

}  // namespace outcore::detail
