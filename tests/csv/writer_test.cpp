#include <outcore/csv/writer.hpp>

#include "support/csv_checks.hpp"
#include "support/watched_files.hpp"

namespace {

using namespace test;

TEST_CASE("csv: cells are quoted only where they need it") {
  oc::context ctx({.memory = 1_MiB});
  const text_table table{{"00042", " a "}, {"a,b", "c;d"}, {"say \"hi\"", "x\ny"}, {"", ""}};
  CHECK(as_csv(ctx, {"a", "b"}, table) ==
        "a,b\n00042,\" a \"\n\"a,b\",c;d\n\"say \"\"hi\"\"\",\"x\ny\"\n\"\",\n");
  // In the first row, a comma without quotes might be taken for the delimiter.
  CHECK(as_csv(ctx, {}, {table[1], table[1]}, {.delimiter = ';', .crlf = true}) ==
        "\"a,b\";\"c;d\"\r\na,b;\"c;d\"\r\n");
  // With fewer quotes, these two lines would look like two rows of a file without quoting.
  CHECK(as_csv(ctx, {"a", "b"}, {{"1", "x\n2\ty"}}, {.delimiter = '\t'}) ==
        "a\tb\n\"1\"\t\"x\n2\ty\"\n");
}

TEST_CASE("csv: formulas are kept as text on request, and numbers stay numbers") {
  oc::context ctx({.memory = 1_MiB});
  const text_table table{
      {"=1+1", "@x", "+a", "-1+2", " =x", "\tx", "=a,b", "-1.5", "+2e-3", "a=b"}};
  CHECK(as_csv(ctx, {"=h", "i"}, table, {.spreadsheet_safe = true}) ==
        "'=h,i\n'=1+1,'@x,'+a,'-1+2,\"' =x\",'\tx,\"'=a,b\",-1.5,+2e-3,a=b\n");
  CHECK(as_csv(ctx, {}, {{"=1+1"}}) == "=1+1\n");
}

TEST_CASE("csv: a file is written whole or not at all, whichever write fails") {
  text_table table(20'000, {"some text that fills several blocks", "\""});
  table[7'000][1] = std::string(200_KiB, '"');
  const scratch_directory directory;

  for (std::int64_t failing = 0;; ++failing) {
    const auto files = std::make_shared<watched_files>();
    files->failing_operation = failing;
    oc::context ctx({.memory = 16_MiB, .threads = 3, .file_system = files});
    write_file(directory / "out", "old");
    try {
      oc::csv::write(ctx, {"a", "b"}, rows_of(table), directory / "out");
    } catch (const oc::io_error&) {
      CHECK(read_file(directory / "out") == "old");
      CHECK(directory.entries() == 1);
      CHECK(ctx.budget().used() == 0);
      continue;
    }
    CHECK(failing > 10);
    CHECK(read_file(directory / "out") == as_csv(ctx, {"a", "b"}, table));
    break;
  }
}

TEST_CASE("row: cells of any length, by index and in order") {
  const std::string long_cell(300, 'x');
  oc::row cells{"a", "", long_cell};
  CHECK(cells.size() == 3);
  CHECK(cells[2] == long_cell);
  CHECK(cells[3].empty());
  CHECK(oc::row{"ab", "cd"} != oc::row{"a", "bcd"});

  const oc::row copy = cells;
  cells.clear();
  CHECK(cells == oc::row());
  CHECK(text_row(copy.begin(), copy.end()) == text_row{"a", "", long_cell});
}

}  // namespace
