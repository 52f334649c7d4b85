// The stage of a join: a pipeline for the keyed rows of each input, and the join on those.
//
// An input that is expected to be small is read first. Its rows go into a spool, and its keys into
// any Bloom filters, before the other input is opened. If it is small indeed, it becomes a resident
// table, which the other input's pipeline probes. In all other cases the library's join does the
// work. That join chooses its build side by the sizes of its inputs, and a spool tells it an exact
// size.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/query/execute/probed_rows.hpp>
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
  // Each filter, with the number of keys that it should expect.
  std::vector<std::pair<bloom_ptr, double>> blooms{};
  std::function<std::size_t()> blooms_in_plan{};

  [[nodiscard]] std::shared_ptr<spooled_source<keyed_row>> read(
      context& ctx, const stream<keyed_row>& rows) const {
    // An estimate may be far too low. The Bloom filters of a plan share an eighth of the budget.
    constexpr double least_keys = 100'000;
    const auto most_keys = static_cast<double>(rows.size_hint().value_or(unlimited));
    for (const auto& [filter, keys] : blooms) {
      filter->start(ctx.budget(), std::min(most_keys, std::max(least_keys, 8 * keys)),
                    ctx.budget().limit() / 8 / blooms_in_plan());
    }
    auto spool = std::make_shared<spooled_source<keyed_row>>(ctx, rows);
    for (const auto& [filter, keys] : blooms) {
      filter->finish();
    }
    return spool;
  }
};

/// Starts a traversal of a join, given the rows that its two pipelines read.
struct join_starter {
  execution_ptr run;
  row_join settings;
  std::array<pipeline_ptr, 2> steps;
  std::optional<first_input> planned;  // The optimiser's choice.
  std::optional<std::array<double, 2>> expected_rows;

  std::shared_ptr<batch_source<row>> operator()(const stream<row>& left,
                                                const stream<row>& right) const {
    context& ctx = run->ctx();
    const std::array inputs{left, right};
    std::array keyed{run_pipeline<keyed_row>(run, steps[left_side], left),
                     run_pipeline<keyed_row>(run, steps[right_side], right)};
    if (const std::optional<first_input> first = planned ? planned : small_input(inputs)) {
      const join_side second = other(first->side);
      const auto spool = first->read(ctx, keyed[first->side]);
      if (spool->rows() == 0 && !rows_wanted_by(settings.kind).unmatched[second]) {
        return stream<row>().open();
      }
      if (can_probe_resident(settings, first->side) &&
          resident_table::has_room(ctx, static_cast<double>(spool->rows()),
                                   static_cast<double>(spool->bytes()))) {
        return probe_resident(run, settings, std::make_unique<const resident_table>(ctx, spool),
                              second, *steps[second], inputs[second]);
      }
      keyed[first->side] = stream<keyed_row>(spool);
    }
    return join_rows(ctx, settings, keyed[left_side], keyed[right_side]).open();
  }

  /// The input with the fewer rows, if that is likely to make a resident table. Without the
  /// optimiser's estimates, it goes by the size hints.
  [[nodiscard]] std::optional<first_input> small_input(
      const std::array<stream<row>, 2>& inputs) const {
    const auto rows_of = [&](join_side side) {
      return expected_rows ? (*expected_rows)[side]
                           : static_cast<double>(inputs[side].size_hint().value_or(unlimited));
    };
    const join_side side = rows_of(left_side) < rows_of(right_side) ? left_side : right_side;
    return can_probe_resident(settings, side) &&
                   resident_table::is_likely_to_fit(run->ctx(), rows_of(side),
                                                    settings.widths[side])
               ? std::optional(first_input{side})
               : std::nullopt;
  }
};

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

/// Returns a function that charges a run for the programs of one join. Each join passes on the
/// columns of all tables below it, so these programs grow with the square of the number of tables.
inline auto program_charge(stage_maker& maker, const std::array<pipeline_ptr, 2>& steps) {
  // A program takes about twice the size of its instructions: it also lists its inputs, and a join
  // copies it to probe a resident table.
  const std::size_t bytes =
      2 * sizeof(instruction) *
      (steps[0]->code.instructions.size() + steps[1]->code.instructions.size());
  *maker.join_memory() += bytes;
  return [bytes, total = maker.join_memory()](execution& run) {
    // Running the programs takes about as much again, so a budget error asks for twice their total.
    run.count_leaving_room(bytes, 2 * *total);
  };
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
  made.connect = [settings, steps, first, keys = step.keys, rows = step.input_rows,
                  count = program_charge(maker, steps)](const execution_ptr& run,
                                                        row_streams inputs) {
    count(*run);
    return with_spelling_hints(run, keys,
                               make_binary<row>("a join", inputs[left_side], inputs[right_side],
                                                join_starter{run, settings, steps, first, rows}));
  };
  return {maker.described(std::move(made), top, wanted),
          cells_in_join(top, wanted, kept[left_side].size())};
}

}  // namespace outcore::detail
