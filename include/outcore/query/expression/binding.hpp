// Binds an expression to a schema: finds its columns and functions, and works out and checks its
// types.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/query/expression/overloads.hpp>
#include <outcore/query/expression/type_names.hpp>
#include <outcore/query/types/stable_order.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Throws unless `node` can be of the kind of `wanted`. A value of `any` may turn out to be
/// anything but a condition.
inline void require_type(const expression_node& node, data_type wanted, const std::string& user) {
  const bool is_alike = (is_time(wanted) && is_time(node.type)) ||
                        (is_held_as_text(wanted) && is_held_as_text(node.type));
  if (!is_alike && conversion_cost(node, wanted, false) == impossible &&
      !(is_time(wanted) && is_date_literal(node))) {
    fail_type(user, wanted, node);
  }
}

inline void check_comparable(const expression_node& left, const expression_node& right) {
  if ((left.type == data_type::boolean) != (right.type == data_type::boolean)) {
    fail<usage_error>(
        {written(left.type == data_type::boolean ? left : right),
         " is a condition, and cannot be compared: join conditions with 'and' or 'or'"});
  }
  if (left.type != data_type::any && right.type != data_type::any) {
    const bool goes_by_right = left.kind == operation::text ||
                               (left.type == data_type::text && right.kind == operation::number);
    const expression_node& model = goes_by_right ? right : left;
    require_type(goes_by_right ? left : right, model.type, "a comparison with " + written(model));
  }
}

/// Whether operand `index` of a choice can be its result.
inline bool is_alternative(const expression_node& choice, std::size_t index) noexcept {
  if (choice.kind == operation::choice) {
    return index % 2 == 1 || index + 1 == choice.operands.size();
  }
  return choice.kind != operation::null_if || index == 0;
}

inline bool is_always_null(const expression_node& value) noexcept {
  return value.kind == operation::null || (is_column(value) && value.source->is_always_null);
}

/// Gives a choice the type that all of its alternatives fit. A literal in quotes is looked at last,
/// because it may stand for a date if another alternative is one. `user` is for messages.
inline void type_choice(expression_node& choice, const std::string& user) {
  std::vector<const expression_node*> values;
  for (std::size_t index = 0; index < choice.operands.size(); ++index) {
    const expression_node& operand = *choice.operands[index];
    if (is_alternative(choice, index) && !is_always_null(operand)) {
      values.push_back(&operand);
    } else if (choice.kind == operation::choice && !is_alternative(choice, index)) {
      require_type(operand, data_type::boolean, "'when'");
    }
  }
  put_largest_first(values,
                    [](const expression_node* each) { return each->kind != operation::text; });

  const auto open = std::ranges::find(values, data_type::any, &expression_node::type);
  choice.type = values.empty() || open != values.end() ? data_type::any : values.front()->type;
  choice.source = open != values.end() ? (*open)->source : nullptr;
  for (const expression_node* value : values) {
    if (choice.type != data_type::any || value->type == data_type::boolean) {
      require_type(*value, choice.type, user);
      choice.type = std::max(choice.type, value->type);
    }
  }
  if (choice.kind == operation::null_if && !is_empty_text(*choice.operands[1])) {
    check_comparable(*choice.operands[0], *choice.operands[1]);
  }
}

inline void check_cast(const expression_node& cast) {
  const data_type from = cast.operands[0]->type;
  const auto counts = [](data_type type) { return is_number(type) || type == data_type::boolean; };
  if (!is_held_as_text(from) && !is_held_as_text(cast.type) && from != cast.type &&
      !(counts(from) && counts(cast.type)) && !(is_time(from) && is_time(cast.type))) {
    fail<usage_error>({written(*cast.operands[0]), " is ", described(from),
                       ", and cannot be cast as ", cast.text});
  }
}

/// The fraction of a quantile, or nothing if `node` is not a literal from 0 to 1.
inline std::optional<decimal> fraction_in(const expression_node& node) {
  const auto text = node.kind == operation::number ? parse_number(node.text) : std::nullopt;
  decimal fraction;
  const bool is_one = text && to_decimal(*text, fraction) && fraction.digits >= 0 &&
                      compare_decimals(fraction, {1}) <= 0;
  return is_one ? std::optional(fraction) : std::nullopt;
}

