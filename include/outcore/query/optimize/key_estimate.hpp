// Estimates the keys of a sort or a group-by: their size, the number of distinct keys, and how far
// the input is already in order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/query/optimize/selectivity.hpp>
#include <outcore/query/table/table_statistics.hpp>
#include <outcore/sort/sort_model.hpp>
#include <string>
#include <vector>

namespace outcore::detail {

/// Estimates the number of groups as the product of the keys' distinct counts, capped at the number
/// of rows. Null counts as one more value of a key.
inline double count_groups(const row_estimate& input, const std::vector<key_expression>& keys) {
  double groups = 1;
  for (const key_expression& key : keys) {
    const column_estimate value = estimate_value(input, *key.value);
    groups = std::min(input.rows, groups * (value.distinct + (value.filled < 1 ? 1 : 0)));
  }
  return std::min(input.rows, groups);
}

/// Long cells are cut short in the sample. Returns the average number of bytes that `value` loses
/// that way, or 0 if `value` is not a plain column.
inline double bytes_cut_off(const row_estimate& input, const expression_node& value) {
  if (!is_column(value)) {
    return 0;
  }
  const std::size_t column = position_of(*input.names, value.source->id);
  double sampled = 0;
  bool is_cut = false;
  for (const row& cells : input.sample) {
    sampled += static_cast<double>(cells[column].size());
    is_cut |= cells[column].size() == table_statistics::longest_sampled;
  }
  const double mean = sampled / static_cast<double>(input.sample.size());
  return is_cut ? std::max(0.0, input.columns[column].bytes - mean) : 0;
}

/// Estimates the number of ascending stretches in the input, from the `keys` of its sample. Unless
/// the sample is nearly sorted, each row counts as a stretch.
inline double count_stretches(const row_estimate& input, const std::vector<std::string>& keys) {
  double ascents = 0;
  double descents = 0;
  for (std::size_t index = 1; index < keys.size(); ++index) {
    ascents += keys[index - 1] < keys[index] ? 1 : 0;
    descents += keys[index - 1] > keys[index] ? 1 : 0;
  }
  return input.is_sample_in_order && ascents > 16 * descents ? 1 + descents : input.rows;
}

/// Describes a sort of `input` by `keys`. The size of a row includes only the keys, so the caller
/// must add the other cells. `usual` is the rule for keys of the type `any`.
inline sort_load estimate_sort(planner& planning, const row_estimate& input,
                               const std::vector<key_expression>& keys, key_rule usual) {
  constexpr double tag_and_end = 2;
  const std::vector<std::string> sampled = sample_view(planning, input).keys(keys, usual);
  sort_load load{.rows = input.rows, .stretches = count_stretches(input, sampled)};

  for (const std::string& key : sampled) {
    load.bytes += static_cast<double>(key.size()) / static_cast<double>(sampled.size());
  }
  for (const key_expression& key : keys) {
    load.bytes += sampled.empty() ? tag_and_end + estimate_value(input, *key.value).bytes
                                  : bytes_cut_off(input, *key.value);
  }
  return load;
}

}  // namespace outcore::detail
