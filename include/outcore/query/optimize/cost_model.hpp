// The cost of each step of a plan: the bytes that it reads and writes in tables and temporary
// space.
//
// Every choice and every figure of EXPLAIN comes from here, in that one unit. A step is described
// as the sorts, joins and table accesses that it makes. The library's own cost model, in
// sort_model.hpp and join_model.hpp, prices the sorts and joins. access_path.hpp and
// change_model.hpp add the pages of tables.
#pragma once

#include <algorithm>
#include <outcore/query/optimize/change_model.hpp>
#include <outcore/query/optimize/estimator.hpp>
#include <variant>
#include <vector>

namespace outcore::detail {

class cost_model {
 public:
  /// Keeps a reference to `planning`.
  explicit cost_model(planner& planning) noexcept : estimates_(planning) {}

  [[nodiscard]] estimator& estimates() noexcept { return estimates_; }

  /// Returns the algorithm that the join was told to use, or else the cheapest. If an input is not
  /// a stored table, its estimate is too rough to choose by, and the join gets `usual_algorithm`.
  join_algorithm algorithm_for(const logical::node& node, const std::vector<slot>& wanted) {
    const logical::join& step = *node.as<logical::join>();
    if (step.algorithm || !logical::has_statistics(node)) {
      return step.algorithm.value_or(usual_algorithm(step.keys));
    }
    return estimates_.pairs_of(node).cheapest(by_side(node, wanted));
  }

  /// Divides the slots of a join between its inputs.
  static kept_slots by_side(const logical::node& join, const std::vector<slot>& wanted) {
    kept_slots kept;
    for (const slot each : wanted) {
      kept[side_of(join, each)].push_back(each);
    }
    return kept;
  }

  static join_side side_of(const logical::node& join, slot wanted) noexcept {
    return position_of(join.columns, wanted.column) < join.inputs[left_side]->columns.size()
               ? left_side
               : right_side;
  }

  /// The cost of a node that yields `wanted`, without its inputs. For a table it leaves out the
  /// reading, which `cost_of_reading` gives.
  step_cost cost_of(const logical::node& node, const std::vector<slot>& wanted) {
    return {
        estimates_.rows_of(node).rows,
        std::visit([&](const auto& step) { return bytes_moved(node, step, wanted); }, node.step)};
  }

  /// A table that fits in the buffer pool is read from its file only once.
  step_cost cost_of_reading(const logical::table& step, const access_path& path) {
    const auto pool =
        static_cast<double>(step.source.tables->frames() * step.source.tables->page_size());
    const bool is_cached = !path.search &&
                           planning().is_read_again(estimates_.current_table(step)) &&
                           path.cost.bytes < pool;
    return {path.cost.rows, is_cached ? 0 : path.cost.bytes};
  }

 private:
  [[nodiscard]] planner& planning() const noexcept { return estimates_.planning(); }

  /// Most steps pass rows on as they come.
  template <class Step>
  static double bytes_moved(const logical::node& /*node*/, const Step& /*step*/,
                            const std::vector<slot>& /*wanted*/) noexcept {
    return 0;
  }

  double bytes_moved(const logical::node& node, const logical::sort& step,
                     const std::vector<slot>& wanted) {
    const row_estimate& input = estimates_.rows_of(*node.inputs[0]);
    sort_load load = estimate_sort(planning(), input, step.keys,
                                   step.is_distinct ? key_rule::spelling : key_rule::value);
    load.bytes += input.bytes_of(wanted);
    load.groups = step.is_distinct ? count_groups(input, step.keys) : sort_load::all;
    load.limit = step.limit ? estimates_.rows_of(node).rows : sort_load::all;
    return planning().sorts().bytes_moved(load);
  }

  double bytes_moved(const logical::node& node, const logical::shuffle& step,
                     const std::vector<slot>& wanted) {
    const row_estimate& input = estimates_.rows_of(*node.inputs[0]);
    return planning().sorts().bytes_moved(
        {.rows = input.rows,
         .bytes = word_bytes + input.bytes_of(wanted),
         .limit = step.limit ? static_cast<double>(*step.limit) : sort_load::all});
  }

  double bytes_moved(const logical::node& node, const logical::aggregate& step,
                     const std::vector<slot>& /*wanted*/) {
    const row_estimate& input = estimates_.rows_of(*node.inputs[0]);
    sort_load load = estimate_sort(planning(), input, step.keys, key_rule::spelling);
    load.groups = estimates_.rows_of(node).rows;

    double ranked = 0;
    sort_load states = load;
    for (const expression_ptr& call : step.calls) {
      states.bytes += state_bytes(input, *call);
      if (call->kind == operation::count_distinct || call->kind == operation::median ||
          call->kind == operation::quantile) {
        const column_estimate value = estimate_value(input, *call->operands[0]);
        ranked += planning().sorts().bytes_moved(
            {.rows = input.rows,
             .bytes = load.bytes + count_bytes + value.bytes + 3,
             .groups = std::min(input.rows, load.groups * value.distinct)});
      }
    }
    return ranked + (step.keys.empty() ? 0 : planning().sorts().bytes_moved(states));
  }

  double bytes_moved(const logical::node& node, const logical::join& /*step*/,
                     const std::vector<slot>& wanted) {
    return estimates_.pairs_of(node).bytes_moved(algorithm_for(node, wanted),
                                                 by_side(node, wanted));
  }

  double bytes_moved(const logical::node& node, const table_change& step,
                     const std::vector<slot>& wanted) {
    const row_estimate& input = estimates_.rows_of(*node.inputs[0]);
    const change_model model(planning(), *step.tables, input);
    if (step.kind == change_kind::create) {
      return model.writing({});
    }
    const table_ptr table = step.tables->get(step.name, step.columns);
    if (step.kind == change_kind::reorder) {
      return model.writing(table->indexes);
    }
    return planning().sorts().bytes_moved({input.rows, input.bytes_of(wanted), 1}) +
           (step.kind == change_kind::insert ? model.inserting(*table) : model.erasing(*table));
  }

  static constexpr double count_bytes = 3;

  /// What an aggregate adds to the state of a group. A total is packed, and a picked value is kept
  /// with its rank.
  static double state_bytes(const row_estimate& input, const expression_node& call) {
    if (call.operands.empty() || call.kind <= operation::count_distinct) {
      return count_bytes;
    }
    constexpr double beside_picked = 9;
    const double value = estimate_value(input, *call.operands[0]).bytes;
    const double totals =
        call.kind == operation::correlation ? 8 : (call.kind >= operation::variance ? 3 : 1);
    return picks_a_row(call.kind) ? beside_picked + (1.5 * value)
                                  : (totals * (count_bytes + (value / 2))) +
                                        (call.kind == operation::sum ? 0 : count_bytes);
  }

  estimator estimates_;
};

}  // namespace outcore::detail
