// Estimates the rows that each node of a logical plan yields.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <outcore/query/logical/logical_plan.hpp>
#include <outcore/query/optimize/access_path.hpp>
#include <outcore/query/optimize/join_estimator.hpp>
#include <variant>

namespace outcore::detail {

/// The nodes must outlive the estimator.
class estimator {
 public:
  /// Keeps a reference to `planning`.
  explicit estimator(planner& planning) noexcept : planning_(&planning) {}

  [[nodiscard]] planner& planning() const noexcept { return *planning_; }

  /// The estimate is worked out once, and stays in place.
  const row_estimate& rows_of(const logical::node& node) {
    auto known = estimates_.find(&node);
    if (known == estimates_.end()) {
      known = estimates_
                  .emplace(&node, std::visit([&](const auto& step) { return estimate(node, step); },
                                             node.step))
                  .first;
      known->second.names = &node.columns;
    }
    return known->second;
  }

  join_estimator pairs_of(const logical::node& node) {
    const logical::join& step = *node.as<logical::join>();
    return {*planning_,
            {&rows_of(*node.inputs[left_side]), &rows_of(*node.inputs[right_side])},
            step.keys,
            step.kind};
  }

  /// The table that a node reads, as it is now.
  [[nodiscard]] table_ptr current_table(const logical::table& step) const {
    planning_->note_pool(step.source.tables->page_size(), step.source.tables->frames());
    return step.source.tables->get(step.source.name, *step.source.first_seen);
  }

  /// The cheapest way to read the rows of a table's node.
  [[nodiscard]] access_path path_to(const logical::node& node) const {
    const logical::table& step = *node.as<logical::table>();
    return access_planner(*planning_, *step.source.tables, *current_table(step))
        .cheapest(node.columns, step.condition);
  }

 private:
  /// A file has no statistics, so its first rows stand for all.
  static row_estimate estimate(const logical::node& node, const logical::scan& step) {
    constexpr std::uint64_t most_cells = 100'000;
    const std::uint64_t most_rows = 1 + (most_cells / (1 + node.columns.size()));
    table_statistics first(node.columns.size());
    for (const row& cells : step.origin.preview(all_indexes(node.columns.size()))) {
      if (first.add(first.rows, cells); first.rows == most_rows) {
        break;
      }
    }
    constexpr std::uint64_t rows_of_a_pipe = 1'000'000;
    const std::uint64_t expected = step.select({}).size_hint().value_or(rows_of_a_pipe);
    const bool has_ended = first.rows < most_rows && step.origin.is_previewed_whole;
    return first.estimate().as_start_of(
        static_cast<double>(has_ended ? first.rows : std::max(first.rows, expected)));
  }

  [[nodiscard]] row_estimate estimate(const logical::node& node, const logical::table& step) const {
    row_estimate all = current_table(step)->statistics.estimate();
    all.names = &node.columns;
    return step.condition
               ? estimate_filter(*planning_, all, step.condition).at_most(path_to(node).cost.rows)
               : all;
  }

  row_estimate estimate(const logical::node& node, const logical::filter& step) {
    return estimate_filter(*planning_, rows_of(*node.inputs[0]), step.condition);
  }

  row_estimate estimate(const logical::node& node, const logical::project& step) {
    const row_estimate& input = rows_of(*node.inputs[0]);
    row_estimate result{input.rows};
    for (const expression_ptr& value : step.values) {
      result.columns.push_back(estimate_value(input, *value));
    }
    result.sample = sample_view(*planning_, input).cells(step.values);
    result.is_sample_in_order = input.is_sample_in_order;
    return result;
  }

  row_estimate estimate(const logical::node& node, const logical::sort& step) {
    const row_estimate& input = rows_of(*node.inputs[0]);
    row_estimate result = input.at_most(
        step.is_distinct ? count_groups(input, step.keys)
                         : (step.limit ? static_cast<double>(*step.limit) : input.rows));
    result.is_sample_in_order = false;
    return result;
  }

  row_estimate estimate(const logical::node& node, const logical::limit& step) {
    return rows_of(*node.inputs[0]).at_most(static_cast<double>(step.count));
  }

  row_estimate estimate(const logical::node& node, const logical::aggregate& step) {
    const row_estimate& input = rows_of(*node.inputs[0]);
    row_estimate result{step.keys.empty() ? 1 : count_groups(input, step.keys)};
    for (const key_expression& key : step.keys) {
      result.columns.push_back(estimate_value(input, *key.value));
    }
    for (const expression_ptr& call : step.calls) {
      result.columns.push_back(estimate_call(input, *call, result.rows));
    }
    return result;
  }

  row_estimate estimate(const logical::node& node, const logical::join& step) {
    const row_estimate pairs = pairs_of(node).result();
    return step.is_as_of
               ? pairs.at_most(std::min(pairs.rows, rows_of(*node.inputs[left_side]).rows))
               : pairs;
  }

  row_estimate estimate(const logical::node& node, const table_change& /*step*/) {
    return {rows_of(*node.inputs[0]).rows};
  }

  static column_estimate estimate_call(const row_estimate& input, const expression_node& call,
                                       double groups) {
    const double digits = std::log10(std::max(1.0, input.rows / std::max(1.0, groups)));
    if (call.kind <= operation::count_distinct) {
      return {std::min(groups, std::sqrt(input.rows)), 1, 1 + std::floor(digits)};
    }
    constexpr double quotient_digits = 12;
    const double growth =
        call.kind == operation::sum ? digits : (picks_a_row(call.kind) ? 0 : quotient_digits);
    return {groups, 1, estimate_value(input, *call.operands[0]).bytes + growth};
  }

  planner* planning_;
  std::map<const logical::node*, row_estimate> estimates_;
};

}  // namespace outcore::detail
