// Reads an expression from text, by precedence climbing.
//
//     amount * 1.25 > 100 and not (city like 'O%' or "unit price" is null)       sum($3) / count(*)
//
// A name may be several words without quotes, and only the words of `is_keyword` are reserved. Any
// other keyword ends a name only where it can mean something, as THEN does inside a CASE, and only
// if the words together are not the name of a column.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <outcore/query/expression/call_parser.hpp>
#include <outcore/query/expression/expression.hpp>
#include <outcore/query/expression/tokens.hpp>
#include <outcore/query/expression/type_names.hpp>
#include <outcore/query/expression/value_list.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore {
namespace detail {

/// Takes a name, which is either in quotes or some words.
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

/// The parser of SQL derives from it, and adds subqueries and qualified names.
class expression_parser {
 public:
  /// With `takes_all_words`, no keyword that could be part of a name ends one.
  explicit expression_parser(token_stream& tokens, bool takes_all_words = false) noexcept
      : tokens_(&tokens), takes_all_words_(takes_all_words) {}

  expression_parser(const expression_parser&) = delete;
  expression_parser& operator=(const expression_parser&) = delete;
  virtual ~expression_parser() = default;

  /// Stops before the first operator that binds no more tightly than `outer`.
  expression_ptr parse(precedence outer = precedence::any) {
    if (++depth_ > query::deepest_expression) {
      fail_too_deep();
    }
    const std::size_t start = tokens_->next().offset;
    expression_ptr left = placed(parse_operand(), start);
    while (true) {
      const std::size_t offset = tokens_->next().offset;
      const expression_ptr whole = parse_operator(left, outer);
      if (!whole) {
        --depth_;
        return left;
      }
      left = placed(whole, offset);
    }
  }

 protected:
  [[nodiscard]] token_stream& tokens() const noexcept { return *tokens_; }

  /// Parses an operand that only a derived language has, or returns null.
  virtual expression_ptr parse_own_operand() { return nullptr; }

  /// Parses the right side of the comparison `kind` with `left` if it stands for many values, as a
  /// subquery after IN does. Otherwise returns null.
  virtual expression_ptr parse_many(const expression_ptr& /*left*/, operation /*kind*/,
                                    bool /*is_in*/) {
    return nullptr;
  }

  virtual expression_ptr parse_list_item() { return parse(precedence::comparison); }

 private:
  friend class call_parser<expression_parser>;
  friend class window_parser<expression_parser>;

  using words = std::initializer_list<std::string_view>;

  /// In SQL, a node keeps its place for the caret of an error message.
  [[nodiscard]] expression_ptr placed(const expression_ptr& node, std::size_t offset) const {
    if (!tokens_->is_sql() || node->offset != 0) {
      return node;
    }
    auto copy = std::make_shared<expression_node>(*node);
    copy->offset = static_cast<std::uint32_t>(offset);
    return copy;
  }

  /// Parses an operator after `left`, and its other operands. Returns null if none follows that
  /// binds more tightly than `outer`.
  expression_ptr parse_operator(const expression_ptr& left, precedence outer) {
    if (tokens_->accept("::")) {
      return take_cast(*tokens_, left);
    }
    if (outer < precedence::comparison &&
        tokens_->is_at_any({"is", "not", "in", "between", "like", "ilike"})) {
      return tokens_->accept("is") ? parse_is(left) : parse_test(left);
    }
    if (tokens_->is_sql() && tokens_->is_at_any({"||", "&&"})) {
      return outer < precedence::concatenation && tokens_->accept("||")
                 ? make_call("||", {left, parse(precedence::concatenation)})
                 : nullptr;
    }
    const operator_syntax* const infix = infix_above(outer);
    if (infix == nullptr) {
      return nullptr;
    }
    tokens_->take();
    if (expression_ptr test =
            is_comparison(infix->kind) ? parse_many(left, infix->kind, false) : nullptr) {
      return test;
    }
    return apply(infix->kind, {left, parse(infix->level)});
  }

  /// Parses an expression that may be followed by one of `endings`.
  expression_ptr parse_before(words endings, precedence outer = precedence::any) {
    endings_.insert(endings_.end(), endings);
    expression_ptr parsed = parse(outer);
    endings_.resize(endings_.size() - endings.size());
    return parsed;
  }

  [[nodiscard]] const operator_syntax* infix_above(precedence outer) const noexcept {
    const auto* const found = std::ranges::find_if(operators, [&](const operator_syntax& each) {
      return each.level > outer && each.level < precedence::sign &&
             each.level != precedence::negation && tokens_->is_at(each.spelling);
    });
    return found == operators.end() ? nullptr : found;
  }

  expression_ptr parse_is(const expression_ptr& value) {
    const bool is_negated = tokens_->accept("not");
    if (tokens_->accept("distinct")) {
      tokens_->expect("from");
      return apply(is_negated ? operation::is_not_distinct : operation::is_distinct,
                   {value, parse(precedence::comparison)});
    }
    if (tokens_->is_at_any({"true", "false"})) {
      const expression_ptr truth = tokens_->is_sql()
                                       ? parse_own_operand()
                                       : make_node({operation::column, tokens_->take().text});
      return apply(is_negated ? operation::is_distinct : operation::is_not_distinct,
                   {value, truth});
    }
    tokens_->expect("null");
    return apply(is_negated ? operation::is_not_null : operation::is_null, {value});
  }

