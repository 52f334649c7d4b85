// Runs statements, one line at a time, on the tables of a database.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <outcore/csv/writer.hpp>
#include <outcore/query/plan/write_parquet.hpp>
#include <outcore/query/script/change_reader.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::query {

/// An interpreter has no state but the tables. It must be given the database's context, and must
/// not outlive that context.
class interpreter {
 public:
  /// The rows that PRINT shows.
  static constexpr std::size_t printed_rows = 20;

  interpreter(context& ctx, database tables, script_options options = {})
      : ctx_(&ctx), tables_(std::move(tables)), options_(std::move(options)) {}

  /// Runs one line, which may be blank or a comment. A mistake in it is a `statement_error`. After
  /// any exception, the tables are as they were. For a statement that prints nothing, it returns a
  /// remark for a prompt to show, such as "r: 5 rows stored".
  std::string run(std::string_view line) {
    try {
      detail::statement_reader in(line, tables_);
      return run(in);
    } catch (const syntax_error& mistake) {
      detail::fail<statement_error>("expected " + mistake.expected(), mistake.offset());
    }
  }

 private:
  std::string run(detail::statement_reader& in) {
    const bool explains =
        !detail::change_reader::is_at_assignment(in.tokens()) && in.accept("explain");
    const bool analyzes = explains && !detail::change_reader::is_at_assignment(in.tokens()) &&
                          (in.accept("analyze") || in.accept("analyse"));

    if (const auto statement = detail::change_reader(*ctx_, in, tables_, options_).read()) {
      const change& plan = statement->plan;
      return explains ? show(to_string(analyzes ? plan.analyze(options_.values)
                                                : plan.explain(options_.values)))
                      : remark(statement->table, plan.apply(options_.values), statement->verb);
    }
    if (const std::optional<plan> rows = detail::query_reader(in).read()) {
      return explains ? show(to_string(analyzes ? rows->analyze(*ctx_, options_.values)
                                                : rows->explain(*ctx_, options_.values)))
                      : print(*rows, std::nullopt);
    }
    if (explains) {
      in.tokens().fail_expecting("a query, LOAD, SORT, INSERT or DELETE");
    }
    return run_command(in);
  }

  /// The statements that have no plan.
  std::string run_command(detail::statement_reader& in) {
    if (in.accept("print")) {
      const std::string table = take_last_table(in);
      return print(tables_.scan(table).limit(printed_rows), tables_.summary(table).rows);
    }
    if (in.accept("clear")) {
      const std::string table = take_last_table(in);
      tables_.drop(table);
      return table + ": cleared";
    }
    if (in.accept("list")) {
      in.expect("TABLES");
      in.expect_end();
      return list_tables();
    }
    if (in.accept("index")) {
      return run_index(in);
    }
    if (in.accept("export")) {
      return run_export(in);
    }
    if (in.tokens().next().kind != detail::token_kind::end && !in.tokens().is_at(";")) {
      in.tokens().fail_expecting(
          "LOAD, SORT, INDEX, INSERT, DELETE, PRINT, EXPORT, LIST, CLEAR, EXPLAIN, or a name, <- "
          "and " +
          std::string(detail::query_reader::first_words));
    }
    in.expect_end();
    return "";
  }

  static std::string take_last_table(detail::statement_reader& in) {
    std::string table = in.take_table();
    in.expect_end();
    return table;
  }

  std::string run_index(detail::statement_reader& in) {
    in.expect("ON");
    const auto column = in.take_name_of("a column");
    in.expect("FROM");
    const std::string table = take_last_table(in);
    in.check(column, [&] { return tables_.summary(table).columns.index_of(column.content); });
    tables_.create_index(table, column.content);
    return remark(table, tables_.summary(table).rows, "indexed");
  }

  std::string run_export(detail::statement_reader& in) {
    const std::string table = in.take_table();
    const std::filesystem::path path = detail::take_file(in, "TO", table, options_);
    std::optional<std::uint64_t> count =
        options_.exporter ? options_.exporter(tables_.scan(table), path) : std::nullopt;
    if (!count) {
      count = detail::format_extension(path) == ".parquet"
                  ? write_parquet(*ctx_, tables_.scan(table), path, {}, options_.values)
                  : write_csv(table, path == standard_output ? options_.output : path);
    }
    return path == standard_output ? "" : remark(table, *count, "written to " + path.string());
  }

  std::uint64_t write_csv(const std::string& table, const output_endpoint& output) {
    const char delimiter = options_.output_delimiter.value_or(tables_.summary(table).delimiter);
    const bool suggests_comma = delimiter == ';' || options_.values.decimal_mark == ',';
    const plan rows =
        suggests_comma ? tables_.scan(table).with_clear_points() : tables_.scan(table);
    return csv::write(
        *ctx_, options_.reading.has_header ? rows.columns().names() : std::vector<std::string>(),
        rows.run(*ctx_), output,
        {.delimiter = delimiter, .spreadsheet_safe = options_.spreadsheet_safe});
  }

  /// Prints the first rows, and the number of all rows. If `count` is not given, this reads all
  /// rows to count them.
  std::string print(const plan& rows, std::optional<std::uint64_t> count) {
    detail::text_table table(rows.columns().names(), longest_printed);
    std::uint64_t seen = 0;
    for (const row& cells : rows.run(*ctx_, options_.values)) {
      if (++seen <= printed_rows) {
        table.add(cells);
      }
    }
    seen = count.value_or(seen);
    return show(
        table.text() + counted(seen) +
        (seen > printed_rows ? ", the first " + std::to_string(printed_rows) + " shown" : "") +
        '\n');
  }

  std::string list_tables() {
    detail::text_table table({"table", "rows", "pages", "indexes", "columns"},
                             query::longest_table_name);
    for (const std::string& name : tables_.names()) {
      const table_summary found = tables_.summary(name);
      const auto name_of = [&](std::size_t column) { return found.columns[column].name; };
      table.add(std::vector{name, std::to_string(found.rows), std::to_string(found.pages),
                            detail::listed(found.indexed_columns, name_of),
                            detail::listed(found.columns.names(), std::identity{})});
    }
    return show(table.text());
  }

  /// Writes `text` to the output, and returns an empty remark.
  std::string show(const std::string& text) {
    ctx_->report({phase::writing, text.size(), text.size()});
    const std::unique_ptr<file> output = options_.output.create(*ctx_);
    output->write(0, std::as_bytes(std::span(text)));
    output->commit();
    return "";
  }

  static std::string counted(std::uint64_t rows) {
    return std::to_string(rows) + (rows == 1 ? " row" : " rows");
  }

  static std::string remark(const std::string& table, std::uint64_t rows, const std::string& verb) {
    return table + ": " + counted(rows) + ' ' + verb;
  }

  static constexpr std::size_t longest_printed = 100;  // Bytes of a cell.

  context* ctx_;
  database tables_;
  script_options options_;
};

}  // namespace outcore::query
