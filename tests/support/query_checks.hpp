// Short ways to run a plan on some text, and to look at its result.
#pragma once

#include <outcore/query.hpp>

#include "support/csv_checks.hpp"

namespace test {

namespace query = oc::query;

struct query_files : csv_files {
  using csv_files::csv_files;

  query::plan scan(std::string_view content) { return query::scan(open(content)); }

  /// A file whose only column is x.
  query::plan column(const text_row& cells) {
    std::string content = "sep=\t\nx\n";
    for (const std::string& cell : cells) {
      content += '"' + cell + "\"\n";
    }
    return scan(content);
  }

  text_table run(const query::plan& plan, query::run_options options = {}) {
    options.on_warning = listener();
    return cells_of(plan.run(ctx, std::move(options)));
  }

  /// All cells of the result, row after row.
  text_row cells(const query::plan& plan, query::run_options options = {}) {
    text_row all;
    for (const text_row& each : run(plan, std::move(options))) {
      all.insert(all.end(), each.begin(), each.end());
    }
    return all;
  }

  /// Whether sorting the reverse of `wanted` by `key` gives `wanted`.
  bool sorts(const text_row& wanted, const char* key = "x", query::run_options options = {}) {
    return cells(column({wanted.rbegin(), wanted.rend()}).sort({key}), std::move(options)) ==
           wanted;
  }

  std::string sum(const text_row& values, query::run_options options = {}) {
    return cells(column(values).group({}, {"sum(x)"}), std::move(options)).at(0);
  }
};

}  // namespace test
