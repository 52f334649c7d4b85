// The part of the compiler for conditions, and for the choices that conditions make, such as CASE.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/execute/condition_kernels.hpp>
#include <outcore/query/execute/program.hpp>
#include <outcore/query/execute/reading_rules.hpp>
#include <outcore/query/expression/syntax.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// `Compiler` is `compiler`, which compiles the operands. It is a parameter only because the two
/// classes call each other.
template <class Compiler>
class condition_compiler {
 public:
  explicit condition_compiler(Compiler& values) noexcept : values_(&values) {}

  /// Each alternative is converted on its own, and so is read in the notation of its own column.
  instruction_id choice(const expression_node& node, data_type wanted) {
    std::vector<instruction_id> operands;
    const expression_node& last = *node.operands.back();
    if (node.kind >= operation::least) {
      for (const expression_ptr& each : node.operands) {
        operands.push_back(values_->key(*each, each->kind == operation::text && is_time(node.type)
                                                   ? key_rule::date
                                                   : rule_for(node.type, key_rule::value)));
      }
      for (const expression_ptr& each : node.operands) {
        operands.push_back(values_->value(*each, wanted));
      }
      return code().compute(name_of(node), wanted, std::move(operands),
                            extreme_kernel(node.kind == operation::least, value_size(wanted)));
    }

    for (std::size_t index = 0; index + 1 < node.operands.size(); ++index) {
      const expression_node& each = *node.operands[index];
      if (node.kind == operation::null_if) {
        operands = {compare_values(operation::equal, each, last),
                    code().constant(std::nullopt, wanted)};
      } else if (node.kind == operation::coalesce) {
        operands.insert(operands.end(), {test_null(each, true), values_->value(each, wanted)});
      } else {
        operands.push_back(values_->value(each, index % 2 == 0 ? data_type::boolean : wanted));
      }
    }
    operands.push_back(
        values_->value(node.kind == operation::null_if ? *node.operands[0] : last, wanted));
    return code().add("case", {instruction::action::choose, wanted, false, std::move(operands)});
  }

  instruction_id test(const expression_node& node) {
    const expression_node& left = *node.operands.front();
    const expression_node& right = *node.operands.back();
    switch (node.kind) {
      case operation::is_null:
      case operation::is_not_null:
        return test_null(left, node.kind == operation::is_not_null);
      case operation::is_distinct:
      case operation::is_not_distinct: {
        const instruction_id differ =
            values_->template call<are_distinct>({compare_values(operation::not_equal, left, right),
                                                  test_null(left, false), test_null(right, false)},
                                                 node);
        return node.kind == operation::is_distinct
                   ? differ
                   : values_->template call<negation>({differ}, node);
      }
      case operation::among:
        return among(node);
      case operation::logical_not:
        return values_->template call<negation>({values_->value(left, data_type::boolean)}, node);
      case operation::logical_and:
      case operation::logical_or:
        return code().add(name_of(node),
                          {node.kind == operation::logical_and ? instruction::action::both
                                                               : instruction::action::either,
                           data_type::boolean,
                           false,
                           {values_->value(left, data_type::boolean),
                            values_->value(right, data_type::boolean)}});
      default:
        return compare_values(node.kind, left, right);
    }
  }

 private:
  [[nodiscard]] program_builder& code() const noexcept { return values_->code(); }

  instruction_id test_null(const expression_node& node, bool is_negated) {
    return code().compute(is_negated ? "is not null" : "is null", data_type::boolean,
                          {values_->any_value(node)}, null_test_kernel(is_negated));
  }

  /// The key of `side`, for the comparison `kind` with `other`.
  instruction_id key_against(operation kind, const expression_node& side,
                             const expression_node& other) {
    const key_rule rule = rule_in(kind, side, other);
    if (side.kind == operation::text) {
      const instruction_id own =
          values_->key_of_text(values_->value(side, data_type::text), model_for(side, other), rule);
      return rule == key_rule::value && other.type == data_type::any &&
                     other.kind != operation::text && parse_number(side.text)
                 ? as_number_or_text(side, own, key_against(kind, other, side))
                 : own;
    }
    if (kind <= operation::not_equal && other.kind == operation::text &&
        is_usual_marker(other.text)) {
      return values_->key_of_text(values_->spelling(side), side,
                                  rule);  // So x = 'NA' finds the marker.
    }
    const bool expects_dates = is_date_literal(other) || is_time(other.type);
    return values_->key(side, rule,
                        is_number(other.type)
                            ? expecting::numbers
                            : (expects_dates ? expecting::dates : expecting::anything));
  }

  /// The key of a literal such as '1997'. In each row, the literal is read as a number, a year or
  /// text, depending on whether the cell that it is compared with is a number, a date or text.
  instruction_id as_number_or_text(const expression_node& literal, instruction_id number,
                                   instruction_id cell) {
    const auto text_key = [&](const std::string& text) {
      return values_->key_of_text(code().constant(text), literal, key_rule::text);
    };
    const std::string day = as_first_day(literal.text);
    return values_->template call<key_of_like_kind>(
        {cell, number, text_key(day.empty() ? literal.text : day), text_key(literal.text)},
        literal);
  }

  instruction_id compare_values(operation kind, const expression_node& left,
                                const expression_node& right) {
    const std::string meaning = "compare " + std::to_string(static_cast<int>(kind));
    if (kind <= operation::not_equal && (is_empty_text(left) || is_empty_text(right))) {
      return code().compute(meaning + " blank", data_type::boolean,
                            {values_->value(is_empty_text(left) ? right : left, data_type::text)},
                            blank_test_kernel(kind == operation::not_equal));
    }
    if (left.type == data_type::interval || right.type == data_type::interval) {
      return code().compute(meaning, data_type::boolean,
                            {values_->length_in(left), values_->length_in(right)},
                            decimal_comparison_kernel(kind));
    }

    const auto is_decimal = [&](const expression_node& node) {
      return node.kind == operation::number ? std::ssize(node.text) <= most_digits
                                            : is_number(values_->computed_type(node));
    };
    if (is_decimal(left) && is_decimal(right)) {
      return code().compute(
          meaning, data_type::boolean,
          {values_->value(left, data_type::decimal), values_->value(right, data_type::decimal)},
          decimal_comparison_kernel(kind));
    }
    return code().compute(meaning, data_type::boolean,
                          {key_against(kind, left, right), key_against(kind, right, left)},
                          key_comparison_kernel(kind));
  }

  instruction_id among(const expression_node& node) {
    const expression_node& tested = *node.operands[0];
    const expression_node& literal = *node.operands[1];
    if (tested.type == data_type::interval) {
      fail<usage_error>("'in' takes up to 8 intervals");
    }
    auto set = std::make_shared<literal_set>(
        node.list, std::make_unique<key_writer>(column_to_read(model_for(literal, tested)),
                                                rule_in(operation::equal, literal, tested)));
    return code().compute(
        "in " + std::to_string(reinterpret_cast<std::uintptr_t>(node.list.get())) + ' ',
        data_type::boolean, {key_against(operation::equal, tested, literal)},
        kernel_of(
            [set](workspace& space, std::string_view key) { return set->contains(space, key); }));
  }

  Compiler* values_;
};

}  // namespace outcore::detail
