// How operations are written, and how an expression is turned back into text.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <outcore/query/expression/node.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// A later level binds more tightly.
enum class precedence : std::uint8_t {
  any,
  either,
  both,
  negation,
  comparison,
  concatenation,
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
inline constexpr std::array<operator_syntax, 23> operators{{
    {"or", operation::logical_or, precedence::either},
    {"||", operation::logical_or, precedence::either},
    {"and", operation::logical_and, precedence::both},
    {"&&", operation::logical_and, precedence::both},
    {"not", operation::logical_not, precedence::negation},
    {"is null", operation::is_null, precedence::comparison},
    {"is not null", operation::is_not_null, precedence::comparison},
    {"is distinct from", operation::is_distinct, precedence::comparison},
    {"is not distinct from", operation::is_not_distinct, precedence::comparison},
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
    {"%", operation::remainder, precedence::product},
    {"-", operation::negate, precedence::sign},
}};

/// An operation that is written like a function, but is not in the registry: an aggregate, or one
/// that chooses among its operands.
struct call_syntax {
  std::string_view name;
  operation kind;
  std::size_t least = 1;  // Of operands.
  std::size_t most = least;
};

/// The first name of an operation is the one that is printed.
inline constexpr std::array<call_syntax, 26> named_operations{{
    {"coalesce", operation::coalesce, 1, unlimited},
    {"ifnull", operation::coalesce, 2},
    {"nullif", operation::null_if, 2},
    {"least", operation::least, 1, unlimited},
    {"greatest", operation::greatest, 1, unlimited},
    {"count", operation::count, 0, 1},
    {"count_distinct", operation::count_distinct},
    {"sum", operation::sum},
    {"avg", operation::average},
    {"median", operation::median},
    {"quantile", operation::quantile, 2},
    {"quantile_cont", operation::quantile, 2},
    {"variance", operation::variance},
    {"var_samp", operation::variance},
    {"var_pop", operation::variance_of_all},
    {"stddev", operation::deviation},
    {"stddev_samp", operation::deviation},
    {"stddev_pop", operation::deviation_of_all},
    {"corr", operation::correlation, 2},
    {"min", operation::minimum},
    {"max", operation::maximum},
    {"first", operation::first},
    {"last", operation::last},
    {"arg_min", operation::at_minimum, 2},
    {"arg_max", operation::at_maximum, 2},
    {"mean", operation::average},
}};

/// The symbol or the name of any operation but a column, a literal, BETWEEN, IN or a cast.
inline std::string name_of(const expression_node& node) {
  if (const auto* const found = std::ranges::find(operators, node.kind, &operator_syntax::kind);
      found != operators.end()) {
    return std::string(found->spelling);
  }
  const auto* const found = std::ranges::find(named_operations, node.kind, &call_syntax::kind);
  return found != named_operations.end() ? std::string(found->name)
                                         : (node.kind == operation::choice ? "case" : node.text);
}

[[noreturn]] inline void fail_argument_count(std::string_view name, std::size_t least,
                                             std::size_t most, std::size_t given) {
  const std::string upper =
      most == unlimited ? " or more" : (most == least + 1 ? " or " : " to ") + std::to_string(most);
  fail<usage_error>({shown(name), " takes ", least, most == least ? "" : upper,
                     most == 1 && least == 1 ? " argument" : " arguments", ", but it has ", given});
}

/// A call of the aggregate or the function with this name. Binding looks a function up.
inline expression_ptr make_call(std::string name, std::vector<expression_ptr> operands) {
  fold_case(name);
  const auto* const found = std::ranges::find(named_operations, name, &call_syntax::name);
  if (found == named_operations.end()) {
    return make_node({operation::call, std::move(name), std::move(operands)});
  }
  if (operands.size() < found->least || operands.size() > found->most) {
    fail_argument_count(name, found->least, found->most, operands.size());
  }
  return apply(found->kind, std::move(operands));
}

constexpr bool is_name_byte(char byte) noexcept {
  return is_letter(byte) || is_digit(byte) || byte == '_' || (byte & 0x80) != 0;
}

/// Whether a word is never a name. Words such as LIKE and CASE are keywords only where a name makes
/// no sense.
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

/// What `describe` says of each item, with commas between.
template <class Items, class Describe>
std::string listed(const Items& items, const Describe& describe) {
  std::string text;
  const char* separator = "";
  for (const auto& item : items) {
    text.append(std::exchange(separator, ", ")).append(describe(item));
  }
  return text;
}

/// The text of an expression, in parentheses if it binds less tightly than `least`.
inline std::string written(const expression_node& node, precedence least = precedence::any);

inline std::string written_leaf(const expression_node& node) {
  if (is_column(node) && !node.is_computed) {
    return node.is_numbered || (!node.source && node.text == "1") ? '$' + node.text
                                                                  : name_as_written(node.text);
  }
  return node.kind == operation::text ? in_quotes(node.text, '\'')
                                      : (node.kind == operation::null ? "null" : node.text);
}

inline std::string written_case(const expression_node& node) {
  std::string text = "case";
  for (std::size_t index = 0; index + 1 < node.operands.size(); index += 2) {
    text +=
        " when " + written(*node.operands[index]) + " then " + written(*node.operands[index + 1]);
  }
  const expression_node& otherwise = *node.operands.back();
  return text + (otherwise.kind == operation::null ? "" : " else " + written(otherwise)) + " end";
}

/// For a cast, a call, an aggregate, or a choice other than CASE.
inline std::string written_call(const expression_node& node) {
  const std::string arguments =
      listed(node.operands, [](const expression_ptr& each) { return written(*each); });
  if (node.kind == operation::cast) {
    const bool is_typed_literal =
        node.operands[0]->kind == operation::text && node.type >= data_type::date;
    return is_typed_literal ? node.text + ' ' + arguments
                            : "cast(" + written(*node.operands[0]) + " as " + node.text + ')';
  }
  if (node.text == "||") {
    return '(' + written(*node.operands[0]) + " || " + written(*node.operands[1]) + ')';
  }
  if (node.kind == operation::window) {
    return node.text;
  }
  if (node.kind == operation::count_distinct ||
      (node.kind == operation::count && node.operands.empty())) {
    return node.operands.empty() ? "count(*)" : "count(distinct " + arguments + ')';
  }
  if (node.text == "extract" && node.operands.size() == 2 &&
      node.operands[0]->kind == operation::text) {
    return "extract(" + node.operands[0]->text + " from " + written(*node.operands[1]) + ')';
  }
  return name_of(node) + '(' + arguments + ')';
}

inline bool is_like(const expression_node& node) noexcept {
  return node.kind == operation::call && (node.text == "like" || node.text == "ilike") &&
         node.operands.size() / 2 == 1;
}

/// For BETWEEN, IN and LIKE.
inline std::string written_test(const expression_node& node) {
  const auto operand = [&](std::size_t index) {
    return written(*node.operands[index], precedence::sum);
  };
  if (node.kind == operation::among) {
    const bool is_text = node.operands[1]->kind == operation::text;
    return operand(0) + " in (" +
           listed(*node.list,
                  [&](std::string_view each) {
                    return is_text ? in_quotes(each, '\'') : std::string(each);
                  }) +
           ')';
  }
  if (node.kind == operation::between) {
    return operand(0) + " between " + operand(1) + " and " + operand(2);
  }
  return operand(0) + ' ' + node.text + ' ' + operand(1) +
         (node.operands.size() > 2 ? " escape " + operand(2) : "");
}

inline std::string written(const expression_node& node, precedence least) {
  if (node.kind <= operation::null) {
    return written_leaf(node);
  }
  if (node.kind == operation::between || node.kind == operation::among || is_like(node)) {
    return precedence::comparison < least ? '(' + written_test(node) + ')' : written_test(node);
  }
  if (node.kind >= operation::cast) {
    return node.kind == operation::choice ? written_case(node) : written_call(node);
  }

  const auto [spelling, kind, level] =
      *std::ranges::find(operators, node.kind, &operator_syntax::kind);
  const auto tighter = static_cast<precedence>(static_cast<int>(level) + 1);
  std::string text(spelling);
  if (kind == operation::negate || kind == operation::logical_not) {
    text += (kind == operation::negate ? "" : " ") + written(*node.operands[0], tighter);
  } else {
    const bool chains = level != precedence::comparison;
    text = written(*node.operands[0], chains ? level : tighter) + ' ' + text;
    text += node.operands.size() > 1 ? ' ' + written(*node.operands[1], tighter) : "";
  }
  return level < least ? '(' + text + ')' : text;
}

}  // namespace outcore::detail
