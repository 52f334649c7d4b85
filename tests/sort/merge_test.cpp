#include <outcore/outcore.hpp>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

using test::by_key;
using test::item;

namespace {

/// Cuts `items` at random places, which leaves some pieces empty, and sorts each piece.
std::vector<std::vector<item>> sorted_pieces(const std::vector<item>& items, std::size_t count) {
  test::random_engine random(count);
  std::vector<std::vector<item>> pieces(count);
  std::size_t next = 0;
  for (std::vector<item>& piece : pieces) {
    const std::size_t size = random() % 5 == 0 ? 0 : random() % (2 * items.size() / count);
    const std::size_t end = &piece == &pieces.back() ? items.size() : next + size;
    for (; next < std::min(end, items.size()); ++next) {
      piece.push_back(items[next]);
    }
    piece = test::sorted_by_key(piece);
  }
  return pieces;
}

}  // namespace

TEST_CASE("merge: any number of ranges in memory, stably and with no file") {
  const std::vector<item> items = test::random_items(30'000, 200);
  oc::context ctx({.memory = 64_KiB});
  for (const std::size_t count : {1U, 2U, 3U, 8U, 1000U}) {
    CHECK((test::collect(oc::merge(ctx, sorted_pieces(items, count), by_key)) ==
           test::sorted_by_key(items)));
  }
  CHECK(test::collect(oc::merge(ctx, std::vector<std::vector<item>>{}, by_key)).empty());
  CHECK(ctx.stats().pages_written == 0);
}

TEST_CASE("merge: a few files are streamed, and many go through temporary space") {
  const std::vector<item> items = test::random_items(100'000, 200);
  for (const std::size_t count : {5U, 300U}) {
    const test::scratch_directory directory;
    const auto files = std::make_shared<test::watched_files>();
    oc::context ctx({.memory = 512_KiB, .file_system = files});

    std::vector<oc::stream<item>> inputs;
    for (const std::vector<item>& piece : sorted_pieces(items, count)) {
      const std::filesystem::path path = directory.path() / std::to_string(inputs.size());
      oc::write_raw(ctx, piece, path);
      inputs.push_back(oc::read_raw<item>(ctx, path));
    }
    const oc::stream<item> merged = oc::merge(ctx, inputs, by_key);
    CHECK(merged.size_hint() == items.size());
    CHECK((test::collect(merged) == test::sorted_by_key(items)));
    CHECK((files->temporaries_created > 0) == (count == 300));
  }
}

TEST_CASE("merge: sorts, runs and computed ranges of strings") {
  oc::context ctx({.memory = 1_MiB});
  std::vector<std::string> all;
  std::vector<oc::stream<std::string>> sorts;
  std::vector<oc::run<std::string>> runs;
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    const std::vector<std::string> strings = test::random_strings(20'000, 100, seed);
    all.insert(all.end(), strings.begin(), strings.end());
    sorts.push_back(oc::sort(ctx, std::vector(strings)));
    runs.push_back(oc::materialize(ctx, sorts.back()));
  }
  all = test::sorted(all);
  CHECK(std::ranges::equal(oc::merge(ctx, sorts), all));
  CHECK(std::ranges::equal(oc::merge(ctx, runs), all));

  const auto digits = [](int from, int to) {
    return std::views::iota(from, to) |
           std::views::transform([](int value) { return std::to_string(value); });
  };
  CHECK(test::collect(oc::merge(ctx, std::array{digits(2, 4), digits(1, 3)})) ==
        std::vector<std::string>{"1", "2", "2", "3"});
}

TEST_CASE("merge: inputs whose large records do not fit together, at the start or later") {
  const test::scratch_directory directory;
  for (const int short_lines : {0, 300}) {
    oc::context ctx({.memory = 1_MiB});
    std::vector<std::string> all;
    std::vector<std::filesystem::path> paths;
    for (char letter = 'a'; letter < 'u'; ++letter) {
      std::vector<std::string> lines(static_cast<std::size_t>(short_lines),
                                     std::string{'0', letter});
      lines.insert(lines.end(), 3, std::string(120'000, letter));
      oc::write_lines(ctx, lines, paths.emplace_back(directory.path() / std::string(1, letter)));
      all.insert(all.end(), lines.begin(), lines.end());
    }

    const auto open = [&](const std::filesystem::path& path) { return oc::read_lines(ctx, path); };
    CHECK(
        std::ranges::equal(oc::merge(ctx, paths | std::views::transform(open)), test::sorted(all)));
  }
}

TEST_CASE("merge: records that the inputs give up are counted, and taken only once") {
  const auto take =
      std::views::transform([](std::string& text) -> std::string&& { return std::move(text); });
  std::vector<std::vector<std::string>> texts;
  std::vector<std::string> all;
  for (char letter = 'a'; letter < 'u'; ++letter) {
    texts.push_back({std::string{'0', letter}, std::string(100'000, letter)});
    all.insert(all.end(), texts.back().begin(), texts.back().end());
  }

  oc::context ctx({.memory = 1_MiB});
  CHECK(std::ranges::equal(oc::merge(ctx, texts | std::views::transform(take)), test::sorted(all)));
  CHECK(ctx.stats().runs > 0);
}

TEST_CASE("merge: an input that is out of order is reported, with the place") {
  for (const std::size_t max_fan_in : {0U, 2U}) {
    for (const std::size_t place : {1U, 255U, 256U, 257U, 999U}) {
      oc::context ctx({.memory = 64_KiB, .max_fan_in = max_fan_in});
      std::vector inputs(4, test::collect(std::views::iota(0, 1000)));
      inputs[2][place] -= 2;
      CHECK(test::contains(
          test::message_of<oc::format_error>([&] { test::collect(oc::merge(ctx, inputs)); }),
          "input 2 of a merge is out of order: record " + std::to_string(place) + " "));
    }
  }
}

TEST_CASE("parts: a generator and single merge passes make a stable sort") {
  const std::vector<item> items = test::random_items(100UL * 5120, 100);
  oc::context ctx({.memory = 80_KiB, .page_size = 8_KiB, .threads = 1});
  const oc::page_file pages(ctx);

  oc::run_generator<item> generator(ctx, pages, by_key);
  generator.push_batch(items);
  std::vector<oc::run<item>> runs = generator.finish();
  REQUIRE(runs.size() == 100);
  CHECK((test::collect(runs[0]) == test::sorted_by_key({items.begin(), items.begin() + 5120})));

  const oc::kway_merger<item> merger(ctx, pages, by_key);
  CHECK(merger.fan_in(runs) == 9);
  for (const std::size_t count : {12U, 2U, 1U}) {
    runs = merger.merge_pass(std::move(runs));
    CHECK(runs.size() == count);
  }
  CHECK(ctx.stats().merge_passes == 3);
  CHECK(pages.pages() < 1020);
  CHECK(runs[0].size() == items.size());
  CHECK((test::collect(runs[0]) == test::sorted_by_key(items)));
}

TEST_CASE("parts: the merger takes runs from anywhere, and leaves copies whole") {
  oc::context ctx({.memory = 256_KiB, .threads = 2, .max_fan_in = 3});
  std::vector<std::string> all;
  std::vector<oc::run<std::string>> runs(1);
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    const std::vector<std::string> strings = test::sorted(test::random_strings(5000, 80, seed));
    all.insert(all.end(), strings.begin(), strings.end());
    runs.push_back(oc::materialize(ctx, strings));
  }

  const oc::kway_merger<std::string> merger(ctx);
  CHECK(std::ranges::equal(merger.merge(runs), test::sorted(all)));
  CHECK(std::ranges::equal(merger.merge(std::move(runs)), test::sorted(all)));
  CHECK(test::collect(merger.merge({})).empty());
}