inline void type_aggregate(expression_node& call) {
  if (picks_a_row(call.kind)) {
    call.type = call.operands[0]->type;
    call.source = call.operands[0]->source;
    return;
  }
  call.type = call.kind <= operation::count_distinct ? data_type::integer : data_type::decimal;
  for (std::size_t index = 0; call.type == data_type::decimal && index < call.operands.size();
       ++index) {
    require_type(*call.operands[index], data_type::decimal, shown(name_of(call)));
  }
  if (call.kind == operation::quantile && !fraction_in(*call.operands[1])) {
    fail<usage_error>({"the fraction of a quantile must be a number from 0 to 1, and ",
                       written(*call.operands[1]), " is not"});
  }
}

inline std::shared_ptr<const row> as_first_days(const row& literals) {
  row days;
  for (const std::string_view each : literals) {
    days.push_back(as_first_day(each));
  }
  return std::make_shared<const row>(std::move(days));
}

/// An empty cell of a CSV file is null, so `x = ''` is true if x is the empty string and also if x
/// is null. Only computed text and text from Parquet can be the empty string. For any other x, the
/// comparison is replaced with `x is null`, which an index can serve.
inline void type_comparison(expression_node& test) {
  for (const std::size_t side : {0U, 1U}) {
    if (test.operands[side]->type == data_type::any &&
        test.operands[1 - side]->kind == operation::truth) {
      test.operands[side] = make_cast(test.operands[side], data_type::boolean);
    }
    if (const expression_node& own = *test.operands[side]; own.kind == operation::text &&
                                                           is_time(test.operands[1 - side]->type) &&
                                                           !as_first_day(own.text).empty()) {
      test.operands[side] = make_node(
          {.kind = operation::text, .text = as_first_day(own.text), .type = data_type::text});
      test.list = test.list ? as_first_days(*test.list) : nullptr;
    }
    // A number in quotes can be compared with a CSV cell, so allow it for a Parquet number too.
    if (const expression_node& own = *test.operands[side];
        own.kind == operation::text && parse_number(own.text) &&
        is_column(*test.operands[1 - side]) &&
        test.operands[1 - side]->source->is_spelt_from(query::value_type::number)) {
      test.operands[side] =
          make_node({.kind = operation::number, .text = own.text, .type = data_type::decimal});
    }
  }
  const auto empty = std::ranges::find_if(
      test.operands, [](const expression_ptr& each) { return is_empty_text(*each); });
  if (empty == test.operands.end() ||
      (test.kind > operation::not_equal && is_comparison(test.kind))) {
    check_comparable(*test.operands[0], *test.operands[1]);
    return;
  }
  const expression_node& other = *test.operands[empty == test.operands.begin() ? 1 : 0];
  const bool may_be_empty = is_column(other)
                                ? other.source->may_be_empty()
                                : !is_literal(other.kind) && is_held_as_text(other.type);
  if (is_comparison(test.kind) && !may_be_empty) {
    test.operands.erase(empty);
    test.kind = test.kind == operation::equal ? operation::is_null : operation::is_not_null;
  }
}

/// Throws `usage_error` if the function of `call` can never take one of its literal arguments.
inline void check_literals(const expression_node& call) {
  query::literal_arguments literals;
  for (const expression_ptr& operand : call.operands) {
    const bool is_negative =
        operand->kind == operation::negate && operand->operands[0]->kind == operation::number;
    std::optional<std::string>& literal = literals.emplace_back();
    if (is_negative || operand->kind == operation::number || operand->kind == operation::text) {
      literal = is_negative ? '-' + operand->operands[0]->text : operand->text;
    }
  }
  try {
    call.function->check_literals(literals);
  } catch (const query::bad_value& cause) {
    fail<usage_error>({"in ", written(call), ", ", cause.what()});
  }
}

/// Completes an operation whose operands are bound.
inline expression_ptr with_type(expression_node node, const function_list& users = {}) {
  const operation kind = node.kind;
  if (kind == operation::between) {
    return both(with_type({operation::greater_equal, {}, {node.operands[0], node.operands[1]}}),
                with_type({operation::less_equal, {}, {node.operands[0], node.operands[2]}}));
  }
  for (expression_ptr& operand : node.operands) {
    if (is_empty_text(*operand) && (kind == operation::call || is_choice(kind))) {
      operand = make_node({.kind = operation::text, .type = data_type::text, .keeps_empty = true});
    }
  }

  if (is_arithmetic(kind) || kind == operation::call) {
    node.function = choose_function(node, users);
    node.type = node.function->result;
    if (node.function->check_literals) {
      check_literals(node);
    }
  } else if (kind < operation::cast) {
    node.type = data_type::boolean;
    if (kind == operation::logical_or &&
        std::ranges::any_of(node.operands, [](const expression_ptr& each) {
          return each->type == data_type::text;
        })) {
      fail<usage_error>(
          "'or' needs a condition on each side, and so does '||'; to join texts, use concat(a, b)");
    }
    for (std::size_t index = 0; is_logic(kind) && index < node.operands.size(); ++index) {
      require_type(*node.operands[index], data_type::boolean, shown(name_of(node)));
    }
    if (!is_logic(kind) && node.operands.size() == 2) {
      type_comparison(node);
    }
  } else if (kind == operation::cast) {
    check_cast(node);
  } else {
    is_choice(kind) ? type_choice(node, shown(name_of(node))) : type_aggregate(node);
  }
  return make_node(std::move(node));
}

