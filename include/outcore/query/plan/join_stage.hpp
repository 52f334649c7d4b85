// The stage of a join: a pipeline for the keyed rows of each input, and the library's join on
// those.
//
// The optimiser may have one input read first. Its rows then go into a spool, and its keys into
// Bloom filters, before the other input is opened. The library's join chooses its build side by
// the sizes of its inputs, and gets the exact size of that one.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <outcore/query/execute/row_joins.hpp>
#include <outcore/query/execute/row_spool.hpp>
#include <outcore/query/plan/join_hints.hpp>
#include <outcore/query/plan/stage_maker.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The input of a join that is read first.
struct first_input {
  join_side side = right_side;
  std::vector<std::pair<bloom_ptr, double>> blooms{};  // Each with the keys that it is to expect.
  std::function<std::size_t()> blooms_in_plan{};

  /// Reads the input, and puts its spool in its place.
  void read(context& ctx, std::array<stream<keyed_row>, 2>& inputs) const {
    // An estimate may be far too low. The Bloom filters of a plan share an eighth of the budget.
    constexpr double least_keys = 100'000;
    const auto most_keys = static_cast<double>(inputs[side].size_hint().value_or(unlimited));
    for (const auto& [filter, keys] : blooms) {
      filter->start(ctx.budget(), std::min(most_keys, std::max(least_keys, 8 * keys)),
                    ctx.budget().limit() / 8 / blooms_in_plan());
    }
    inputs[side] =
        stream<keyed_row>(std::make_shared<spooled_source<keyed_row>>(ctx, inputs[side]));
    for (const auto& [filter, keys] : blooms) {
      filter->finish();
    }
  }
};

inline stream<row> join_after(context& ctx, const first_input& first, const row_join& settings,
                              const stream<keyed_row>& left, const stream<keyed_row>& right) {
  const auto start = [&ctx, first, settings](const stream<keyed_row>& one,
                                             const stream<keyed_row>& two) {
    std::array inputs{one, two};
    first.read(ctx, inputs);
    const bool keeps_other = first.side == left_side ? yields_unmatched_right(settings.kind)
                                                     : yields_unmatched_left(settings.kind);
    if (inputs[first.side].size_hint() == 0 && !keeps_other) {
      return stream<row>().open();
    }
    return join_rows(ctx, settings, inputs[left_side], inputs[right_side]).open();
  };
  return make_binary<row>("a join", left, right, start);
}

/// The pipeline for the keyed rows of one input, which also fills that input's Bloom filters.
inline pipeline_feed join_feed(stage_maker& maker, const logical::node& top,
                               const join_layout& layout, join_side side,
                               const std::vector<slot>& kept) {
  const logical::join& step = *top.as<logical::join>();
  return maker.feed_from(*top.inputs[side], [&](compiler& code, pipeline& steps) {
    pipeline::output& made =
        steps.outputs.emplace_back(compile_join_side(layout, side, kept, code));
    for (std::size_t index = 0; step.read_first == side && index < step.blooms.size(); ++index) {
      const logical::bloom_source& source = step.blooms[index];
      made.key =
          code.code().compute("fill " + std::to_string(source.filter), data_type::text,
                              {made.key, compile_join_key(step.keys[source.key], side, code)},
                              bloom_filling_kernel(maker.bloom(source.filter)));
    }
  });
}

/// For each of `wanted`, its cell in a row that has the left cells before the right ones.
inline std::vector<std::size_t> cells_in_join(const logical::node& top,
                                              const std::vector<slot>& wanted,
                                              std::size_t left_cells) {
  std::vector<std::size_t> cells;
  cells.reserve(wanted.size());
  std::array<std::size_t, 2> next{0, left_cells};
  for (const slot each : wanted) {
    cells.push_back(next[cost_model::side_of(top, each)]++);
  }
  return cells;
}

inline cell_source join_stage(stage_maker& maker, const logical::node& top,
                              const std::vector<slot>& wanted) {
  const logical::join& step = *top.as<logical::join>();
  const kept_slots kept = cost_model::by_side(top, wanted);
  const join_algorithm algorithm = maker.costs().algorithm_for(top, wanted);
  const join_layout layout(step.keys, algorithm, step.is_as_of);
  row_join settings{step.kind,
                    algorithm,
                    layout.relation() == operation::equal,
                    {},
                    {kept[0].size(), kept[1].size()},
                    layout.shape};
  for (const key_comparison& key : layout.further) {
    settings.further.kinds.push_back(key.comparison->kind);
  }
  std::optional<first_input> first;
  if (step.read_first) {
    first = {*step.read_first, {}, [all = maker.blooms()] { return all->size(); }};
    for (const logical::bloom_source& source : step.blooms) {
      first->blooms.emplace_back(maker.bloom(source.filter), source.values);
    }
  }

  stage made{.description = maker.shows_steps() ? describe_join(step, algorithm, layout.shape) : "",
             .spills = true};
  std::array<pipeline_ptr, 2> steps;
  for (const join_side side : {left_side, right_side}) {
    pipeline_feed keyed = join_feed(maker, top, layout, side, kept[side]);
    made.inputs.push_back(std::move(keyed.input));
    steps[side] = std::move(keyed.steps);
  }
  made.connect = [settings, steps, first, keys = step.keys](const execution_ptr& run,
                                                            row_streams inputs) {
    const stream<keyed_row> left = run_pipeline<keyed_row>(run, steps[0], inputs[0]);
    const stream<keyed_row> right = run_pipeline<keyed_row>(run, steps[1], inputs[1]);
    return with_spelling_hints(run, keys,
                               first ? join_after(run->ctx(), *first, settings, left, right)
                                     : join_rows(run->ctx(), settings, left, right));
  };
  return {maker.described(std::move(made), top, wanted),
          cells_in_join(top, wanted, kept[left_side].size())};
}

}  // namespace outcore::detail
