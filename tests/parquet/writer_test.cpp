// Writing Parquet: round trips in any budget, the types that cells get, and what the footer says.
#include "support/parquet_checks.hpp"
#include "support/watched_files.hpp"

using namespace test;

namespace {

/// For each row group, the number of its sorting columns.
std::vector<std::size_t> sorting_columns_of(const parquet::reader& file) {
  const auto opened = file.internals().open(0);
  oc::detail::pq::thrift_reader in(*opened->input, opened->contents.first_group,
                                   opened->contents.end, 256);
  std::vector<std::size_t> counts(file.row_groups());
  for (std::size_t& count : counts) {
    in.fields([&](int number) { number == 4 ? in.elements([&] { ++count; }) : void(); });
  }
  return counts;
}

}  // namespace

TEST_CASE("parquet: random tables come back whole, with any budget and any number of threads") {
  const random_table table(30'000, 4);
  for (const auto& [memory, threads] :
       {std::pair{128_KiB, 1U}, {1_MiB, 3U}, {16_MiB, 2U}, {64_MiB, 32U}}) {
    CAPTURE(memory);
    parquet_files files({.memory = memory, .threads = threads});
    const parquet::reader file =
        files.write("t", table.columns, table.cells, {.row_group_rows = 12'000});
    CHECK(file.row_groups() == 3);
    CHECK(file.columns() == table.columns);
    CHECK(cells_of(file) == table.cells);

    // These rows can be read only once, and have no types, so they wait in a spool.
    std::vector<parquet::column> untyped = table.columns;
    std::ranges::for_each(untyped, [](parquet::column& each) { each.type.reset(); });
    const auto once = oc::detail::opened_stream<oc::row>("rows", file.open());
    parquet::write(files.ctx, untyped, once, files.path_of("t"), {.row_group_rows = 7500});
    const parquet::reader again(files.ctx, files.path_of("t"));
    CHECK(again.row_groups() == 4);
    CHECK(types_of(again.columns()) ==
          "int64|int64|decimal(18,2)|date|boolean|decimal(18,1)|text|");
    CHECK(cells_of(again) == table.cells);
  }
}

TEST_CASE_FIXTURE(parquet_files, "parquet: a column gets a type only if all its cells fit it") {
  const std::vector<std::pair<text_row, std::string>> cases{
      {{"0", "-9223372036854775808", ""}, "int64"},
      {{"1", "9223372036854775808"}, "decimal(38,0)"},
      {{"1", "007"}, "text"},
      {{"1", "+47"}, "text"},
      {{"1", " 2"}, "text"},
      {{"1", std::string(39, '9')}, "text"},
      {{"1.50", "-0.05"}, "decimal(18,2)"},
      {{"1.5", "2.25", "1e-07", "0.30000000000000004", "NaN", "-inf", "-0.0"}, "float64"},
      {{"1e+100", "12345678901234567"}, "text"},
      {{"1.5", "1e999"}, "text"},
      {{"true", "false"}, "boolean"},
      {{"true", "1"}, "text"},
      {{"2024-02-29", "0001-01-01"}, "date"},
      {{"2023-02-29"}, "text"},
      {{"2024-02-29", "2024-02-29 10:00:00"}, "text"},
      {{"2024-02-29 10:00:00.25", "9999-01-01 00:00:00"}, "timestamp(6)"},
      {{"2024-02-29 10:00:00.123456789+00"}, "timestamp(9) utc"},
      {{"2024-02-29 10:00:00.123456789", "9999-01-01 00:00:00"}, "text"},
      {{"2024-02-29 10:00:00+00", "2024-02-29 10:00:00"}, "text"},
      {{"2024-02-29 10:00:00+01"}, "text"},
      {{"23:59:59", "00:00:00.5"}, "time(6)"},
      {{"", ""}, "text"}};
  for (const auto& [column, type] : cases) {
    text_table table;
    for (const std::string& cell : column) {
      table.push_back({cell});
    }
    CAPTURE(column.back());
    const parquet::reader file = write("t", {{"x"}}, table);
    CHECK(to_string(*file.columns()[0].type) == type);
    CHECK(cells_of(file) == table);
  }

  const parquet::reader respelt =
      write("t", {{"a"}, {"b"}, {"c"}, {"d"}},
            {{"3", "0.1234567890123456789012", "2024-02-29T10:00Z", "TRUE"},
             {"0.10000000000000001", "2", "", "NA"}},
            {.null_markers = {"NA"}});
  CHECK(types_of(respelt.columns()) == "float64|decimal(38,22)|timestamp(6) utc|boolean|");
  CHECK(cells_of(respelt) ==
        text_table{{"3.0", "0.1234567890123456789012", "2024-02-29 10:00:00+00", "true"},
                   {"0.1", "2.0000000000000000000000", "", ""}});
}

TEST_CASE("parquet: the quick readers of usual cells agree with the general ones, or decline") {
  namespace pq = oc::detail::pq;
  random_engine random(5);
  std::array<int, 2> taken{};
  for (int round = 0; round < 200'000; ++round) {
    const bool is_date = round % 2 == 0;
    std::string padded = is_date ? "2024-02-19" : std::string("1234.5678").substr(random() % 8);
    const std::size_t size = padded.size();
    for (int changes = 0; changes < 3; ++changes) {
      padded[random() % size] = "0000111223456789-./:\xB0"[random() % 21];
    }
    const std::string_view cell = std::string_view(padded.append(8, '7')).substr(0, size);
    pq::moment day;
    pq::plain_number number;
    if (const auto days = pq::usual_date(cell)) {
      ++taken[0];
      REQUIRE((day.read(cell) && day.days == *days && !day.nanoseconds));
    } else if (const auto digits = pq::usual_number(cell, round % 5)) {
      ++taken[1];
      REQUIRE((number.read(cell) && number.digits == *digits && number.scale == round % 5));
    }
  }
  CHECK(std::ranges::min(taken) > 5000);
}

TEST_CASE_FIXTURE(parquet_files, "parquet: a late odd cell makes its column text, with a warning") {
  text_table table(50'000, {"12"});
  std::ostringstream unseekable;
  table.push_back({"unknown"});
  CHECK(cells_of(write("t", {{"x"}}, table, {.row_group_rows = 9000})) == table);
  parquet::write(ctx, {{"x"}}, rows_of(table), unseekable, {.row_group_rows = 9000});
  CHECK(unseekable.str() == read_file(path_of("t")));
  CHECK(warned("column 'x' is written as text, because row 50001 has 'unknown'"));
  write("t", {{"x"}}, {{"1,50"}});
  CHECK(warned("to write numbers, compute them"));
}

TEST_CASE_FIXTURE(parquet_files, "parquet: rows that do not fit their columns are refused") {
  using enum parquet::kind;
  const auto error_for = [&](parquet::column_type type, const char* cell) {
    return message_of<oc::format_error>([&] { write("t", {{"x", type}}, {{cell}}); });
  };
  CHECK(error_for({signed_integer, 8}, "128") ==
        "row 1, column 'x': '128' does not fit the type int8");
  CHECK(contains(error_for({unsigned_integer, 64}, "-1"), "uint64"));
  CHECK(
      contains(error_for({.kind = decimal, .precision = 4, .scale = 2}, "100.00"), "decimal(4,2)"));
  CHECK(
      contains(error_for({.kind = decimal, .precision = 4, .scale = 2}, "1.001"), "decimal(4,2)"));
  CHECK(contains(error_for({.kind = timestamp, .scale = 3}, "2024-01-01 00:00:00.0001"),
                 "timestamp(3)"));
  CHECK(contains(error_for({.kind = date, .is_required = true}, ""), "null does not fit"));
  CHECK(contains(error_for({text}, "ab\xFF"), "not UTF-8 after 'ab'"));
  CHECK_THROWS_AS(write("t", {{"x"}}, {{"1", "2"}}), oc::usage_error);
  CHECK_THROWS_AS(write("t", {{"x"}, {"x"}}, {}), oc::usage_error);
  CHECK_THROWS_AS(write("t", {{"x", {{signed_integer}}}}, {}), oc::usage_error);
  CHECK_THROWS_AS(write("t", {{"x"}}, {}, {parquet::codec::lzo}), oc::usage_error);
  CHECK(directory.entries() == 0);
}

TEST_CASE_FIXTURE(parquet_files,
                  "parquet: a row group records the keys that it is really sorted by") {
  const text_table table{{"1", "b"}, {"1", "a"}, {"", "z"}, {"1", "a"},
                         {"1", "b"}, {"2", "c"}, {"", "a"}, {"3", "a"}};
  CHECK(sorting_columns_of(write("t", {{"n"}, {"s"}}, table,
                                 {.row_group_rows = 3, .sorted_by = {{0}, {1, true}}})) ==
        std::vector<std::size_t>{2, 1, 0});
  CHECK(sorting_columns_of(store("u", "select s, n from t order by n desc nulls first, s")) ==
        std::vector<std::size_t>{2});
  CHECK(sorting_columns_of(store("u", "select s from t order by n")) ==
        std::vector<std::size_t>{0});
}

TEST_CASE("parquet: repeated values take little room, and a small file needs no temporary one") {
  const auto files = std::make_shared<watched_files>();
  parquet_files own({.memory = 16_MiB, .threads = 2, .file_system = files});
  text_table table(10'000);
  std::ranges::generate(table, [random = random_engine(5)]() mutable {
    return text_row{std::string(20 + (random() % 4), 'x')};
  });
  own.write("t", {{"x"}}, table, {parquet::codec::none});
  CHECK(file_size(own.path_of("t")) < 4000);
  CHECK(files->temporaries_created == 0);
}
