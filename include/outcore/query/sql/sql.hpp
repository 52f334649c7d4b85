// SQL queries over files, stored tables and plans. docs/sql.md describes the language.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <optional>
#include <outcore/query/optimize/optimize.hpp>
#include <outcore/query/sql/query_binder.hpp>
#include <outcore/query/sql/statement_parser.hpp>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore {
namespace detail::sql {

/// Counts the memory that a statement takes by its text and its values, for as long as it is kept.
inline execution_ptr count_statement(context& ctx, std::string_view text) {
  // The text, a list of literals, and room for that list to grow.
  constexpr std::size_t copies = 3;
  auto memory = std::make_shared<execution>(ctx, query::run_options{});
  memory->count_bookkeeping(copies * std::min(text.size(), query::longest_sql));
  return memory;
}

/// The memory of the nodes' lists of columns. Each join lists the columns of all tables below it,
/// so this grows with the square of the number of tables.
inline std::size_t column_memory(const node_ptr& root) {
  std::size_t bytes = 0;
  std::set<const logical::node*> seen;
  for (std::vector open{root.get()}; !open.empty();) {
    const logical::node* const next = open.back();
    open.pop_back();
    if (seen.insert(next).second) {
      bytes += next->columns.size() * sizeof(traced_column);
      std::ranges::transform(next->inputs, std::back_inserter(open),
                             [](const node_ptr& input) { return input.get(); });
      if (const auto* const use = next->as<logical::shared>()) {
        open.push_back(use->source.get());
      }
    }
  }
  return bytes;
}

/// Optimises `bound`, and counts the memory of the result in `memory`.
inline node_ptr optimized(const node_ptr& bound, const query::run_options& values,
                          execution& memory) {
  // The bound plan and the rewritten ones are all alive while the joins are put in order.
  constexpr std::size_t copies = 3;
  // Running the joins takes up to about eight times the lists, so a budget error asks for that.
  constexpr std::size_t copies_to_run = 8;
  const std::size_t lists = column_memory(bound);
  node_ptr result;
  {
    execution while_planning(memory.ctx(), {});
    while_planning.count_leaving_room(copies * lists, copies_to_run * lists);
    result = logical::optimizer(memory.ctx(), values).optimize(bound);
  }
  memory.count_bookkeeping(column_memory(result));
  return result;
}

/// Binds and optimises the query of a statement that starts at `offset`.
inline query::plan plan_for(context& ctx, const statement& read, const query::sql_options& options,
                            std::size_t offset, execution_ptr memory) {
  try {
    const node_ptr rows = optimized(query_binder(ctx, options, read.notes).bind(*read.query, {}),
                                    options.values, *memory);
    using counted_plan = std::pair<node_ptr, execution_ptr>;
    const auto both = std::make_shared<const counted_plan>(rows, std::move(memory));
    return query::plan(node_ptr(both, both->first.get())).with_functions(options.functions);
  } catch (const query::statement_error&) {
    throw;
  } catch (const usage_error& mistake) {
    fail_at(offset, mistake.what());
  }
}

}  // namespace detail::sql

namespace query {

/// The plan of one query, such as "select city, sum(amount) from 'orders.csv' group by city". It is
/// a plan like any other, which can be explained, run, stored, or given more steps.
///
/// This opens the files that the query names, and reads a sample of each if there is a join. A
/// mistake in the text, or a part of SQL that is not supported, is a `statement_error`. The plan
/// does not refer to `text` or `options`, and must not outlive the context.
inline plan sql(context& ctx, std::string_view text, const sql_options& options = {}) {
  using detail::sql::statement;
  const detail::token_stream first = detail::sql::start_of_statement(text, 0);
  detail::execution_ptr memory = detail::sql::count_statement(ctx, text);
  std::size_t end = 0;
  const statement read = detail::sql::parse_statement(first, *memory, end);
  if (read.does != statement::action::query || read.shows != statement::report::none) {
    detail::sql::fail_at(first.next().offset,
                         "query::sql takes a query; query::sql_script runs other statements");
  }
  if (const detail::token after = detail::sql::start_of_statement(text, end).next();
      after.kind != detail::token_kind::end) {
    detail::sql::fail_at(after.offset,
                         "query::sql takes one query; query::sql_script runs several");
  }
  return detail::sql::plan_for(ctx, read, options, first.next().offset, std::move(memory));
}

/// The names of the tables that a query with these options can name, in order. It lists the
/// directory, and opens no file.
inline std::vector<std::string> sql_tables(const sql_options& options) {
  return detail::sql::table_names(options);
}

/// What one statement of a script has given.
struct sql_result {
  std::optional<plan> rows{};           ///< For a query. It has not been run.
  std::optional<plan_report> report{};  ///< For EXPLAIN and EXPLAIN ANALYZE.
  std::string remark{};                 ///< For any other statement, such as "t: 5 rows stored".
};

/// Runs statements that are separated by semicolons, one at a time: queries, CREATE TABLE AS, DROP
/// TABLE, EXPLAIN and EXPLAIN ANALYZE. It must not outlive the context.
class sql_script {
 public:
  sql_script(context& ctx, std::string text, sql_options options = {})
      : ctx_(&ctx), text_(std::move(text)), options_(std::move(options)) {}

