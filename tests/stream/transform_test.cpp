// `transform`, `filter`, `flat_map` and `enumerate`, against the standard library's views.
#include <list>
#include <memory>
#include <stdexcept>
#include <stop_token>

#include "support/thread_checks.hpp"

namespace {

using test::item;

std::string text_for(const item& each) {
  return std::string(each.key % 70, 'x') + std::to_string(each.index);
}

bool has_odd_key(const item& each) {
  return each.key % 2 == 1;
}

}  // namespace

TEST_CASE("transform: a chain of stages keeps the order of every kind of source") {
  const std::vector<item> items = test::random_items(60'000, 1000);
  std::vector<std::pair<std::uint64_t, std::string>> expected;
  for (const item& each : items | std::views::filter(has_odd_key)) {
    expected.emplace_back(expected.size(), text_for(each));
  }

  test::for_each_thread_setting([&](oc::context& ctx) {
    test::for_each_source(ctx, items, [&](const oc::stream<item>& source) {
      const auto texts = oc::transform(ctx, oc::filter(ctx, source, has_odd_key), text_for);
      CHECK(test::collect(oc::enumerate(ctx, texts)) == expected);

      std::size_t right = 0;
      for (const auto& [index, each] : oc::enumerate(ctx, source)) {
        right += index == each.index ? 1U : 0U;
      }
      CHECK(right == items.size());
    });
  });
}

TEST_CASE("transform: lines of every length come in order, and are numbered") {
  const test::scratch_directory directory;
  test::random_engine random(4);
  std::vector<std::pair<std::uint64_t, std::string>> expected;
  std::string content = "\xEF\xBB\xBF";
  for (std::uint64_t index = 0; index < 30'000; ++index) {
    expected.emplace_back(index, test::random_string(random, index % 500 == 0 ? 5000 : 40));
    content += expected.back().second + "\r\n";
  }
  test::write_file(directory / "text", content + "no end");
  expected.emplace_back(expected.size(), "no end");

  test::for_each_thread_setting([&](oc::context& ctx) {
    const auto lines = oc::read_lines(ctx, directory / "text", {.strip_carriage_return = true});
    CHECK(test::collect(oc::enumerate(ctx, lines)) == expected);
    CHECK(test::collect(oc::sort(ctx, lines)) ==
          test::sorted(test::collect(expected | std::views::values)));
  });
}

TEST_CASE("transform: threads that each read a range of a file find every line once") {
  const test::scratch_directory directory;
  test::random_engine random(5);
  for (const std::size_t longest : {0U, 3U, 2000U, 700'000U}) {
    std::vector<std::string> lines;
    std::string content;
    while (content.size() < std::max<std::size_t>(400_KiB, 12 * longest)) {
      const bool is_long = longest < 10'000 || random() % 5000 == 0;
      lines.emplace_back(random() % ((is_long ? longest : 30) + 1),
                         static_cast<char>('a' + (lines.size() % 26)));
      content += lines.back() + '\n';
    }
    lines.emplace_back(longest + 1, '.');
    test::write_file(directory / "text", content + lines.back() + (longest == 3 ? "\n" : ""));

    for (const std::size_t threads : {1U, 8U}) {
      CAPTURE(longest);
      oc::context ctx({.memory = longest < 10'000 ? 1_MiB : 16_MiB, .threads = threads});
      const auto input = oc::read_lines(ctx, directory / "text");
      CHECK(test::collect(oc::transform(ctx, input, std::identity{})) == lines);
      CHECK(test::collect(oc::sort(ctx, input)) == test::sorted(lines));
    }
  }
}

TEST_CASE("transform: a line that is too long is reported with its number, after the others") {
  const test::scratch_directory directory;
  test::write_file(directory / "text", std::string(500'000, '\n') + std::string(9_MiB, 'x') + "\n");
  oc::context ctx({.memory = 8_MiB, .threads = 4});
  std::size_t count = 0;
  const std::string message = test::message_of<oc::budget_error>([&] {
    const auto size = [](const std::string& line) { return line.size(); };
    for (const std::size_t each :
         oc::transform(ctx, oc::read_lines(ctx, directory / "text"), size)) {
      count += 1 + each;
    }
  });
  CHECK(count == 500'000);
  CHECK(test::contains(message, "line 500001 "));
}

TEST_CASE("transform: the consumer gets all earlier results, and then the first exception") {
  const std::vector<item> items = test::random_items(200'000, 1000);
  const auto failing_from = [](std::uint64_t first) {
    return [first](const item& each) {
      return each.index < first ? each : throw std::range_error(std::to_string(each.index));
    };
  };
  test::for_each_thread_setting([&](oc::context& ctx) {
    for (const std::uint64_t first : {0U, 7U, 150'001U}) {
      const auto inner = oc::transform(ctx, items, failing_from(first + 1));
      const auto outer = oc::transform(ctx, inner, failing_from(first));
      std::uint64_t count = 0;
      CHECK(test::message_of<std::range_error>([&] {
              std::ranges::for_each(outer, [&](const item& /*each*/) { ++count; });
            }) == std::to_string(first));
      CHECK(count == first);
      CHECK(test::message_of<std::range_error>([&] {
              test::collect(oc::sort(ctx, inner, test::by_key));
            }) == std::to_string(first + 1));
    }
  });
}

TEST_CASE("transform: a few slow records reach many threads, and a tiny quick job starts none") {
  oc::context ctx({.memory = 64_MiB, .threads = 16});
  test::meeting threads(8, 1, std::chrono::seconds(20));
  const auto slow = [&](int number) {
    std::this_thread::sleep_for(std::chrono::milliseconds(3));
    threads.arrive();
    return number;
  };
  CHECK(std::ranges::equal(oc::transform(ctx, std::views::iota(0, 40), slow),
                           std::views::iota(0, 40)));
  CHECK(threads.has_met());

  oc::context other({.memory = 1_GiB, .threads = 256});
  CHECK(std::ranges::distance(oc::enumerate(other, std::vector<int>(100))) == 100);
  CHECK(other.stats().tasks == 0);
}

TEST_CASE("transform: large results stay within the budget") {
  oc::context ctx({.memory = 16_MiB, .threads = 8});
  std::atomic<int> made{0};
  const auto large = [&](int number) {
    ++made;
    return std::string(1_MiB, static_cast<char>(number));
  };
  int seen = 0;
  for (const std::string& text : oc::transform(ctx, std::views::iota(0, 100), large)) {
    REQUIRE(text.front() == static_cast<char>(seen++));
    REQUIRE(ctx.budget().used() >= 1_MiB);
    REQUIRE(made - seen <= 1);
  }
  CHECK(seen == 100);
}

TEST_CASE(
    "transform: it is lazy, can be read again, can be dropped half read, and can be stopped") {
  std::stop_source stop;
  oc::context ctx({.memory = 16_MiB, .threads = 8, .stop_token = stop.get_token()});
  std::atomic<int> calls{0};
  const auto counted = oc::transform(ctx, std::vector<int>(500'000, 1), [&](int one) {
    calls += one;
    return std::make_unique<int>(one);
  });
  CHECK(calls == 0);
  CHECK(counted.size_hint() == 500'000);
  CHECK(std::ranges::distance(counted) == 500'000);
  CHECK(calls == 500'000);

  const auto kept = oc::filter(ctx, counted, [](const auto& one) { return *one == 1; });
  CHECK(**std::ranges::next(kept.begin(), 100'000) == 1);
  CHECK(ctx.budget().used() == 0);

  const auto none = oc::filter(ctx, std::views::iota(0), [&](int number) {
    return number > 1'000'000 && stop.request_stop() && number < 0;
  });
  CHECK_THROWS_AS(test::collect(none), oc::cancelled);
}

TEST_CASE("transform: when results become large, the lanes that are ahead wait for their turn") {
  oc::context ctx({.memory = 64_MiB, .threads = 16});
  std::atomic<int> made{0};
  const auto sometimes_large = [&](int number) {
    const bool is_large = number > 1'000'000 && number % 1000 == 0;
    made += is_large ? 1 : 0;
    return std::vector<int>(is_large ? 1'200'000 : 1, number);
  };
  int seen = 0;
  int most_ahead = 0;
  oc::for_each_batch(oc::transform(ctx, std::views::iota(0, 1'100'000), sometimes_large),
                     [&](auto batch) {
                       seen += batch.back().size() > 1 ? 1 : 0;
                       most_ahead = std::max(most_ahead, made - seen);
                     });
  CHECK(seen == 99);
  CHECK(most_ahead <= 16 + 1);  // One for each call that was under way, and one within the limit.
}

TEST_CASE("transform: an exception from the input comes after the records before it") {
  oc::context ctx({.memory = 4_MiB, .threads = 4});
  const auto input = std::views::iota(0, 100) | std::views::transform([](int number) {
                       return number < 50 ? number : throw std::range_error("the input");
                     });
  int count = 0;
  CHECK_THROWS_AS(
      std::ranges::for_each(oc::transform(ctx, input, std::identity{}), [&](int) { ++count; }),
      std::range_error);
  CHECK(count == 50);
}

TEST_CASE("transform: hundreds of stages are live at once, and are read in turn") {
  oc::context ctx({.memory = 16_MiB, .threads = 8});
  const std::vector<item> items = test::random_items(30'000, 1000);
  std::vector<oc::batch_iterator<std::uint64_t>> readers;
  readers.reserve(300);
  for (int count = 0; count < 300; ++count) {
    readers.push_back(std::ranges::next(oc::transform(ctx, items, &item::index).begin(), 20'000));
  }
  for (std::uint64_t index = 20'000; index < items.size(); index += 1000) {
    for (auto& reader : readers) {
      REQUIRE(*reader == index);
      std::ranges::advance(reader, 1000);
    }
  }
}

TEST_CASE("flat_map: containers and views of any length, also those that refer to the record") {
  const std::vector<item> items = test::random_items(5000, 1000);
  const auto length = [](const item& each) {
    return each.index % 997 == 5 ? 30'000 : each.key % 4;
  };
  const auto numbers = [&](const item& each) {
    return std::views::iota(each.key, each.key + length(each));
  };
  const auto texts = [](const item& each) { return std::vector(each.key % 3, text_for(each)); };
  const auto letters = [](const std::string& text) { return std::string_view(text); };
  const auto expected_numbers =
      test::collect(items | std::views::transform(numbers) | std::views::join);
  std::string expected_letters;
  for (const item& each : items) {
    for (const std::string& text : texts(each)) {
      expected_letters += text;
    }
  }

  test::for_each_thread_setting([&](oc::context& ctx) {
    CHECK(test::collect(oc::flat_map(ctx, items, numbers)) == expected_numbers);
    const auto all_letters = oc::flat_map(ctx, oc::flat_map(ctx, items, texts), letters);
    CHECK(std::ranges::equal(all_letters, expected_letters));
  });
}

TEST_CASE("flat_map: the records behind a view are copied, and not moved") {
  std::vector<std::pair<std::string, int>> table(3, {std::string(100, 'x'), 0});
  const auto names = [&](int /*record*/) {
    return table | std::views::transform(&std::pair<std::string, int>::first);
  };
  oc::context ctx({.memory = 4_MiB, .threads = 1});
  CHECK(test::collect(oc::flat_map(ctx, std::vector{1, 2}, names)) ==
        std::vector(6, std::string(100, 'x')));
  CHECK(table.front().first.size() == 100);
}

TEST_CASE("flat_map: a function may return streams, which the caller reads in turn") {
  const test::scratch_directory directory;
  const std::list<std::filesystem::path> paths{directory / "a", directory / "b", directory / "c"};
  test::write_file(directory / "a", "one\ntwo\n");
  test::write_file(directory / "b", "");
  test::write_file(directory / "c", "three");

  oc::context ctx({.memory = 4_MiB, .threads = 4});
  const auto lines = [&](const std::filesystem::path& path) { return oc::read_lines(ctx, path); };
  CHECK(test::collect(oc::flat_map(ctx, paths, lines)) ==
        std::vector<std::string>{"one", "two", "three"});

  // A view of a stream uses the context too, so no worker may get it however many there are.
  const std::vector<std::filesystem::path> many(3000, directory / "a");
  const auto is_one = [](const std::string& line) { return line == "one"; };
  const auto filtered = [&](const auto& path) { return lines(path) | std::views::filter(is_one); };
  const auto leading = [&](const auto& path) {
    return lines(path) | std::views::take_while(is_one);
  };
  CHECK(std::ranges::distance(oc::flat_map(ctx, many, filtered)) == 3000);
  CHECK(std::ranges::distance(oc::flat_map(ctx, many, leading)) == 3000);
  CHECK(ctx.stats().tasks == 0);
}
