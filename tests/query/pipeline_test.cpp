// Rows, warnings and errors must not depend on how the input is cut into pieces and batches.
#include "support/query_checks.hpp"

namespace {

using namespace test;

constexpr std::array pipeline_settings{std::pair(128_KiB, 1U), std::pair(4_MiB, 2U),
                                       std::pair(64_MiB, 7U), std::pair(128_MiB, 256U)};

/// 60,000 rows of a, b and c, some with a quoted line end. `odd` replaces the cells of some lines.
std::string mostly_numbers(const std::map<int, std::string>& odd) {
  std::string content = "a,b,c,note\n";
  for (int line = 2; line < 60'000; ++line) {
    const std::string number = std::to_string(line * 7919 % 10'007);
    const bool has_two_lines = line % 5 == 0 && !odd.contains(line + 1) && !odd.contains(line);
    if (odd.contains(line)) {
      content += odd.at(line);
    } else {
      content.append(number).append(",").append(number).append(".5,").append(number);
      content += has_two_lines ? ",\"x\n\"\"y,\"" : ",5\" z";
    }
    content += '\n';
    line += has_two_lines ? 1 : 0;
  }
  return content;
}

TEST_CASE("pipelines: rows and warnings come in the order of the file on any threads") {
  const std::string content = mostly_numbers(
      {{20'003, "1,2,late,z"}, {20'004, "1,$2,3,z"}, {41'000, "1,2,3"}, {59'998, "lost,2,3,z"}});
  text_table first;
  for (const auto& [memory, threads] : pipeline_settings) {
    query_files files({.memory = memory, .threads = threads});
    const query::plan input = files.scan(content).where("a >= 0 and b >= 0 and c >= 0");
    text_table rows = files.run(input.select({"a, upper(note)"}));
    REQUIRE(files.warnings.size() == 5);
    CHECK(contains(files.warnings[0], "('c') mixes numbers and text, such as 'late'"));
    CHECK(contains(files.warnings[1], "('b') has units"));
    CHECK(contains(files.warnings[3], "line 41000: the row has fewer"));
    CHECK(contains(files.warnings[4], "('a') mixes"));

    std::ranges::move(files.run(input.sort({"b:desc"})), std::back_inserter(rows));
    first = first.empty() ? rows : first;
    CHECK((rows == first));
    CHECK(files.ctx.stats().peak_memory <= memory);
  }
}

TEST_CASE("pipelines: the error is that of the first bad row, and a limit before it avoids it") {
  const std::string content = mostly_numbers(
      {{30'002, "1,2,x,z"}, {30'003, "y,2,3,z"}, {30'004, "1,2,3,4,5"}, {50'000, "w,2,3,z"}});
  for (const auto& [memory, threads] : pipeline_settings) {
    query_files files({.memory = memory, .threads = threads});
    const query::plan input = files.scan(content);
    const query::plan sums = input.select({"a + c"});
    for (const query::plan& plan :
         {sums, input.sort({"a:num, c:num"}), input.group({"b"}, {"sum(a), sum(c)"})}) {
      CHECK(
          contains(message_of<oc::format_error>([&] { files.run(plan); }), "line 30002, column 3"));
    }
    CHECK(contains(message_of<oc::format_error>([&] { files.run(input.sort()); }),
                   "line 30004, column 5"));

    std::uint64_t before = 0;
    const auto read_all = [&] {
      oc::for_each_batch(sums.run(files.ctx), [&](auto batch) { before += batch.size(); });
    };
    CHECK_THROWS_AS(read_all(), oc::format_error);
    CHECK(before == 24'000);
    CHECK(files.run(sums.limit(before)).size() == before);
  }
}

TEST_CASE("pipelines: a column may show its notation, or change its kind, in its last row") {
  for (const auto& [memory, threads] : pipeline_settings) {
    query_files files({.memory = memory, .threads = threads});
    text_row cells(40'000, "1.250");
    cells.back() = "0,5";
    CHECK(files.sum(cells) == "49998750.5");
    cells.assign(40'000, "3");
    cells.back() = "123456789012345678901234567890.25";
    CHECK(files.sum(cells) == "123456789012345678901234687887.25");
  }
}

TEST_CASE("pipelines: rows that are passed on in bulk are those that come one by one") {
  // Some rows are longer than any block, and a key's matches take far more room than its probe.
  std::string wide = "k,text\n";
  for (std::size_t index = 0; index < 3000; ++index) {
    wide += std::to_string(index % 1000) + ',' +
            std::string(index % 1499 == 0 ? 300'000 : index % 200, 'w') + '\n';
  }
  const std::string narrow = mostly_numbers({});
  for (const auto& [memory, threads] : {std::pair(16_MiB, 2U), {24_MiB, 7U}, {256_MiB, 3U}}) {
    query_files files({.memory = memory, .threads = threads});
    const query::plan pairs =
        files.scan(narrow).join(files.scan(wide), {"a=k"}, {oc::join_kind::full_outer});
    for (const query::plan& plan : {pairs, pairs.sort(), pairs.select({"b * 2, length(text)"}),
                                    pairs.sort().select({"upper(text), a"})}) {
      text_table expected = files.run(plan);
      const std::filesystem::path path = files.directory / "out.csv";
      CHECK(oc::csv::write(files.ctx, plan.columns().names(), plan.run(files.ctx), path) ==
            expected.size());
      text_table written = cells_of(oc::csv::reader(files.ctx, path, {.delimiter = ','}));
      std::ranges::sort(expected);
      std::ranges::sort(written);
      CHECK((written == expected));
    }
    const auto count = static_cast<std::size_t>(std::ranges::distance(pairs.run(files.ctx)));
    CHECK(files.cells(pairs.group({}, {"count(*)"})) == text_row{std::to_string(count)});
    CHECK(files.ctx.stats().peak_memory <= memory);
  }
}

TEST_CASE("pipelines: computed text that is far longer than its row is counted, or refused") {
  query_files files({.memory = 4_MiB, .threads = 4});
  const query::plan input = files.column(text_row(300, std::string(400, 'a')));
  CHECK(files.cells(input.group({}, {"sum(length(replace(x, 'a', x)))"})) == text_row{"48000000"});
  CHECK_THROWS_AS(files.run(input.select({"length(replace(replace(x, 'a', x), 'a', x))"})),
                  oc::budget_error);
  CHECK(files.ctx.stats().peak_memory <= 4_MiB);
}

}  // namespace
