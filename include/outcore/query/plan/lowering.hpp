// Turns a logical plan into stages. A stage is a step that can run: it makes a stream of rows from
// the streams of its inputs.
//
// A run of filters and projections is fused with what comes after it into one pipeline, so a piece
// of the input goes through all of them while it is in one core's cache. Only a sort, a join, a
// group-by or a limit ends a pipeline, and only there do columns become rows again.
//
// A slot names a column's cell, or the line on which that was read. Each stage is told the slots
// that its consumer wants, and asks its inputs for no more than it needs.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/group/distinct.hpp>
#include <outcore/query/execute/aggregate_builder.hpp>
#include <outcore/query/execute/row_joins.hpp>
#include <outcore/query/optimize/cost_model.hpp>
#include <outcore/query/plan/stage.hpp>
#include <outcore/query/plan/step_names.hpp>
#include <outcore/sort/sort.hpp>
#include <outcore/sort/top_k.hpp>
#include <ranges>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The stages refer to the lowering only for their costs.
class lowering {
 public:
  /// To be explained or analysed, a plan `shows_steps`: nothing is fused, so that each step has a
  /// stage with its own description, rows and time.
  lowering(context& ctx, const query::run_options& options, bool shows_steps)
      : planning_(ctx, options), costs_(planning_), shows_steps_(shows_steps) {}
  lowering(const lowering&) = delete;
  lowering& operator=(const lowering&) = delete;
  ~lowering() = default;

  [[nodiscard]] const planner& planning() const noexcept { return planning_; }

  /// The stage that yields all columns of `root`.
  stage lower(logical::node_ptr root) {
    root_ = std::move(root);
    return rows_of(*root_, all_slots(root_->columns), true);
  }

 private:
  using node = logical::node;

  /// A stage whose rows have the wanted slots among their cells.
  struct source {
    stage rows;
    std::vector<std::size_t> cells{};  // For each slot, its cell. Empty if they are in order.
  };

  /// A pipeline, and the stage that it reads.
  struct feed {
    stage input;
    pipeline_ptr steps;
  };

  /// Compiles the outputs of a pipeline.
  using output_maker = std::function<void(compiler&, pipeline&)>;

  /// Whether `top` needs a pipeline: a filter, a projection, or the last step of a group-by.
  static bool is_in_pipeline(const node& top) noexcept {
    return logical::condition_of(top) || top.as<logical::project>() != nullptr ||
           top.as<logical::aggregate>() != nullptr;
  }

  stage described(stage made, const node& top, const std::vector<slot>& wanted) {
    if (shows_steps_) {
      made.description = made.description.empty() ? describe_step(top, wanted) : made.description;
      made.cost = [this, &top, wanted] { return costs_.cost_of(top, wanted); };
    }
    return made;
  }

  /// The stage whose rows have one cell for each of `wanted`. Set `leave_plan` for the final
  /// output, where empty strings become null.
  stage rows_of(const node& top, const std::vector<slot>& wanted, bool leave_plan = false) {
    if (const std::optional<std::vector<slot>> picked = picked_by(top, wanted)) {
      return rows_of(*top.inputs[0], *picked, leave_plan);
    }
    const bool needs_packing =
        leave_plan && std::ranges::any_of(top.columns.internals(), &traced_column::may_be_empty);
    if (!is_in_pipeline(top) && !needs_packing && is_in_order(top, wanted)) {
      return source_of(top, wanted).rows;
    }

    feed made = feed_from(top, shows_steps_ && !is_in_pipeline(top) ? 0 : 1,
                          [&](compiler& code, pipeline& steps) {
                            const instruction_id cells = code.pack({}, wanted, leave_plan);
                            steps.outputs = {{cells, cells}};
                          });
    if (is_in_pipeline(top) && top.as<logical::aggregate>() == nullptr) {
      const auto connect = [steps = made.steps](const execution_ptr& run, row_streams inputs) {
        return run_pipeline<row>(run, steps, inputs[0]);
      };
      return described({one(std::move(made.input)), connect}, top, wanted);
    }
    made.input.connect = [steps = made.steps, inner = made.input.connect](const execution_ptr& run,
                                                                          row_streams inputs) {
      return run_pipeline<row>(run, steps, inner(run, inputs));
    };
    return std::move(made.input);
  }

  static std::vector<stage> one(stage input) {
    std::vector<stage> inputs;
    inputs.push_back(std::move(input));
    return inputs;
  }

  /// If `top` is a projection that only picks the wanted columns, the slots of its input.
  static std::optional<std::vector<slot>> picked_by(const node& top, std::vector<slot> wanted) {
    const auto* const step = top.as<logical::project>();
    for (slot& each : wanted) {
      const expression_node* const value =
          step != nullptr ? step->values[position_of(top.columns, each.column)].get() : nullptr;
      if (value == nullptr || !is_column(*value)) {
        return std::nullopt;
      }
      each.column = value->source->id;
    }
    return step != nullptr ? std::optional(std::move(wanted)) : std::nullopt;
  }

