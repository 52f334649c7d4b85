// Builds bound expressions, for the planners that write parts of a query themselves, and takes
// conditions apart.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/query/expression/binding.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// An operation on bound operands.
inline expression_ptr typed(operation kind, std::vector<expression_ptr> operands) {
  return with_type({kind, {}, std::move(operands)});
}

inline expression_ptr number_literal(std::uint64_t value) {
  return make_node(
      {.kind = operation::number, .text = std::to_string(value), .type = data_type::decimal});
}

inline expression_ptr truth_literal(bool value) {
  return make_node(
      {.kind = operation::truth, .text = value ? "true" : "false", .type = data_type::boolean});
}

/// `value` if `test` is true, and otherwise null.
inline expression_ptr only_if(const expression_ptr& test, const expression_ptr& value) {
  return typed(operation::choice, {test, value, make_node({})});
}

inline expression_ptr or_zero(const expression_ptr& count) {
  return typed(operation::coalesce, {count, number_literal(0)});
}

/// A call of a function that no user can name. `name` is for EXPLAIN.
template <auto Function>
expression_ptr call_of(std::vector<expression_ptr> operands, const char* name = "") {
  static const function_ptr function = define<Function>(name);
  return bound_call(function, std::move(operands));
}

/// Returns the text expression `text`, marked to be read with the type and the notation of `model`.
inline expression_ptr read_like(expression_node text, const expression_node& model) {
  text.type = model.type;
  text.source = std::make_shared<const traced_column>(column_for(model));
  return make_node(std::move(text));
}

/// A reference to a new column, in which an operator is to put the values of `value`.
inline expression_ptr new_column_for(const expression_node& value) {
  auto column = std::make_shared<traced_column>(column_for(value));
  column->id = new_column_ids(1);
  return make_node({.kind = operation::column,
                    .text = written(value),
                    .type = value.type,
                    .is_computed = true,
                    .source = std::move(column)});
}

/// The operands of a tree of ANDs or of ORs, from left to right. Null has none.
inline std::vector<expression_ptr> parts_of(const expression_ptr& condition,
                                            operation joint = operation::logical_and) {
  std::vector<expression_ptr> parts;
  std::vector<expression_ptr> open(condition ? 1 : 0, condition);
  while (!open.empty()) {
    const expression_ptr next = std::move(open.back());
    open.pop_back();
    if (next->kind == joint) {
      open.insert(open.end(), next->operands.rbegin(), next->operands.rend());
    } else {
      parts.push_back(next);
    }
  }
  return parts;
}

/// The reverse of `parts_of`. The tree is balanced, so there may be many parts.
inline expression_ptr joined_by(std::span<const expression_ptr> parts,
                                operation joint = operation::logical_and) {
  if (parts.size() <= 1) {
    return parts.empty() ? nullptr : parts.front();
  }
  const std::size_t half = (parts.size() + 1) / 2;
  return make_node(
      {.kind = joint,
       .operands = {joined_by(parts.first(half), joint), joined_by(parts.subspan(half), joint)},
       .type = data_type::boolean});
}

/// Whether working out a bound expression can be an error.
inline bool can_fail(const expression_node& value) {
  return has_node(value, [](const expression_node& each) {
    return each.kind == operation::cast || (each.function && each.function->can_fail);
  });
}

}  // namespace outcore::detail