  /// Whether no statement is left. Throws `statement_error` if the next one starts with a mistake.
  [[nodiscard]] bool at_end() const {
    return detail::sql::start_of_statement(text_, next_).next().kind == detail::token_kind::end;
  }

  /// Carries out the next statement, or plans it if it is a query. Run that plan before the next
  /// call, which may replace its tables. A mistake is a `statement_error` with an offset in the
  /// whole text. After any exception, the tables are as they were, and the script is at its end.
  sql_result run_next() {
    const std::size_t from = std::exchange(next_, text_.size());
    const detail::token_stream first = detail::sql::start_of_statement(text_, from);
    detail::execution_ptr memory = detail::sql::count_statement(*ctx_, text_);
    std::size_t end = 0;
    const statement read = detail::sql::parse_statement(first, *memory, end);
    const auto make_plan = [&] {
      return detail::sql::plan_for(*ctx_, read, options_, first.next().offset, std::move(memory));
    };
    sql_result result = read.does == statement::action::query ? run_query(read, make_plan())
                                                              : run_change(read, make_plan);
    next_ = end;
    return result;
  }

 private:
  using statement = detail::sql::statement;

  [[nodiscard]] sql_result run_query(const statement& read, const plan& rows) const {
    if (read.shows == statement::report::none) {
      return {rows};
    }
    return {.report = read.shows == statement::report::analyze
                          ? rows.analyze(*ctx_, options_.values)
                          : rows.explain(*ctx_, options_.values)};
  }

  template <class MakePlan>
  [[nodiscard]] sql_result run_change(const statement& read, const MakePlan& make_plan) const {
    using enum statement::action;
    const auto& [name, offset] = read.table;
    if (!options_.database) {
      detail::sql::fail_at(offset, "there is no database to keep this table in");
    }
    const database& tables = *options_.database;
    const std::optional<std::string> stored = detail::sql::matching_name(tables.names(), name);
    if (stored ? read.does == create : read.does == drop) {
      detail::sql::fail_at(offset, stored ? "there is a table " + detail::shown(*stored) +
                                                " already; write CREATE OR REPLACE TABLE"
                                          : "the database has no table " + detail::shown(name));
    }
    if (stored ? read.does == create_if_missing : read.does == drop_if_there) {
      return {.remark = name + ": nothing to do"};
    }
    if (read.does >= drop) {
      tables.drop(stored.value_or(name));
      return {.remark = name + ": dropped"};
    }

    const plan rows = make_plan();
    const change creation = detail::sql::at_offset(
        offset, [&] { return tables.create(stored.value_or(read.table.text), rows); });
    if (read.shows != statement::report::none) {
      return {.report = read.shows == statement::report::analyze
                            ? creation.analyze(options_.values)
                            : creation.explain(options_.values)};
    }
    const std::uint64_t count = creation.apply(options_.values);
    return {.remark =
                detail::message({name, ": ", count, count == 1 ? " row" : " rows", " stored"})};
  }

  context* ctx_;
  std::string text_;
  sql_options options_;
  std::size_t next_ = 0;  // Where the next statement is looked for.
};

}  // namespace query
}  // namespace outcore
