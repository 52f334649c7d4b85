// Turns a request into a query plan, runs the plan, and writes the output.
#include "job.hpp"

#include <outcore/query.hpp>
#include <ranges>

#include "patterns.hpp"

namespace cli {
namespace {

namespace oc = outcore;
using oc::query::plan;

template <class Argument>
std::vector<Argument> as_list(const std::vector<std::string>& texts) {
  return {texts.begin(), texts.end()};
}

plan scan_file(const oc::csv::reader& file) {
  return oc::query::scan(file).with_functions(pattern_functions());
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

bool is_empty(const plan& file) {
  return file.columns().size() == 0;
}

/// The plan for the join. An empty file has no columns to join on, and matches nothing. Returns no
/// plan if an empty file means that the join has no rows.
std::optional<plan> joined(const plan& left, const plan& right, const request& asked) {
  using enum oc::join_kind;
  if (!is_empty(left) && !is_empty(right)) {
    return left.join(right, as_list<oc::query::join_key>(asked.keys),
                     {asked.kind, asked.algorithm, asked.as_of});
  }
  const bool is_kept =
      asked.kind == full_outer ||
      (is_empty(left) ? asked.kind == right_outer : asked.kind == left_outer || asked.kind == anti);
  return is_kept ? std::optional(is_empty(left) ? right : left) : std::nullopt;
}

plan plan_for(const plan& source, const request& asked) {
  const plan rows = filtered(source, asked);
  const auto keys = as_list<oc::query::key>(asked.keys);
  switch (asked.command) {
    case command::sort:
      return selected(rows.sort(keys), asked);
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
    return plan_for(first.limit(0), asked);
  } catch (const oc::query::unknown_column&) {
    return first.limit(0).select({});
  }
}

}  // namespace

std::uint64_t run_job(oc::context& ctx, const request& asked) {
  std::vector<oc::csv::reader> files;
  for (input each : asked.inputs) {
    each.options.on_warning = asked.values.on_warning;
    if (files.emplace_back(ctx, each.path, each.options).columns().empty()) {
      asked.values.on_warning({files.back().name() + " is empty"});
    }
  }

  std::optional<plan> source = scan_file(files.front());
  if (asked.command == command::join) {
    source = joined(*source, scan_file(files.back()), asked);
  }
  plan result = source && !is_empty(*source) ? plan_for(*source, asked)
                                             : plan_for_nothing(scan_file(files.front()), asked);
  if (asked.limit) {
    result = result.limit(*asked.limit);
  }

  if (asked.explains) {
    const std::string text = to_string(result.explain(ctx, asked.values));
    const auto output = ctx.files().create_output(oc::standard_output, {});
    output->write(0, std::as_bytes(std::span(text)));
    output->commit();
    return 0;
  }
  const oc::csv::reader& model = files.front().columns().empty() ? files.back() : files.front();
  return oc::csv::write(
      ctx,
      asked.inputs.front().options.has_header ? result.columns().names()
                                              : std::vector<std::string>(),
      result.run(ctx, asked.values), asked.output,
      {.delimiter = model.delimiter(), .spreadsheet_safe = asked.spreadsheet_safe});
}

}  // namespace cli
