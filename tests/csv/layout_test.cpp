#include <outcore/csv/layout.hpp>

#include "support/csv_checks.hpp"

namespace {

using namespace test;

TEST_CASE("csv: a table is found however it was saved") {
  using namespace std::string_literals;
  csv_files files;
  const text_table clean{{"id", "name"}, {"1", "Åse"}, {"2", "a,b"}};
  for (const std::string& text : {
           "id,name\n1,Åse\n2,\"a,b\""s,
           "\xEF\xBB\xBF\"id\",\"name\"\r\n\"1\",\"Åse\"\r\n\"2\",\"a,b\"\r\n"s,
           "id;name\r1;Åse\r2;a,b\r"s,
           "id\tname\n1\tÅse\n2\ta,b\n"s,
           "id|name\n1|Åse\n2|a,b\n"s,
           "sep=:\nid:name\n1:Åse\n2:a,b\n"s,
           "\n\nid,name\n\n1,Åse\n,\n  \n2,\"a,b\"\n\n\n"s,
           "id, name\n1, Åse\n2, \"a,b\"\n"s,
           "id, name\n1, Åse\n2,\"a,b\"\n"s,
           "\xFF\xFEi\0d\0\t\0n\0a\0m\0e\0\n\0001\0\t\0\xC5\0s\0e\0\n\0002\0\t\0a\0,\0b\0"s,
       }) {
    CAPTURE(text);
    CHECK(files.read(text) == clean);
    CHECK(files.warnings.empty());
  }

  for (const std::string title : {"Report\n", "Report,\n,\n", "Report; all\nof May\n\n"}) {
    CHECK(files.read(title + "id,name\n1,Åse\n2,\"a,b\"\n") == clean);
    CHECK(files.warned("skipped the title 'Report"));
  }
  CHECK(files.read("Report:,Sales,\nDay:,2025-01-01,\n,,\na,b,c\n1,2,3\n")[0] ==
        text_row{"a", "b", "c"});
  CHECK(files.read("x,y\nid,name\n1,Åse\n2,\"a,b\"\n", {.skip_lines = 1}) == clean);
}

TEST_CASE("csv: small and odd tables") {
  csv_files files;
  CHECK(files.read("") == text_table(1));
  CHECK(files.read("\xEF\xBB\xBF\r\n\r\n") == text_table(1));
  CHECK(files.read("a;b") == text_table{{"a", "b"}});
  CHECK(files.read("a;b\n1,5;2,5\n") == text_table{{"a", "b"}, {"1,5", "2,5"}});
  CHECK(files.read("name\nx;y\nz\n") == text_table{{"name"}, {"x;y"}, {"z"}});
  CHECK(files.read("a,b\n1, x\n") == text_table{{"a", "b"}, {"1", " x"}});
  CHECK(files.read("id,,\n1,x,y\n2,z,w\n").size() == 3);
  CHECK(files.read("7,8\n", {.has_header = false}) == text_table{{"1", "2"}, {"7", "8"}});
  CHECK(files.read("a\n\xFF\n", {.check_utf8 = false}) == text_table{{"a"}, {"\xFF"}});
  CHECK(files.warnings.empty());
}

TEST_CASE("csv: a file that is unclear says what would settle it") {
  using enum oc::csv::setting;
  csv_files files;
  CHECK(setting_needed([&] { files.read("a,b;c\nd,e;f\n"); }) == delimiter);
  CHECK(files.read("a,b;c\nd,e;f\n", {.delimiter = ';'})[1] == text_row{"d,e", "f"});
  CHECK(setting_needed([&] { files.read("a,b\n1,2,3\n4,5,6\n"); }) == layout);
  CHECK(setting_needed([&] { files.read("caf\xE9,b\n1,2\n"); }) == encoding);
  CHECK(setting_needed([&] { files.read({"a\0,\0b\0\n\0", 8}); }) == encoding);
  CHECK(contains(message_of<oc::format_error>([&] { files.read("PK\3\4"); }), "spreadsheet"));
  const std::string archive = "a.csv" + std::string(252, '\0') + "ustar";
  CHECK(contains(message_of<oc::format_error>([&] { files.read(archive); }), "tar archive"));
  CHECK_THROWS_AS(files.read("a", {.delimiter = '"'}), oc::usage_error);
}

}  // namespace
