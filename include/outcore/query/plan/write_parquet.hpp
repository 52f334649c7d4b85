// Writes the result of a plan as a Parquet file.
#pragma once

#include <cstddef>
#include <cstdint>
#include <outcore/parquet/writer.hpp>
#include <outcore/query/plan/plan.hpp>
#include <outcore/query/plan/result_types.hpp>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace outcore {
namespace detail {

/// Names that all differ and are not empty, as the formats with named columns need them.
inline std::vector<std::string> distinct_names(const query::schema& columns,
                                               const csv::warning_function& warn) {
  std::vector<std::string> names = columns.names();
  std::set<std::string> all(names.begin(), names.end());
  std::set<std::string> seen;
  for (std::size_t index = 0; index < names.size(); ++index) {
    std::string& name = names[index];
    if (!name.empty() && seen.insert(name).second) {
      continue;
    }
    const char* const flaw = name.empty() ? " has no name" : " has the name of an earlier one";
    do {
      name.append(name.empty() ? "column_" : "_").append(std::to_string(index + 1));
    } while (!all.insert(name).second);
    if (warn) {
      warn({message({"column ", index + 1, flaw, ", and is written as ", shown(name)})});
    }
  }
  return names;
}

/// Whether a cell such as 1.250 may mean 1250 in this column.
inline bool may_be_grouped(const traced_column& column,
                           const query::run_options& options) noexcept {
  return column.origin && !column.stored_type() && !column.has_decimal_points() &&
         options.decimal_mark.value_or(column.origin->suggests_decimal_comma() ? ',' : '.') == ',';
}

/// As `plan::run`, but the rows tell the empty string from null.
inline stream<row> run_exactly(context& ctx, const query::plan& rows, query::run_options options) {
  return run_plan(ctx, logical::rewritten(rows.internals()), std::move(options), false);
}

}  // namespace detail

namespace query {

/// The columns of `rows` as a Parquet file would have them. One that is only passed on from Parquet
/// keeps its type. One whose type only its cells can show has none. An empty or repeated name gets
/// the column's number, with a warning.
inline std::vector<parquet::column> parquet_columns(const plan& rows,
                                                    const csv::warning_function& on_warning = {}) {
  detail::result_types types;
  std::vector<parquet::column> columns;
  for (std::string& name : detail::distinct_names(rows.columns(), on_warning)) {
    columns.push_back({std::move(name), types.of(*rows.internals(), columns.size())});
  }
  return columns;
}

/// Runs `rows` once and writes the result with its `parquet_columns`, as `parquet::write` does.
/// Returns the number of rows. The empty string stays apart from null. Where `options` have no
/// order, null markers or warning function, those of the plan and of `values` are used.
inline std::uint64_t write_parquet(context& ctx, const plan& rows, const output_endpoint& output,
                                   parquet::write_options options = {},
                                   const run_options& values = {}) {
  using detail::pq::type_hint;
  options.sorted_by =
      options.sorted_by.empty() ? detail::likely_order(*rows.internals()) : options.sorted_by;
  options.null_markers = options.null_markers.empty() ? values.null_markers : options.null_markers;
  options.on_warning = options.on_warning ? options.on_warning : values.on_warning;
  std::vector<type_hint> hints;
  for (const detail::traced_column& column : rows.columns().internals()) {
    hints.push_back(column.type == value_type::number && !detail::may_be_grouped(column, values)
                        ? type_hint::number
                        : (detail::may_be_grouped(column, values) ? type_hint::may_be_grouped
                                                                  : type_hint::none));
  }
  return detail::pq::table_output(ctx, parquet_columns(rows, options.on_warning), hints, output,
                                  options)
      .write(detail::run_exactly(ctx, rows, values));
}

}  // namespace query
}  // namespace outcore
