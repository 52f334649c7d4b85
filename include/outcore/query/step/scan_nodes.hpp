// The leaves of a plan: a CSV file, and any other source of rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/csv/reader.hpp>
#include <outcore/query/expression/syntax.hpp>
#include <outcore/query/step/map_rows.hpp>
#include <outcore/query/step/table_statistics.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The same columns, as coming from `origin`.
inline query::schema traced(query::schema columns, table_origin origin) {
  origin.width = columns.size();
  const auto shared = std::make_shared<const table_origin>(std::move(origin));
  for (std::size_t index = 0; index < columns.size(); ++index) {
    columns.internals()[index] = {columns[index], shared, index};
  }
  return columns;
}

/// What to ask a source for: columns, and `csv::line_number`.
inline std::vector<std::size_t> selected_by(const std::vector<slot>& wanted) {
  std::vector<std::size_t> selected(wanted.size());
  std::ranges::transform(wanted, selected.begin(),
                         [](slot each) { return each.is_line ? csv::line_number : each.column; });
  return selected;
}

inline std::string describe_columns(const query::schema& columns, const std::vector<slot>& wanted) {
  std::vector<std::string> names;
  for (const slot each : wanted) {
    if (!each.is_line && each.column < columns.size()) {
      names.push_back(columns[each.column].name);
    }
  }
  return names.empty() ? "no columns" : listed(names, name_as_written);
}

inline void count_columns(execution& run, std::size_t width) {
  constexpr std::size_t bytes_a_column = 512;  // In the schemas and the slots of a few steps.
  run.count_bookkeeping(width * bytes_a_column);
}

/// A plan is built before it is counted. So a step that is about to take as much as `width` columns
/// do is refused first, if they could not be counted.
inline void check_width(context& ctx, std::size_t width) {
  execution trial(ctx, {});
  count_columns(trial, width);
}

/// The same, in the context that `columns` were read in.
inline void check_width(const query::schema& columns, std::size_t width) {
  for (const traced_column& column : columns.internals()) {
    if (column.origin) {
      return check_width(*column.origin->ctx, width);
    }
  }
}

class scan_node final : public plan_node {
 public:
  /// Gives some columns, which may include `csv::line_number`, of all rows.
  using select_function = std::function<stream<row>(std::vector<std::size_t>)>;

  scan_node(query::schema columns, const table_origin& origin, select_function select)
      : plan_node(traced(std::move(columns), origin), false),
        origin_(origin),
        select_(std::move(select)) {}

  /// There are no statistics, so the first rows stand for all.
  [[nodiscard]] row_estimate estimate(planner& /*planning*/) const override {
    constexpr std::uint64_t most_cells = 100'000;
    const std::uint64_t most_rows = 1 + (most_cells / (1 + columns().size()));
    table_statistics first(columns().size());
    for (const row& cells : origin_.preview(selected_by(all_slots(columns().size())))) {
      if (first.add(first.rows, cells); first.rows == most_rows) {
        break;
      }
    }

    constexpr std::uint64_t rows_of_a_pipe = 1'000'000;
    const std::uint64_t expected = select_({}).size_hint().value_or(rows_of_a_pipe);
    const bool has_ended = first.rows < most_rows && origin_.is_previewed_whole;
    return first.estimate().as_start_of(
        static_cast<double>(has_ended ? first.rows : std::max(first.rows, expected)));
  }

  [[nodiscard]] stage prepare(const std::vector<slot>& wanted,
                              planner& /*planning*/) const override {
    auto connect = [select = select_, selected = selected_by(wanted), width = columns().size()](
                       const execution_ptr& run, row_streams /*inputs*/) {
      count_columns(*run, width);
      return select(selected);
    };
    return {"scan " + origin_.name + ": " + describe_columns(columns(), wanted),
            {},
            std::move(connect),
            without_io()};
  }

 private:
  table_origin origin_;
  select_function select_;
};

inline node_ptr scan_file(const csv::reader& file) {
  check_width(file.ctx(), file.columns().size());

  query::schema columns;
  for (const std::string& name : file.columns()) {
    columns.internals().push_back({{name}});
  }
  return std::make_shared<scan_node>(
      std::move(columns),
      table_origin{&file.ctx(), file.name(), 0, file.delimiter(), file.is_stored(),
                   std::bind_front(&csv::reader::preview, file)},
      std::bind_front(&csv::reader::select, file));
}

/// Rows that a program has made may be of any width, so each is checked. Their lines count from 1.
inline stream<row> select_checked(context& ctx, const stream<row>& rows, const std::string& name,
                                  std::size_t width, std::vector<std::size_t> selected) {
  auto select = [=, selected = std::move(selected), cells = split_row(width),
                 line = std::uint64_t{0}](execution& /*run*/, const row& next,
                                          const auto& emit) mutable {
    if (++line; next.size() != width) {
      fail<format_error>({place_in(name, line, 0), ": the row has ", next.size(),
                          " cells, but the schema has ", width, " columns"});
    }
    cells.load(next);
    emit([&](row& picked) {
      picked.clear();
      for (const std::size_t column : selected) {
        picked.push_back(column == csv::line_number ? std::to_string(line) : cells[column]);
      }
    });
  };
  return map_records<row>(std::make_shared<execution>(ctx, query::run_options{}), rows,
                          std::move(select));
}

inline node_ptr scan_rows(context& ctx, query::schema columns, const stream<row>& rows,
                          const std::string& name) {
  const auto select = [&ctx, name, width = columns.size()](const stream<row>& source,
                                                           std::vector<std::size_t> selected) {
    return select_checked(ctx, source, name, width, std::move(selected));
  };
  const stream<row> previewed = rows.is_stored() ? rows : stream<row>();
  return std::make_shared<scan_node>(
      std::move(columns),
      table_origin{&ctx, name, 0, ',', rows.is_stored(), std::bind_front(select, previewed)},
      std::bind_front(select, rows));
}

}  // namespace outcore::detail
