// Quotes, escapes, lines that are not rows, and the promise that an output reads back unchanged.
#include "support/csv_checks.hpp"

namespace {

using namespace test;

/// Reads `content`, and writes it in the way that the reader says it came.
std::string written_back(csv_files& files, const std::string& content,
                         oc::csv::read_options options = {}) {
  const oc::csv::reader file = files.open(content, std::move(options));
  return as_csv(files.ctx, file.columns(), cells_of(file),
                {.delimiter = file.delimiter(), .quoting = file.quoting()});
}

TEST_CASE("csv: tabs and pipes are read with quotes or without, and written back as they came") {
  csv_files files;
  for (const auto& [text, cell] :
       {std::pair("a\tb\tc\n1\t\"Deluxe\t5\n2\tbolt\t7\n3\tpipe 12\"\t2\n", "\"Deluxe"),
        {"a\tb\n1\t\"Blue\" Harbour\n", "\"Blue\" Harbour"},
        {"a|b\n1|\"open\n2|x\n", "\"open"},
        {"a\tb\n1\t\"Blue\"\n2\t5\" disk\n", "\"Blue\""},
        {"a\tb\n1\t5\" disk\n2\t x\n", "5\" disk"},
        {"a\tb\n1\t\"5\"\" disk\"\n", "5\" disk"},
        {"a\tb\n1\t\"two\nlines\"\n2\t\"a\tb\"\n", "two\nlines"}}) {
    const std::string content = text;
    CAPTURE(content);
    CHECK(files.read(content).at(1).at(1) == cell);
    CHECK(written_back(files, content) == content);
  }
  CHECK(files.warnings.empty());

  std::string late = "a\tb\n";
  while (late.size() < 100_KiB) {
    late += "1\tx\n";
  }
  CHECK(files.read(late + "2\t\"two\nlines\"\n").back()[1] == "two\nlines");
  late += "2\t\"Deluxe\n3\tpipe 12\"\n";
  CHECK(setting_needed([&] { files.read(late); }) == oc::csv::setting::quote);
  CHECK((written_back(files, late, {.quote = oc::csv::no_quote}) == late));
  CHECK(setting_needed([&] {
          as_csv(files.ctx, {}, {{"a,b"}}, {.quoting = oc::csv::quoting::none});
        }) == oc::csv::setting::output_delimiter);
}

TEST_CASE("csv: other quotes, backslashes and aligned columns") {
  csv_files files;
  const text_table expected{{"a", "b"}, {"1", "x, \"y\""}};
  CHECK(files.read("'a','b'\n1,'x, \"y\"'\n", {.quote = '\''}) == expected);
  CHECK(files.read("a,b\n1,\"x, \\\"y\\\"\"\n") == expected);
  CHECK(files.read("a,b\n1,x\\, \"y\"\n", {.backslash_escapes = true}) == expected);
  CHECK(files.read("  a \t b\n1   \"x, \"\"y\"\"\"  \n", {.is_aligned = true}) == expected);
  CHECK(files.read("a\tb\n\\N\tx\\ty\\\\\\\nz\n", {.backslash_escapes = true})[1] ==
        text_row{"\\N", "x\ty\\\nz"});
  CHECK(files.read("a,b\n1,\"C:\\\"\n")[1][1] == "C:\\");
  CHECK(files.read("a, b\n1,2\n")[0][1] == " b");
  CHECK(files.warnings.empty());

  files.read("'a','b'\n1,2\n");
  CHECK(files.warned("single quotes"));
  files.read("name   size\nab      900\n");
  CHECK(files.warned("set apart by spaces"));
  CHECK_THROWS_AS(files.read("a", {.quote = ','}), oc::usage_error);
}

TEST_CASE("csv: escapes and comments are found across the edges of blocks, on any threads") {
  random_engine random(3);
  const text_row pieces{",", "\"", "\n", "\\", "#", "a", "bcd"};
  text_table table(20'000, text_row(3));
  std::string content;
  for (text_row& cells : table) {
    content += random() % 5 == 0 ? "// an \"open, quote\r\n" : "";
    for (std::string& cell : cells) {
      const std::size_t quotes = random() % 2;
      content.append(quotes, '"') += cell = "x";
      for (std::size_t count = random() % 4; count > 0; --count) {
        const std::string& piece = pieces[random() % pieces.size()];
        cell += piece;
        content.append(piece.find_first_of(",\"\n\\") == 0 ? 1 : 0, '\\') += piece;
      }
      content.append(quotes, '"') += &cell == &cells.back() ? '\n' : ',';
    }
  }
  for (const auto& [memory, threads] : {std::pair(64_KiB, 1U), {16_MiB, 5U}}) {
    csv_files files({.memory = memory, .threads = threads});
    CHECK((cells_of(files.open(
               content, {.has_header = false, .backslash_escapes = true, .comment = "//"})) ==
           table));
  }
}

TEST_CASE("csv: lines that are not rows are left out, or get a warning") {
  csv_files files({.memory = 64_KiB});
  const text_table clean{{"t", "v"}, {"2", "5"}, {"1", "7"}};
  std::string remarks;
  std::string settings;
  for (int line = 0; line < 9000; ++line) {
    remarks += "##contig=<ID=" + std::to_string(line) + ",length=900>\n";
    settings += line < 700 ? "gain " + std::to_string(line) + ": high\n" : "";
  }
  for (const std::string& top :
       {std::string("# logger 4, roof\n"), std::string("# a\n# b\n\n"), remarks, settings}) {
    CHECK(files.read(top + "t,v\n2,5\n1,7\n") == clean);
    CHECK(files.warned("skipped the title"));
  }
  CHECK(files.read("t,v\n2,5\n\xEF\xBB\xBFt,v\n1,7\nt,v\n") == clean);
  CHECK(files.warned("line 3: the header comes again"));

  CHECK(files.read(remarks + "t,v\n2,5\n# \"x\n1,7\n", {.comment = "#"}) == clean);
  CHECK(files.read(remarks + "t,v\n2,5\n1,7\n", {.skip_lines = 9000}) == clean);
  CHECK(files.read("t,v\ns,m\n2,5\n1,7\n", {.header_rows = 2}) == clean);
  CHECK(files.read("\"g\" \"v\"\n\"1\" \"a\" 5\n") == text_table{{"", "g", "v"}, {"1", "a", "5"}});
  for (const char* content : {"# t,v\n2,5\n", "land,2019,2020\nx,1,2\n", "0,1,2\n7,3,5\n",
                              "k,v\nTotal,1\nx,2\n", "k,v\na,NA\nb,1\n", "name\nname\n"}) {
    CHECK(files.read(content).size() ==
          static_cast<std::size_t>(std::ranges::count(std::string_view(content), '\n')));
  }
  CHECK(files.warnings.empty());

  for (const auto& [content, cause] :
       {std::pair("30,1.5\n10,2.5\n", "looks like the rows below it"),
        {"Oslo,2024-01-05\nLima,2024-01-06\n", "looks like the rows below it"},
        {"t,v\ns,m\n2,5\n", "second row of the header"},
        {"t,v\n2,5\n# restart, again\n", "may be a comment"},
        {"# a, b\nt,v\nx,y\n", "may be a comment"},
        {"g\tv\nx\ta\t5\ny\tb\t7\n", "one name short"},
        {"k,v\na,5\nb,7\nGrand Total:,12\n,\n\n", "may hold totals"},
        {"k,v\na,5\nb,7\nTotal,12\n\n\"Source: us, 2025\",\n", "may hold totals"}}) {
    files.read(content);
    CHECK(files.warned(cause));
  }
}

TEST_CASE("csv: rows that look like several rows are read back, also if they equal the header") {
  oc::context ctx({.memory = 1_MiB, .threads = 1});
  for (const text_table& table : {text_table{{"1", "\n|"}, {"2", "b"}, {"1", "\n|"}},
                                  text_table{{"a", "b"}, {"c", "\n\n|"}, {"", "d"}}}) {
    const text_table rows(table.begin() + 1, table.end());
    std::istringstream pipe(as_csv(ctx, table.front(), rows, {.delimiter = '|'}));
    CHECK(cells_of(oc::csv::reader(ctx, pipe)) == rows);
  }
}

TEST_CASE("csv: whatever is written is read back unchanged, with no options") {
  const text_row pieces{",", ";", "\t", "|",  "\"", "\n",           " ", "a", "b",
                        "1", "2", "#",  "\\", "'",  "\xEF\xBB\xBF", "",  ""};
  random_engine random(7);
  oc::context ctx({.memory = 1_MiB, .threads = 1});
  for (int round = 0; round < 20'000; ++round) {
    const text_row few{pieces[random() % pieces.size()], pieces[random() % pieces.size()], "a", "1",
                       ""};
    const text_row& used = round % 2 == 0 ? few : pieces;
    text_table table(1 + (random() % 5), text_row(1 + (random() % 3)));
    for (text_row& cells : table) {
      for (std::string& cell : cells) {
        for (std::size_t count = random() % 4; count > 0; --count) {
          cell += used[random() % used.size()];
        }
      }
      cells = random() % 10 == 0 ? table.front() : cells;
    }
    // A byte order mark before a copy of the header is what `cat` makes of two files.
    std::erase_if(table, [header = table.front()](const text_row& cells) {
      return cells[0] == "\xEF\xBB\xBF" + header[0];
    });
    const text_table rows(table.begin() + 1, table.end());
    const std::string text = as_csv(
        ctx, table.front(), rows,
        {.delimiter = ",;\t|"[random() % 4],
         .quoting = round % 3 == 0 ? oc::csv::quoting::sparing : oc::csv::quoting::standard});
    CAPTURE(text);
    std::istringstream pipe(text);
    const oc::csv::reader file(ctx, pipe);
    CHECK((file.columns() == table.front() && cells_of(file) == rows));
  }
}

}  // namespace
