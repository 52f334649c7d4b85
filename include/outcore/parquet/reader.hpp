// Reads a Parquet file as rows. Several files can be read as one table.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <numeric>
#include <optional>
#include <outcore/parquet/read/row_traversal.hpp>
#include <outcore/stream/stream.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore {
namespace detail::pq {

class table_source final : public stream_source<row> {
 public:
  table_source(file_list files, scan_request asked) noexcept
      : files_(std::move(files)), asked_(std::move(asked)) {}

  [[nodiscard]] bool is_rereadable() override { return true; }
  [[nodiscard]] bool is_stored() override { return true; }
  [[nodiscard]] std::optional<std::uint64_t> size_hint() override { return files_.rows(); }

 private:
  [[nodiscard]] std::string name() const override { return files_.name(); }

  std::shared_ptr<batch_source<row>> start() override {
    for (const std::size_t column : asked_.columns) {
      if (const std::string refusal = files_.refusal_of(column); !refusal.empty()) {
        fail<format_error>(refusal);
      }
    }
    return make_shared_as<batch_source<row>, row_traversal>(files_, asked_);
  }

  file_list files_;
  scan_request asked_;
};

inline stream<row> rows_of(const file_list& files, scan_request asked) {
  for (const std::size_t column : asked.columns) {
    if (column != csv::line_number && column >= files.columns().size()) {
      fail<usage_error>({files.name(), " has ", files.columns().size(),
                         " columns, and so none with the index ", column});
    }
  }
  return stream<row>(make_shared_as<stream_source<row>, table_source>(files, std::move(asked)));
}

}  // namespace detail::pq

namespace parquet {

/// The rows of a file, as a stream. Each has one cell for each column, spelt as docs/parquet.md
/// shows. Null and the empty string both give an empty cell. `read_parquet` and `query::scan` tell
/// them apart.
///
/// Each traversal opens the file anew. It needs one page and one dictionary of each column that it
/// reads, and takes up to a quarter of its share of the budget to read ahead. A damaged file is a
/// `format_error` that gives the row group, the column and the page. Reading a nested column is a
/// `format_error` too. Copies of a reader share its files, and must not outlive the context.
class reader : public stream<row> {
 public:
  /// Reads the footer now. A pipe, or a file that is compressed as a whole, is first copied to a
  /// temporary file.
  reader(context& ctx, input_endpoint input, const read_options& options = {})
      : reader(detail::pq::file_list(ctx, {std::move(input)}, options)) {}

  /// Reads several files as one table, in this order. Columns are matched by name, as those of CSV
  /// files are. If a file lacks a column, its cells are null, with a warning.
  [[nodiscard]] static reader of_files(context& ctx,
                                       const std::vector<std::filesystem::path>& paths,
                                       const read_options& options = {}) {
    return reader(detail::pq::file_list(ctx, {paths.begin(), paths.end()}, options));
  }

  [[nodiscard]] const std::vector<column>& columns() const noexcept { return files_.columns(); }

  /// The number of row groups in all files.
  [[nodiscard]] std::uint64_t row_groups() const noexcept { return files_.groups(); }

  /// What messages call the file, or the files.
  [[nodiscard]] std::string name() const { return files_.name(); }

  /// One reader for each file. Each has the columns of this reader.
  [[nodiscard]] std::vector<reader> files() const {
    std::vector<reader> all;
    all.reserve(files_.size());
    for (std::size_t index = 0; index < files_.size(); ++index) {
      all.push_back(reader(files_.part(index)));
    }
    return all;
  }

  /// The same rows with only these columns, which count from 0. No other column is read. They may
  /// include `csv::line_number`, which gives the number of each row, from 1.
  [[nodiscard]] stream<row> select(std::vector<std::size_t> columns) const {
    return detail::pq::rows_of(files_, {std::move(columns)});
  }

  /// The file and the row for such a number, as in "'a.parquet', row 7".
  [[nodiscard]] std::string place_of(std::uint64_t number) const { return files_.place_of(number); }

  /// For the library's own use.
  [[nodiscard]] const detail::pq::file_list& internals() const noexcept { return files_; }

 private:
  explicit reader(detail::pq::file_list files)
      : stream(all_rows(files)), files_(std::move(files)) {}

  static stream<row> all_rows(const detail::pq::file_list& files) {
    std::vector<std::size_t> columns(files.columns().size());
    std::iota(columns.begin(), columns.end(), 0);
    return detail::pq::rows_of(files, {std::move(columns)});
  }

  detail::pq::file_list files_;
};

}  // namespace parquet
}  // namespace outcore
