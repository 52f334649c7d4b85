// The nodes of an expression tree. Binding a tree to a schema adds the columns and the types.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/join/condition/relation.hpp>
#include <outcore/query/functions/function.hpp>
#include <outcore/query/types/options.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Related operations stand together, so that a range of them can be tested for.
enum class operation : std::uint8_t {
  column,
  number,
  text,
  truth,
  null,

  negate,
  add,
  subtract,
  multiply,
  divide,
  remainder,

  equal,  ///< The comparisons are in the order of `relation`.
  not_equal,
  less,
  less_equal,
  greater,
  greater_equal,

  is_null,
  is_not_null,
  is_distinct,
  is_not_distinct,
  between,  ///< Binding replaces it with two comparisons.
  among,  ///< IN with many literals of one kind. The operands are the value and the first literal.

  logical_not,
  logical_and,
  logical_or,

  cast,
  call,

  // Binding replaces each of these four with columns of the steps that compute it.
  window,    ///< A call with OVER. The operands are all expressions that `window` has.
  subquery,  ///< The one value of a query. In these three, `text` is the number of the query.
  exists,
  any_row,  ///< IN and ANY. Each operand compares a value with null, in place of a query's column.

  choice,  ///< CASE. The operands are pairs of a condition and a value, and then the value of ELSE.
  coalesce,
  null_if,
  least,
  greatest,

  count,
  count_distinct,
  sum,
  average,
  median,
  quantile,
  variance,
  variance_of_all,
  deviation,
  deviation_of_all,
  correlation,
  minimum,
  maximum,
  first,
  last,
  at_minimum,
  at_maximum,
};

constexpr bool is_literal(operation kind) noexcept {
  return kind >= operation::number && kind <= operation::null;
}

constexpr bool is_arithmetic(operation kind) noexcept {
  return kind >= operation::negate && kind <= operation::remainder;
}

constexpr bool is_comparison(operation kind) noexcept {
  return kind >= operation::equal && kind <= operation::greater_equal;
}

constexpr bool is_logic(operation kind) noexcept {
  return kind >= operation::logical_not && kind <= operation::logical_or;
}

/// Whether the result is one of the operands.
constexpr bool is_choice(operation kind) noexcept {
  return kind >= operation::choice && kind <= operation::greatest;
}

constexpr bool is_aggregate(operation kind) noexcept {
  return kind >= operation::count;
}

/// Whether an aggregate gives the first operand's value in one of the group's rows.
constexpr bool picks_a_row(operation kind) noexcept {
  return kind >= operation::minimum;
}

/// Whether a comparison holds between two values. `order` is as for `std::string_view::compare`.
constexpr bool holds_for(operation kind, int order) noexcept {
  static_assert(static_cast<int>(operation::greater_equal) - static_cast<int>(operation::equal) ==
                static_cast<int>(relation::greater_equal));
  return holds(static_cast<relation>(static_cast<int>(kind) - static_cast<int>(operation::equal)),
               order);
}

/// The same comparison, read from right to left.
constexpr operation mirrored(operation kind) noexcept {
  constexpr std::array mirrors{operation::equal,   operation::not_equal,
                               operation::greater, operation::greater_equal,
                               operation::less,    operation::less_equal};
  return mirrors[static_cast<std::size_t>(kind) - static_cast<std::size_t>(operation::equal)];
}

struct window_clause;
struct expression_node;
using expression_ptr = std::shared_ptr<const expression_node>;

struct expression_node {
  operation kind = operation::null;
  std::string text{};  // A literal, or the name of a column, a function or a type.
  std::vector<expression_ptr> operands{};
  std::shared_ptr<const row> list{};  // The literals of `among`.
  std::uint32_t depth = 1;
  std::uint32_t size = 1;  // The nodes of the tree. A shared node counts each time.

  std::uint32_t offset = 0;  // Where an SQL statement has the node. 0 if that is not known.
  bool is_distinct =
      false;  // An aggregate takes each value once, and tells values apart as = does.
  std::shared_ptr<const window_clause> window{};

  // Binding sets the members below. Before binding, a cast already has its `type`, and a call of a
  // `user_function` its `function`.

