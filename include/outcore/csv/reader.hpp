// Reads a CSV file, or other delimited text, as rows. Several files can be read as one table.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <filesystem>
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
  csv_stream_source(file_set files, std::vector<std::size_t> columns, bool is_preview)
      : files_(std::move(files)),
        columns_(std::move(columns)),
        is_preview_(is_preview),
        warns_(!is_preview) {
    for (const std::size_t column : columns_) {
      if (column != csv::line_number && column >= files_.columns().size()) {
        fail<usage_error>({files_.name(), " has ", files_.columns().size(),
                           " columns, and so none with the index ", column});
      }
    }
  }

  [[nodiscard]] bool is_rereadable() override { return is_preview_ || has_no_pipe(); }
  [[nodiscard]] bool is_stored() override { return is_rereadable(); }

  [[nodiscard]] std::optional<std::uint64_t> size_hint() override {
    return !is_preview_ || has_no_pipe() ? files_.total_of(&file_start::expected_rows)
                                         : std::nullopt;
  }

 private:
  [[nodiscard]] bool has_no_pipe() const { return files_.are_all(&file_start::is_rereadable); }
  [[nodiscard]] std::string name() const override { return files_.name(); }

  std::shared_ptr<batch_source<row>> start() override {
    return std::make_shared<row_source>(files_, columns_, is_preview_,
                                        std::exchange(warns_, false));
  }

  file_set files_;
  std::vector<std::size_t> columns_;
  bool is_preview_;
  bool warns_;
};

}  // namespace detail

namespace csv {

/// How a file is written, as its reader has found or was told.
struct file_dialect {
  char delimiter = ',';  ///< A tab if `is_aligned`.
  char quote = '"';      ///< It may be `no_quote`.
  bool backslash_escapes = false;
  bool is_aligned = false;
  std::uint64_t first_line = 1;  ///< The line of the header, or with no header, of the first row.

  friend bool operator==(const file_dialect&, const file_dialect&) = default;
};

/// The rows of a file below its header, as a stream. Each has one cell for each column: a short row
/// is filled with empty cells, with a warning, and blank rows are left out. The text is UTF-8, or
/// UTF-16 with a byte order mark. `size_hint()` is an estimate.
///
/// A file is opened anew for each traversal. A pipe can be traversed only once. A traversal takes
/// buffers from the budget for each thread that reads, and more for a long row. A malformed row is
/// a `format_error` that gives the file, the line and the column. Copies of a reader share its
/// files, and must not outlive the context.
class reader : public stream<row> {
 public:
  /// Reads the first 64 KiB now, to find the dialect and the header.
  reader(context& ctx, input_endpoint input, read_options options = {})
      : reader(detail::file_set(ctx, {std::move(input)}, std::move(options))) {}

  /// Reads several files as one table, in this order. Each has its own dialect. Columns are matched
  /// by name, in any order and in any case. If a file lacks a column, its cells are empty, with a
  /// warning. Reads the start of each file now, and keeps about half a kilobyte for each.
  ///
  /// A traversal has few files open at a time. It takes up to a quarter of its share of the budget
  /// to decode compressed files side by side.
  [[nodiscard]] static reader of_files(context& ctx,
                                       const std::vector<std::filesystem::path>& paths,
                                       read_options options = {}) {
    return reader(detail::file_set(ctx, {paths.begin(), paths.end()}, std::move(options)));
  }

  /// The names of the columns, as the header spells them. An empty file has none.
  [[nodiscard]] const std::vector<std::string>& columns() const noexcept {
    return files_.columns();
  }

  /// With several files, `delimiter` and `dialect` describe the first file that is not empty.
  [[nodiscard]] char delimiter() const noexcept { return files_.model().style().delimiter; }

  [[nodiscard]] file_dialect dialect() const noexcept {
    const detail::file_layout& found = files_.model().layout();
    return {found.style.delimiter, found.style.quote, found.style.has_escapes,
            found.style.is_aligned, found.table.line};
  }

  /// The quoting that writes the rows back as they came, in the same delimiter.
  [[nodiscard]] csv::quoting quoting() const {
    csv::quoting least = quoting::none;
    for (std::size_t index = 0; index < files_.size(); ++index) {
      const detail::file_start& file = files_.file(index);
      if (!file.columns()->empty()) {
        least = std::min(least, file.style().delimiter == delimiter() ? file.layout().quoting
                                                                      : quoting::standard);
      }
    }
    return columns().empty() ? quoting::standard : least;
  }

  /// What messages call the file, or the files.
  [[nodiscard]] const std::string& name() const noexcept { return name_; }

  /// One reader for each file. Each has the columns of this reader.
  [[nodiscard]] std::vector<reader> files() const {
    std::vector<reader> all;
    all.reserve(files_.size());
    for (std::size_t index = 0; index < files_.size(); ++index) {
      all.push_back(reader(files_.part(index)));
    }
    return all;
  }

  /// The file and the line for a value of `line_number`, as in "'a.csv', line 7".
  [[nodiscard]] std::string place_of(std::uint64_t number) const { return files_.place_of(number); }

  /// The same rows with only these columns, which count from 0 and may include `line_number`. The
  /// workers drop the others.
  [[nodiscard]] stream<row> select(std::vector<std::size_t> columns) const {
    return open_rows(files_, std::move(columns), false);
  }

  /// For the library's own use: `select` with no warnings, for looking at the rows before a job
  /// reads them. From a pipe it gives only the rows that the constructor has read, so the pipe can
  /// still be traversed afterwards.
  [[nodiscard]] stream<row> preview(std::vector<std::size_t> columns) const {
    return open_rows(files_, std::move(columns), true);
  }

  /// For the library's own use.
  [[nodiscard]] context& ctx() const noexcept { return files_.ctx(); }
  [[nodiscard]] const detail::file_set& internals() const noexcept { return files_; }

 private:
  explicit reader(detail::file_set files)
      : stream(open_rows(files, all_columns(files), false)),
        files_(std::move(files)),
        name_(files_.name()) {}

  static std::vector<std::size_t> all_columns(const detail::file_set& files) {
    std::vector<std::size_t> columns(files.columns().size());
    std::iota(columns.begin(), columns.end(), 0);
    return columns;
  }

  static stream<row> open_rows(const detail::file_set& files, std::vector<std::size_t> columns,
                               bool is_preview) {
    return stream<row>(
        std::make_shared<detail::csv_stream_source>(files, std::move(columns), is_preview));
  }

  detail::file_set files_;
  std::string name_;
};

}  // namespace csv
}  // namespace outcore
