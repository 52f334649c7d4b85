// Turns a logical plan into stages. A stage is a step that can run: it makes a stream of rows from
// the streams of its inputs.
//
// A run of filters and projections is fused with what comes after it into one pipeline, so a piece
// of the input goes through all of them while it is in one core's cache. Only an operator, such as
// a sort or a join, ends a pipeline, and only there do columns become rows again.
//
// A slot names a column's cell, or the line on which that was read. Each stage is told the slots
// that its consumer wants, and asks its inputs for no more than it needs.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/plan/fusion.hpp>
#include <outcore/query/plan/join_stage.hpp>
#include <outcore/query/plan/ordering_stages.hpp>
#include <outcore/query/plan/shared_stages.hpp>
#include <outcore/query/plan/state_stages.hpp>
#include <outcore/query/plan/table_stages.hpp>
#include <ranges>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

class lowering final : public stage_maker {
 public:
  using stage_maker::stage_maker;

  /// The stage that yields all columns of `root`. `leave_plan` is as for `rows_of`.
  stage lower(logical::node_ptr root, bool leave_plan = true) {
    root_ = std::move(root);
    planning().set_root(root_);
    stage made = rows_of(*root_, all_slots(root_->columns), leave_plan);
    shared_.finish(*this, made);
    return made;
  }

  /// Whether the stages pass things to one another as they run, so that they can run only once.
  [[nodiscard]] bool has_state() const noexcept { return !shared_.empty() || !blooms()->empty(); }

  stage rows_of(const logical::node& top, const std::vector<slot>& wanted,
                bool leave_plan) override {
    if (const std::optional<std::vector<slot>> picked = picked_by(top, wanted)) {
      return rows_of(*top.inputs[0], *picked, leave_plan);
    }
    const bool needs_packing =
        leave_plan && std::ranges::any_of(top.columns.internals(), &traced_column::may_be_empty);
    if (!is_in_pipeline(top) && !needs_packing && is_in_order(top, wanted)) {
      return source_of(top, wanted).rows;
    }

    pipeline_feed made =
        fused(top, is_in_pipeline(top) ? 1 : 0, [&](compiler& code, pipeline& steps) {
          const instruction_id cells = code.pack({}, wanted, leave_plan);
          steps.outputs = {{cells, cells}};
        });
    if (is_in_pipeline(top) && !yields_states(top)) {
      const auto connect = [steps = made.steps](const execution_ptr& run, row_streams inputs) {
        return run_pipeline<row>(run, steps, inputs[0]);
      };
      return described({one_input(std::move(made.input)), connect}, top, wanted);
    }
    made.input.connect = [steps = made.steps, inner = made.input.connect](const execution_ptr& run,
                                                                          row_streams inputs) {
      return run_pipeline<row>(run, steps, inner(run, inputs));
    };
    return std::move(made.input);
  }

  pipeline_feed feed_from(const logical::node& top, const output_maker& add_outputs) override {
    return fused(top, 0, add_outputs);
  }

 private:
  using node = logical::node;

  /// As `feed_from`. If the plan shows its steps, the pipeline includes only `shown_steps` nodes.
  pipeline_feed fused(const node& top, std::size_t shown_steps, const output_maker& add_outputs) {
    constexpr std::size_t most_depth = 200;  // Of fused projections, which keeps the stack small.
    compiler code;
    std::vector<const node*> filters;
    std::vector<const node*> all_filters = std::exchange(filters_above_, {});
    std::size_t steps_left = shows_steps() ? shown_steps : unlimited;
    const node* next = &top;
    for (std::size_t depth = 0;
         steps_left > 0 && is_in_pipeline(*next) && !next->inputs.empty() && !yields_states(*next);
         next = next->inputs[0].get()) {
      depth += fuse(*next, code, filters);
      steps_left = depth > most_depth ? 0 : steps_left - 1;
    }

    const bool fuses_last = steps_left > 0 && is_in_pipeline(*next);
    std::optional<state_stage> states;
    if (fuses_last && yields_states(*next)) {
      states.emplace(*next, code);
    } else if (fuses_last) {
      fuse(*next, code, filters);
    }
    if (next->inputs.empty() && next->as<logical::shared>() == nullptr) {
      code.share_lines();
    }
    const bool gives_words = define_stored_columns(*this, *next, code);

    auto steps = std::make_shared<pipeline>();
    add_outputs(code, *steps);
    for (const node* filter : filters | std::views::reverse) {
      steps->filters.push_back(compile_filter(*filter, code));
    }
    steps->code = std::move(code.code().made());

    const std::vector<slot>& slots = steps->code.slots;
    all_filters.insert(all_filters.end(), filters.begin(), filters.end());
    cell_source from =
        states ? states->finish(*this, slots)
               : input_for(*next, fuses_last, slots, std::move(all_filters), gives_words);
    steps->read_from(from.cells.empty() ? all_indexes(slots.size()) : std::move(from.cells));
    return {std::move(from.rows), std::move(steps)};
  }

