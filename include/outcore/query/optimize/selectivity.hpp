// Estimates the values of an expression, and the rows that meet a condition.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/query/optimize/sample_view.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The share of rows that are assumed to meet < or >, or any condition with no better estimate.
inline constexpr double share_in_order = 1.0 / 3;

/// Estimates the values that `value` has in the rows of `input`. The expression must be bound, and
/// must contain no aggregate.
inline column_estimate estimate_value(const row_estimate& input, const expression_node& value) {
  if (is_column(value)) {
    return input.columns[position_of(*input.names, value.source->id)];
  }
  if (value.type == data_type::boolean) {
    return {2, 1, 4.5};
  }

  column_estimate result{1, value.kind == operation::null ? 0.0 : 1.0,
                         static_cast<double>(value.text.size())};
  for (const expression_ptr& operand : value.operands) {
    const column_estimate part = estimate_value(input, *operand);
    const bool adds = value.kind == operation::add || value.kind == operation::subtract;
    result = {std::min(input.rows, result.distinct * part.distinct), result.filled * part.filled,
              adds ? std::max(result.bytes, part.bytes) : result.bytes + part.bytes};
  }
  return result;
}

/// The share of pairs of a left and a right value that are equal. Each value of the side with fewer
/// distinct values is assumed to occur on the other side too.
inline double share_equal(const column_estimate& left, const column_estimate& right) noexcept {
  return left.filled * right.filled / std::max({1.0, left.distinct, right.distinct});
}

/// Guesses the share of rows that meet `condition` from the columns' distinct counts and shares of
/// nulls, without the sample.
inline double guess_share(const row_estimate& input, const expression_node& condition) {
  const auto share = [&](std::size_t index) {
    return guess_share(input, *condition.operands[index]);
  };
  const auto value = [&](std::size_t index) {
    return estimate_value(input, *condition.operands[index]);
  };
  switch (condition.kind) {
    case operation::logical_and:
      return share(0) * share(1);
    case operation::logical_or:
      return 1 - ((1 - share(0)) * (1 - share(1)));
    case operation::logical_not:
      return 1 - share(0);
    case operation::is_null:
      return 1 - value(0).filled;
    case operation::is_not_null:
      return value(0).filled;
    case operation::equal:
      return share_equal(value(0), value(1));
    case operation::not_equal:
      return (value(0).filled * value(1).filled) - share_equal(value(0), value(1));
    case operation::among:
      return std::min(
          1.0, static_cast<double>(condition.list->size()) * share_equal(value(0), value(1)));
    default:
      return share_in_order;
  }
}

/// The least number of matching rows in a sample that gives a usable share. Fewer matches show only
/// that such rows are rare.
inline constexpr double telling_hits = 4;

/// Estimates the share of all `rows` that match, given that `hits` of `sampled` rows did. If the
/// hits are too few to go by, the result is `guess`, capped at about the share in the sample.
inline double share_from_sample(double hits, double sampled, double rows, double guess) noexcept {
  if (sampled == 0) {
    return guess;
  }
  return hits >= telling_hits || sampled >= rows ? hits / sampled
                                                 : std::min(guess, (hits + 0.5) / sampled);
}

inline row_estimate estimate_filter(planner& planning, const row_estimate& input,
                                    const expression_ptr& condition) {
  const std::vector<row> truths = sample_view(planning, input).cells({condition});
  std::vector<row> hits;
  for (std::size_t index = 0; index < truths.size(); ++index) {
    if (truths[index][0] == "true") {
      hits.push_back(input.sample[index]);
    }
  }

  row_estimate result =
      input.at_most(input.rows * share_from_sample(static_cast<double>(hits.size()),
                                                   static_cast<double>(truths.size()), input.rows,
                                                   guess_share(input, *condition)));
  result.sample = std::move(hits);
  return result;
}

}  // namespace outcore::detail