  data_type type = data_type::any;
  bool is_numbered = false;  // The column's name is its number.
  bool is_computed = false;  // An operator computes the column, and `text` is its expression.
  bool keeps_empty = false;  // The literal '' is the empty string here, and not null.
  function_ptr function{};   // For arithmetic and calls.

  /// For a column reference, the column. For another value that passes a cell on, such as `min(x)`,
  /// the column whose notation the cell has.
  std::shared_ptr<const traced_column> source{};
};

[[noreturn]] inline void fail_too_deep() {
  fail<usage_error>({"an expression may have up to ", query::deepest_expression, " levels"});
}

inline expression_ptr make_node(expression_node node) {
  // BETWEEN, IN and CASE may repeat an operand, so nesting them doubles the size at each level.
  constexpr std::uint32_t largest = 1'000'000;
  node.depth = node.size = 1;
  for (const expression_ptr& operand : node.operands) {
    node.depth = std::max(node.depth, operand->depth + 1);
    node.size += operand->size;
    if (node.size > largest) {
      fail<usage_error>({"an expression may have up to ", largest, " values and operations"});
    }
  }
  if (node.depth > query::deepest_expression) {
    fail_too_deep();
  }
  return std::make_shared<const expression_node>(std::move(node));
}

inline expression_ptr apply(operation kind, std::vector<expression_ptr> operands) {
  return make_node({kind, {}, std::move(operands)});
}

inline bool is_column(const expression_node& node) noexcept {
  return node.kind == operation::column;
}

inline bool is_empty_text(const expression_node& node) noexcept {
  return node.kind == operation::text && node.text.empty();
}

/// The first node of the tree for which `test` holds, or null.
template <class Test>
const expression_node* find_node(const expression_node& node, const Test& test) {
  const expression_node* found = test(node) ? &node : nullptr;
  for (auto next = node.operands.begin(); found == nullptr && next != node.operands.end(); ++next) {
    found = find_node(**next, test);
  }
  return found;
}

template <class Test>
bool has_node(const expression_node& node, const Test& test) {
  return find_node(node, test) != nullptr;
}

/// A bound expression with `replace(column)` in the place of each column.
inline expression_ptr with_columns(
    const expression_ptr& bound,
    const std::function<expression_ptr(const expression_node&)>& replace) {
  if (bound->operands.empty()) {
    return is_column(*bound) ? replace(*bound) : bound;
  }
  expression_node node = *bound;
  for (expression_ptr& operand : node.operands) {
    operand = with_columns(operand, replace);
  }
  return make_node(std::move(node));
}

/// Whether two bound expressions are the same.
inline bool are_alike(const expression_node& left, const expression_node& right) {
  return left.kind == right.kind && left.text == right.text && left.function == right.function &&
         left.is_distinct == right.is_distinct &&
         (!is_column(left) || left.source->id == right.source->id) &&
         (!left.list || *left.list == *right.list) &&
         std::ranges::equal(
             left.operands, right.operands,
             [](const auto& first, const auto& second) { return are_alike(*first, *second); });
}

/// A bound reference to `column`.
inline expression_ptr reference_to(const traced_column& column, bool is_numbered = false) {
  return make_node({.kind = operation::column,
                    .text = std::string(trimmed(column.name)),
                    .type = column.exact_type(),
                    .is_numbered = is_numbered,
                    .source = std::make_shared<const traced_column>(column)});
}

inline expression_ptr column_of(const query::schema& columns, std::size_t index) {
  return reference_to(columns.internals()[index],
                      trimmed(columns[index].name) == std::to_string(index + 1));
}

/// A bound call of `function`, whose parameters `operands` must fit.
inline expression_ptr bound_call(const function_ptr& function,
                                 std::vector<expression_ptr> operands) {
  return make_node({.kind = operation::call,
                    .text = function->name,
                    .operands = std::move(operands),
                    .type = function->result,
                    .function = function});
}

/// Both of two bound conditions, of which the first may be null.
inline expression_ptr both(const expression_ptr& first, const expression_ptr& second) {
  if (!first) {
    return second;
  }
  return make_node(
      {.kind = operation::logical_and, .operands = {first, second}, .type = data_type::boolean});
}

}  // namespace outcore::detail