/// `resolve` must bind each column and each aggregate. For any other node it may return null.
inline expression_ptr bind_with(
    const expression_ptr& source, const function_list& users,
    const std::function<expression_ptr(const expression_ptr&)>& resolve) {
  if (expression_ptr resolved = resolve(source)) {
    return resolved;
  }
  expression_node node = *source;
  if (is_literal(node.kind)) {
    node.type = node.kind == operation::text     ? data_type::text
                : node.kind == operation::number ? data_type::decimal
                                                 : data_type::any;
    return make_node(std::move(node));
  }
  if (node.kind == operation::call && !node.function && functions_named(node.text, users).empty()) {
    // The name may be a misspelt aggregate, whose operands would fail to bind first.
    fail_unknown_function(node.text, users);
  }
  for (expression_ptr& operand : node.operands) {
    operand = bind_with(operand, users, resolve);
  }
  return with_type(std::move(node), users);
}

/// The literal that the name TRUE or FALSE stands for, unless a column has that name. Otherwise
/// null.
inline expression_ptr truth_named(const std::string& name, const query::schema& columns) {
  const bool is_true = equal_in_any_case(name, "true");
  return (is_true || equal_in_any_case(name, "false")) && !columns.find(name)
             ? make_node({.kind = operation::truth,
                          .text = is_true ? "true" : "false",
                          .type = data_type::boolean})
             : nullptr;
}

[[noreturn]] inline void fail_misplaced_window(const expression_node& call) {
  fail<usage_error>({call.text,
                     " is a window function, which can only be selected as a column; to use its "
                     "value here, select it in an earlier step"});
}

/// Binds an expression on one row. A window function is an error, unless there is `bind_window`.
inline expression_ptr bind_to(
    const query::schema& columns, const function_list& users, const expression_ptr& source,
    const std::function<expression_ptr(const expression_node&)>& bind_window = {}) {
  return bind_with(source, users, [&](const expression_ptr& node) -> expression_ptr {
    if (is_aggregate(node->kind)) {
      fail<usage_error>({written(*node),
                         " is an aggregate, which belongs in the results or the "
                         "'having' of a group, and not inside another"});
    }
    if (node->kind == operation::window) {
      if (!bind_window) {
        fail_misplaced_window(*node);
      }
      return bind_window(*node);
    }
    if (!is_column(*node)) {
      return nullptr;
    }
    const expression_ptr truth = truth_named(node->text, columns);
    return truth ? truth : column_of(columns, columns.index_of(node->text));
  });
}

/// Whether the columns are called 1, 2 and so on, as those of a file with no header are.
inline bool has_numbered_columns(const query::schema& columns) {
  std::size_t number = 0;
  return std::ranges::all_of(columns.internals(), [&](const query::column& each) {
    return each.name == std::to_string(++number);
  });
}

/// Where columns are called by numbers, `2 > 5` is refused, because `$2 > 5` was probably meant.
inline void check_condition(const query::schema& columns, const expression_node& bound) {
  require_type(bound, data_type::boolean, "a selection");
  if (columns.size() > 0 && has_numbered_columns(columns) && !has_node(bound, is_column)) {
    fail<usage_error>({written(bound), " names no column: write $2 for the second"});
  }
}

/// The column that holds the values of a bound expression. The caller must give it a new id.
inline traced_column column_for(const expression_node& bound) {
  traced_column column =
      bound.source ? *bound.source : traced_column{{"", public_type_of(bound.type)}};
  if (!is_column(bound)) {
    column.name = written(bound);
    column.is_always_null = is_always_null(bound);
    if (!is_literal(bound.kind) && (!picks_a_row(bound.kind) || !is_column(*bound.operands[0]))) {
      column.computed_type = bound.type;
    }
  }
  return column;
}

}  // namespace outcore::detail
