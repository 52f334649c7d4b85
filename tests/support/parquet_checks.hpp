// Short ways to write and read Parquet files, and random cells of each type.
#pragma once

#include <outcore/parquet.hpp>

#include "support/sql_checks.hpp"

namespace test {

namespace parquet = oc::parquet;

/// The files in these folders were written by pyarrow.
inline std::filesystem::path parquet_fixture(const std::string& name) {
  const std::filesystem::path tests = std::filesystem::path(OUTCORE_FIXTURES).parent_path();
  const std::filesystem::path seed = tests / "fuzz/seeds/parquet" / (name + ".parquet");
  return exists(seed) ? seed : tests / "parquet/files" / (name + ".parquet");
}

/// The names of the columns' types, with a bar after each.
inline std::string types_of(const std::vector<parquet::column>& columns) {
  std::string all;
  for (const parquet::column& each : columns) {
    all.append(each.type ? to_string(*each.type) : "none").append("|");
  }
  return all;
}

struct parquet_files : sql_files {
  using sql_files::sql_files;

  std::filesystem::path path_of(const std::string& table) const {
    return directory / (table + ".parquet").c_str();
  }

  parquet::reader write(const std::string& table, const std::vector<parquet::column>& columns,
                        const text_table& cells, parquet::write_options settings = {}) {
    settings.on_warning = listener();
    const std::uint64_t count =
        parquet::write(ctx, columns, rows_of(cells), path_of(table), settings);
    CHECK(count == cells.size());
    return {ctx, path_of(table)};
  }

  /// Writes the result of a query, and opens the file.
  parquet::reader store(const std::string& table, std::string_view text) {
    query::write_parquet(ctx, plan(text), path_of(table), {}, options.values);
    return {ctx, path_of(table)};
  }
};

/// A table whose cells are spelt as a reader spells them. Its columns have few values or many, runs
/// and nulls, so that pages get every encoding that the writer has.
struct random_table {
  std::vector<parquet::column> columns{
      {"id", {{.kind = parquet::kind::signed_integer, .bits = 64, .is_required = true}}},
      {"few", {{parquet::kind::signed_integer, 16}}},
      {"price", {{.kind = parquet::kind::decimal, .precision = 30, .scale = 2}}},
      {"day", {{parquet::kind::date}}},
      {"flag", {{parquet::kind::boolean}}},
      {"real", {{parquet::kind::real, 64}}},
      {"word", {{parquet::kind::text}}}};
  text_table cells;

  random_table(std::size_t count, std::uint64_t seed) {
    random_engine random(seed);
    const auto number = [&](std::uint64_t least, std::uint64_t choices) {
      return std::to_string(least + (random() % choices));
    };
    for (std::size_t id = 0; id < count; ++id) {
      const std::size_t run = id / 700;
      std::string word = number(0, 1 + (run * run * run));
      word.insert(0, id % 5003 == 11 ? 3000 : 1, 'w');
      text_row& added = cells.emplace_back(
          text_row{std::to_string(id), run % 2 == 0 ? "-7" : number(0, 5),
                   number(0, 1'000'000).append(".").append(number(10, 90)),
                   number(1990 + (run % 40), 2)
                       .append("-")
                       .append(number(10, 3))
                       .append("-")
                       .append(number(10, 19)),
                   random() % 3 == 0 ? "true" : "false", number(0, 100'000).append(".5"), word});
      if (run % 3 != 0) {
        added[1 + (random() % 6)].clear();
      }
    }
  }
};

}  // namespace test
