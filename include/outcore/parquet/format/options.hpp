// The settings for reading and writing Parquet files.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/csv/options.hpp>
#include <outcore/parquet/format/column_type.hpp>
#include <string>
#include <vector>

namespace outcore::parquet {

/// Name the settings that you want, in this order.
struct read_options {
  /// If not empty, the name of a last column that holds the path of each row's file.
  std::string file_column{};

  csv::warning_function on_warning{};
};

/// One key of the order that rows are in.
struct sorting_column {
  std::size_t column = 0;  ///< It counts from 0.
  bool descending = false;
  bool nulls_first = false;
};

/// Name the settings that you want, in this order.
struct write_options {
  /// `none`, `snappy`, `zstd` or `gzip`. By default it is the first of `snappy`, `zstd` and `none`
  /// that the program is built with.
  std::optional<codec> compression{};

  /// A row group ends after so many rows, or once its cells have 128 MiB as text.
  std::uint64_t row_group_rows = std::uint64_t{1} << 19U;

  /// The order that the rows are expected to be in. The writer checks it, and records for each row
  /// group the leading keys that hold.
  std::vector<sorting_column> sorted_by{};

  /// Cells that are null in a column with no type, such as "NA".
  std::vector<std::string> null_markers{};

  /// It is told of a column with no type that becomes text although its first cells were not.
  csv::warning_function on_warning{};
};

}  // namespace outcore::parquet
