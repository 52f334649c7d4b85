// Reads an expression from text, by precedence climbing.
//
//     amount * 1.25 > 100 and not (city = 'Oslo' or "unit price" is null)       sum($3) / count(*)
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <outcore/query/expression/tokens.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace outcore {
namespace detail {

/// Takes a name: one in quotes, or some words.
inline std::string take_name(token_stream& tokens) {
  if (tokens.next().kind == token_kind::name) {
    return tokens.take().text;
  }
  if (!tokens.is_at_plain_word()) {
    tokens.fail_expecting("a name");
  }
  std::string name = tokens.take().text;
  while (!tokens.is_statement() && tokens.is_at_plain_word()) {
    name += ' ' + tokens.take().text;
  }
  return name;
}

class expression_parser {
 public:
  explicit expression_parser(token_stream& tokens) noexcept : tokens_(&tokens) {}

  /// Stops before the first operator that binds no tighter than `outer`.
  expression_ptr parse(precedence outer = precedence::any) {
    if (++depth_ > query::deepest_expression) {
      fail_too_deep();
    }
    expression_ptr left = parse_operand();
    while (true) {
      if (outer < precedence::comparison && tokens_->accept("is")) {
        const bool is_negated = tokens_->accept("not");
        tokens_->expect("null");
        left = apply(is_negated ? operation::is_not_null : operation::is_null, {left});
      } else if (outer < precedence::comparison &&
                 (tokens_->is_at("in") || tokens_->is_at("not"))) {
        left = parse_membership(left);
      } else if (const operator_syntax* const infix = infix_above(outer)) {
        tokens_->take();
        left = apply(infix->kind, {left, parse(infix->level)});
      } else {
        --depth_;
        return left;
      }
    }
  }

 private:
  [[nodiscard]] const operator_syntax* infix_above(precedence outer) const noexcept {
    const auto* const found = std::ranges::find_if(operators, [&](const operator_syntax& each) {
      return each.level > outer && each.level < precedence::sign &&
             each.level != precedence::negation && tokens_->is_at(each.spelling);
    });
    return found == operators.end() ? nullptr : found;
  }

  /// `in (1, 2)` stands for equalities. They form a balanced tree, so a list may be long.
  expression_ptr parse_membership(const expression_ptr& value) {
    const bool is_negated = tokens_->accept("not");
    tokens_->expect("in");
    tokens_->expect("(");
    std::deque<expression_ptr> tests;
    do {
      tests.push_back(apply(operation::equal, {value, parse(precedence::comparison)}));
    } while (tokens_->accept(","));
    tokens_->expect(")");

    for (; tests.size() > 1; tests.erase(tests.begin(), tests.begin() + 2)) {
      tests.push_back(apply(operation::logical_or, {tests[0], tests[1]}));
    }
    return is_negated ? apply(operation::logical_not, {tests[0]}) : tests[0];
  }

  expression_ptr parse_operand() {
    if (tokens_->accept("not") || tokens_->accept("!")) {
      return apply(operation::logical_not, {parse(precedence::negation)});
    }
    if (tokens_->accept("-")) {
      const expression_ptr operand = parse(precedence::sign);
      const bool is_literal = operand->kind == operation::number && !operand->text.starts_with('-');
      return is_literal ? make_node({operation::number, '-' + operand->text})
                        : apply(operation::negate, {operand});
    }
    if (tokens_->accept("(")) {
      expression_ptr inside = parse();
      tokens_->expect(")");
      return inside;
    }
    return tokens_->accept("null") ? make_node({}) : parse_leaf();
  }

  expression_ptr parse_leaf() {
    const token first = tokens_->next();
    if (first.kind == token_kind::number || first.kind == token_kind::text) {
      return make_node({first.kind == token_kind::text ? operation::text : operation::number,
                        tokens_->take().text});
    }
    if (first.kind != token_kind::name && !tokens_->is_at_plain_word()) {
      tokens_->fail_expecting("a column or a value");
    }

    std::string name = take_name(*tokens_);
    if (tokens_->is_statement() && tokens_->is_at(".")) {
      tokens_->fail_expecting("a column without the name of its table", first.offset);
    }
    return first.kind == token_kind::word && tokens_->accept("(")
               ? parse_call(name, first.offset)
               : make_node({operation::column, std::move(name)});
  }

  expression_ptr parse_call(std::string_view name, std::size_t offset) {
    const auto* const function = std::ranges::find_if(operators, [&](const operator_syntax& each) {
      return each.level == precedence::call && equal_in_any_case(each.spelling, name);
    });
    if (function == operators.end()) {
      tokens_->fail_expecting("count, sum, avg, min or max", offset);
    }

    const bool counts_rows =
        function->kind == operation::count && (tokens_->accept("*") || tokens_->is_at(")"));
    expression_ptr call =
        counts_rows ? apply(function->kind, {}) : apply(function->kind, {parse()});
    tokens_->expect(")");
    return call;
  }

  token_stream* tokens_;
  std::size_t depth_ = 0;
};

inline void expect_end(const token_stream& tokens) {
  if (tokens.next().kind != token_kind::end) {
    tokens.fail_expecting("an operator");
  }
}

}  // namespace detail

namespace query {

/// Text goes in single quotes. A name goes in double quotes, unless it is plain words or is one of
/// `columns`. Throws `syntax_error`.
inline expression parse(std::string_view text, const schema& columns = {}) {
  detail::token_stream tokens(text, columns);
  expression parsed(detail::expression_parser(tokens).parse());
  detail::expect_end(tokens);
  return parsed;
}

}  // namespace query
}  // namespace outcore
