// The stages at the ends of a plan: those that read a file or a table, and those that change one.
#pragma once

#include <algorithm>
#include <functional>
#include <outcore/parquet/reader.hpp>
#include <outcore/query/plan/row_group_filter.hpp>
#include <outcore/query/plan/stage_maker.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// If `top` reads Parquet, tells `code` which columns have no markers of missing values and which
/// arrive as raw integers, and returns true. The rows of `top` must then come from a `scan_stage`
/// with `gives_words`. Does nothing if the plan shows its steps, or if the options name null
/// markers, because those may match the text of any cell.
inline bool define_stored_columns(stage_maker& maker, const logical::node& top, compiler& code) {
  const auto* const step = top.as<logical::scan>();
  if (step == nullptr || !step->parquet || maker.shows_steps() ||
      !maker.planning().trial()->options().null_markers.empty()) {
    return false;
  }
  for (std::size_t index = 0; index < top.columns.size(); ++index) {
    const traced_column& column = top.columns.internals()[index];
    if (const auto type = column.stored_type(); type && type->kind != parquet::kind::real) {
      code.define_stored(
          column.id, step->parquet->has_words(index) ? std::optional(type->scale) : std::nullopt);
    }
  }
  return true;
}

/// The consumer must apply `filters`. They only let the stage leave out rows that cannot pass them.
/// `gives_words` is as in `pq::scan_request`.
inline stage scan_stage(stage_maker& maker, const logical::node& top,
                        const std::vector<slot>& wanted,
                        std::span<const logical::node* const> filters = {},
                        bool gives_words = false) {
  const logical::scan& step = *top.as<logical::scan>();
  std::function<stream<row>(std::vector<std::size_t>)> select = step.select;
  const auto flags =
      step.parquet ? row_group_filter(top, filters).groups(maker.planning().trial()) : nullptr;
  if (step.parquet) {
    select = [files = step.parquet, flags, gives_words](std::vector<std::size_t> columns) {
      return pq::rows_of(*files, {.columns = std::move(columns),
                                  .keeps_empty = true,
                                  .groups = flags,
                                  .gives_words = gives_words});
    };
  }
  auto connect = [select, selected = selected_by(top.columns, wanted), width = top.columns.size()](
                     const execution_ptr& run, row_streams /*inputs*/) {
    run->count_columns(width);
    return select(selected);
  };
  stage made = maker.described({{}, std::move(connect)}, top, wanted);
  if (flags) {
    made.description += message({"; ", static_cast<std::size_t>(std::ranges::count(*flags, true)),
                                 " of ", flags->size(), " row groups"});
  }
  return made;
}

/// The stage yields the table's rows before the node's condition is applied.
inline stage table_stage(stage_maker& maker, const logical::node& top,
                         const std::vector<slot>& wanted) {
  const logical::table& step = *top.as<logical::table>();
  const access_path path = maker.costs().estimates().path_to(top);
  auto connect = [from = step.source, selected = selected_by(top.columns, wanted),
                  search = path.search](const execution_ptr& run, row_streams /*inputs*/) {
    run->count_columns(from.first_seen->columns.size());
    return from.read(selected, search);
  };
  return {.connect = std::move(connect),
          .description = maker.shows_steps() ? describe_reading(top, path.search, wanted) : "",
          .cost = [cost = maker.costs().cost_of_reading(step, path)] { return cost; },
          .spills = path.search.has_value(),
          .drop_cache = std::bind_front(&table_catalog::drop_cache, step.source.tables)};
}

inline stage change_stage(stage_maker& maker, const logical::node& top) {
  const table_change& step = *top.as<table_change>();
  maker.planning().note_pool(step.tables->page_size(), step.tables->frames());
  const std::vector<slot> wanted = step.kind == change_kind::erase
                                       ? std::vector<slot>{{row_id_column}}
                                       : all_slots(top.inputs[0]->columns);
  const auto connect = [step](const execution_ptr& run, row_streams inputs) {
    run->count_columns(step.columns.size());
    return step.connect(run, inputs[0]);
  };
  return maker.described({one_input(maker.rows_of(*top.inputs[0], wanted, true)), connect}, top,
                         wanted);
}

}  // namespace outcore::detail