  /// Parses BETWEEN, LIKE, ILIKE or IN, with or without NOT.
  expression_ptr parse_test(const expression_ptr& value) {
    const bool is_negated = tokens_->accept("not");
    expression_ptr test;
    if (tokens_->accept("between")) {
      const expression_ptr least = parse(precedence::comparison);
      tokens_->expect("and");
      test = apply(operation::between, {value, least, parse(precedence::comparison)});
    } else if (tokens_->is_at_any({"like", "ilike"})) {
      std::string name = tokens_->take().text;
      std::vector operands{value, parse_before({"escape"}, precedence::comparison)};
      if (tokens_->accept("escape")) {
        operands.push_back(parse(precedence::comparison));
      }
      test = make_call(std::move(name), std::move(operands));
    } else {
      tokens_->expect("in");
      test = parse_many(value, operation::equal, true);
      test = test ? test : parse_list(value);
    }
    return is_negated ? apply(operation::logical_not, {test}) : test;
  }

  expression_ptr parse_list(const expression_ptr& value) {
    tokens_->expect("(");
    value_list items(value);
    do {
      items.add(parse_list_item());
    } while (tokens_->accept(","));
    tokens_->expect(")");
    return items.finish();
  }

  expression_ptr parse_operand() {
    if (expression_ptr own = parse_own_operand()) {
      return own;
    }
    if (tokens_->accept("not") || (!tokens_->is_sql() && tokens_->accept("!"))) {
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
    if (accept_before_operand("case")) {
      return parse_case();
    }
    if (expression_ptr literal = take_typed_literal(*tokens_)) {
      return literal;
    }
    return tokens_->accept("null") ? make_node({}) : parse_leaf();
  }

  /// Takes `word` if an operand follows it, and it does not start the name of a column.
  bool accept_before_operand(std::string_view word) {
    if (!tokens_->is_at(word) || takes_all_words_ || is_at_long_name()) {
      return false;
    }
    token_stream ahead = *tokens_;
    ahead.take();
    if (tokens_->is_sql() || (word == "case" && ahead.is_at("when"))) {
      return tokens_->accept(word);
    }
    const bool is_operand =
        ahead.next().kind == token_kind::word
            ? ahead.is_at_plain_word() && !ahead.is_at_any({"asc", "desc"}) && !is_at_ending(ahead)
            : ahead.next().kind > token_kind::word &&
                  (ahead.next().kind != token_kind::symbol || ahead.is_at("("));
    return is_operand && tokens_->accept(word);
  }

  [[nodiscard]] bool is_at_ending(const token_stream& tokens) const noexcept {
    return std::ranges::any_of(endings_, [&](std::string_view each) { return tokens.is_at(each); });
  }

  /// Whether the next words are several, and together name a column.
  [[nodiscard]] bool is_at_long_name() const {
    if (tokens_->is_statement()) {
      return false;
    }
    token_stream ahead = *tokens_;
    const std::string name = take_name(ahead);
    return name.size() > tokens_->next().text.size() && tokens_->columns().find(name);
  }

  expression_ptr parse_case() {
    const words endings{"when", "then", "else", "end"};
    const expression_ptr subject = tokens_->is_at("when") ? nullptr : parse_before(endings);
    std::vector<expression_ptr> operands;
    for (tokens_->expect("when"); operands.empty() || tokens_->accept("when");) {
      const expression_ptr test = parse_before(endings);
      operands.push_back(subject ? apply(operation::equal, {subject, test}) : test);
      tokens_->expect("then");
      operands.push_back(parse_before(endings));
    }
    operands.push_back(tokens_->accept("else") ? parse_before(endings) : make_node({}));
    tokens_->expect("end");
    return apply(operation::choice, std::move(operands));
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

    const bool is_whole = first.kind == token_kind::name || takes_all_words_ || is_at_long_name();
    std::string name = is_whole ? take_name(*tokens_) : tokens_->take().text;
    while (!is_whole && !tokens_->is_statement() && tokens_->is_at_plain_word() &&
           !is_at_ending(*tokens_)) {
      name += ' ' + tokens_->take().text;
    }
    if (tokens_->is_statement() && tokens_->is_at(".")) {
      tokens_->fail_expecting("a column without the name of its table", first.offset);
    }
    if (first.kind != token_kind::word || !tokens_->accept("(")) {
      return make_node({operation::column, std::move(name)});
    }
    return call_parser(*this).parse(std::move(name), first.offset);
  }

  token_stream* tokens_;
  bool takes_all_words_;
  std::vector<std::string_view> endings_{"between", "like",
                                         "ilike"};  // The words that end a name here.
  std::size_t depth_ = 0;
};

inline void expect_end(const token_stream& tokens) {
  if (tokens.next().kind != token_kind::end) {
    tokens.fail_expecting("an operator");
  }
}

inline expression_ptr parse_whole(std::string_view text, const query::schema& columns,
                                  bool takes_all_words) {
  token_stream tokens(text, columns);
  expression_ptr parsed = expression_parser(tokens, takes_all_words).parse();
  expect_end(tokens);
  return parsed;
}

}  // namespace detail

namespace query {

/// Reads an expression as the command does. Text goes in single quotes. A name goes in double
/// quotes, unless it is plain words or is one of `columns`. Throws `syntax_error`.
inline expression parse(std::string_view text, const schema& columns = {}) {
  try {
    return expression(detail::parse_whole(text, columns, false));
  } catch (const syntax_error& mistake) {
    // The text may have a name such as "time between calls" that `columns` lacks.
    try {
      return expression(detail::parse_whole(text, columns, true));
    } catch (const syntax_error&) {
      throw syntax_error(mistake);
    }
  }
}

}  // namespace query
}  // namespace outcore
