// Missing values, amounts, and the spellings of times, as people and programs write them.
#include "support/query_checks.hpp"

namespace {

using namespace test;

TEST_CASE("cells: markers are null among numbers and dates, and come out as they went in") {
  query_files files;
  for (const char* marker : {"NA", "N/A", "NULL", "\\N", "#N/A", "NaN", "-", "None"}) {
    const query::plan input = files.column({marker, "12", marker, "7"});
    CHECK(files.cells(input.group(
              {}, {"sum(x), max(x), count(x), avg(x), median(x), count(distinct x)"})) ==
          text_row{"19", "12", "2", "9.5", "9.5", "2"});
    CHECK(files.warned("has missing values"));
    CHECK(files.cells(input.sort({"x:desc"})) == text_row{"12", "7", marker, marker});
    CHECK(files.cells(input.distinct().where("x is null")) == text_row{marker});
    CHECK(files.cells(input.group({"x:num"}, {"count(*)"})).at(4) == marker);
    CHECK(files.run(input.join(input, {"x"})).size() == 2);
    CHECK(files.run(input.join(input, {"x:text"})).size() == 6);
    CHECK(files.run(input.where(query::col("x") == marker)).size() == 2);
    CHECK(
        files.cells(files.column({"2023-01-05", marker, "2024-05-05"}).where("x > '2024-01-01'")) ==
        text_row{"2024-05-05"});
    files.warnings.clear();
  }

  CHECK(files.cells(files.column({"NA", "DE"}).group({}, {"count(x)"})) == text_row{"2"});
  CHECK(files.cells(files.column({"none", "a"}).group({}, {"count(x)"}),
                    {.null_markers = {"none"}}) == text_row{"1"});
  CHECK(files.sum({"-999", "3", "NA"}, {.null_markers = {"-999", "NA"}}) == "3");
  CHECK(files.warnings.empty());
  CHECK(setting_needed([&] { files.sum({"1", "2", "unknown"}); }) ==
        oc::csv::setting::null_markers);

  text_row late(50'000, "1");
  late.emplace_back("NA");
  CHECK(files.sum(late) == "50000");
}

TEST_CASE("cells: one unit throughout a column, the signs of accountants, and infinities") {
  query_files files;
  CHECK(files.sum({"$95.00", "$1,200.50", "-$4", "$-1", "($0.50)", " $ -   ", "10"}) == "1300.00");
  CHECK(files.sum({"$1,200", "$950"}) == "2150");
  CHECK(files.sum({"5 €", "1.200,50\xC2\xA0€", "3,00- €"}) == "1202.50");
  CHECK(files.sum({"USD 5", "USD 100"}) == "105");
  CHECK(files.sum({"41%", "12.345 %", "0"}) == "53.345");
  CHECK(files.sorts({"(900.00)", "15.00-", "(4)", "4.00", "120.00"}));
  CHECK(files.sorts({"9 kr", "10 kr"}));
  CHECK(files.sorts({"-Inf", "-1e300", "2.5", "1e300", "infinity"}));
  CHECK(files.sorts({"(10)", "(9)"}));
  CHECK(files.sorts({"Abel", "Inf", "Zoe"}));
  CHECK(files.cells(files.column({"1", "2", "Inf"}).group({}, {"median(x), max(x)"})) ==
        text_row{"2", "Inf"});
  CHECK(files.warnings.empty());

  for (const text_row& mixed : {text_row{"$5", "€7"}, text_row{"41%", "0.5"}}) {
    CHECK(contains(message_of<oc::format_error>([&] { files.sum(mixed); }), "one unit throughout"));
  }
  CHECK(contains(message_of<oc::format_error>([&] { files.sum({"1", "Inf"}); }), "is infinite"));
  CHECK(files.sorts(
      {"a", "a01", "a1", "a2b", "a10", "a" + std::string(300, '9'), "aX", "v1.9", "v1.10"},
      "x:natural"));
}

TEST_CASE("cells: times as databases, spreadsheets and programs write them") {
  query_files files;
  for (const char* spelling :
       {"Jan  4 2024 10:00AM", "Jan  4 2024 10:00:00:000AM", "Thu Jan  4 10:00:00 UTC 2024",
        "Thu Jan  4 05:00:00 AM EST 2024", "Thu Jan 4 11:00:00 2024 +0100",
        "Thu Jan 04 2024 11:00:00 GMT+0100 (Central European Time)", "04-JAN-24 10.00.00.000000 AM",
        "04JAN2024:10:00:00", "2024-01-04-10.00.00.000000", "2024-01-04 11:00:00 +0100 CET",
        "2024-01-04T11:00+01:00[Europe/Paris]", "20240104T100000Z", "2024:01:04 10:00:00",
        "January 4, 2024 at 10 AM", "2024年1月4日 10:00"}) {
    CAPTURE(std::string(spelling));
    CHECK(files.cells(
              files.column({spelling}).where("x = '2024-01-04 10:00'").select({"x::timestamp"})) ==
          text_row{"2024-01-04 10:00:00"});
  }
  CHECK(files.sorts({"9:40", "10:15:00", "1:00 PM", "23:00:00.5", "99:00:00", "100:00:00"}));
  CHECK(files.sorts({"Nov-23", "Dec-23", "Jan '24", "Q2 2024"}));
  CHECK(files.sorts({"Jan", "Feb", "April", "Dec"}));
  CHECK(files.sorts({"Jan  4 10:00:00", "Jan 14 09:00:00", "3-Feb"}));
  CHECK(files.sorts({"Anna", "Dec-23", "June", "May", "Zoe"}));
  CHECK(files.sorts({"12/31/99", "3/20/05"}));
  CHECK(files.sorts({"12/31/55", "1/15/70", "3/20/05"}, "x", {.first_year = 1930}));
  CHECK(files.warnings.empty());

  CHECK(files.sorts({"1/15/70", "3/20/05", "12/31/55"}));
  CHECK(files.warned("'12/31/55' is in the year 2055"));
  CHECK(files.sorts({"2023-01-01", "2024-01-04", "TBD"}));
  CHECK(files.warned("mixes dates and text, such as 'TBD'"));
  CHECK(files.sorts({"2024-01-05 9:00 Europe/Paris", "2024-01-05 10:00 Europe/Paris"}));
  CHECK(files.warned("time zone that is not known"));
}

TEST_CASE("cells: spellings that may be misread get a warning") {
  query_files files;
  CHECK(files.sorts({"9am", "10am", "1pm"}));
  CHECK(files.sorts({"12B", "3K"}));
  CHECK(files.sum({"$1.200", "$2.500"}) == "3.700");
  CHECK(files.warnings.empty());

  for (const auto& [cells, warning] : std::vector<std::pair<text_row, std::string>>{
           {{"1.200 €", "950 €"}, "does not show its decimal mark"},
           {{"$1.2M", "$950K"}, "units that are not converted"},
           {{"900 MB", "1.5 GB"}, "units that are not converted"},
           {{"59:30", "1:02:00"}, "'59:30' is read as hours and minutes"},
           {{"13/01/2025", "01/14/2025"}, "mixes the orders of day and month"}}) {
    files.run(files.column(cells).sort());
    CHECK(files.warned(warning.c_str()));
    files.warnings.clear();
  }
}

TEST_CASE("cells: a number in quotes is compared as what each cell is") {
  query_files files;
  CHECK(files.cells(files.column({"13-555-1", "25-555-2"}).where("x >= '13' and x < '14'")) ==
        text_row{"13-555-1"});
  CHECK(files.cells(files.column({"9", "13", "100"}).where("x >= '13'")) == text_row{"13", "100"});
  const query::plan days = files.column({"31/12/1996", "1997-01-01", "1998-05-01"});
  for (const char* test :
       {"x >= '1997' and x < '1998'", "x between '19970101' and '19971231'", "date(x) = '1997'"}) {
    CHECK(files.cells(days.where(test)) == text_row{"1997-01-01"});
  }
  CHECK(files.warnings.empty());
}

TEST_CASE("cells: a join says if its keys differ only in spelling") {
  query_files files;
  const auto hint_for = [&](const text_row& left, const text_row& right, const char* key = "x") {
    files.run(files.column(left).join(files.column(right), {key}));
    return files.warnings.empty() ? "" : std::exchange(files.warnings, {}).back();
  };
  CHECK(contains(
      hint_for({"101.0", "102.0"}, {"101"}),
      "'101.0' and '101', and such keys do not match; to match their values, join on 'x=x:num'"));
  CHECK(contains(hint_for({"2134"}, {"02134"}), ":num"));
  CHECK(contains(hint_for({"ab  "}, {"ab"}), "trim(x)=trim(x)"));
  CHECK(contains(hint_for({"31/12/2024"}, {"2024-12-31"}), ":date"));
  CHECK(contains(hint_for({"AB"}, {"ab"}), ":nocase"));
  CHECK(contains(hint_for({"1234567890123"}, {"1.23457E+12"}), "a spreadsheet has rounded"));
  CHECK(contains(hint_for({"Zoe\xCC\x88"}, {"Zoë"}), "accents apart from their letters"));
  CHECK(contains(hint_for({"$5"}, {"€5"}, "x:num"), "have different units"));
  CHECK(hint_for({"$5"}, {"$5.00"}, "x:num").empty());
  CHECK(hint_for({"101.0"}, {"101"}, "x:num").empty());
  CHECK(hint_for({"007", "7", "8"}, {"7", "007", "9"}).empty());
  CHECK(hint_for({"01/02/2025", "13/02/2025"}, {"02/01/2025", "14/02/2025"}).empty());

  text_row left;
  text_row right;
  for (int key = 0; key < 3000; ++key) {
    left.push_back(std::to_string(2999 - key));
    right.push_back(std::to_string(key) + ".0");
  }
  CHECK(contains(hint_for(left, right), ":num"));
}

constexpr std::array indexed_conditions{"price > 2990",  "price = 5",          "price < '3'",
                                        "price is null", "day = '2024-01-05'", "day < '2001'"};

/// Whether each condition finds the same rows with the indexes as in a scan, and finds some.
void check_indexes(oc::context& ctx, const query::database& tables, bool are_used) {
  for (const std::string condition : indexed_conditions) {
    CAPTURE(condition);
    const query::plan found = tables.scan("t").where(condition);
    const text_table rows = cells_of(found.run(ctx));
    CHECK(!rows.empty());
    CHECK((rows == cells_of(tables.scan("t").limit(99'999).where(condition).run(ctx))));
    CHECK((!are_used || condition != "price = 5" ||
           contains(to_string(found.explain(ctx)), "index scan")));
  }
}

TEST_CASE("cells: indexes of both versions find amounts, markers and new spellings of dates") {
  oc::context ctx({.memory = 1_MiB});
  const scratch_directory directory;
  for (const std::string version : {"1", "2"}) {
    const std::filesystem::path copy = directory / version.c_str();
    std::filesystem::copy_file(OUTCORE_FIXTURES "/amounts_" + version + ".database", copy);
    check_indexes(ctx, query::database(ctx, copy, {oc::open_mode::read_only}), version == "2");
    check_indexes(ctx, query::database(ctx, copy), true);
    check_indexes(ctx, query::database(ctx, copy, {oc::open_mode::read_only}), true);
  }
}

}  // namespace
