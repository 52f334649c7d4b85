// Short ways to run SQL on some files, and to look at its result, its plan or its error.
#pragma once

#include "support/query_checks.hpp"

namespace test {

struct sql_files : query_files {
  using query_files::query_files;

  query::sql_options options{.directory = directory / "", .values = {.on_warning = listener()}};

  void add(const std::string& table, std::string_view content) {
    write_file(directory / (table + ".csv").c_str(), content);
  }

  void add(const std::string& table, const text_row& header, const text_table& rows) {
    add(table, as_csv(ctx, header, rows));
  }

  query::plan plan(std::string_view text) { return query::sql(ctx, text, options); }

  /// The result, with commas between cells and spaces between rows.
  std::string rows(std::string_view text) {
    std::string all;
    const char* separator = "";
    for (const text_row& each : run(plan(text))) {
      for (const std::string& cell : each) {
        all.append(std::exchange(separator, ",")).append(cell);
      }
      separator = " ";
    }
    return all;
  }

  /// The steps of the plan whose descriptions contain `part`.
  static std::vector<query::plan_step> steps_with(const query::plan_report& report,
                                                  std::string_view part) {
    std::vector<query::plan_step> found = report.steps;
    std::erase_if(found,
                  [&](const query::plan_step& step) { return !contains(step.description, part); });
    return found;
  }

  /// The message of the refusal, and after an @ the text from its caret on.
  std::string refusal(std::string_view text) {
    try {
      query::sql_script(ctx, std::string(text), options).run_next();
    } catch (const query::statement_error& mistake) {
      return mistake.what() + ('@' + std::string(text.substr(mistake.offset(), 20)));
    }
    return "it was not refused";
  }
};

}  // namespace test
