// Reads a CSV file, or other delimited text, as rows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <outcore/csv/row_source.hpp>
#include <outcore/stream/stream.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore {
namespace detail {

class csv_stream_source final : public stream_source<row> {
 public:
  csv_stream_source(std::shared_ptr<file_start> file, std::vector<std::size_t> columns,
                    bool is_whole, bool warns)
      : file_(std::move(file)), columns_(std::move(columns)), is_whole_(is_whole), warns_(warns) {
    for (const std::size_t column : columns_) {
      if (column != csv::line_number && column >= file_->columns().size()) {
        fail<usage_error>({file_->name(), " has ", file_->columns().size(),
                           " columns, and so none with the index ", column});
      }
    }
  }

  [[nodiscard]] bool is_rereadable() override { return !is_whole_ || file_->is_rereadable(); }
  [[nodiscard]] bool is_stored() override { return is_rereadable(); }

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override {
    return is_whole_ ? file_->expected_rows() : std::nullopt;
  }

 private:
  [[nodiscard]] std::string name() const override { return file_->name(); }

  std::shared_ptr<batch_source<row>> start() override {
    return std::make_shared<row_source>(file_, is_whole_ ? file_->all_rows() : file_->first_rows(),
                                        columns_, std::exchange(warns_, false));
  }

  std::shared_ptr<file_start> file_;
  std::vector<std::size_t> columns_;
  bool is_whole_;
  bool warns_;
};

}  // namespace detail

namespace csv {

/// The rows of a file below its header, as a stream. Each has one cell for each column: a short row
/// is filled with empty cells, with a warning, and blank rows are left out. The text is UTF-8, or
/// UTF-16 with a byte order mark. `size_hint()` is an estimate.
///
/// A file is opened anew for each traversal, and a pipe has one. A traversal takes buffers from the
/// budget for each thread that reads, and more for a long row. A malformed row is a `format_error`
/// that gives the file, the line and the column. Copies share all of this, and must not outlive the
/// context.
class reader : public stream<row> {
 public:
  /// Reads the first 64 KiB now, to find the delimiter and the header.
  reader(context& ctx, input_endpoint input, read_options options = {})
      : reader(std::make_shared<detail::file_start>(ctx, std::move(input), std::move(options))) {}

  /// As the header spells them. An empty file has none.
  [[nodiscard]] const std::vector<std::string>& columns() const noexcept {
    return file_->columns();
  }

  [[nodiscard]] char delimiter() const noexcept { return file_->style().delimiter; }

  /// For the library's own use.
  [[nodiscard]] context& ctx() const noexcept { return file_->ctx(); }

  /// What messages call the file.
  [[nodiscard]] const std::string& name() const noexcept { return file_->name(); }

  /// The same rows with only these columns, which count from 0 and may include `line_number`. The
  /// workers drop the others.
  [[nodiscard]] stream<row> select(std::vector<std::size_t> columns) const {
    return open_rows(file_, std::move(columns), true, true);
  }

  /// For the library's own use: `select` with no warnings, for a look before the rows are read. Of
  /// a pipe it gives only the rows that the constructor saw, and so leaves the pipe's traversal
  /// unused.
  [[nodiscard]] stream<row> preview(std::vector<std::size_t> columns) const {
    return open_rows(file_, std::move(columns), file_->is_rereadable(), false);
  }

 private:
  explicit reader(std::shared_ptr<detail::file_start> file)
      : stream(open_rows(file, all_columns(*file), true, true)), file_(std::move(file)) {}

  static std::vector<std::size_t> all_columns(const detail::file_start& file) {
    std::vector<std::size_t> columns(file.columns().size());
    std::iota(columns.begin(), columns.end(), 0);
    return columns;
  }

  static stream<row> open_rows(const std::shared_ptr<detail::file_start>& file,
                               std::vector<std::size_t> columns, bool is_whole, bool warns) {
    return stream<row>(
        std::make_shared<detail::csv_stream_source>(file, std::move(columns), is_whole, warns));
  }

  std::shared_ptr<detail::file_start> file_;
};

}  // namespace csv
}  // namespace outcore
