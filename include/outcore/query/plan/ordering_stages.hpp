// The stages of the steps that order rows, or pass them on in their order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/group/distinct.hpp>
#include <outcore/query/execute/row_orders.hpp>
#include <outcore/query/execute/row_sequences.hpp>
#include <outcore/query/plan/fusion.hpp>
#include <outcore/query/plan/stage_maker.hpp>
#include <outcore/sort/sort.hpp>
#include <outcore/stream/concatenated.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Rows are ordered by value, but told apart and grouped by their spelling.
inline instruction_id compile_sort_key(const logical::sort& step, compiler& code) {
  if (step.group_keys == 0) {
    return code.row_key(step.keys, step.is_distinct ? key_rule::spelling : key_rule::value);
  }
  const auto groups_end = step.keys.begin() + static_cast<std::ptrdiff_t>(step.group_keys);
  return compile_grouped_key({step.keys.begin(), groups_end}, {groups_end, step.keys.end()}, code);
}

inline stage sort_stage(stage_maker& maker, const logical::node& top,
                        const std::vector<slot>& wanted) {
  const logical::sort& step = *top.as<logical::sort>();
  if (const logical::node_ptr groups = step.is_distinct ? as_groups(top, wanted) : nullptr) {
    stage made = maker.rows_of(*groups, wanted, false);
    made.description.clear();
    return maker.described(std::move(made), top, wanted);
  }

  pipeline_feed keyed = maker.feed_from(*top.inputs[0], [&](compiler& code, pipeline& steps) {
    const instruction_id cells = code.pack({}, wanted);
    steps.outputs = {{compile_sort_key(step, code), cells}};
  });
  const auto connect = [steps = keyed.steps, is_distinct = step.is_distinct, limit = step.limit,
                        has_groups = step.group_keys > 0,
                        keys = step.keys.size()](const execution_ptr& run, row_streams inputs) {
    context& ctx = run->ctx();
    run->count_columns(keys, columns_a_key);
    const stream<keyed_row> records = run_pipeline<keyed_row>(run, steps, inputs[0]);
    const auto order = by(key_of_row{});
    if (limit) {
      return without_keys(ctx, has_groups ? first_rows_of_groups(ctx, records, *limit)
                                          : outcore::top_k(ctx, records, *limit, order));
    }
    return without_keys(ctx, is_distinct ? outcore::distinct(ctx, records, order)
                                         : outcore::stable_sort(ctx, records, order));
  };
  return maker.described(
      {.inputs = one_input(std::move(keyed.input)), .connect = connect, .spills = true}, top,
      wanted);
}

inline stage shuffle_stage(stage_maker& maker, const logical::node& top,
                           const std::vector<slot>& wanted) {
  const auto connect = [step = *top.as<logical::shuffle>()](const execution_ptr& run,
                                                            row_streams inputs) {
    return shuffle_rows(run->ctx(), inputs[0], step.seed, step.limit);
  };
  return maker.described({.inputs = one_input(maker.rows_of(*top.inputs[0], wanted, false)),
                          .connect = connect,
                          .spills = true},
                         top, wanted);
}

/// Compiles the keyed rows of input `index` of the merge `top`, as a `merge_input` has them.
/// Returns where their lines are from.
inline std::shared_ptr<const table_origin> compile_merge_input(const logical::node& top,
                                                               std::size_t index,
                                                               const std::vector<slot>& wanted,
                                                               compiler& code, pipeline& steps) {
  const query::schema& columns = top.inputs[index]->columns;
  const auto read = std::ranges::find_if(
      columns.internals(), [](const traced_column& each) { return each.origin != nullptr; });
  const bool is_read = read != columns.internals().end();
  const instruction_id line =
      is_read ? code.text_of({read->id, true}) : code.code().constant(std::nullopt);
  const instruction_id cells = code.pack({line}, by_position(wanted, top.columns, columns));
  steps.outputs = {{code.row_key(top.as<logical::merge>()->keys[index], key_rule::value), cells}};
  return is_read ? read->origin : nullptr;
}

inline stage merge_stage(stage_maker& maker, const logical::node& top,
                         const std::vector<slot>& wanted) {
  stage made;
  std::vector<merge_input> inputs;
  for (const logical::node_ptr& input : top.inputs) {
    merge_input& added = inputs.emplace_back();
    pipeline_feed keyed = maker.feed_from(*input, [&](compiler& code, pipeline& steps) {
      added.origin = compile_merge_input(top, inputs.size() - 1, wanted, code, steps);
    });
    added.steps = std::move(keyed.steps);
    made.inputs.push_back(std::move(keyed.input));
  }
  made.connect = std::bind_front(merge_in_order, std::move(inputs));
  return maker.described(std::move(made), top, wanted);
}

inline stage append_stage(stage_maker& maker, const logical::node& top,
                          const std::vector<slot>& wanted) {
  stage made;
  for (const logical::node_ptr& input : top.inputs) {
    made.inputs.push_back(
        maker.rows_of(*input, by_position(wanted, top.columns, input->columns), false));
  }
  made.connect = [](const execution_ptr& /*run*/, row_streams inputs) {
    return concatenated(std::vector(inputs.begin(), inputs.end()));
  };
  return maker.described(std::move(made), top, wanted);
}

inline stage limit_stage(stage_maker& maker, const logical::node& top,
                         const std::vector<slot>& wanted) {
  const auto connect = [step = *top.as<logical::limit>()](const execution_ptr& run,
                                                          row_streams inputs) {
    return limit_rows(run->ctx(), inputs[0], step.count, step.skipped);
  };
  return maker.described({.inputs = one_input(maker.rows_of(*top.inputs[0], wanted, false)),
                          .connect = connect,
                          .stops_early = true},
                         top, wanted);
}

}  // namespace outcore::detail
