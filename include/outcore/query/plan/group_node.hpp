// The node that aggregates rows, by keys or as a whole.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <outcore/group/aggregate.hpp>
#include <outcore/group/group_by.hpp>
#include <outcore/query/cost/key_estimate.hpp>
#include <outcore/query/step/group_results.hpp>
#include <outcore/stream/as_stream.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

struct key_of_group {
  std::string_view operator()(const keyed_row& record) const noexcept { return record.key.view(); }
};

/// The cells of such a row are the state of its group, and both are stored as two strings.
template <>
inline constexpr bool keys_partial_groups<key_of_group> = true;

/// The partial groups of `records`, in key order. With no keys there is one, even of no rows.
inline std::shared_ptr<batch_source<keyed_row>> partial_groups(context& ctx,
                                                               const stream<keyed_row>& records,
                                                               const accumulator_set& accumulators,
                                                               bool has_keys) {
  if (has_keys) {
    using set = aggregate_set<accumulator_set>;
    using by_key = grouping<keyed_row, key_of_group, set>;
    return sort_partial_groups(ctx, records,
                               std::make_shared<const by_key>(by_key{{}, set(accumulators)}))
        .finish_as<plain_scheme<keyed_row>>();
  }
  std::vector<keyed_row> only(1);
  only[0].cells.internals().assign(std::get<0>(outcore::aggregate(ctx, records, accumulators)));
  return input_stream(ctx, std::move(only)).open();
}

/// Its columns are the keys, and then the calls.
class group_node final : public plan_node {
 public:
  /// `keys` and `calls` are bound. Each call is one aggregate.
  group_node(node_ptr input, std::vector<key_expression> keys, std::vector<expression_ptr> calls)
      : plan_node(columns_for(input->columns(), keys, calls), input->has_statistics()),
        input_(std::move(input)),
        keys_(std::move(keys)),
        calls_(std::move(calls)) {}

  [[nodiscard]] row_estimate estimate(planner& planning) const override {
    const row_estimate& input = planning.rows_of(*input_);
    row_estimate result{keys_.empty() ? 1 : count_groups(input, keys_)};
    for (const key_expression& key : keys_) {
      result.columns.push_back(estimate_value(input, *key.value));
    }
    for (const expression_ptr& call : calls_) {
      result.columns.push_back(estimate_call(input, *call, result.rows));
    }
    return result;
  }

  [[nodiscard]] stage prepare(const std::vector<slot>& wanted, planner& planning) const override {
    slot_list slots;
    const key_maker keys(keys_, input_->columns(), slots, key_rule::spelling);
    state_maker states(input_->columns(), slots);
    std::vector<group_output> outputs;
    outputs.reserve(wanted.size());
    for (const slot each : wanted) {
      outputs.push_back(each.is_line ? group_output{} : output_for(each.column, states));
    }

    const accumulator_set accumulators = states.accumulators();
    const result_maker finish(std::move(outputs), spelled_keys(), accumulators.kinds.size());
    auto start = [keys = keys, states](execution& run, const split_row& cells,
                                       const auto& emit) mutable {
      emit([&](keyed_row& record) {
        keys.make(run, cells, record.key);
        states.make(run, cells, record.cells);
      });
    };

    auto connect = [=, width = slots.slots().size(), has_keys = !keys_.empty()](
                       const execution_ptr& run, row_streams inputs) {
      const auto group = [=](const stream<keyed_row>& records) {
        return std::make_shared<group_results>(
            run->ctx(), accumulators, finish,
            partial_groups(run->ctx(), records, accumulators, has_keys));
      };
      return make_unary<row>("a query", map_rows<keyed_row>(run, inputs[0], width, start), group);
    };
    return {describe(),
            {input_->prepare(slots.slots(), planning)},
            std::move(connect),
            std::bind_front(&group_node::cost, this),
            true};
  }

 private:
  /// The least and the largest are cells of their column, and are read as that is.
  static query::schema columns_for(const query::schema& input,
                                   const std::vector<key_expression>& keys,
                                   const std::vector<expression_ptr>& calls) {
    query::schema columns;
    for (const key_expression& key : keys) {
      columns.internals().push_back(column_for(input, *key.value));
    }
    for (const expression_ptr& call : calls) {
      const bool is_cell = call->kind >= operation::minimum;
      columns.internals().push_back(column_for(input, is_cell ? *call->operands[0] : *call));
      columns.internals().back().name = written(*call);
    }
    return columns;
  }

  static column_estimate estimate_call(const row_estimate& input, const expression_node& call,
                                       double groups) {
    const double digits = std::log10(std::max(1.0, input.rows / std::max(1.0, groups)));
    if (call.kind == operation::count) {
      return {std::min(groups, std::sqrt(input.rows)), 1, 1 + std::floor(digits)};
    }
    constexpr double quotient_digits = 12;
    const column_estimate value = estimate_value(input, *call.operands[0]);
    const double growth = call.kind == operation::sum ? digits : 0;
    return {groups, 1, value.bytes + (call.kind == operation::average ? quotient_digits : growth)};
  }

  /// What `state_maker` adds for it. A total is packed, and an extreme is kept with its key.
  static double state_bytes(const row_estimate& input, const expression_node& call) {
    constexpr double count = 3;
    if (call.kind == operation::count) {
      return count;
    }
    const double value = estimate_value(input, *call.operands[0]).bytes;
    const double total = count + (value / 2);
    return call.kind >= operation::minimum ? 5 + (1.5 * value)
                                           : total + (call.kind == operation::average ? count : 0);
  }

  [[nodiscard]] step_cost cost(planner& planning) const {
    const row_estimate& input = planning.rows_of(*input_);
    sort_load load = estimate_sort(planning, input_->columns(), input, keys_, key_rule::spelling);
    for (const expression_ptr& call : calls_) {
      load.bytes += state_bytes(input, *call);
    }
    load.groups = planning.rows_of(*this).rows;
    return {load.groups, keys_.empty() ? 0 : sort_model(planning).bytes_moved(load)};
  }

  /// How many of the first keys can be read back from the group's key.
  [[nodiscard]] std::size_t spelled_keys() const noexcept {
    const auto other = std::ranges::find_if(keys_, [](const key_expression& key) {
      return key.options.descending || rule_for(key.options.collation, key.value->type,
                                                key_rule::spelling) != key_rule::spelling;
    });
    return static_cast<std::size_t>(other - keys_.begin());
  }

  group_output output_for(std::size_t column, state_maker& states) const {
    if (column < spelled_keys()) {
      return {operation::text, column};
    }
    if (column < keys_.size()) {
      return {operation::column, states.place_of(operation::column, keys_[column].value)};
    }

    const expression_node& call = *calls_[column - keys_.size()];
    const expression_ptr value = call.operands.empty() ? nullptr : call.operands[0];
    if (call.kind == operation::average) {
      return {call.kind, states.place_of(operation::sum, value),
              states.place_of(operation::count, value)};
    }
    return {call.kind, states.place_of(call.kind, value)};
  }

  [[nodiscard]] std::string describe() const {
    return (keys_.empty() ? "aggregate" : "group by " + listed(keys_, written_key)) +
           (calls_.empty() ? "" : ": ") +
           listed(calls_, [](const expression_ptr& call) { return written(*call); });
  }

  node_ptr input_;
  std::vector<key_expression> keys_;
  std::vector<expression_ptr> calls_;
};

}  // namespace outcore::detail
