// Tests on a condition that decide which steps of a plan the condition may be pushed below.
#pragma once

#include <algorithm>
#include <outcore/query/execute/reading_rules.hpp>
#include <outcore/query/logical/logical_plan.hpp>

namespace outcore::detail::logical {

/// Whether a condition reads cells that were declared to be numbers or dates, and may not be.
inline bool checks_cells(const expression_node& condition) {
  return has_node(condition, [](const expression_node& each) {
    return is_column(each) && each.source->origin && insists(rule_for(each.type, key_rule::value));
  });
}

/// Whether `value` is sure to be null if all columns of `input` are.
inline bool is_null_without(const node& input, const expression_node& value) {
  if (is_column(value)) {
    return input.has_column(value.source->id);
  }
  const bool passes_null = is_arithmetic(value.kind) || is_comparison(value.kind) ||
                           is_like(value) || value.kind == operation::cast ||
                           value.kind == operation::among || value.kind == operation::logical_not;
  const auto is_blank = [](const expression_ptr& each) { return is_empty_text(*each); };
  return passes_null && std::ranges::none_of(value.operands, is_blank) &&
         std::ranges::any_of(value.operands, [&](const expression_ptr& each) {
           return is_null_without(input, *each);
         });
}

/// Whether `condition` drops every row in which all columns of `input` are null.
inline bool rejects_nulls(const node& input, const expression_node& condition) {
  const auto rejects = [&](const expression_ptr& each) { return rejects_nulls(input, *each); };
  if (condition.kind == operation::logical_and || condition.kind == operation::logical_or) {
    return condition.kind == operation::logical_and
               ? std::ranges::any_of(condition.operands, rejects)
               : std::ranges::all_of(condition.operands, rejects);
  }
  return is_null_without(
      input, condition.kind == operation::is_not_null ? *condition.operands[0] : condition);
}

/// Whether `condition` gives one answer for all spellings of a value, such as 7 and 007. Only then
/// may it be tested before rows are grouped by value.
inline bool ignores_spelling(const expression_node& condition) {
  // Only a literal with no digit, such as 'Oslo', is the sole spelling of its value.
  const auto is_harmless = [](const expression_ptr& each) {
    return is_column(*each)
               ? each->type != data_type::text
               : !has_node(*each, is_column) &&
                     (each->type != data_type::text ||
                      (each->kind == operation::text && !may_be_date(each->text) &&
                       !may_be_named_value(each->text) && !is_usual_marker(each->text) &&
                       std::ranges::none_of(each->text, is_digit)));
  };
  if (is_logic(condition.kind)) {
    return std::ranges::all_of(condition.operands,
                               [](const expression_ptr& each) { return ignores_spelling(*each); });
  }
  const bool is_test =
      condition.kind >= operation::equal && condition.kind <= operation::is_not_distinct;
  const bool reads_only_text = !has_node(condition, [](const expression_node& each) {
    return is_column(each) && each.type != data_type::text;
  });
  return reads_only_text || (is_test && std::ranges::all_of(condition.operands, is_harmless));
}

}  // namespace outcore::detail::logical
