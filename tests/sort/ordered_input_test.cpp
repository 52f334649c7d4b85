// Input that is in order, wholly or in stretches, and lines that pass through a sort as views.
#include <outcore/sort.hpp>

#include "support/sort_checks.hpp"

using test::by_key;
using test::item;

TEST_CASE("ordered input: it becomes one run, and is written and read once") {
  const std::vector<item> items = test::sorted_by_key(test::random_items(1'000'000, 5000));
  const std::vector<std::string> strings = test::sorted(test::random_strings(300'000, 60));
  const auto check = [](const auto& records, const auto& order) {
    oc::context ctx({.memory = 2_MiB, .threads = 2, .max_fan_in = 2});
    CHECK(std::ranges::equal(oc::stable_sort(ctx, records, order), records));
    CHECK(ctx.stats().runs <= 2);  // The last chunk may be one of its own.
    CHECK(ctx.stats().merge_passes == 1);
    CHECK(ctx.stats().pages_read == ctx.stats().pages_written);
  };
  check(items, by_key);
  check(strings, std::less{});
  check(strings, [](const std::string& left, const std::string& right) { return left < right; });
}

TEST_CASE("ordered input: it may fall out of order anywhere, and back again") {
  test::random_engine random(5);
  for (const std::size_t longest : {100'000U, 400'000U}) {
    std::vector<item> items = test::random_items(700'000, 300, longest);
    for (auto first = items.begin(); first != items.end();) {
      const auto length = static_cast<std::ptrdiff_t>(1 + (random() % longest));
      const auto end = first + std::min(length, items.end() - first);
      std::ranges::stable_sort(std::exchange(first, end), end, {}, &item::key);
    }
    test::check_sort(items, by_key, test::sorted_by_key(items));
  }
}

TEST_CASE("ordered input: the sorter gives its memory up in the middle of it") {
  const std::vector<item> items = test::sorted_by_key(test::random_items(600'000, 100));
  oc::context ctx({.memory = 2_MiB, .threads = 2});
  auto sorter = oc::make_sorter<item>(ctx, by_key);
  for (std::size_t index = 0; index < items.size(); ++index) {
    sorter.push(items[index]);
    if (index % 250'000 == 249'999) {
      const oc::memory_reservation all(ctx.budget(), 2_MiB, "another operator");
    }
  }
  CHECK(std::ranges::equal(sorter.finish(), items));
}

TEST_CASE("lines: from a reader through a sort to a writer, with lengths around every limit") {
  const auto joined = [](const std::vector<std::string>& lines, const char* ending) {
    std::string text;
    for (const std::string& line : lines) {
      text += line + ending;
    }
    return text;
  };

  for (const std::size_t longest : {2U, 70U, 140U, 3000U}) {
    std::vector<std::string> lines = test::random_strings(3'000'000 / (longest + 30), longest);
    lines.front() = "first";
    std::vector<std::string> expected = test::sorted(lines);
    for (const oc::context_options& options : test::sort_settings()) {
      CAPTURE(longest);
      CAPTURE(options.memory);
      oc::context ctx(options);
      std::istringstream in(joined(lines, "\r\n"));
      std::ostringstream out;
      const auto read = oc::read_lines(ctx, in, {.strip_carriage_return = true});
      CHECK(oc::write_lines(ctx, oc::sort(ctx, read), out) == lines.size());
      CHECK((out.str() == joined(expected, "\n")));
    }

    oc::context ctx({.memory = 1_MiB});
    std::ostringstream out;
    oc::write_lines(ctx, oc::sort(ctx, lines, std::greater{}), out);
    std::ranges::reverse(expected);
    CHECK((out.str() == joined(expected, "\n")));
  }
}
