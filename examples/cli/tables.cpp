// The bodies of tables.hpp.
#include "tables.hpp"

#include <unistd.h>

#include "patterns.hpp"
#include "startup_memory.hpp"
#include "text_files.hpp"

namespace cli {
namespace {

namespace oc = outcore;

/// The format of a file that starts with these bytes. The tests for JSON ignore white space,
/// control characters and bytes beyond ASCII, and so also a byte order mark and the zero bytes of
/// UTF-16.
file_format format_of(const std::filesystem::path& path, std::string start,
                      const oc::csv::read_options& options) {
  if (oc::detail::is_parquet(path, start)) {
    return file_format::parquet;
  }
  const bool has_json_name = output_format({}, path) == file_format::json_lines;
  if (has_json_name && !options.delimiter && start.find("\n{\"") != std::string::npos &&
      !start.starts_with('[')) {
    return file_format::json_lines;  // If the first line is something else, that is a bad line.
  }
  std::erase_if(start, [](unsigned char byte) { return byte <= ' ' || byte >= 0x80; });
  if (options.delimiter) {
    return file_format::csv;
  }
  if (start.starts_with("[{\"")) {
    throw oc::format_error(
        (path == oc::standard_input ? "standard input" : '\'' + path.string() + '\'') +
        " is one JSON array, and not JSON Lines; jq -c '.[]' puts each of its objects on a line");
  }
  return start.starts_with("{\"") || start.starts_with("{}") ||
                 (has_json_name && start.starts_with('{'))
             ? file_format::json_lines
             : file_format::csv;
}

/// Throws if JSON Lines follow a file of CSV. To open no more files than needed, it looks only at
/// those that are named as JSON Lines are.
void refuse_json_among_csv(oc::context& ctx, const std::vector<std::filesystem::path>& paths,
                           const oc::csv::read_options& options) {
  auto& files = dynamic_cast<text_files&>(ctx.files());
  for (std::size_t index = 1; index < paths.size(); ++index) {
    const std::filesystem::path& path = paths[index];
    if (output_format({}, path) == file_format::json_lines &&
        format_of(path, files.start_of(path), options) == file_format::json_lines) {
      throw oc::format_error('\'' + path.string() +
                             "' is JSON Lines, and cannot be read together with CSV");
    }
  }
}

std::variant<oc::csv::reader, oc::parquet::reader, json_table> open_files(
    oc::context& ctx, const std::vector<std::filesystem::path>& paths,
    const oc::csv::read_options& options) {
  for (const std::filesystem::path& path : paths) {
    const std::string start = dynamic_cast<text_files&>(ctx.files()).start_of(path);
    const file_format format = format_of(path, start, options);
    if (format != file_format::csv && options.skip_lines.value_or(0) > 0 && options.on_warning) {
      options.on_warning({"--skip is for CSV, so no row of '" + path.string() + "' is skipped"});
    }
    if (format == file_format::parquet) {
      return oc::parquet::reader::of_files(ctx, paths, {options.file_column, options.on_warning});
    }
    if (format == file_format::json_lines) {
      return read_json_lines(ctx, paths, options);
    }
    if (start.find_first_not_of(" \t\r\n") != std::string::npos) {
      break;
    }
  }
  refuse_json_among_csv(ctx, paths, options);
  return oc::csv::reader::of_files(ctx, paths, options);
}

/// The plan that scans the files of `table` from `first` up to `last`. Its columns tell the empty
/// string from null. They also keep their JSON types, so that an output can write strings as
/// strings.
oc::query::plan scan_json(oc::context& ctx, const json_table& table, std::size_t first,
                          std::size_t last) {
  namespace logical = oc::detail::logical;
  logical::check_width(ctx, table.columns.size());
  const auto select = std::bind_front(table.select, first, last);
  oc::detail::table_origin origin{&ctx, table.name, 0, ',', true, select};
  origin.locate = table.locate;
  origin.has_points = table.is_numeric;
  oc::query::schema columns;
  for (const auto& [name, type] : table.columns) {
    columns.internals().push_back({{name, table.types[columns.size()]}});
    origin.types.push_back(type);
  }
  columns = oc::detail::traced(std::move(columns), origin);
  for (oc::detail::traced_column& column : columns.internals()) {
    column.computed_type = oc::detail::data_type_of(column.type);
  }
  return oc::query::plan(logical::make({std::move(columns), {}, logical::scan{origin, select}}));
}

}  // namespace

const std::vector<oc::query::user_function>& command_functions() {
  static const std::vector<oc::query::user_function> all = [] {
    std::vector<oc::query::user_function> functions = pattern_functions();
    functions.push_back(json_extract_function());
    return functions;
  }();
  return all;
}

table_input::table_input(oc::context& ctx, const std::vector<std::filesystem::path>& paths,
                         const oc::csv::read_options& options)
    : ctx_(&ctx), count_(paths.size()), files_(open_files(ctx, paths, options)) {}

std::string table_input::name() const {
  return csv() != nullptr
             ? csv()->name()
             : (parquet() != nullptr ? parquet()->name() : std::get<json_table>(files_).name);
}

bool table_input::is_empty() const {
  return csv() != nullptr ? csv()->columns().empty()
                          : parquet() != nullptr && parquet()->columns().empty();
}

std::vector<oc::query::plan> table_input::scans(bool is_apart) const {
  std::vector<oc::query::plan> plans;
  const auto add_all = [&](const auto& reader) {
    for (const auto& part : is_apart ? reader.files() : std::vector{reader}) {
      plans.push_back(oc::query::scan(part));
    }
  };
  if (const auto* const lines = std::get_if<json_table>(&files_)) {
    const std::size_t step = is_apart ? 1 : count_;
    for (std::size_t first = 0; first < count_; first += step) {
      plans.push_back(scan_json(*ctx_, *lines, first, first + step));
    }
  } else {
    csv() != nullptr ? add_all(*csv()) : add_all(*parquet());
  }
  for (oc::query::plan& each : plans) {
    each = each.with_functions(command_functions());
  }
  return plans;
}

oc::query::plan scan_table(oc::context& ctx, const std::vector<std::filesystem::path>& paths,
                           const oc::csv::read_options& options) {
  return table_input(ctx, paths, options).scans(false).front();
}

file_format output_format(const request& asked, const std::filesystem::path& path) {
  const std::string extension = oc::detail::format_extension(path);
  const bool is_json = extension == ".jsonl" || extension == ".ndjson" || extension == ".json";
  return asked.output_format.value_or(extension == ".parquet"
                                          ? file_format::parquet
                                          : (is_json ? file_format::json_lines : file_format::csv));
}

std::optional<std::uint64_t> write_unless_csv(oc::context& ctx, const request& asked,
                                              const oc::query::plan& result,
                                              const std::filesystem::path& path) {
  const file_format format = output_format(asked, path);
  if (format == file_format::csv) {
    return std::nullopt;
  }
  release_startup_memory();
  if (format == file_format::parquet) {
    if (path == oc::standard_output && ::isatty(STDOUT_FILENO) != 0) {
      throw oc::usage_error("Parquet is not for a terminal: name a file with -o");
    }
    return oc::query::write_parquet(ctx, result, path, {.compression = asked.parquet_compression},
                                    asked.values);
  }
  std::vector<bool> may_be_grouped;
  for (const oc::detail::traced_column& column : result.columns().internals()) {
    may_be_grouped.push_back(oc::detail::may_be_grouped(column, asked.values));
  }
  return write_json_lines(ctx, oc::query::parquet_columns(result, asked.values.on_warning),
                          may_be_grouped, asked.values.null_markers,
                          oc::detail::run_exactly(ctx, result, asked.values), path.string());
}

}  // namespace cli
