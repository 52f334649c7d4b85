// Estimates the rows that each node of a logical plan yields.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <outcore/query/logical/logical_plan.hpp>
#include <outcore/query/optimize/access_path.hpp>
#include <outcore/query/optimize/file_estimate.hpp>
#include <outcore/query/optimize/join_estimator.hpp>
#include <variant>

namespace outcore::detail {

/// The nodes must outlive the estimator.
class estimator {
 public:
  /// Keeps a reference to `planning`.
  explicit estimator(planner& planning) noexcept : planning_(&planning) {}

  [[nodiscard]] planner& planning() const noexcept { return *planning_; }

  /// The estimate is computed once, and the reference stays valid as long as the estimator does.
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

  /// Frees the samples of all nodes estimated so far. Later estimates that build on those nodes
  /// have no sample to go by.
  void drop_samples() noexcept {
    for (auto& [node, known] : estimates_) {
      known.sample = std::vector<row>();
    }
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
  row_estimate estimate(const logical::node& node, const logical::scan& step) {
    return step.parquet ? estimate_parquet(*planning_, *step.parquet, node.columns)
                        : estimate_file(step, node.columns.size());
  }

  row_estimate estimate(const logical::node& /*node*/, const logical::shared& step) {
    return rows_of(*step.source);
  }

  row_estimate estimate(const logical::node& node, const logical::bloom_test& step) {
    const row_estimate& input = rows_of(*node.inputs[0]);
    return input.at_most(input.rows * step.share);
  }

  row_estimate estimate(const logical::node& node, const logical::append& /*step*/) {
    row_estimate all{0, std::vector<column_estimate>(node.columns.size())};
    for (const logical::node_ptr& input : node.inputs) {
      const row_estimate& part = rows_of(*input);
      all.rows += part.rows;
      for (std::size_t index = 0; index < all.columns.size(); ++index) {
        all.columns[index].distinct += part.columns[index].distinct;
        all.columns[index].bytes = std::max(all.columns[index].bytes, part.columns[index].bytes);
      }
    }
    return all;
  }

  row_estimate estimate(const logical::node& node, const logical::window& /*step*/) {
    constexpr double result_bytes = 8;
    const row_estimate& input = rows_of(*node.inputs[0]);
    row_estimate result{input.rows, input.columns};
    result.columns.resize(node.columns.size(), {input.rows, 1, result_bytes});
    return result;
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
    result.before = input.before;
    return result;
  }

  row_estimate estimate(const logical::node& node, const logical::sort& step) {
    const row_estimate& input = rows_of(*node.inputs[0]);
    const std::vector groups(step.keys.begin(),
                             step.keys.begin() + static_cast<std::ptrdiff_t>(step.group_keys));
    row_estimate result = input.at_most(
        step.is_distinct
            ? count_groups(input, step.keys)
            : (step.limit ? static_cast<double>(*step.limit) * count_groups(input, groups)
                          : input.rows));
    result.is_sample_in_order = false;
    return result;
  }

  row_estimate estimate(const logical::node& node, const logical::shuffle& step) {
    const row_estimate& input = rows_of(*node.inputs[0]);
    row_estimate result = input.at_most(step.limit ? static_cast<double>(*step.limit) : input.rows);
    result.is_sample_in_order = false;
    return result;
  }

  row_estimate estimate(const logical::node& node, const logical::merge& /*step*/) {
    double rows = 0;
    for (const logical::node_ptr& input : node.inputs) {
      rows += rows_of(*input).rows;
    }
    return rows_of(*node.inputs[0]).as_start_of(rows);
  }

  row_estimate estimate(const logical::node& node, const logical::limit& step) {
    const row_estimate& input = rows_of(*node.inputs[0]);
    return input.at_most(std::clamp(input.rows - static_cast<double>(step.skipped), 0.0,
                                    static_cast<double>(step.count)));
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
    const row_estimate pairs = pairs_of(node).result(step.expected_rows);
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
