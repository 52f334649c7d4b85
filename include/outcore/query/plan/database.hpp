// A catalog of stored tables and their indexes, which plans read and change.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <outcore/query/plan/plan.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::query {

/// A plan that changes one table. Nothing happens until `apply` or `analyze`, and each call of
/// those makes the change again. It must not outlive the context.
class [[nodiscard]] change {
 public:
  /// Makes the change and commits it. Returns the number of rows that were written, inserted or
  /// deleted. If this throws, the database is unchanged and can still be used.
  std::uint64_t apply(run_options options = {}) const {  // NOLINT(modernize-use-nodiscard)
    std::uint64_t count = 0;
    const stream<row> tally = plan_.run(*ctx_, std::move(options));
    for_each_batch(tally, [&](std::span<const row> batch) { count += batch.size(); });
    return count;
  }

  /// `explain` and `analyze` work as those of a `plan` do.
  [[nodiscard]] plan_report explain(const run_options& options = {}) const {
    return plan_.explain(*ctx_, options);
  }

  [[nodiscard]] plan_report analyze(run_options options = {}) const {
    return plan_.analyze(*ctx_, std::move(options));
  }

  /// For the library's own use.
  change(const detail::table_change& what, const plan& input)
      : ctx_(&what.tables->ctx()), plan_(detail::logical::make({{}, {input.internals()}, what})) {
    what.tables->check_can_change(what.name);
  }

 private:
  context* ctx_;
  plan plan_;
};

/// A description of a table at the time of the call of `database::summary`.
struct table_summary {
  schema columns;
  std::vector<std::size_t> indexed_columns;
  std::uint64_t rows = 0;
  std::uint64_t pages = 0;  ///< Without those of indexes, and of rows that take over half a page.
  char delimiter = ',';     ///< The delimiter of the file that the table's first column came from.
};

/// A handle on a set of tables. Each table is a heap file in one `store`, and each index is a B+
/// tree. A table keeps its rows in the order of insertion. Copies of the handle, and its plans and
/// streams, share the file and its lock. Only one thread may use them at a time, and they must not
/// outlive the context.
///
/// The buffer pool takes a sixteenth of the budget, from two pages up to 16 MiB. Names of tables
/// are case-sensitive, and a name that no table has throws `unknown_table`.
class database {
 public:
  /// Creates a database in a nameless temporary file. A change that fails is rolled back, as it is
  /// in a named file.
  explicit database(context& ctx, const database_options& options = {})
      : tables_(std::make_shared<detail::table_catalog>(ctx, std::nullopt, options)) {}

  /// Opens and locks a file as a `store` does. A change that has been applied survives a crash.
  database(context& ctx, const std::filesystem::path& path, const database_options& options = {})
      : tables_(std::make_shared<detail::table_catalog>(ctx, path, options)) {}

  /// A handle on the same tables, whose plans and changes can call `functions` by name. An
  /// `interpreter` that is given this handle knows them too.
  [[nodiscard]] database with_functions(const std::vector<user_function>& functions) const {
    database extended = *this;
    extended.functions_.insert(extended.functions_.end(), functions.begin(), functions.end());
    return extended;
  }

  /// The names of the tables, in order.
  [[nodiscard]] std::vector<std::string> names() const { return tables_->names(); }

  [[nodiscard]] bool contains(const std::string& name) const {
    return tables_->find(name) != nullptr;
  }

  [[nodiscard]] table_summary summary(const std::string& name) const {
    const detail::table_ptr table = tables_->get(name);
    table_summary result{table->schema(),
                         {},
                         table->statistics.rows,
                         tables_->rows_of(*table).pages(),
                         table->delimiter};
    for (const detail::stored_index& index : table->indexes) {
      result.indexed_columns.push_back(index.column);
    }
    return result;
  }

  /// The rows of a table, as it is when the plan runs. A `where` on them uses an index if that is
  /// estimated to read less. Reading on after the table has changed is a `usage_error`.
  ///
  /// Indexes in an older format are first built anew, once, unless the database is read-only.
  [[nodiscard]] plan scan(const std::string& name) const {
    if (const detail::table_ptr table = tables_->get(name);
        table->has_outdated_indexes() && tables_->can_change()) {
      tables_->change(name, [&] { return detail::table_writer(tables_, *table).finish(); });
    }
    return plan(detail::logical::scan_table(tables_, name)).with_functions(functions_);
  }

  /// Stores `rows` as a table with no indexes. It replaces any table called `name`, even if `rows`
  /// reads that table.
  change create(const std::string& name, const plan& rows) const {
    return {{tables_, name, detail::change_kind::create, rows.columns()}, rows};
  }

  /// Puts a table in the order of `plan::sort`, and builds its indexes anew.
  change sort(const std::string& name, const std::vector<key>& keys) const {
    const plan rows = scan(name);
    return {{tables_, name, detail::change_kind::reorder, rows.columns()}, rows.sort(keys)};
  }

  /// Appends `rows`, which must have as many columns as the table. Each row costs a search of every
  /// index. Text for a column of computed numbers is a `format_error`.
  change insert(const std::string& name, const plan& rows) const {
    schema columns = tables_->get(name)->schema();
    if (rows.columns().size() != columns.size()) {
      detail::fail<usage_error>({detail::table_subject(name), " has ", columns.size(),
                                 " columns, but the rows have ", rows.columns().size()});
    }
    return {{tables_, name, detail::change_kind::insert, std::move(columns)}, rows};
  }

  /// Deletes the rows for which `test` is true, or all rows if there is no `test`. Once more than
  /// half of a table's rows are deleted, the table is rewritten, which frees their space.
  change erase(const std::string& name, const std::optional<condition>& test = {}) const {
    const plan rows = scan(name);
    return {{tables_, name, detail::change_kind::erase, rows.columns()},
            test ? rows.where(*test) : rows};
  }

  /// Builds an index for =, <, <=, >, >= and `is null` on a column, unless there is one, and
  /// commits. It costs a scan and a sort.
  void create_index(const std::string& name, const std::string& column) const {
    const detail::table_ptr table = tables_->get(name);
    if (const std::size_t index = table->schema().index_of(column); !table->has_index(index)) {
      tables_->change(name, [&] {
        detail::table_writer writer(tables_, *table);
        writer.add_index(index);
        return writer.finish();
      });
    }
  }

  /// Removes a table with its indexes, and commits. Later tables reuse its pages.
  void drop(const std::string& name) const {
    static_cast<void>(tables_->get(name));
    tables_->change(name, [] { return std::nullopt; });
  }

 private:
  detail::catalog_ptr tables_;
  std::vector<user_function> functions_;
};

}  // namespace outcore::query
