// The part of the expression parser that reads a call, from its arguments on.
//
//     substring(t from 2 for 3)       sum(amount) filter (where paid) over (partition by city)
#pragma once

#include <cstddef>
#include <memory>
#include <outcore/query/expression/type_names.hpp>
#include <outcore/query/expression/window_parser.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// `Parser` is `expression_parser`, which parses the arguments. It is a parameter only because the
/// two classes call each other.
template <class Parser>
class call_parser {
 public:
  explicit call_parser(Parser& values) noexcept : values_(&values), tokens_(values.tokens_) {}

  /// The name, which is at `offset`, and the opening parenthesis have been taken.
  expression_ptr parse(std::string name, std::size_t offset) {
    fold_case(name);
    window_clause window{parse_arguments(std::move(name))};
    window.ignores_nulls = take_null_treatment();
    if (tokens_->is_sql() && tokens_->is_at("order")) {
      fail<usage_error>("ORDER BY inside an aggregate is not supported");
    }
    tokens_->expect(")");
    window.ignores_nulls |= take_null_treatment();
    if (tokens_->is_at("filter") && tokens_->is_followed_by_any({"("})) {
      window.call = parse_filter(*window.call);
    }
    if (tokens_->is_at("over") && (tokens_->is_sql() || tokens_->is_followed_by_any({"("}))) {
      return parse_over(window, offset);
    }
    if (window.ignores_nulls) {
      tokens_->fail_expecting("OVER");
    }
    return window.call;
  }

 private:
  /// SQL gives a few calls a grammar of their own.
  expression_ptr parse_arguments(std::string name) {
    if (name == "cast") {
      const expression_ptr value = values_->parse();
      tokens_->expect("as");
      return take_cast(*tokens_, value);
    }
    if (name == "try_cast" || name == "position") {
      fail<usage_error>(name == "position" ? "POSITION is not supported; write strpos(text, part)"
                                           : "TRY_CAST is not supported; guard a cast with CASE");
    }
    if (name == "trim") {
      return parse_trim();
    }
    std::vector<expression_ptr> operands;
    if (name == "extract" && tokens_->next().kind == token_kind::word) {
      operands.push_back(make_node({operation::text, tokens_->take().text}));
      tokens_->expect("from");
    } else if ((name == "count" || tokens_->is_sql()) &&
               values_->accept_before_operand("distinct")) {
      return parse_distinct(std::move(name));
    } else if (tokens_->is_at(")") || (name == "count" && tokens_->accept("*"))) {
      return make_call(std::move(name), {});
    }
    const bool is_substring = name == "substring";
    do {
      operands.push_back(is_substring ? values_->parse_before({"from", "for"}) : values_->parse());
      if (is_substring && operands.size() == 1 && tokens_->is_at("for")) {
        operands.push_back(make_node({operation::number, "1"}));
      }
    } while (tokens_->accept(",") ||
             (is_substring && (tokens_->accept("from") || tokens_->accept("for"))));
    return make_call(std::move(name), std::move(operands));
  }

  expression_ptr parse_distinct(std::string name) {
    const expression_ptr value = values_->parse();
    expression_node call = *make_call(name == "count" ? "count_distinct" : name, {value});
    if (is_aggregate(call.kind) && tokens_->is_at(",")) {
      fail<usage_error>(
          {name, "(distinct x) takes one value; to count combinations, use distinct first"});
    }
    if (!is_aggregate(call.kind)) {
      fail<usage_error>({"only an aggregate can take DISTINCT, and ", shown(name), " is none"});
    }
    call.is_distinct = tokens_->is_sql();
    return make_node(std::move(call));
  }

  /// Parses trim(x), trim(x, 'c') or trim([leading | trailing | both] ['c'] from x).
  expression_ptr parse_trim() {
    const char* name = "trim";
    bool has_side = false;
    for (const auto& [side, function] :
         {std::pair("leading", "ltrim"), {"trailing", "rtrim"}, {"both", "trim"}}) {
      if (!has_side && tokens_->is_at(side) && !values_->is_at_long_name() &&
          !tokens_->is_followed_by_any({")", ","})) {
        has_side = tokens_->accept(side);
        name = function;
      }
    }
    if (has_side && tokens_->accept("from")) {
      return make_call(name, {values_->parse()});
    }
    const expression_ptr first = values_->parse_before({"from"});
    if (tokens_->accept("from")) {
      return make_call(name, {values_->parse(), first});
    }
    return tokens_->accept(",") ? make_call(name, {first, values_->parse()})
                                : make_call(name, {first});
  }

  /// Takes IGNORE NULLS or RESPECT NULLS if one comes next, and returns whether it is the former.
  bool take_null_treatment() {
    if (!tokens_->is_at_any({"ignore", "respect"}) || !tokens_->is_followed_by_any({"nulls"})) {
      return false;
    }
    const bool ignores = tokens_->is_at("ignore");
    tokens_->take();
    tokens_->take();
    return ignores;
  }

  /// Every aggregate skips nulls, so FILTER makes its first argument null where the test fails.
  expression_ptr parse_filter(expression_node call) {
    if (!is_aggregate(call.kind)) {
      fail<usage_error>(
          {"only an aggregate can take FILTER, and ", shown(name_of(call)), " is none"});
    }
    tokens_->take();
    tokens_->expect("(");
    tokens_->expect("where");
    if (call.operands.empty()) {
      call.operands.push_back(make_node({operation::number, "1"}));
    }
    call.operands[0] =
        apply(operation::choice, {values_->parse(), call.operands[0], make_node({})});
    tokens_->expect(")");
    return make_node(std::move(call));
  }

  expression_ptr parse_over(const window_clause& before, std::size_t offset) {
    tokens_->take();
    window_clause window;
    if (tokens_->is_at_plain_word() || tokens_->next().kind == token_kind::name) {
      window.base = tokens_->take().text;
    } else {
      window = window_parser(*values_).parse();
    }
    window.call = before.call;
    window.ignores_nulls = before.ignores_nulls;
    return make_node({.kind = operation::window,
                      .text = std::string(tokens_->taken_since(offset)),
                      .operands = values_in(window),
                      .window = std::make_shared<const window_clause>(window)});
  }

  Parser* values_;
  token_stream* tokens_;
};

}  // namespace outcore::detail
