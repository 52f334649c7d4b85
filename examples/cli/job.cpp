// Turns a request into a query plan, runs the plan, and writes the output.
#include "job.hpp"

#include <array>
#include <outcore/query.hpp>
#include <outcore/sort.hpp>
#include <ranges>

#include "description.hpp"
#include "startup_memory.hpp"
#include "tables.hpp"

namespace cli {
namespace {

namespace oc = outcore;
using oc::query::plan;

template <class Argument>
std::vector<Argument> as_list(const std::vector<std::string>& texts) {
  return {texts.begin(), texts.end()};
}

plan filtered(plan rows, const request& asked) {
  for (const std::string& condition : asked.where) {
    rows = rows.where(condition);
  }
  return rows;
}

plan selected(const plan& rows, const request& asked) {
  return asked.select.empty() ? rows : rows.select(as_list<oc::query::term>(asked.select));
}

plan grouped(const plan& rows, const request& asked) {
  const auto keys = as_list<oc::query::key>(asked.keys);
  const auto aggregates = as_list<oc::query::term>(asked.aggregates);
  if (asked.having.empty()) {
    return rows.group(keys, aggregates);
  }

  oc::query::expression having = oc::query::parse(asked.having.front(), rows.columns());
  for (const std::string& text : asked.having | std::views::drop(1)) {
    having = having && oc::query::parse(text, rows.columns());
  }
  return rows.group(keys, aggregates, having);
}

/// The plan that joins the two tables. `left` is the scan of the first. An empty file has no
/// columns to join on, and matches nothing. Returns no plan if the join therefore has no rows.
std::optional<plan> joined(const plan& left, const std::vector<table_input>& tables,
                           const request& asked) {
  using enum oc::join_kind;
  const plan right = tables.back().scans(false).front();
  const bool has_left = !tables.front().is_empty();
  const bool has_right = !tables.back().is_empty();
  if (has_left && has_right) {
    return left.join(right, as_list<oc::query::join_key>(asked.keys),
                     {asked.kind, asked.algorithm, asked.as_of});
  }
  if (has_left && (asked.kind == full_outer || asked.kind == left_outer || asked.kind == anti)) {
    return left;
  }
  return has_right && (asked.kind == full_outer || asked.kind == right_outer) ? std::optional(right)
                                                                              : std::nullopt;
}

/// `others` are the further inputs of a merge.
plan sorted(const plan& rows, std::vector<plan> others, const request& asked) {
  const auto keys = as_list<oc::query::key>(asked.keys);
  if (asked.merges || asked.checks) {
    for (plan& each : others) {
      each = filtered(each, asked);
    }
    return rows.merge(others, keys);
  }
  return asked.per.empty()
             ? rows.sort(keys)
             : rows.top_k_per_group(as_list<oc::query::key>(asked.per), *asked.limit, keys);
}

plan plan_for(const plan& source, const std::vector<plan>& others, const request& asked) {
  const plan rows = filtered(source, asked);
  const auto keys = as_list<oc::query::key>(asked.keys);
  switch (asked.command) {
    case command::sort:
      return selected(sorted(rows, others, asked), asked);
    case command::shuffle:
      return selected(rows.shuffle(asked.seed), asked);
    case command::group:
      return selected(grouped(rows, asked), asked);
    case command::distinct:
      return keys.empty() ? selected(rows, asked).distinct() : selected(rows.distinct(keys), asked);
    default:
      return selected(rows, asked);
  }
}

/// The plan for a job with no input rows. An unknown column is not an error here, because an empty
/// file has no header; the result is just empty. Counting the rows still works.
plan plan_for_nothing(const plan& first, const request& asked) {
  try {
    return plan_for(first.limit(0), {}, asked);
  } catch (const oc::query::unknown_column&) {
    return first.limit(0).select({});
  }
}

/// Opens a table for each of the request's inputs.
std::vector<table_input> open_tables(oc::context& ctx, const request& asked) {
  std::vector<table_input> tables;
  for (input each : asked.inputs) {
    each.options.on_warning = asked.values.on_warning;
    const table_input& added = tables.emplace_back(ctx, each.paths, each.options);
    if (added.csv() != nullptr && added.csv()->columns().empty()) {
      asked.values.on_warning(
          {added.name() + (each.paths.size() == 1 ? " is empty" : " are empty")});
    }
  }
  return tables;
}

plan plan_for(const std::vector<table_input>& tables, const request& asked) {
  std::vector<plan> others = tables.front().scans(asked.merges);
  const plan first = others.front();
  others.erase(others.begin());

  const std::optional<plan> source =
      asked.command == command::join
          ? joined(first, tables, asked)
          : (tables.front().is_empty() ? std::nullopt : std::optional(first));
  const plan result = source ? plan_for(*source, others, asked) : plan_for_nothing(first, asked);
  return asked.limit && asked.per.empty() ? result.limit(*asked.limit) : result;
}

/// Rows are written back as they came, unless the request names a delimiter.
oc::csv::write_options output_style(const std::vector<table_input>& tables, const plan& result,
                                    const request& asked) {
  using oc::csv::quoting;
  std::vector<std::pair<char, quoting>> styles;  // Of the inputs that are not empty.
  for (const table_input& each : tables) {
    if (each.csv() == nullptr) {
      styles.emplace_back(',', quoting::standard);
    } else if (!each.csv()->columns().empty() || (styles.empty() && &each == &tables.back())) {
      styles.emplace_back(each.csv()->delimiter(), each.csv()->quoting());
    }
  }
  oc::csv::write_options style{.delimiter = asked.output_delimiter.value_or(styles.front().first),
                               .spreadsheet_safe = asked.spreadsheet_safe};
  if (!asked.output_delimiter && styles.front().first == styles.back().first) {
    style.quoting = std::min(styles.front().second, styles.back().second);
  }
  // An output of one column has no tabs, so a reader could not tell that its quotes are plain text.
  // Allow quoting in such an output.
  if (result.columns().size() == 1 && !asked.inputs.front().options.quote) {
    style.quoting = std::min(style.quoting, quoting::sparing);
  }
  return style;
}

/// Warns if the name of a CSV output promises something else.
void warn_of_name(const oc::csv::write_options& style, const plan& result, const request& asked) {
  const std::filesystem::path name(asked.output);
  const auto has_extension = [&](std::string_view extension) {
    return oc::detail::format_extension(name) == extension;
  };
  constexpr std::array other_formats{".xlsx", ".xls", ".ods", ".arrow", ".feather", ".orc",
                                     ".avro", ".zip", ".7z",  ".tar",   ".lz4",     ".br"};
  if (std::ranges::any_of(other_formats, has_extension)) {
    asked.values.on_warning({"'" + asked.output + "' is written as CSV, whatever its name says"});
  } else if (has_extension(".tsv") && style.delimiter != '\t' && !asked.output_delimiter &&
             result.columns().size() > 1) {
    asked.values.on_warning(
        {"'" + asked.output +
         "' gets a delimiter that is no tab; for tabs, give --output-delimiter tab"});
  }
}

}  // namespace

void write_text(oc::context& ctx, const std::string& text, const std::string& path) {
  oc::write_lines(ctx, std::array{std::string_view(text).substr(0, text.size() - 1)}, path);
}

std::uint64_t write_rows(oc::context& ctx, const plan& result, const oc::csv::write_options& style,
                         const request& asked) {
  if (const std::optional<std::uint64_t> count =
          write_unless_csv(ctx, asked, result, asked.output)) {
    return *count;
  }
  warn_of_name(style, result, asked);
  const bool suggests_comma = style.delimiter == ';' || asked.values.decimal_mark == ',';
  const oc::stream<oc::row> rows =
      (suggests_comma ? result.with_clear_points() : result).run(ctx, asked.values);
  release_startup_memory();
  return oc::csv::write(ctx,
                        asked.inputs.front().options.has_header ? result.columns().names()
                                                                : std::vector<std::string>(),
                        rows, asked.output, style);
}

oc::stream<std::string> sample_of(oc::context& ctx, const oc::stream<std::string>& lines,
                                  const request& asked) {
  const auto as_row = [](const std::string& line) { return oc::row{line}; };
  const auto as_line = [](const oc::row& cells) { return std::string(cells[0]); };
  const oc::query::plan rows =
      oc::query::scan(ctx, {{"line"}}, std::views::transform(lines, as_row));
  return oc::as_stream(
      ctx, std::views::transform(rows.shuffle(asked.seed).limit(*asked.limit).run(ctx), as_line));
}

std::uint64_t run_job(oc::context& ctx, const request& asked) {
  const std::vector<table_input> tables = open_tables(ctx, asked);
  const plan result = plan_for(tables, asked);
  if (asked.explains) {
    write_text(ctx, to_string(result.explain(ctx, asked.values)), oc::standard_output);
    return 0;
  }
  if (asked.command == command::describe) {
    write_text(ctx, report_on(ctx, tables.front(), result, asked), asked.output);
    return result.columns().size();
  }
  if (asked.checks) {
    oc::for_each_batch(result.select({}).run(ctx, asked.values),
                       [](std::span<const oc::row> /*rows*/) {});
    return 0;
  }

  return write_rows(ctx, result, output_style(tables, result, asked), asked);
}

}  // namespace cli
