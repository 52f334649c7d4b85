#include <outcore/csv/reader.hpp>

#include "support/csv_checks.hpp"

namespace {

using namespace test;

/// Cells of all that CSV gives a meaning to. The first of a row is its number, so none is blank.
text_table awkward_table(random_engine& random, std::size_t rows, std::size_t longest) {
  const text_row pieces{",", ";", "\"", "\n", "\r", "\r\n", " ", "a", "bcd", "é", "€", {'\0'}};
  text_table table(rows, text_row(2 + (random() % 5)));
  for (std::size_t index = 0; index < rows; ++index) {
    for (std::string& cell : table[index]) {
      for (std::size_t count = random() % (random() % 200 == 0 ? longest : 4); count > 0; --count) {
        cell += pieces[random() % pieces.size()];
      }
    }
    table[index][0] = std::to_string(index);
  }
  return table;
}

/// Written a byte at a time, with quotes that are not needed too, and any line end.
std::string plainly_written(random_engine& random, const text_table& table) {
  const text_row line_ends{"\n", "\r\n", "\r"};
  std::string text;
  for (const text_row& cells : table) {
    for (const std::string& cell : cells) {
      const std::size_t quotes =
          cell.find_first_of(",\"\r\n") != std::string::npos || random() % 4 == 0 ? 1 : 0;
      text.append(quotes, '"');
      for (const char byte : cell) {
        text.append(byte == '"' ? 2 : 1, byte);
      }
      text.append(quotes, '"') += ',';
    }
    text.pop_back();
    text += &cells == &table.back() && random() % 2 == 0 ? "" : line_ends[random() % 3];
  }
  return text;
}

std::string many_rows(std::size_t count) {
  std::string text = "a,b\n";
  for (std::size_t index = 0; index < count; ++index) {
    text += std::to_string(index) + ",\"two\nlines\"\n";
  }
  return text;
}

TEST_CASE("csv: random tables are read as they were written, from files and from pipes") {
  random_engine random(1);
  for (const std::size_t memory : {64_KiB, 1_MiB, 16_MiB}) {
    for (const std::size_t threads : {1U, 3U}) {
      csv_files files({.memory = memory, .threads = threads});
      const text_table table = awkward_table(random, 30'000, std::min(memory / 500, 20_KiB));
      const std::string text = plainly_written(random, table);
      const oc::csv::read_options options{.delimiter = ',', .has_header = false};

      CHECK(cells_of(files.open(text, options)) == table);
      std::istringstream pipe(text);
      CHECK(cells_of(oc::csv::reader(files.ctx, pipe, options)) == table);
      CHECK(cells_of(files.open(as_csv(files.ctx, {}, table), options)) == table);
      CHECK(files.warnings.empty());
      CHECK(files.ctx.stats().peak_memory <= memory);
      CHECK(files.ctx.budget().used() == 0);
    }
  }
}

TEST_CASE("csv: a file is read again, a pipe once, and either by columns") {
  csv_files files;
  const oc::csv::reader file = files.open("a,b,c\n1,\"x\ny\",3\n\n4,5,6\n");
  CHECK(cells_of(file) == cells_of(file));
  CHECK(cells_of(file.select({2, oc::csv::line_number, 0, 0})) ==
        text_table{{"3", "2", "1", "1"}, {"6", "5", "4", "4"}});
  CHECK(cells_of(file.select({})) == text_table(2));
  CHECK_THROWS_AS(static_cast<void>(file.select({3})), oc::usage_error);

  std::istringstream text("a\n1\n");
  const oc::csv::reader pipe(files.ctx, text);
  CHECK(cells_of(pipe.preview({0})) == text_table{{"1"}});
  CHECK(cells_of(pipe) == text_table{{"1"}});
  CHECK(contains(message_of<oc::usage_error>([&] { cells_of(pipe.select({0})); }), "only once"));
}

TEST_CASE("csv: line numbers are right across every power of ten") {
  csv_files files;
  std::string content = "a\n";
  text_table expected;
  for (std::size_t line = 2; line < 11'000; line += line % 7 == 0 ? 3 : 1) {
    content += line % 7 == 0 ? "x\n\n\n" : "x\n";
    expected.push_back({std::to_string(line), "x"});
  }
  CHECK((cells_of(files.open(content).select({oc::csv::line_number, 0})) == expected));
}

TEST_CASE("csv: what spreadsheets accept beyond the RFC") {
  csv_files files;
  CHECK(files.read("a,b\n5\" disk,x\"y\"\n") == text_table{{"a", "b"}, {"5\" disk", "x\"y\""}});
  CHECK(files.read("a,b\n\"x\" ,y,,\n") == text_table{{"a", "b"}, {"x", "y"}});
  CHECK(files.read("a\n\"\"\n\n1\n\x1A") == text_table{{"a"}, {""}, {"1"}});
  CHECK(files.warnings.empty());

  CHECK(files.read("a,b,c\n1,2,3\n4,5\n6\n") ==
        text_table{{"a", "b", "c"}, {"1", "2", "3"}, {"4", "5", ""}, {"6", "", ""}});
  CHECK(files.warned("line 3: the row has fewer than 3 fields"));
}

TEST_CASE("csv: a malformed row gives its file, line and column, however late it comes") {
  for (const std::size_t rows : {3U, 50'000U}) {
    csv_files files({.memory = 16_MiB, .threads = 3});
    const std::string place = ".csv', line " + std::to_string((2 * rows) + 2) + ", column ";
    const auto error_for = [&](const std::string& end) {
      return message_of<oc::format_error>([&] { files.read(many_rows(rows) + end); });
    };

    CHECK(contains(error_for("1,\"open\n2,3\n"), place + "2: this cell's quote is not closed"));
    CHECK(contains(error_for("\"open,1\n2,\"x\"\n"), place + "1: this cell's quote is not closed"));
    CHECK(contains(error_for("1,2,3\n"), place + "3: too many fields"));
    CHECK(contains(error_for("1,caf\xE9\n"), place + "2: the byte 0xE9 is not UTF-8"));
    CHECK(contains(error_for("1,\xED\xA0\x80\n"), "the byte 0xED is not UTF-8"));
    CHECK(contains(error_for("1,\"" + std::string(1_MiB, 'x')), place + "2: this cell's quote"));
    CHECK(files.ctx.budget().used() == 0);
  }
}

TEST_CASE("csv: rows and columns are taken up to their limits, and refused past them") {
  csv_files files({.memory = 16_MiB, .threads = 2});
  const std::string longest(oc::csv::longest_row(files.ctx) - 2, 'x');
  CHECK(files.read("a,b\n1," + longest + "\r\n2,y\n")[1][1] == longest);
  CHECK(files.read("a," + longest + "\n1,2\n")[0][1] == longest);
  for (const std::string& start : {"a,b\n1," + longest, "a," + longest}) {
    CHECK(contains(message_of<oc::format_error>([&] { files.read(start + longest); }),
                   "the row is longer than 524288 bytes"));
  }

  std::string widest = "x";
  for (std::size_t count = 1; count < oc::csv::most_columns; ++count) {
    widest += ",x";
  }
  CHECK(files.read(widest + "\ny" + widest)[1].size() == oc::csv::most_columns);
  CHECK(contains(message_of<oc::format_error>([&] { files.read(widest + ",x\n"); }), "65536"));
}

}  // namespace
