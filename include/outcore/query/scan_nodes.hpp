// The leaves of a plan: a CSV file, and any other source of rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/csv/reader.hpp>
#include <outcore/query/map_rows.hpp>
#include <outcore/query/syntax.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

class scan_node final : public plan_node {
 public:
  /// Gives some columns, which may include `csv::line_number`, of all rows.
  using select_function = std::function<stream<row>(std::vector<std::size_t>)>;

  scan_node(query::schema columns, table_origin origin, select_function select)
      : plan_node(traced(std::move(columns), origin)),
        name_(std::move(origin.name)),
        select_(std::move(select)) {}

  [[nodiscard]] stage prepare(const std::vector<slot>& wanted) const override {
    std::vector<std::size_t> selected;
    std::vector<std::string> names;
    for (const slot each : wanted) {
      selected.push_back(each.is_line ? csv::line_number : each.column);
      if (!each.is_line) {
        names.push_back(columns()[each.column].name);
      }
    }
    return {
        "scan " + name_ + ": " + (names.empty() ? "no columns" : listed(names, name_as_written)),
        {},
        [select = select_, selected, width = columns().size()](const execution_ptr& run,
                                                               row_streams /*inputs*/) {
          constexpr std::size_t bytes_a_column =
              512;  // In the schemas and the slots of a few steps.
          run->count_bookkeeping(width * bytes_a_column);
          return select(selected);
        }};
  }

 private:
  static query::schema traced(query::schema columns, table_origin origin) {
    origin.width = columns.size();
    const auto shared = std::make_shared<const table_origin>(std::move(origin));
    for (std::size_t index = 0; index < columns.size(); ++index) {
      columns.internals()[index] = {columns[index], shared, index};
    }
    return columns;
  }

  std::string name_;
  select_function select_;
};

inline node_ptr scan_file(const csv::reader& file) {
  query::schema columns;
  for (const std::string& name : file.columns()) {
    columns.internals().push_back({{name}});
  }
  return std::make_shared<scan_node>(
      std::move(columns),
      table_origin{file.name(), 0, file.delimiter() == ';', file.is_stored(),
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
      fail<format_error>(place_in(name, line, 0) + ": the row has " + std::to_string(next.size()) +
                         " cells, but the schema has " + std::to_string(width) + " columns");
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
      table_origin{name, 0, false, rows.is_stored(), std::bind_front(select, previewed)},
      std::bind_front(select, rows));
}

}  // namespace outcore::detail
