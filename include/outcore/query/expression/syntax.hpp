// How operations are written, and how an expression is turned back into text.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <outcore/query/expression/expression.hpp>
#include <string>
#include <string_view>

namespace outcore {
namespace detail {

/// The later, the tighter.
enum class precedence : std::uint8_t {
  any,
  either,
  both,
  negation,
  comparison,
  sum,
  product,
  sign,
  call
};

struct operator_syntax {
  std::string_view spelling;
  operation kind;
  precedence level;
};

/// The first spelling of an operation is the one that is printed.
inline constexpr std::array<operator_syntax, 25> operators{{
    {"or", operation::logical_or, precedence::either},
    {"||", operation::logical_or, precedence::either},
    {"and", operation::logical_and, precedence::both},
    {"&&", operation::logical_and, precedence::both},
    {"not", operation::logical_not, precedence::negation},
    {"is null", operation::is_null, precedence::comparison},
    {"is not null", operation::is_not_null, precedence::comparison},
    {"=", operation::equal, precedence::comparison},
    {"==", operation::equal, precedence::comparison},
    {"!=", operation::not_equal, precedence::comparison},
    {"<>", operation::not_equal, precedence::comparison},
    {"<", operation::less, precedence::comparison},
    {"<=", operation::less_equal, precedence::comparison},
    {">", operation::greater, precedence::comparison},
    {">=", operation::greater_equal, precedence::comparison},
    {"+", operation::add, precedence::sum},
    {"-", operation::subtract, precedence::sum},
    {"*", operation::multiply, precedence::product},
    {"/", operation::divide, precedence::product},
    {"-", operation::negate, precedence::sign},
    {"count", operation::count, precedence::call},
    {"sum", operation::sum, precedence::call},
    {"avg", operation::average, precedence::call},
    {"min", operation::minimum, precedence::call},
    {"max", operation::maximum, precedence::call},
}};

inline const operator_syntax& syntax_of(operation kind) noexcept {
  return *std::ranges::find(operators, kind, &operator_syntax::kind);
}

constexpr bool is_name_byte(char byte) noexcept {
  return is_letter(byte) || is_digit(byte) || byte == '_' || (byte & 0x80) != 0;
}

inline bool is_keyword(std::string_view word) noexcept {
  constexpr std::array<std::string_view, 7> keywords{"and", "or", "not", "is", "in", "null", "as"};
  return std::ranges::any_of(keywords, [&](auto each) { return equal_in_any_case(word, each); });
}

inline std::string in_quotes(std::string_view text, char quote) {
  std::string result(1, quote);
  for (const char byte : text) {
    result.append(byte == quote ? 2 : 1, byte);
  }
  return result + quote;
}

inline std::string name_as_written(const std::string& name) {
  const bool is_plain_word = !name.empty() && !is_digit(name.front()) &&
                             std::ranges::all_of(name, is_name_byte) && !is_keyword(name);
  return is_plain_word || name.starts_with('$') ? name : in_quotes(name, '"');
}

/// In parentheses if it binds less tightly than `least`.
inline std::string written(const expression_node& node, precedence least = precedence::any) {
  switch (node.kind) {
    case operation::column:
      if (node.text == std::to_string(node.column + 1) && !node.is_computed) {
        return '$' + node.text;
      }
      return node.is_computed ? node.text : name_as_written(node.text);
    case operation::number:
      return node.text;
    case operation::text:
      return in_quotes(node.text, '\'');
    case operation::null:
      return "null";
    default:
      break;
  }

  const auto [spelling, kind, level] = syntax_of(node.kind);
  const auto tighter = static_cast<precedence>(static_cast<int>(level) + 1);
  std::string text(spelling);
  if (level == precedence::call) {
    text += '(' + (node.operands.empty() ? "*" : written(*node.operands[0])) + ')';
  } else if (kind == operation::negate || kind == operation::logical_not) {
    text += (kind == operation::negate ? "" : " ") + written(*node.operands[0], tighter);
  } else {
    const bool chains = level != precedence::comparison;
    text = written(*node.operands[0], chains ? level : tighter) + ' ' + text;
    text += node.operands.size() > 1 ? ' ' + written(*node.operands[1], tighter) : "";
  }
  return level < least ? '(' + text + ')' : text;
}

}  // namespace detail

namespace query {

/// In the form that `parse` reads.
inline std::string to_string(const expression& value) {
  return detail::written(*value.internals());
}

}  // namespace query
}  // namespace outcore
