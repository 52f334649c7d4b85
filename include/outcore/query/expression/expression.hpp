// Expressions over the columns of a row, and the C++ operators and functions that build them.
#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <outcore/query/expression/syntax.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore {
namespace query {

/// A number that can be a literal. A `bool` or a `char` is more likely a mistake.
template <class T>
concept number_literal = std::floating_point<T> ||
                         (std::integral<T> && !std::same_as<T, bool> && !std::same_as<T, char>);

/// An immutable tree, which is cheap to copy. Its names and types are checked when it is passed to
/// a step of a plan.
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

  /// A text literal. To name a column, use `col`.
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

/// Arithmetic is exact on up to 38 digits. An operand that is text is an error. A null operand
/// gives null, and so does division by zero.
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

inline expression operator%(const expression& a, const expression& b) {
  return combine(detail::operation::remainder, a, b);
}

/// Comparisons go by value, with numbers before text. But a cell equals a text literal that is not
/// a date or a time only if both are spelt the same. `x == ""` is true if x is null or empty. In
/// any other comparison, a null operand gives null.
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

/// A call of any function or aggregate by its name, as in `call("substr", col("city"), 1, 3)` or
/// `call("count_distinct", col("user"))`. A plan looks the name up when it is given the expression.
/// For CASE, CAST and the other forms of SQL, use `parse`.
template <std::convertible_to<expression>... Arguments>
expression call(std::string name, const Arguments&... arguments) {
  return expression(detail::make_call(std::move(name), {expression(arguments).internals()...}));
}

/// The text of an expression, in the form that `parse` reads.
inline std::string to_string(const expression& value) {
  return detail::written(*value.internals());
}

}  // namespace query
}  // namespace outcore
