// The stages of a group-by and of a window. Their rows hold the states of aggregates, from which
// the next pipeline computes the results.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/execute/window_builder.hpp>
#include <outcore/query/plan/stage_maker.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The stage is made in two steps, because the states that it needs are known only once the next
/// pipeline has been compiled.
class state_stage {
 public:
  /// Defines the columns of `top` for the compiler of the next pipeline.
  state_stage(const logical::node& top, compiler& reader) : top_(&top) {
    if (const auto* const step = top.as<logical::aggregate>()) {
      groups_.emplace(step->keys, step->calls, top.columns, reader);
    } else {
      window_.emplace(*top.as<logical::window>(), top.columns, reader);
    }
  }

  /// `wanted` are the slots that the next pipeline reads.
  cell_source finish(stage_maker& maker, const std::vector<slot>& wanted) {
    std::vector<std::size_t> cells;
    pipeline_feed states = maker.feed_from(*top_->inputs[0], [&](compiler& code, pipeline& steps) {
      cells = groups_ ? groups_->finish(wanted, code, steps) : window_->finish(wanted, code, steps);
    });
    stage made{.inputs = one_input(std::move(states.input)), .spills = true};
    if (groups_) {
      made.connect = [steps = states.steps, ranked = groups_->ranked(),
                      has_keys = !top_->as<logical::aggregate>()->keys.empty()](
                         const execution_ptr& run, row_streams inputs) {
        return aggregate_rows(run, steps, inputs[0], ranked, has_keys);
      };
    } else {
      made.connect = [steps = states.steps, layout = window_->layout()](const execution_ptr& run,
                                                                        row_streams inputs) {
        const auto start = [run, layout](const stream<keyed_row>& records) {
          return make_shared_as<batch_source<row>, window_rows>(run->ctx(), layout, records);
        };
        return make_unary<row>("a query", run_pipeline<keyed_row>(run, steps, inputs[0]), start,
                               true);
      };
    }
    return {maker.described(std::move(made), *top_, {}), std::move(cells)};
  }

 private:
  const logical::node* top_;
  std::optional<aggregate_builder> groups_;
  std::optional<window_builder> window_;
};

}  // namespace outcore::detail
