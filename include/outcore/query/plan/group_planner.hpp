// Plans a group with its results and its HAVING, which may compute with aggregates. The plan is a
// group-by that has each aggregate once, then the filter of HAVING, then the projection of the
// results.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/expression/building.hpp>
#include <outcore/query/expression/term_reader.hpp>
#include <outcore/query/logical/make_nodes.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

class group_planner {
 public:
  /// `keys` are bound. Keeps a reference to `functions`.
  group_planner(logical::node_ptr input, const function_list& functions,
                std::vector<key_expression> keys)
      : input_(std::move(input)), functions_(&functions), step_{std::move(keys), {}} {
    for (const key_expression& key : step_.keys) {
      const expression_ptr reference = add_column(*key.value);
      add_result(key.name.value_or(reference->source->name), reference);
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
  logical::node_ptr finish(const expression_ptr& having) {
    const expression_ptr condition = having ? bind(having) : nullptr;
    logical::node_ptr groups = logical::make({columns_, {input_}, step_});
    if (condition) {
      require_type(*condition, data_type::boolean, "'having'");
      groups = logical::on_top_of(groups, logical::filter{condition});
    }
    return logical::projected(groups, results_);
  }

 private:
  /// Gives the group-by a column for a key or a call, and returns a reference to it.
  expression_ptr add_column(const expression_node& value) {
    const expression_ptr& reference = references_.emplace_back(new_column_for(value));
    columns_.internals().push_back(*reference->source);
    return reference;
  }

  void add_result(const std::string& name, expression_ptr bound) {
    results_.push_back({std::move(bound), name});
    names_.internals().push_back({{name}});
  }

  expression_ptr bind(const expression_ptr& source) {
    return bind_with(source, *functions_, [this](const expression_ptr& node) {
      if (is_column(*node)) {
        return bind_name(node->text);
      }
      if (node->kind == operation::window) {
        fail_misplaced_window(*node);
      }
      return is_aggregate(node->kind) ? bind_call(*node) : find_computed_key(node);
    });
  }

  /// Returns the key that is written as `node` is, or null.
  [[nodiscard]] expression_ptr find_computed_key(const expression_ptr& node) const {
    for (std::size_t index = 0; !node->operands.empty() && index < step_.keys.size(); ++index) {
      const expression_node& key = *step_.keys[index].value;
      if (key.kind == node->kind && has_columns_of(input_->columns, *node) &&
          !has_node(*node, [](const expression_node& each) { return is_aggregate(each.kind); }) &&
          are_alike(key, *bind_to(input_->columns, *functions_, node))) {
        return references_[index];
      }
    }
    return nullptr;
  }

  /// A key is known as it is in the input, and a result by its name.
  [[nodiscard]] expression_ptr bind_name(const std::string& name) const {
    const std::optional<std::size_t> column = input_->columns.find(name);
    for (std::size_t index = 0; column && index < step_.keys.size(); ++index) {
      const expression_node& key = *step_.keys[index].value;
      if (is_column(key) && key.source->id == input_->columns.internals()[*column].id) {
        return references_[index];
      }
    }
    if (column && (name.starts_with('$') || !names_.find(name))) {
      fail<usage_error>({shown(name),
                         " is no key of the group, so it needs an aggregate, as in max(",
                         name_as_written(name), ")"});
    }
    if (expression_ptr truth = truth_named(name, names_)) {
      return truth;
    }
    if (!names_.find(name)) {
      if (name == "count") {
        fail<usage_error>("to count the rows, write count(*)");
      }
      static_cast<void>(input_->columns.index_of(name));  // Its error lists the input's columns.
    }
    return results_[names_.index_of(name)].value;
  }

  /// A whole number as an argument is a column. But as in SQL, count(1) counts rows unless columns
  /// are called by numbers, and the fraction of a quantile is a number.
  expression_ptr bind_call(expression_node call) {
    for (expression_ptr& operand : call.operands) {
      if (std::string_view name = operand->text; is_column(*operand) &&
                                                 take_word(name, "distinct ") &&
                                                 !input_->columns.find(operand->text)) {
        fail<usage_error>({"only count can take 'distinct', and ", name_of(call), " cannot"});
      }
      const bool is_constant = (call.kind == operation::count && operand->text == "1" &&
                                !has_numbered_columns(input_->columns)) ||
                               (call.kind == operation::quantile && &operand == &call.operands[1]);
      operand =
          bind_to(input_->columns, *functions_, is_constant ? operand : column_if_number(operand));
    }
    const expression_ptr bound = with_type(std::move(call));
    const auto found = std::ranges::find_if(
        step_.calls, [&](const expression_ptr& each) { return are_alike(*each, *bound); });
    if (found != step_.calls.end()) {
      return references_[step_.keys.size() + static_cast<std::size_t>(found - step_.calls.begin())];
    }
    step_.calls.push_back(bound);
    return add_column(*bound);
  }

  logical::node_ptr input_;
  const function_list* functions_;
  logical::aggregate step_;
  query::schema columns_;                   // Of the group-by.
  std::vector<expression_ptr> references_;  // To each of those.
  std::vector<named_expression> results_;
  query::schema names_;  // Of the results.
};

}  // namespace outcore::detail
