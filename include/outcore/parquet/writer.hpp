// Writes rows as a Parquet file.
#pragma once

#include <cstdint>
#include <outcore/parquet/write/table_output.hpp>
#include <outcore/stream/as_stream.hpp>
#include <utility>
#include <vector>

namespace outcore::parquet {

/// Writes `rows`, each of which has a cell for each of `columns`, and returns their number. An
/// empty cell is null, unless its column is text that `is_required`. A cell that does not fit its
/// column's type is a `format_error`. A file appears whole or not at all, and may be one that
/// `rows` reads.
///
/// A column with no type gets one that all of its cells fit. For that, rows that are stored, such
/// as those of a file, may be read twice. Others are kept in temporary space. The writer takes up
/// to a fifth of its share of the budget, and temporary space for one row group if that is larger
/// than 1/32 of the share.
template <row_range Range>
std::uint64_t write(context& ctx, const std::vector<column>& columns, Range&& rows,
                    const output_endpoint& output, const write_options& options = {}) {
  return detail::pq::table_output(ctx, columns, {}, output, options)
      .write(detail::input_stream(ctx, std::forward<Range>(rows)));
}

}  // namespace outcore::parquet
