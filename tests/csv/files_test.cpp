// Several files that are read as one table.
#include <outcore/sort.hpp>

#include "support/query_checks.hpp"
#ifdef OUTCORE_WITH_ZLIB
#include <outcore/gzip.hpp>
#endif

namespace {

using namespace test;

std::vector<std::filesystem::path> write_files(const csv_files& files, const text_row& contents) {
  std::vector<std::filesystem::path> paths;
  for (const std::string& content : contents) {
    write_file(paths.emplace_back(files.directory / ("f" + std::to_string(paths.size())).c_str()),
               content);
  }
  return paths;
}

TEST_CASE("files: columns are matched by name, and each file has its own dialect") {
  query_files files;
  const auto paths = write_files(
      files, {"k,v\ny,2", "", "V;k\r\n3;x\r\n", "k\tw\nz\t\"a\" b\n", "k,v\nq,1\nr,oops\n"});
  const auto table = oc::csv::reader::of_files(
      files.ctx, paths, {.on_warning = files.listener(), .file_column = "from"});
  CHECK(table.columns() == text_row{"k", "v", "w", "from"});
  CHECK(files.warned("f0' has no column 'w'"));
  CHECK(
      cells_of(table.select({0, 1, 2})) ==
      text_table{
          {"y", "2", ""}, {"x", "3", ""}, {"z", "", "\"a\" b"}, {"q", "1", ""}, {"r", "oops", ""}});
  CHECK(cells_of(table.files()[2]) == text_table{{"x", "3", "", paths[2].string()}});
  CHECK(files.cells(query::scan(table).where("k = 'z'").select({"\"from\""})) ==
        text_row{paths[3].string()});
  CHECK(contains(
      message_of<oc::format_error>([&] { files.run(query::scan(table).group({}, {"sum(v)"})); }),
      "f4', line 3, column 'v'"));
  CHECK_THROWS_AS(
      static_cast<void>(oc::csv::reader::of_files(files.ctx, paths, {.file_column = "k"})),
      oc::usage_error);
}

TEST_CASE("files: one file never silently settles how a file of another dialect is read") {
  query_files files;
  const auto total = [&](const std::string& second) {
    const auto paths = write_files(files, {"k;x\na;1,5\n", second});
    return files.cells(
        query::scan(oc::csv::reader::of_files(files.ctx, paths)).group({}, {"sum(x)"}));
  };
  CHECK(total("k;x\nb;1.250\n") == text_row{"1251.5"});
  CHECK(files.warnings.empty());
  total("k,x\nb,1.250\n");
  CHECK(files.warned("files with different delimiters"));
}

TEST_CASE("files: thousands of files keep their order in a small budget") {
  text_row contents;
  text_row expected;
  for (int index = 0; index < 1500; ++index) {
    expected.push_back(std::to_string(index));
    contents.push_back(index % 500 == 7 ? "x;n\n1;" + expected.back()
                                        : "n,x\n" + expected.back() + ",1\n");
  }
  query_files files({.memory = 2_MiB, .threads = 4});
  const query::plan rows =
      query::scan(oc::csv::reader::of_files(files.ctx, write_files(files, contents)));
  CHECK((files.cells(rows.sort({"x"}).select({"n"})) == expected));
  CHECK(files.cells(rows.group({}, {"first(n), last(n)"})) == text_row{"0", "1499"});
}

TEST_CASE("files: two notations of numbers in one column are not misread in silence") {
  query_files files;
  const auto paths = write_files(files, {"n,x\n2.5,a\n", "n;x\n1.234,5;b\n1.234;c\n"});
  const query::plan rows = query::scan(oc::csv::reader::of_files(files.ctx, paths));
  const bool is_refused =
      setting_needed([&] { files.run(rows.group({}, {"sum(n)"})); }).has_value();
  CHECK((is_refused || !files.warnings.empty()));
}

#ifdef OUTCORE_WITH_ZLIB
TEST_CASE("files: compressed files that are decoded ahead give their rows, and then their faults") {
  for (const auto& [memory, threads] : {std::pair(1_MiB, 2U), {32_MiB, 3U}, {256_MiB, 64U}}) {
    query_files files(
        {.memory = memory, .threads = threads, .compressed_files = {oc::gzip_files()}});
    std::vector<std::filesystem::path> paths;
    std::uint64_t count = 0;
    for (const std::size_t size : {20'000U, 3U, 300'000U, 40'000U, 40'000U}) {
      text_row lines{"n,text"};
      while (lines.size() <= size) {
        lines.push_back(std::to_string(count++) + ",some words");
      }
      oc::write_lines(
          files.ctx, lines,
          paths.emplace_back(files.directory / (std::to_string(paths.size()) + ".gz").c_str()));
    }
    const auto table = oc::csv::reader::of_files(files.ctx, paths);
    std::uint64_t in_order = 0;
    const auto read_all = [&] {
      in_order = 0;
      for (const oc::row& cells : table) {
        in_order += cells[0] == std::to_string(in_order) ? 1U : 0U;
      }
    };
    read_all();
    CHECK(in_order == count);
    CHECK(files.run(query::scan(table).limit(2)).size() == 2);

    std::filesystem::resize_file(paths.back(), std::filesystem::file_size(paths.back()) - 100);
    CHECK(contains(message_of<oc::format_error>(read_all), "4.gz': it is cut short"));
    CHECK(in_order >= count - 40'000);
    CHECK(files.ctx.stats().peak_memory <= memory);
  }
}
#endif

}  // namespace
