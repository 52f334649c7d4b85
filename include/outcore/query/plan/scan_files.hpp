// Plans that start from Parquet files, or from files whose format is not known in advance.
#pragma once

#include <algorithm>
#include <filesystem>
#include <functional>
#include <outcore/query/logical/parquet_scan.hpp>
#include <outcore/query/plan/plan.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace outcore {
namespace detail {

/// The extension in small letters, without that of a compression: ".csv" for orders.CSV.gz.
inline std::string format_extension(const std::filesystem::path& path) {
  std::string extension = path.extension().string();
  std::ranges::transform(extension, extension.begin(), to_lower);
  const bool is_compressed =
      extension == ".gz" || extension == ".zst" || extension == ".xz" || extension == ".bz2";
  return is_compressed ? format_extension(path.stem()) : extension;
}

/// Whether a file is meant to be Parquet, given its first 16 bytes. A file that is called .parquet
/// also counts if it ends within the magic number or starts with binary bytes, so that a damaged
/// start gets the error of the Parquet reader.
inline bool is_parquet(const std::filesystem::path& path, std::string_view start) {
  return starts_as_parquet(start) ||
         (format_extension(path) == ".parquet" &&
          (pq::magic.starts_with(start) || has_control_character(start.substr(0, 16))));
}

}  // namespace detail

namespace query {

/// The rows of Parquet files, with the types of their columns. Only the columns that are used are
/// read, and a `where` skips the row groups whose statistics rule it out.
inline plan scan(const parquet::reader& file) {
  return plan(detail::logical::scan_file(file));
}

/// The rows of Parquet files if the first of `paths` starts as one does, and otherwise of CSV
/// files. A pipe is taken for CSV. Of `options`, only `file_column` and `on_warning` apply to
/// Parquet.
inline plan scan_files(context& ctx, const std::vector<std::filesystem::path>& paths,
                       const csv::read_options& options = {}) {
  if (!paths.empty() && input_endpoint(paths.front()).size(ctx)) {
    std::unique_ptr<file> first =
        detail::decompressed(ctx, input_endpoint(paths.front()).open(ctx));
    if (detail::is_parquet(paths.front(), detail::peek(first, 16))) {
      return scan(parquet::reader::of_files(ctx, paths, {options.file_column, options.on_warning}));
    }
  }
  return scan(csv::reader::of_files(ctx, paths, options));
}

/// A function that takes the place of `scan_files`, for a program that knows more formats.
using file_scanner = std::function<plan(context&, const std::vector<std::filesystem::path>&,
                                        const csv::read_options&)>;

}  // namespace query
}  // namespace outcore
