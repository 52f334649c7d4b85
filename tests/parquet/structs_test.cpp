// Structs in and out of Parquet files.
#include <limits>

#include "support/parquet_checks.hpp"

using namespace test;

namespace {

struct reading {
  std::uint64_t id = 0;
  std::int8_t level = 0;
  std::optional<std::string> note;
  double value = 0;
  std::optional<float> weight;
  bool is_valid = false;
  std::chrono::sys_days day;
  std::chrono::sys_time<std::chrono::nanoseconds> time;

  friend bool operator==(const reading&, const reading&) = default;
};

}  // namespace

TEST_CASE_FIXTURE(parquet_files, "parquet: structs come back with the same bits") {
  const parquet::mapping<reading> members{
      {"id", &reading::id},       {"level", &reading::level},   {"note", &reading::note},
      {"value", &reading::value}, {"weight", &reading::weight}, {"is_valid", &reading::is_valid},
      {"day", &reading::day},     {"time", &reading::time}};
  random_engine random(6);
  std::vector<reading> records(20'000);
  for (reading& each : records) {
    const auto value = std::bit_cast<double>(random());
    each = {random(),
            static_cast<std::int8_t>(random()),
            std::string(random() % 3, 'n'),
            std::isnan(value) ? -std::numeric_limits<double>::infinity() : value,
            static_cast<float>(random() % 1000) / 7,
            random() % 2 == 0,
            std::chrono::sys_days(std::chrono::days(static_cast<std::int32_t>(random()))),
            decltype(each.time)(std::chrono::nanoseconds(static_cast<std::int64_t>(random())))};
    if (random() % 5 == 0) {
      each.note.reset();
      each.weight.reset();
    }
  }
  CHECK(oc::write_parquet(ctx, records, path_of("t"), members) == records.size());
  CHECK(types_of(parquet::reader(ctx, path_of("t")).columns()) ==
        "uint64 not null|int8 not null|text|float64 not null|float32|boolean not null|date not "
        "null|timestamp(9) utc not null|");
  CHECK(std::ranges::equal(oc::read_parquet<reading>(ctx, path_of("t"), members), records));

  write("other", {{"ID"}, {"price"}, {"n"}},
        {{"1", "2.50", "5"}, {"2", "3.00", "300"}, {"", "1.00", "1"}});
  const auto error_for = [&](const parquet::field<reading>& member) {
    return message_of<oc::format_error>([&] {
      return std::ranges::distance(oc::read_parquet<reading>(ctx, path_of("other"), {member}));
    });
  };
  const reading first =
      *oc::read_parquet<reading>(ctx, path_of("other"),
                                 {{"price", &reading::value}, {"price", &reading::note}})
           .begin();
  CHECK((first.value == 2.5 && first.note == "2.50"));
  CHECK(contains(error_for({"id", &reading::id}),
                 "other.parquet', row 3, column 'id': the value is null"));
  CHECK(contains(error_for({"n", &reading::level}), "row 2, column 'n': '300' does not fit"));
  CHECK(contains(error_for({"price", &reading::id}), "row 1, column 'price': '2.50' does not fit"));
  CHECK(contains(error_for({"cost", &reading::id}),
                 "has no column 'cost'; its columns are 'ID', 'price', 'n'"));
}
