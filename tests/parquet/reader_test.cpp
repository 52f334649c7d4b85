// Reading Parquet: the files of another program, several files as one table, memory, and damage.
#include "support/parquet_checks.hpp"
#include "support/watched_files.hpp"

using namespace test;

namespace {

/// The rows of the fixtures that differ only in their encodings or their compression.
text_table fixture_rows() {
  text_table rows;
  for (std::int64_t i = 0; i < 150; ++i) {
    std::string half = std::to_string((static_cast<double>(i) / 2) - 3);
    half.resize(half.find('.') + 2);
    rows.push_back({i % 7 == 3 ? "" : std::to_string((i * i * 1'000'003) - 50'000),
                    i % 13 == 5 || i % 11 == 0 ? "" : std::to_string(i / 3).insert(0, "key"), half,
                    std::to_string((i % 5) - 2),
                    i % 4 == 1 ? "" : (i % 3 == 0 ? "true" : "false")});
  }
  return rows;
}

}  // namespace

TEST_CASE_FIXTURE(parquet_files, "parquet: every encoding and version of a page is read") {
  for (const char* name : {"plain", "dictionary_v2", "delta", "split_v2"}) {
    CAPTURE(name);
    CHECK(cells_of(parquet::reader(ctx, parquet_fixture(name))) == fixture_rows());
  }
}

TEST_CASE_FIXTURE(parquet_files, "parquet: a compression is read, or its option is named") {
  using enum parquet::codec;
  for (const auto& [name, codec] : std::map<std::string, parquet::codec>{{"snappy", snappy},
                                                                         {"zstd", zstd},
                                                                         {"gzip", gzip},
                                                                         {"lz4", lz4_raw},
                                                                         {"brotli", brotli}}) {
    const parquet::reader file(ctx, parquet_fixture(name));
    if (oc::detail::pq::codec_for(codec).decompress != nullptr) {
      CHECK(cells_of(file) == fixture_rows());
    } else {
      CHECK(contains(message_of<oc::format_error>([&] { cells_of(file); }), "OUTCORE_WITH_"));
    }
  }
}

TEST_CASE_FIXTURE(parquet_files,
                  "parquet: each type is spelt exactly, and is written back as it was") {
  const parquet::reader file(ctx, parquet_fixture("types"));
  CHECK(types_of(file.columns()) ==
        "int8|uint32|uint64|float16|float32|decimal(9,2)|decimal(38,10)|date|time(3)|time(9)|"
        "timestamp(3)|timestamp(9) utc|uuid|bytes(3)|json|");
  const text_table wanted{
      {"-128", "0", "1", "1.5", "0.1", "-0.05", "-1.0000000001", "0001-01-01", "00:00:00",
       "00:00:00.000000001", "1969-12-31 23:59:59.999", "1970-01-01 00:00:00.000000001+00",
       "00010203-0405-0607-0809-0a0b0c0d0e0f", "abc", R"({"a":1})"},
      {"127", "4294967295", "18446744073709551615", "-65504.0", "-inf", "9999999.99",
       "9999999999999999999999999999.9999999999", "2024-02-29", "23:59:59.999", "01:00:00",
       "2023-11-14 22:13:20", "2023-11-14 22:13:20.123456789+00",
       "ffffffff-ffff-ffff-ffff-ffffffffffff", "xyz", "[]"},
      text_row(15)};
  CHECK(cells_of(file) == wanted);
  const parquet::reader copy = write("copy", file.columns(), wanted);
  CHECK(copy.columns() == file.columns());
  CHECK(cells_of(copy) == wanted);
}

TEST_CASE_FIXTURE(parquet_files, "parquet: a nested column is refused only if it is read") {
  const parquet::reader file(ctx, parquet_fixture("nested"));
  CHECK(types_of(file.columns()) == "none|timestamp(9) int96|none|int64|");
  const text_table wanted{
      {"1", "1969-12-31 23:59:59.999999999"}, {"2", "2023-11-14 22:13:20.123456789"}, {"3", ""}};
  CHECK(cells_of(file.select({3, 1})) == wanted);
  CHECK(cells_of(write("copy", {file.columns()[3], file.columns()[1]}, wanted)) == wanted);
  CHECK(contains(message_of<oc::format_error>([&] { cells_of(file.select({2})); }),
                 "column 'point' is nested"));
  CHECK_THROWS_AS(static_cast<void>(file.select({4})), oc::usage_error);
}

TEST_CASE_FIXTURE(parquet_files, "parquet: several files are one table") {
  write("a", {{"id"}, {"name"}, {"size"}}, {{"1", "x", "5"}, {"2", "y", "6"}});
  write("empty", {{"id", {{parquet::kind::signed_integer, 64}}}, {"name"}, {"size"}}, {});
  write("b", {{"Size"}, {"id"}}, {{"0.5", "3"}});
  const auto all = parquet::reader::of_files(ctx, {path_of("a"), path_of("empty"), path_of("b")},
                                             {"file", listener()});
  CHECK(warned("b.parquet' has no column 'name'"));
  CHECK(types_of(all.columns()) == "int64|text|none|text|");
  CHECK(all.size_hint() == 3);
  CHECK(cells_of(all.select({0, 1, 2, oc::csv::line_number})) ==
        text_table{{"1", "x", "5", "1"}, {"2", "y", "6", "2"}, {"3", "", "0.5", "3"}});
  CHECK(cells_of(all.files()[2].select({3})) == text_table{{path_of("b").string()}});
  CHECK(all.place_of(2).ends_with("a.parquet', row 2"));
  CHECK(all.place_of(3).ends_with("b.parquet', row 1"));

  // The column s of this fixture has no type, and only nulls.
  write("codes", {{"s", {{parquet::kind::text}}}}, {{"10"}});
  write("numbers", {{"s"}}, {{"9"}, {"10"}});
  const auto mixed = parquet::reader::of_files(
      ctx, {parquet_fixture("nulls"), path_of("codes"), path_of("numbers")});
  CHECK(types_of(mixed.columns()) == "text|");
  CHECK(cells(query::scan(mixed).where("s < '2'")) == text_row{"10", "10"});
  CHECK(types_of(parquet::reader::of_files(ctx, {parquet_fixture("nulls"), path_of("numbers")})
                     .columns()) == "int64|");

  write("a", {{"id"}}, {{"1"}});
  CHECK(contains(message_of<oc::format_error>([&] { cells_of(all); }), "has changed"));
}

TEST_CASE_FIXTURE(parquet_files, "parquet: a stream is read through a copy") {
  std::istringstream bytes(read_file(parquet_fixture("delta")));
  const parquet::reader file(ctx, bytes);
  CHECK(cells_of(file) == fixture_rows());
  CHECK(cells_of(file).size() == 150);
}

TEST_CASE("parquet: a reader needs pages and not row groups, and names a budget that has room") {
  parquet_files roomy({.memory = 64_MiB, .threads = 2});
  const random_table table(60'000, 1);
  roomy.write("large_pages", table.columns, table.cells);

  oc::context tiny({.memory = 256_KiB, .threads = 2});
  parquet::write(tiny, table.columns, rows_of(table.cells), roomy.path_of("small_pages"),
                 {parquet::codec::none});
  REQUIRE(file_size(roomy.path_of("small_pages")) > 2_MiB);
  const parquet::reader file(tiny, roomy.path_of("small_pages"));
  CHECK(file.row_groups() == 1);
  CHECK(cells_of(file) == table.cells);

  std::size_t needed = 0;
  try {
    cells_of(parquet::reader(tiny, roomy.path_of("large_pages")));
  } catch (const oc::budget_error& failure) {
    needed = failure.needed();
  }
  REQUIRE(needed > 0);
  oc::context enough({.memory = needed, .threads = 8});
  CHECK(cells_of(parquet::reader(enough, roomy.path_of("large_pages"))) == table.cells);
}

TEST_CASE_FIXTURE(parquet_files, "parquet: damage is an error that names the file and the place") {
  const random_table table(40, 2);
  write("t", table.columns, table.cells);
  const std::string whole = read_file(path_of("t"));
  const auto error_for = [&](const std::string& content) {
    write_file(path_of("t"), content);
    return message_of<oc::format_error>([&] { cells_of(parquet::reader(ctx, path_of("t"))); });
  };

  for (std::size_t size = 0; size < whole.size(); size += 7) {
    CHECK(contains(error_for(whole.substr(0, size)), "t.parquet' is "));
  }
  std::string changed = whole;
  changed[40] ^= 1;
  CHECK(contains(error_for(changed),
                 "t.parquet', row group 1, column 'id', page at byte 4: its checksum is wrong"));
  changed = whole;
  changed[whole.size() - 5] = '\x7F';
  CHECK(contains(error_for(changed), "its size is larger than the file"));
  CHECK(contains(error_for("PARE" + whole.substr(4, whole.size() - 8) + "PARE"), "encrypted"));
}

TEST_CASE("parquet: any failing read or write is an exception, and leaves the output as it was") {
  const auto files = std::make_shared<watched_files>();
  parquet_files own({.memory = 512_KiB, .threads = 3, .file_system = files});
  const random_table table(3000, 3);
  own.write("in", table.columns, table.cells, {.row_group_rows = 1000});
  const auto copy = [&] {
    const parquet::reader input(own.ctx, own.path_of("in"));
    parquet::write(own.ctx, input.columns(), input, own.path_of("out"));
  };
  files->operations = 0;
  copy();
  const std::int64_t operations = files->operations;
  write_file(own.path_of("out"), "old");
  for (std::int64_t failing = 0; failing < operations - 20; failing += 1 + (operations / 40)) {
    files->operations = 0;
    files->failing_operation = failing;
    CHECK_THROWS_AS(copy(), oc::io_error);
    CHECK(read_file(own.path_of("out")) == "old");
    CHECK(files->open_files == 0);
  }
}
