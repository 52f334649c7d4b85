// Estimates what a sort gets from some keys: their size, their number, and how far they are in
// order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/query/optimize/selectivity.hpp>
#include <outcore/query/optimize/sort_model.hpp>
#include <outcore/query/table/table_statistics.hpp>
#include <string>
#include <vector>

namespace outcore::detail {

/// The product of the distinct counts, in which null counts as a value, but no more than the rows.
inline double count_groups(const row_estimate& input, const std::vector<key_expression>& keys) {
  double groups = 1;
  for (const key_expression& key : keys) {
    const column_estimate value = estimate_value(input, *key.value);
    groups = std::min(input.rows, groups * (value.distinct + (value.filled < 1 ? 1 : 0)));
  }
  return std::min(input.rows, groups);
}

/// The bytes that the sample lacks of an average value, because its cells are cut short.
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

/// The stretches in which the rows ascend, if the sample has few; otherwise the rows.
inline double count_stretches(const row_estimate& input, const std::vector<std::string>& keys) {
  double ascents = 0;
  double descents = 0;
  for (std::size_t index = 1; index < keys.size(); ++index) {
    ascents += keys[index - 1] < keys[index] ? 1 : 0;
    descents += keys[index - 1] > keys[index] ? 1 : 0;
  }
  return input.is_sample_in_order && ascents > 16 * descents ? 1 + descents : input.rows;
}

/// The load of sorting `input` by `keys`, with no other cells.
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