  /// A join gives the left cells before the right ones. Other operators give cells as they are
  /// wanted.
  static bool is_in_order(const node& top, const std::vector<slot>& wanted) noexcept {
    return top.as<logical::join>() == nullptr || std::ranges::is_sorted(wanted, {}, [&](slot each) {
             return cost_model::side_of(top, each);
           });
  }

  /// The pipeline that makes the outputs of `add_outputs` from the rows of `top`. If the plan shows
  /// its steps, the pipeline includes only `shown_steps` nodes.
  feed feed_from(const node& top, std::size_t shown_steps, const output_maker& add_outputs) {
    constexpr std::size_t most_depth = 200;  // Of fused projections, which keeps the stack small.
    compiler code;
    std::vector<expression_ptr> conditions;
    std::size_t steps_left = shows_steps_ ? shown_steps : unlimited;
    const node* next = &top;
    for (std::size_t depth = 0; steps_left > 0 && is_in_pipeline(*next) && !next->inputs.empty() &&
                                next->as<logical::aggregate>() == nullptr;
         next = next->inputs[0].get()) {
      depth += fuse(*next, code, conditions);
      steps_left = depth > most_depth ? 0 : steps_left - 1;
    }

    const bool fuses_last = steps_left > 0 && is_in_pipeline(*next);
    std::optional<aggregate_builder> groups;
    if (const auto* const step = next->as<logical::aggregate>(); fuses_last && step != nullptr) {
      groups.emplace(step->keys, step->calls, next->columns, code);
    } else if (fuses_last) {
      fuse(*next, code, conditions);
    }
    if (next->inputs.empty()) {
      code.share_lines();
    }

    auto steps = std::make_shared<pipeline>();
    add_outputs(code, *steps);
    for (const expression_ptr& condition : conditions | std::views::reverse) {
      steps->filters.push_back(code.value(*condition, data_type::boolean));
    }
    steps->code = std::move(code.code().made());

    const std::vector<slot>& slots = steps->code.slots;
    source from = groups ? group(*next, *groups, slots)
                         : (fuses_last || !is_in_pipeline(*next) ? source_of(*next, slots)
                                                                 : source{rows_of(*next, slots)});
    steps->cells = from.cells.empty() ? all_indexes(slots.size()) : std::move(from.cells);
    return {std::move(from.rows), std::move(steps)};
  }

  /// Adds a filter or a projection to a pipeline. Returns the levels that it adds to expressions.
  static std::size_t fuse(const node& top, compiler& code,
                          std::vector<expression_ptr>& conditions) {
    const auto* const step = top.as<logical::project>();
    if (step == nullptr) {
      conditions.push_back(logical::condition_of(top));
      return 0;
    }
    std::size_t depth = 0;
    for (std::size_t index = 0; index < step->values.size(); ++index) {
      code.define_column(top.columns.internals()[index].id, step->values[index]);
      depth = std::max<std::size_t>(depth, step->values[index]->depth);
    }
    return depth;
  }

  /// For a node whose rows do not come from a pipeline. For a table, these are its rows before its
  /// condition is applied.
  source source_of(const node& top, const std::vector<slot>& wanted) {
    if (const auto* const step = top.as<logical::scan>()) {
      auto connect = [select = step->select, selected = selected_by(top.columns, wanted),
                      width = top.columns.size()](const execution_ptr& run,
                                                  row_streams /*inputs*/) {
        count_columns(*run, width);
        return select(selected);
      };
      return {described({{}, std::move(connect)}, top, wanted)};
    }
    if (const auto* const step = top.as<logical::limit>()) {
      const auto connect = [count = step->count](const execution_ptr& /*run*/, row_streams inputs) {
        return make_unary<row>("a query", inputs[0], [count](const stream<row>& rows) {
          return std::make_shared<first_records<row>>(count > 0 ? rows.open() : nullptr, count);
        });
      };
      return {described(
          {.inputs = one(rows_of(*top.inputs[0], wanted)), .connect = connect, .stops_early = true},
          top, wanted)};
    }
    if (top.as<logical::join>() != nullptr) {
      return join(top, wanted);
    }
    return {top.as<logical::sort>() != nullptr
                ? sort(top, wanted)
                : (top.inputs.empty() ? read_table(top, wanted) : change(top))};
  }

  stage read_table(const node& top, const std::vector<slot>& wanted) {
    const logical::table& step = *top.as<logical::table>();
    const access_path path = costs_.estimates().path_to(top);
    auto connect = [from = step.source, selected = selected_by(top.columns, wanted),
                    search = path.search](const execution_ptr& run, row_streams /*inputs*/) {
      count_columns(*run, from.first_seen->columns.size());
      return from.read(selected, search);
    };
    return {.connect = std::move(connect),
            .description = shows_steps_ ? describe_reading(top, path.search, wanted) : "",
            .cost = [cost = costs_.cost_of_reading(step, path)] { return cost; },
            .spills = path.search.has_value(),
            .drop_cache = std::bind_front(&table_catalog::drop_cache, step.source.tables)};
  }

