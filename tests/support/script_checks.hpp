// A database with an interpreter, and short ways to fill and to read its tables.
#pragma once

#include <optional>
#include <sstream>

#include "support/query_checks.hpp"

namespace test {

inline const oc::context_options ten_buffers{.memory = 10 * 8_KiB, .page_size = 8_KiB};

struct workbench {
  scratch_directory directory;
  oc::context ctx;
  std::optional<query::database> tables;
  query::run_options values;

  explicit workbench(oc::context_options options = {.memory = 8_MiB, .threads = 2})
      : ctx(std::move(options)), tables(ctx) {}

  /// Closes the database, and opens the one in the file tables.db.
  void reopen() {
    tables.reset();
    tables.emplace(ctx, directory / "tables.db");
  }

  /// Runs one statement, and returns what it prints.
  std::string run(const std::string& line) {
    CAPTURE(line);
    std::ostringstream output;
    query::interpreter(ctx, *tables,
                       {.directory = directory / "", .output = output, .values = values})
        .run(line);
    return output.str();
  }

  void load(const std::string& name, const text_row& header, const text_table& table) {
    write_file(directory / (name + ".csv").c_str(), as_csv(ctx, header, table));
    run("LOAD " + name);
  }

  text_table rows(const query::plan& plan) { return cells_of(plan.run(ctx, values)); }
  text_table rows(const std::string& name) { return rows(tables->scan(name)); }
  std::uint64_t count(const std::string& name) { return tables->summary(name).rows; }
};

/// A row has a unique id, a reference to one of `references` ids, a salary, and 20 to 59 letters.
inline text_table uniform_rows(std::size_t count, std::size_t references, std::uint64_t seed) {
  random_engine random(seed);
  text_table table(count);
  for (std::size_t index = 0; index < count; ++index) {
    table[index] = {std::to_string(index), std::to_string(random() % references),
                    std::to_string(random() % 100'000)};
    // Two calls among the arguments of one function would run in an order of the compiler's choice.
    const auto letter = static_cast<char>('a' + (random() % 26));
    table[index].emplace_back(20 + (random() % 40), letter);
  }
  std::ranges::shuffle(table, random);
  return table;
}

inline const text_row uniform_header{"id", "ref", "salary", "text"};

inline std::string joined_with(const text_row& parts, const std::string& between) {
  std::string text;
  for (const std::string& part : parts) {
    text += (&part == parts.data() ? "" : between) + part;
  }
  return text;
}

/// The descriptions of a plan's steps, one on each line, indented by depth.
inline std::string steps_of(const query::plan_report& report) {
  std::string text;
  for (const query::plan_step& step : report.steps) {
    text += std::string(2 * step.depth, ' ') + step.description + '\n';
  }
  return text;
}

}  // namespace test
