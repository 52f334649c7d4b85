// Whole pipelines, and operators of every kind that are live together, in one budget.
#include <outcore/outcore.hpp>

#include "support/group_checks.hpp"
#include "support/join_checks.hpp"
#include "support/watched_files.hpp"

namespace agg = oc::agg;
using test::by_key;
using test::item;
using test::note;

namespace {

/// Facts refer to links, which refer to notes. The answer is the text of the notes with most facts.
struct chain {
  std::vector<item> facts = test::random_items(600'000, 250'000, 1);
  std::vector<item> links = test::random_items(200'000, 70'000, 2);
  std::vector<note> notes = test::as_notes(test::random_items(60'000, 1, 3));

  static bool is_wanted(const item& fact) { return fact.index % 5 != 0; }
  static constexpr std::size_t lines = 20'000;

  [[nodiscard]] std::string model() const {
    std::map<std::string, std::int64_t> counts;
    for (const item& fact : facts) {
      if (is_wanted(fact) && fact.key < links.size() && links[fact.key].key < notes.size()) {
        ++counts[notes[links[fact.key].key].text];
      }
    }
    std::vector<std::pair<std::string, std::int64_t>> rows(counts.begin(), counts.end());
    std::ranges::stable_sort(rows, {}, [](const auto& row) { return -row.second; });

    std::string text;
    for (const auto& [name, count] : std::span(rows).first(lines)) {
      text += name + ' ' + std::to_string(count) + '\n';
    }
    return text;
  }

  [[nodiscard]] std::string run(oc::context& ctx, const std::filesystem::path& path) const {
    auto wanted = oc::read_raw<item>(ctx, path) | std::views::filter(is_wanted);
    auto linked = oc::grace_hash_join(ctx, wanted, links, oc::on(&item::key, &item::index));
    const auto target = [](const oc::joined<item, item>& row) { return row.right.key; };
    auto named = oc::sort_merge_join(ctx, linked, notes, oc::on(target, &note::index));

    const auto name = [](const auto& row) -> const std::string& { return row.right.text; };
    const auto count = [](const auto& row) { return std::get<1>(row); };
    auto repeated = oc::group_by(ctx, named, name, agg::count()) |
                    std::views::filter([&](const auto& row) { return count(row) > 1; });
    auto best = oc::stable_sort(ctx, repeated, oc::by(oc::desc(count))) | std::views::take(lines) |
                std::views::transform([&](const auto& row) {
                  return std::get<0>(row) + ' ' + std::to_string(count(row));
                });

    std::ostringstream out;
    oc::write_lines(ctx, best, out);
    return out.str();
  }
};

}  // namespace

TEST_CASE("pipeline: read, filter, join, join, group, filter, sort, take, write") {
  const test::scratch_directory directory;
  const chain data;
  const std::string expected = data.model();

  for (const std::size_t memory : {256_KiB, 1_MiB, 8_MiB, 1_GiB}) {
    CAPTURE(memory);
    oc::context ctx({.memory = memory, .threads = 2});
    oc::write_raw(ctx, data.facts, directory / "facts");
    CHECK((data.run(ctx, directory / "facts") == expected));
    CHECK((ctx.stats().pages_written == 0) == (memory == 1_GiB));
    CHECK(ctx.budget().used() == 0);
  }
}

TEST_CASE("pipeline: operators are started inside a loop over a group-by") {
  const std::vector<item> items = test::random_items(400'000, 150'000);
  const auto model = test::model_groups(items, &item::key);
  const std::vector<item> sorted = test::sorted_by_key(items);

  for (const std::size_t memory : {128_KiB, 1_MiB, 8_MiB}) {
    CAPTURE(memory);
    oc::context ctx({.memory = memory, .threads = 2});
    auto expected = model.begin();
    std::size_t wrong = 0;
    for (const auto& [key, hash] : oc::group_by(ctx, items, &item::key, test::sequence_hash{})) {
      if (key % 50'000 < 2) {
        CHECK(std::ranges::equal(oc::top_k(ctx, items, 100'000, by_key),
                                 std::span(sorted).first(100'000)));
        CHECK(std::ranges::distance(oc::distinct(ctx, items, by_key)) == std::ssize(model));
      }
      wrong +=
          key == expected->first && hash == test::sequence_hash::of(expected->second) ? 0U : 1U;
      ++expected;
    }
    CHECK(wrong == 0);
    CHECK((expected == model.end()));
  }
}

TEST_CASE("pipeline: an operator that comes last does about as well as in half of the budget") {
  const auto runs_of_a_group_by = [](oc::context& ctx) {
    const std::uint64_t before = ctx.stats().runs;
    const auto items = test::generated_items(2'000'000, UINT64_MAX);
    CHECK(std::ranges::distance(oc::group_by(ctx, items, &item::key, agg::count())) == 2'000'000);
    return ctx.stats().runs - before;
  };
  oc::context alone({.memory = 4_MiB, .threads = 2});
  const std::uint64_t fair = runs_of_a_group_by(alone);

  const std::vector<item> items = test::random_items(400'000, 200'000);
  const auto after = [&](const auto& make) {
    oc::context ctx({.memory = 8_MiB, .threads = 2});
    const auto earlier = make(ctx).begin();
    CHECK(runs_of_a_group_by(ctx) <= fair + (fair / 2));
  };
  after([&](oc::context& ctx) { return oc::sort(ctx, items, by_key); });
  after([&](oc::context& ctx) { return oc::group_by(ctx, items, &item::key, agg::count()); });
  after([&](oc::context& ctx) {
    return oc::grace_hash_join(ctx, items, items, oc::on(&item::key, &item::index));
  });
}

TEST_CASE("pipeline: a group-by that is asked for memory merges before it spills") {
  const auto files = std::make_shared<test::watched_files>();
  oc::context ctx({.memory = 4_MiB, .threads = 2, .file_system = files});
  const auto demanding =
      test::generated_items(1'000'000, 30'000) | std::views::transform([&](const item& each) {
        const std::size_t bytes = each.index % 170'000 == 0 ? 2_MiB : 0;
        const oc::memory_reservation upstream(ctx.budget(), bytes, "a reader");
        return each;
      });
  CHECK(std::ranges::distance(oc::group_by(ctx, demanding, &item::key, agg::count())) == 30'000);
  CHECK(files->temporaries_created == 0);
}

TEST_CASE("pipeline: a failure of the disk or of an aggregate leaves the context as it was") {
  struct failing : test::sequence_hash {
    std::atomic<int>* left;
    void combine(state& hash, const state& later) const {
      if (--*left == 0) {
        throw std::logic_error("in combine");
      }
      sequence_hash::combine(hash, later);
    }
  };
  const std::vector<item> items = test::random_items(150'000, 50'000);
  const auto files = std::make_shared<test::watched_files>();
  oc::context ctx({.memory = 1_MiB, .threads = 3, .max_fan_in = 2, .file_system = files});
  std::atomic<int> left = -1;
  const auto rows = oc::group_by(ctx, items, &item::key, failing{{}, &left});
  const auto expected = test::collect(rows);
  const int calls = -1 - left;
  const std::int64_t operations = files->operations;

  for (int step = 0; step < 20; ++step) {
    left = 1 + (calls / 20 * step);
    CHECK_THROWS_AS(test::collect(rows), std::logic_error);
    left = -1;
    files->failing_operation = files->operations + (operations / 24 * step);
    CHECK_THROWS_AS(test::collect(rows), oc::io_error);
    CHECK(ctx.budget().used() == 0);
    CHECK(files->open_files == 0);
  }
  CHECK((test::collect(rows) == expected));
}