  /// The source of a pipeline. If `is_fused`, `next` is the pipeline's lowest node. Otherwise
  /// `next` is the node below the pipeline.
  cell_source input_for(const node& next, bool is_fused, const std::vector<slot>& wanted,
                        std::vector<const node*> filters, bool gives_words) {
    if (next.as<logical::scan>() != nullptr) {
      return {scan_stage(*this, next, wanted, filters, gives_words)};
    }
    if (is_fused || !is_in_pipeline(next)) {
      return source_of(next, wanted);
    }
    filters_above_ = std::move(filters);
    return {rows_of(next, wanted, false)};
  }

  instruction_id compile_filter(const node& filter, compiler& code) {
    const auto* const test = filter.as<logical::bloom_test>();
    if (test == nullptr) {
      return code.value(*logical::condition_of(filter), data_type::boolean);
    }
    return code.code().compute("test " + std::to_string(test->filter), data_type::boolean,
                               {code.key(*test->value, test->rule)},
                               bloom_test_kernel(bloom(test->filter)));
  }

  /// For a node whose rows do not come from a pipeline. For a table, these are its rows before its
  /// condition is applied.
  cell_source source_of(const node& top, const std::vector<slot>& wanted) {
    filters_above_.clear();
    if (top.as<logical::join>() != nullptr) {
      return join_stage(*this, top, wanted);
    }
    if (top.as<logical::shared>() != nullptr) {
      return shared_.use(*this, top, wanted);
    }
    if (top.inputs.empty()) {
      return {top.as<logical::scan>() != nullptr ? scan_stage(*this, top, wanted)
                                                 : table_stage(*this, top, wanted)};
    }
    if (top.as<logical::sort>() != nullptr || top.as<logical::shuffle>() != nullptr) {
      return {
          (top.as<logical::sort>() != nullptr ? sort_stage : shuffle_stage)(*this, top, wanted)};
    }
    if (top.as<logical::merge>() != nullptr || top.as<logical::append>() != nullptr) {
      return {
          (top.as<logical::merge>() != nullptr ? merge_stage : append_stage)(*this, top, wanted)};
    }
    return {top.as<logical::limit>() != nullptr ? limit_stage(*this, top, wanted)
                                                : change_stage(*this, top)};
  }

  logical::node_ptr root_;
  shared_stages shared_;

  /// If a run of filters and projections is cut into several pipelines, these are the filters of
  /// those above the next one. A scan at the bottom may skip rows by them.
  std::vector<const node*> filters_above_;
};

/// The rows of a plan that has been rewritten. If its stages have state, each traversal gets stages
/// of its own, and that state is freed with the traversal.
inline stream<row> run_plan(context& ctx, const logical::node_ptr& root, query::run_options options,
                            bool leave_plan = true) {
  lowering stages(ctx, options, false);
  const stage top = stages.lower(root, leave_plan);
  const auto run = std::make_shared<execution>(ctx, std::move(options));
  if (!stages.has_state()) {
    return top.open(run);
  }
  // The first traversal uses the stages that were lowered above, so it need not sample and plan
  // again.
  const auto unused = std::make_shared<std::optional<stream<row>>>(top.open(run));
  auto start = [&ctx, root, options = run->options(), unused, leave_plan] {
    if (const std::optional<stream<row>> first = std::exchange(*unused, std::nullopt)) {
      return first->open();
    }
    return lowering(ctx, options, false)
        .lower(root, leave_plan)
        .open(std::make_shared<execution>(ctx, options))
        .open();
  };
  if (!(*unused)->is_rereadable()) {
    return stream<row>(
        std::make_shared<single_pass_source<row>>("a query of a single-pass range", start));
  }
  return make_unary<row>("a query", stream<row>(),
                         [start](const stream<row>& /*nothing*/) { return start(); });
}

}  // namespace outcore::detail
