// Binds an expression to a schema: finds its columns, and works out and checks its types.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <outcore/query/expression/syntax.hpp>
#include <outcore/query/value/date_text.hpp>
#include <string>
#include <utility>

namespace outcore::detail {

inline const char* described(query::value_type type) noexcept {
  constexpr std::array names{"a value", "text", "a number", "a date", "a condition"};
  return names[static_cast<std::size_t>(type)];
}

inline bool is_date_literal(const expression_node& node) noexcept {
  const auto date = node.kind == operation::text ? date_text::parse(node.text) : std::nullopt;
  return date &&
         (date->day(query::date_order::day_first) || date->day(query::date_order::month_first));
}

/// A value of any type may turn out to be what is wanted, unless that is a condition.
inline void require_type(const expression_node& node, query::value_type wanted,
                         const std::string& user) {
  const bool is_open = node.type == query::value_type::any &&
                       (wanted != query::value_type::boolean || node.kind == operation::null);
  if (node.type != wanted && !is_open &&
      (wanted != query::value_type::date || !is_date_literal(node))) {
    fail<usage_error>({user, " needs ", described(wanted), ", but ", written(node), " is ",
                       described(node.type)});
  }
}

inline void check_comparable(const expression_node& left, const expression_node& right) {
  using enum query::value_type;
  if (left.type == boolean || right.type == boolean) {
    fail<usage_error>(
        {written(left.type == boolean ? left : right),
         " is a condition, and cannot be compared: join conditions with 'and' or 'or'"});
  }
  if (left.type != any && right.type != any) {
    const bool goes_by_right = left.kind == operation::text;
    const expression_node& model = goes_by_right ? right : left;
    require_type(goes_by_right ? left : right, model.type, "a comparison with " + written(model));
  }
}

/// For an operation whose operands are bound.
inline expression_ptr with_type(expression_node node) {
  using enum query::value_type;
  const bool adds =
      is_arithmetic(node.kind) || node.kind == operation::sum || node.kind == operation::average;
  node.type = adds || node.kind == operation::count ? number : boolean;

  if (adds || is_logic(node.kind)) {
    for (const expression_ptr& operand : node.operands) {
      require_type(*operand, node.type, '\'' + std::string(syntax_of(node.kind).spelling) + '\'');
    }
  } else if (node.kind == operation::minimum || node.kind == operation::maximum) {
    node.type = node.operands[0]->type;
  } else if (is_comparison(node.kind)) {
    const auto empty = std::ranges::find_if(node.operands, [](const expression_ptr& operand) {
      return operand->kind == operation::text && operand->text.empty();
    });
    if (empty != node.operands.end() && node.kind <= operation::not_equal) {
      node.operands.erase(empty);
      node.kind = node.kind == operation::equal ? operation::is_null : operation::is_not_null;
    } else {
      check_comparable(*node.operands[0], *node.operands[1]);
    }
  }
  return make_node(std::move(node));
}

inline expression_ptr column_of(const query::schema& columns, std::size_t index) {
  return make_node({.kind = operation::column,
                    .text = std::string(trimmed(columns[index].name)),
                    .type = columns[index].type,
                    .column = index});
}

/// `resolve` binds a column or an aggregate.
inline expression_ptr bind_with(
    const expression_ptr& source,
    const std::function<expression_ptr(const expression_node&)>& resolve) {
  if (source->kind == operation::column || is_aggregate(source->kind)) {
    return resolve(*source);
  }
  expression_node node = *source;
  if (node.operands.empty()) {
    node.type = node.kind == operation::text     ? query::value_type::text
                : node.kind == operation::number ? query::value_type::number
                                                 : query::value_type::any;
    return make_node(std::move(node));
  }
  for (expression_ptr& operand : node.operands) {
    operand = bind_with(operand, resolve);
  }
  return with_type(std::move(node));
}

/// For an expression on one row.
inline expression_ptr bind_to(const query::schema& columns, const expression_ptr& source) {
  return bind_with(source, [&](const expression_node& node) {
    if (node.kind != operation::column) {
      fail<usage_error>({written(node),
                         " is an aggregate, which belongs in the results or the "
                         "'having' of a group, and not inside another"});
    }
    return column_of(columns, columns.index_of(node.text));
  });
}

inline bool is_column(const expression_node& node) noexcept {
  return node.kind == operation::column;
}

/// As those of a file with no header are.
inline bool has_numbered_columns(const query::schema& columns) {
  std::size_t number = 0;
  return std::ranges::all_of(columns.internals(), [&](const query::column& each) {
    return each.name == std::to_string(++number);
  });
}

/// Where columns are called by numbers, `2 > 5` is hardly meant as it stands.
inline void check_condition(const query::schema& columns, const expression_node& bound) {
  require_type(bound, query::value_type::boolean, "a selection");
  if (columns.size() > 0 && has_numbered_columns(columns) && !has_node(bound, is_column)) {
    fail<usage_error>({written(bound), " names no column: write $2 for the second"});
  }
}

/// The same bound expression on other columns. `replace` gives what stands for each.
inline expression_ptr with_columns(const expression_ptr& bound,
                                   const std::function<expression_ptr(std::size_t)>& replace) {
  return bind_with(bound, [&](const expression_node& node) { return replace(node.column); });
}

/// For bound expressions.
inline bool are_alike(const expression_node& left, const expression_node& right) {
  return left.kind == right.kind && left.text == right.text && left.column == right.column &&
         std::ranges::equal(
             left.operands, right.operands,
             [](const auto& first, const auto& second) { return are_alike(*first, *second); });
}

/// The column that holds the values of a bound expression.
inline traced_column column_for(const query::schema& columns, const expression_node& bound) {
  return is_column(bound) ? columns.internals()[bound.column]
                          : traced_column{{written(bound), bound.type}};
}

}  // namespace outcore::detail
