// Expression trees over the columns of a row, and the operators that build them.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/query/value/options.hpp>
#include <outcore/query/value/schema.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore {
namespace detail {

/// Related operations stand together, so that a range of them can be tested for.
enum class operation : std::uint8_t {
  column,
  number,
  text,
  null,
  negate,
  add,
  subtract,
  multiply,
  divide,
  equal,
  not_equal,
  less,
  less_equal,
  greater,
  greater_equal,
  is_null,
  is_not_null,
  logical_not,
  logical_and,
  logical_or,
  count,
  sum,
  average,
  minimum,
  maximum,
};

constexpr bool is_arithmetic(operation kind) noexcept {
  return kind >= operation::negate && kind <= operation::divide;
}

constexpr bool is_comparison(operation kind) noexcept {
  return kind >= operation::equal && kind <= operation::greater_equal;
}

constexpr bool is_logic(operation kind) noexcept {
  return kind >= operation::logical_not && kind <= operation::logical_or;
}

constexpr bool is_aggregate(operation kind) noexcept {
  return kind >= operation::count;
}

struct expression_node;
using expression_ptr = std::shared_ptr<const expression_node>;

struct expression_node {
  operation kind = operation::null;
  std::string text{};  // The name of a column, or a literal.
  std::vector<expression_ptr> operands{};
  std::size_t depth = 1;

  // These are known once it is bound to a schema.
  query::value_type type = query::value_type::any;
  std::size_t column = 0;
  bool is_computed = false;  // The column is one of a group, and its text is what it holds.
};

[[noreturn]] inline void fail_too_deep() {
  fail<usage_error>({"an expression may have up to ", query::deepest_expression, " levels"});
}

inline expression_ptr make_node(expression_node node) {
  node.depth = 1;
  for (const expression_ptr& operand : node.operands) {
    node.depth = std::max(node.depth, operand->depth + 1);
  }
  if (node.depth > query::deepest_expression) {
    fail_too_deep();
  }
  return std::make_shared<const expression_node>(std::move(node));
}

inline expression_ptr apply(operation kind, std::vector<expression_ptr> operands) {
  return make_node({kind, {}, std::move(operands)});
}

/// Whether `test` holds for any node of the tree.
template <class Test>
bool has_node(const expression_node& node, const Test& test) {
  return test(node) || std::ranges::any_of(node.operands, [&](const expression_ptr& operand) {
           return has_node(*operand, test);
         });
}

}  // namespace detail

namespace query {

/// A number that can be a literal. A `bool` or a `char` is more likely a mistake.
template <class T>
concept number_literal = std::floating_point<T> ||
                         (std::integral<T> && !std::same_as<T, bool> && !std::same_as<T, char>);

/// An immutable tree, which is cheap to copy. It is checked when a plan is given it.
class expression {
 public:
  /// Null.
  expression() : node_(detail::make_node({})) {}

  /// A floating-point number stands for the shortest decimal that gives it back, so 0.1 is 0.1.
  /// NaN and the infinities are null.
  template <number_literal Number>
  expression(Number number) : expression() {  // NOLINT(google-explicit-constructor)
    std::array<char, 64> digits{};
    char* const end = std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr;
    if (std::isfinite(number)) {
      node_ = detail::make_node({detail::operation::number, {digits.data(), end}});
    }
  }

  /// A literal, not a column: for that, use `col`.
  template <std::convertible_to<std::string_view> Text>
  expression(const Text& text)  // NOLINT(google-explicit-constructor)
      : node_(detail::make_node({detail::operation::text, std::string(std::string_view(text))})) {}

  /// To test for null, use `is_null`.
  expression(std::nullptr_t) = delete;

  /// For the library's own use.
  explicit expression(detail::expression_ptr node) noexcept : node_(std::move(node)) {}
  [[nodiscard]] const detail::expression_ptr& internals() const noexcept { return node_; }

 private:
  detail::expression_ptr node_;
};

}  // namespace query

namespace detail {

inline query::expression combine(operation kind,
                                 const std::same_as<query::expression> auto&... operands) {
  return query::expression(detail::apply(kind, {operands.internals()...}));
}

}  // namespace detail

namespace query {

/// The column that `schema::find` gives for `name`.
inline expression col(std::string name) {
  return expression(detail::make_node({detail::operation::column, std::move(name)}));
}

/// Exact on up to 38 digits. Text is an error. Null gives null, and so does division by zero.
inline expression operator-(const expression& a) {
  return combine(detail::operation::negate, a);
}
inline expression operator+(const expression& a, const expression& b) {
  return combine(detail::operation::add, a, b);
}
inline expression operator-(const expression& a, const expression& b) {
  return combine(detail::operation::subtract, a, b);
}
inline expression operator*(const expression& a, const expression& b) {
  return combine(detail::operation::multiply, a, b);
}
inline expression operator/(const expression& a, const expression& b) {
  return combine(detail::operation::divide, a, b);
}

/// By value, with numbers before text. But a cell equals a text literal that is no date only if it
/// is spelt the same, and the empty literal tests for null. Otherwise null gives null.
inline expression operator==(const expression& a, const expression& b) {
  return combine(detail::operation::equal, a, b);
}
inline expression operator!=(const expression& a, const expression& b) {
  return combine(detail::operation::not_equal, a, b);
}
inline expression operator<(const expression& a, const expression& b) {
  return combine(detail::operation::less, a, b);
}
inline expression operator<=(const expression& a, const expression& b) {
  return combine(detail::operation::less_equal, a, b);
}
inline expression operator>(const expression& a, const expression& b) {
  return combine(detail::operation::greater, a, b);
}
inline expression operator>=(const expression& a, const expression& b) {
  return combine(detail::operation::greater_equal, a, b);
}

/// As in SQL, null is unknown: `null && false` is false, and `!null` is null.
inline expression operator!(const expression& a) {
  return combine(detail::operation::logical_not, a);
}
inline expression operator&&(const expression& a, const expression& b) {
  return combine(detail::operation::logical_and, a, b);
}
inline expression operator||(const expression& a, const expression& b) {
  return combine(detail::operation::logical_or, a, b);
}
inline expression is_null(const expression& a) {
  return combine(detail::operation::is_null, a);
}

/// Aggregates, for `plan::group`. `count()` counts rows, and the others skip nulls. With no value,
/// a count is 0 and the rest are null. `min` and `max` give a cell as it was spelt.
inline expression count() {
  return combine(detail::operation::count);
}
inline expression count(const expression& a) {
  return combine(detail::operation::count, a);
}
inline expression sum(const expression& a) {
  return combine(detail::operation::sum, a);
}
inline expression avg(const expression& a) {
  return combine(detail::operation::average, a);
}
inline expression min(const expression& a) {
  return combine(detail::operation::minimum, a);
}
inline expression max(const expression& a) {
  return combine(detail::operation::maximum, a);
}

}  // namespace query
}  // namespace outcore
