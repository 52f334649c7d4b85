#include <outcore/spill/run_writer.hpp>

#include "support/helpers.hpp"
#include "support/watched_files.hpp"

namespace {

static_assert(oc::batched_range<oc::run_iterator<int>>);
static_assert(oc::batched_range<const oc::run<int>> && std::ranges::sized_range<oc::run<int>>);

template <class T>
void check_run(const std::vector<T>& records, const oc::context_options& options) {
  oc::context ctx(options);
  const oc::run<T> run = oc::materialize(ctx, records);
  CHECK(run.size() == records.size());
  CHECK(ctx.budget().used() == 0);
  CHECK((test::collect(run) == records));

  std::vector<std::uint64_t> positions;
  auto reader = run.begin();
  for (; reader != run.end(); ++reader) {
    positions.push_back(reader.position());
  }
  CHECK((run.at(reader.position()) == run.end()));
  CHECK(std::ranges::adjacent_find(positions, std::greater_equal{}) == positions.end());

  test::random_engine random(2);
  for (int trial = 0; trial < 50 && !records.empty(); ++trial) {
    const std::size_t index = trial == 0 ? records.size() - 1 : random() % records.size();
    const auto again = run.at(positions[index]);
    CHECK((*again == records[index]));
    CHECK(again.position() == positions[index]);
    CHECK(std::ranges::equal(again, std::span(records).subspan(index)));
    CHECK(again.position() == positions[index]);
    CHECK((*again.begin() == records[index]));
  }
}

}  // namespace

TEST_CASE("run: can be read many times, and from any saved position") {
  std::vector<std::string> strings = test::random_strings(3000, 200);
  strings[1234] = std::string(8000, 'L');
  std::vector<std::array<std::uint64_t, 3>> triples;
  for (const test::item& item : test::random_items(9000, 1000)) {
    triples.push_back({item.key, item.index, 3});
  }

  for (const oc::context_options& options :
       {oc::context_options{.memory = 64_KiB, .page_size = 256},
        {.memory = 64_KiB},
        {.memory = 8_MiB, .threads = 3},
        {.memory = 1_MiB, .direct_io = true}}) {
    check_run(strings, options);
    check_run(triples, options);
    check_run(test::random_items(1024, 9), options);  // Ends exactly on a page.
    check_run(std::vector<std::string>{""}, options);
    check_run(std::vector<std::string>{}, options);
  }
}

TEST_CASE("run: iterators are independent, and keep the pages alive") {
  const auto files = std::make_shared<test::watched_files>();
  oc::context ctx({.memory = 64_KiB, .file_system = files});
  oc::run<int> run = oc::materialize(ctx, std::views::iota(0, 10'000));
  auto slow = run.begin();
  auto fast = std::ranges::next(run.begin(), 9000);
  run = {};

  CHECK(*fast == 9000);
  CHECK(*++slow == 1);
  CHECK(std::ranges::distance(std::move(fast), run.end()) == 1000);
  CHECK(files->open_files == 1);
  slow = {};
  CHECK(files->open_files == 0);
}

TEST_CASE("run: a record is either refused or can be read back") {
  int refused = 0;
  for (std::size_t size = 450'000; size < 550'000; size += 2500) {
    oc::context ctx({.memory = 1_MiB});
    oc::run<std::string> run;
    try {
      run = oc::materialize(ctx, std::array{std::string(size, 'x')});
    } catch (const oc::budget_error&) {
      ++refused;
      continue;
    }
    CHECK(run.begin()->size() == size);
  }
  CHECK((refused > 0 && refused < 40));
}

TEST_CASE("run: a position that cannot be one is refused") {
  oc::context ctx({.memory = 64_KiB});
  const oc::run<int> run = oc::materialize(ctx, std::views::iota(0, 10));
  CHECK_THROWS_AS(static_cast<void>(run.at(3)), oc::usage_error);
  CHECK_THROWS_AS(static_cast<void>(run.at(4000)), oc::usage_error);
}

TEST_CASE("run: writers can take turns in one page file, which is empty when the runs are gone") {
  oc::context ctx({.memory = 64_KiB});
  const oc::page_file pages(ctx);
  {
    oc::run_writer<int> even(ctx, pages);
    oc::run_writer<int> odd(ctx, pages);
    for (int value = 0; value < 40'000; ++value) {
      (value % 2 == 0 ? even : odd).push(value / 2);
    }
    CHECK(std::ranges::equal(even.finish(), std::views::iota(0, 20'000)));
    CHECK(std::ranges::equal(odd.finish(), std::views::iota(0, 20'000)));
    CHECK_THROWS_AS(even.push(1), oc::usage_error);
  }
  CHECK(pages.pages_in_use() == 0);
}
