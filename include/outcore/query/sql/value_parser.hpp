// Reads the expressions of SQL. They are those of any plan, with subqueries and qualified names.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <outcore/query/expression/parser.hpp>
#include <outcore/query/sql/sql_options.hpp>
#include <outcore/query/sql/syntax_tree.hpp>
#include <outcore/query/sql/unsupported.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail::sql {

inline bool is_at_name(const token_stream& tokens) noexcept {
  return tokens.next().kind == token_kind::name || tokens.is_at_plain_word();
}

/// Whether a query starts here. After two opening parentheses, the answer depends on what follows
/// the inner pair: `((select 1) union select 2)` is a query, and `((select 1) + 2)` is not.
inline bool is_at_query(token_stream tokens, std::size_t depth = 0) {
  if (tokens.is_at_any({"select", "with"}) ||
      (tokens.is_at("values") && tokens.is_followed_by_any({"("}))) {
    return true;
  }
  if (depth == query::deepest_query || !tokens.accept("(") || !is_at_query(tokens, depth + 1)) {
    return false;
  }
  for (std::size_t open = 1; open > 0 && tokens.next().kind != token_kind::end; tokens.take()) {
    open = tokens.is_at("(") ? open + 1 : open - (tokens.is_at(")") ? 1 : 0);
  }
  return tokens.is_at_any(
      {")", "union", "intersect", "except", "order", "limit", "offset", "fetch"});
}

inline bool is_at_subquery(token_stream tokens) {
  return tokens.accept("(") && is_at_query(tokens);
}

/// The comparison that is true where `kind` is false.
constexpr operation negated(operation kind) noexcept {
  constexpr std::array opposites{operation::not_equal,     operation::equal,
                                 operation::greater_equal, operation::greater,
                                 operation::less_equal,    operation::less};
  return opposites[static_cast<std::size_t>(kind) - static_cast<std::size_t>(operation::equal)];
}

class value_parser final : public expression_parser {
 public:
  /// `parse_query` takes a query in parentheses. `memory` is charged for each value, because the
  /// memory of a statement grows with its values. Keeps references to all but `parse_query`.
  value_parser(token_stream& tokens, statement_notes& notes, execution& memory,
               std::function<query_ptr()> parse_query)
      : expression_parser(tokens),
        notes_(&notes),
        memory_(&memory),
        parse_query_(std::move(parse_query)) {}

  std::vector<expression_ptr> parse_values() {
    std::vector<expression_ptr> values;
    do {
      values.push_back(parse());
    } while (tokens().accept(","));
    return values;
  }

  placed_name take_name(const std::string& what) {
    if (!is_at_name(tokens())) {
      tokens().fail_expecting(what);
    }
    const token name = tokens().take();
    return {name.text, name.offset};
  }

  /// Takes names of columns in parentheses, if a parenthesis comes next.
  std::vector<placed_name> take_column_names() {
    std::vector<placed_name> names;
    if (tokens().accept("(")) {
      do {
        notes_->column_names.insert(
            folded_name(names.emplace_back(take_name("the name of a column")).text));
      } while (tokens().accept(","));
      tokens().expect(")");
    }
    return names;
  }

  /// Takes an alias if one comes next. After AS, any word will do.
  std::optional<placed_name> take_alias() {
    if (tokens().accept("as")) {
      if (tokens().next().kind != token_kind::word && tokens().next().kind != token_kind::name) {
        tokens().fail_expecting("a name, which may be in double quotes");
      }
    } else if (!is_at_bare_alias(tokens())) {
      return std::nullopt;
    }
    const token name = tokens().take();
    return placed_name{name.text, name.offset};
  }

 private:
  expression_ptr parse_own_operand() override {
    memory_->count_columns(2);
    token_stream& in = tokens();
    if (in.is_at_any({"true", "false"})) {
      return make_node({.kind = operation::truth,
                        .text = folded_name(in.take().text),
                        .type = data_type::boolean});
    }
    if (in.accept("+")) {
      return parse(precedence::sign);
    }
    if (in.is_at("exists") && in.is_followed_by_any({"("})) {
      in.take();
      return take_subquery(operation::exists, {});
    }
    if (in.is_at("(")) {
      return is_at_subquery(in) ? take_subquery(operation::subquery, {}) : parse_parentheses();
    }
    if (!is_at_name(in)) {
      return nullptr;
    }
    return in.is_followed_by_any({"."}) ? take_qualified_name() : note_name();
  }

  /// Leaves a plain name to the base class, and so returns null.
  expression_ptr note_name() {
    notes_->column_names.insert(folded_name(tokens().next().text));
    notes_->may_use_any_column |= tokens().next().text.starts_with('$');
    return nullptr;
  }

  expression_ptr take_qualified_name() {
    const expression_ptr table = make_node({operation::text, tokens().take().text});
    tokens().take();
    if (tokens().next().kind != token_kind::word && tokens().next().kind != token_kind::name) {
      tokens().fail_expecting("the name of a column");
    }
    note_name();
    expression_ptr column = make_node({operation::column, tokens().take().text, {table}});
    if (tokens().is_at_any({".", "("})) {
      fail<usage_error>("a name with a schema is not supported");
    }
    return column;
  }

  /// Parses a value in parentheses. A row of several values is allowed only before IN (SELECT ...).
  expression_ptr parse_parentheses() {
    const std::size_t offset = tokens().take().offset;
    std::vector<expression_ptr> values = parse_values();
    tokens().expect(")");
    if (values.size() == 1) {
      return values.front();
    }
    if (!tokens().accept("in") || !is_at_subquery(tokens())) {
      fail_at(offset,
              tokens().is_at("not")
                  ? "NOT IN with several values is not supported; use NOT EXISTS"
                  : "a row of several values is not supported, except before IN (SELECT ...)");
    }
    for (expression_ptr& value : values) {
      value = apply(operation::equal, {value, make_node({})});
    }
    return take_subquery(operation::any_row, std::move(values));
  }

  /// `x > all (…)` is `not x <= any (…)`.
  expression_ptr parse_many(const expression_ptr& left, operation kind, bool is_in) override {
    token_stream& in = tokens();
    const bool is_all = !is_in && in.is_at("all");
    if (is_in ? !is_at_subquery(in)
              : !in.is_at_any({"any", "some", "all"}) || !in.is_followed_by_any({"("})) {
      return nullptr;
    }
    if (!is_in) {
      in.take();
    }
    const expression_ptr test = take_subquery(
        operation::any_row, {apply(is_all ? negated(kind) : kind, {left, make_node({})})});
    return is_all ? apply(operation::logical_not, {test}) : test;
  }

  /// A long list of literals is packed, so they are not charged for as other values are.
  expression_ptr parse_list_item() override {
    const token_kind kind = tokens().next().kind;
    if ((kind != token_kind::number && kind != token_kind::text) ||
        !tokens().is_followed_by_any({",", ")"})) {
      return parse(precedence::any);
    }
    return make_node(
        {kind == token_kind::text ? operation::text : operation::number, tokens().take().text});
  }

  expression_ptr take_subquery(operation kind, std::vector<expression_ptr> tests) {
    const auto offset = static_cast<std::uint32_t>(tokens().next().offset);
    notes_->subqueries.push_back(parse_query_());
    return make_node({.kind = kind,
                      .text = std::to_string(notes_->subqueries.size() - 1),
                      .operands = std::move(tests),
                      .offset = offset});
  }

  statement_notes* notes_;
  execution* memory_;
  std::function<query_ptr()> parse_query_;
};

}  // namespace outcore::detail::sql