  stage change(const node& top) {
    const table_change& step = *top.as<table_change>();
    planning_.note_pool(step.tables->page_size(), step.tables->frames());
    const std::vector<slot> wanted = step.kind == change_kind::erase
                                         ? std::vector<slot>{{row_id_column}}
                                         : all_slots(top.inputs[0]->columns);
    const auto connect = [step](const execution_ptr& run, row_streams inputs) {
      return step.connect(run, inputs[0]);
    };
    return described({one(rows_of(*top.inputs[0], wanted, true)), connect}, top, wanted);
  }

  stage sort(const node& top, const std::vector<slot>& wanted) {
    const logical::sort& step = *top.as<logical::sort>();
    if (const logical::node_ptr groups = step.is_distinct ? as_groups(top, wanted) : nullptr) {
      stage made = rows_of(*groups, wanted);
      made.description.clear();
      return described(std::move(made), top, wanted);
    }

    feed keyed = feed_from(*top.inputs[0], 0, [&](compiler& code, pipeline& steps) {
      const instruction_id cells = code.pack({}, wanted);
      steps.outputs = {
          {code.row_key(step.keys, step.is_distinct ? key_rule::spelling : key_rule::value),
           cells}};
    });
    auto connect = [steps = keyed.steps, is_distinct = step.is_distinct, limit = step.limit,
                    keys = step.keys.size()](const execution_ptr& run, row_streams inputs) {
      context& ctx = run->ctx();
      count_columns(*run, columns_a_key * keys);
      const stream<keyed_row> records = run_pipeline<keyed_row>(run, steps, inputs[0]);
      const auto order = by(key_of_row{});
      return without_keys(ctx, is_distinct ? outcore::distinct(ctx, records, order)
                               : limit     ? outcore::top_k(ctx, records, *limit, order)
                                           : outcore::stable_sort(ctx, records, order));
    };
    return described(
        {.inputs = one(std::move(keyed.input)), .connect = std::move(connect), .spills = true}, top,
        wanted);
  }

  /// If the key of a distinct has the spelling of all wanted cells, they need not be stored beside
  /// it. Returns the group-by that has the same rows then, and otherwise null.
  static logical::node_ptr as_groups(const node& top, const std::vector<slot>& wanted) {
    const std::vector<key_expression>& keys = top.as<logical::sort>()->keys;
    query::schema columns;
    for (const key_expression& key : keys) {
      if (!is_column(*key.value) || !aggregate_builder::is_spelled(key) ||
          keys.size() > aggregate_builder::most_spelled) {
        return nullptr;
      }
      columns.internals().push_back(*key.value->source);
    }
    const auto is_key = [&](slot each) {
      return !each.is_line && position_of(columns, each.column) < columns.size();
    };
    return !keys.empty() && std::ranges::all_of(wanted, is_key)
               ? logical::make({columns, top.inputs, logical::aggregate{keys, {}}})
               : nullptr;
  }

  source group(const node& top, aggregate_builder& groups, const std::vector<slot>& wanted) {
    std::vector<std::size_t> cells;
    feed states = feed_from(*top.inputs[0], 0, [&](compiler& code, pipeline& steps) {
      cells = groups.finish(wanted, code, steps);
    });
    auto connect = [steps = states.steps, ranked = groups.ranked(),
                    has_keys = !top.as<logical::aggregate>()->keys.empty()](
                       const execution_ptr& run, row_streams inputs) {
      return aggregate_rows(run, steps, inputs[0], ranked, has_keys);
    };
    return {
        described(
            {.inputs = one(std::move(states.input)), .connect = std::move(connect), .spills = true},
            top, {}),
        std::move(cells)};
  }

  source join(const node& top, const std::vector<slot>& wanted) {
    const logical::join& step = *top.as<logical::join>();
    const kept_slots kept = cost_model::by_side(top, wanted);
    const join_algorithm algorithm = costs_.algorithm_for(top, wanted);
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

    stage made{.description = shows_steps_ ? describe_join(step, algorithm, layout.shape) : "",
               .spills = true};
    std::array<pipeline_ptr, 2> steps;
    for (const join_side side : {left_side, right_side}) {
      feed keyed = feed_from(*top.inputs[side], 0, [&](compiler& code, pipeline& own) {
        own.outputs = {compile_join_side(layout, side, kept[side], code)};
      });
      made.inputs.push_back(std::move(keyed.input));
      steps[side] = std::move(keyed.steps);
    }
    made.connect = [settings, steps](const execution_ptr& run, row_streams inputs) {
      return join_rows(run->ctx(), settings, run_pipeline<keyed_row>(run, steps[0], inputs[0]),
                       run_pipeline<keyed_row>(run, steps[1], inputs[1]));
    };

    std::vector<std::size_t> cells;
    cells.reserve(wanted.size());
    std::array<std::size_t, 2> next{0, kept[left_side].size()};
    for (const slot each : wanted) {
      cells.push_back(next[cost_model::side_of(top, each)]++);
    }
    return {described(std::move(made), top, wanted), std::move(cells)};
  }

  planner planning_;
  cost_model costs_;
  bool shows_steps_;
  logical::node_ptr root_;
};

}  // namespace outcore::detail
