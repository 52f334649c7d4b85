// The arguments of a plan's steps. Each is an expression, or text as the command line takes it.
#pragma once

#include <concepts>
#include <cstdint>
#include <optional>
#include <outcore/query/expression/expression.hpp>
#include <outcore/query/types/key_writer.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <variant>

namespace outcore {
namespace detail {

/// Holds either text, which is parsed once the schema is known, or the parsed form `Parts`.
template <class Parts>
class text_or {
 public:
  template <std::convertible_to<std::string_view> Text>
  text_or(const Text& text)  // NOLINT(google-explicit-constructor)
      : content_(std::string(std::string_view(text))) {}

  text_or(std::nullptr_t) = delete;

  /// For the library's own use.
  [[nodiscard]] const std::variant<std::string, Parts>& internals() const noexcept {
    return content_;
  }

 protected:
  explicit text_or(Parts parts) : content_(std::move(parts)) {}

 private:
  std::variant<std::string, Parts> content_;
};

}  // namespace detail

namespace query {

/// How the cells of a key are ordered and matched.
enum class collation : std::uint8_t {
  automatic,  ///< By the column's type. For `any`, they are ordered by value and matched by
              ///< spelling.
  text,       ///< `:text`, by bytes.
  number,     ///< `:num`, by value. Text is an error.
  date,       ///< `:date`, by the time that they stand for. Anything else is an error.
  nocase,     ///< `:nocase`, by bytes, with capitals taken as small letters.
  natural,    ///< `:natural`, by bytes, but digits by their value, so that chr2 comes before chr10.
};

/// Set these with designated initializers, as in `{.descending = true}`.
struct key_options {
  query::collation collation = collation::automatic;
  bool descending = false;  ///< `:desc`. Nulls stay last. It has no meaning in a join.
};

}  // namespace query

namespace detail {

struct named_expression {
  expression_ptr value;
  std::optional<std::string> name{};
};

struct key_expression {
  expression_ptr value;
  query::key_options options{};
  std::optional<std::string> name{};  // For the key of a group.
  bool is_by_value = false;           // As in `key_comparison`.
  bool nulls_first = false;
};

/// One comparison of a join. Its left operand reads the left input, and its right operand the
/// right.
struct key_comparison {
  expression_ptr comparison;
  query::collation collation = query::collation::automatic;
  bool is_by_value = false;   // Cells of any type are equal as in a condition, so that 007 is 7.
  bool matches_null = false;  // For an equality: null is equal to null.
};

/// The rule that a key asks for, or else the rule of its type, or else `for_any`.
constexpr key_rule rule_for(query::collation asked, data_type type, key_rule for_any) noexcept {
  constexpr std::array rules{key_rule::text, key_rule::number, key_rule::date, key_rule::nocase,
                             key_rule::natural};
  return asked == query::collation::automatic ? rule_for(type, for_any)
                                              : rules[static_cast<std::size_t>(asked) - 1];
}

}  // namespace detail

namespace query {

/// A condition on a row: an expression, or text such as "amount > 5".
class condition : public detail::text_or<expression> {
 public:
  using text_or::text_or;
  condition(expression value) : text_or(std::move(value)) {}  // NOLINT(google-explicit-constructor)
};

/// A result column: an expression and perhaps its name. Text may list several, as in
/// "id, price * 2 as doubled". There, "*" is all columns and a whole number is a column.
class term : public detail::text_or<detail::named_expression> {
 public:
  using text_or::text_or;

  // NOLINTNEXTLINE(google-explicit-constructor)
  term(const expression& value, std::optional<std::string> name = {})
      : text_or(detail::named_expression{value.internals(), std::move(name)}) {}
};

/// What to sort, group or tell rows apart by. Text may list several, as in "city, amount:num:desc".
class key : public detail::text_or<detail::key_expression> {
 public:
  using text_or::text_or;

  key(const expression& value, key_options options = {})  // NOLINT(google-explicit-constructor)
      : text_or(detail::key_expression{value.internals(), options}) {}

  /// The key of a group, whose column gets `name`. In text, write "date(ts) as day".
  key(const expression& value, key_options options, std::string name)
      : text_or(detail::key_expression{value.internals(), options, std::move(name)}) {}
};

/// One comparison between the inputs of a join, with the left input's side first, such as
/// `col("customer") == col("cid")`. Text may list several, and may name the sides in either order:
/// "customer=cid", "start<time", "day=date:date", or "id" for a name that both have.
class join_key : public detail::text_or<detail::key_comparison> {
 public:
  using text_or::text_or;

  // NOLINTNEXTLINE(google-explicit-constructor)
  join_key(const expression& comparison, collation rule = collation::automatic)
      : text_or(detail::key_comparison{comparison.internals(), rule}) {}
};

}  // namespace query
}  // namespace outcore
