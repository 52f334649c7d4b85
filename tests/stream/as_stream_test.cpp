// Streams that outlive the variables that they were made from.
#include <list>
#include <outcore/outcore.hpp>
#include <outcore/storage.hpp>

#include "support/helpers.hpp"

namespace {

const std::vector<int> three_numbers{3, 1, 2};

}  // namespace

TEST_CASE("as_stream: a view, a run or a vector can be returned as a stream") {
  oc::context ctx({.memory = 64_KiB});
  const std::vector<std::function<oc::stream<int>()>> makers{
      [&] { return oc::as_stream(ctx, std::vector{3, 1, 2}); },
      [&] { return oc::as_stream(ctx, std::list{3, 1, 2}); },
      [&] { return oc::as_stream(ctx, three_numbers); },
      [&] {
        auto view = three_numbers | std::views::filter([](int number) { return number > 0; });
        return oc::as_stream(ctx, view);
      },
      [&] {
        const auto saved = oc::materialize(ctx, three_numbers);
        return oc::as_stream(ctx, saved);
      },
      [&] {
        oc::vector<int> stored(ctx);
        stored.append_range(three_numbers);
        return oc::as_stream(ctx, std::move(stored));
      }};

  for (const auto& make : makers) {
    const oc::stream<int> stage = make();
    CHECK(stage.is_rereadable());
    CHECK(test::collect(stage) == three_numbers);
    CHECK(test::collect(stage) == three_numbers);
  }
  CHECK(ctx.budget().used() == 0);
}

TEST_CASE("as_stream: a range that can be read once stays so") {
  oc::context ctx({.memory = 64_KiB});
  std::istringstream text("3 1 2");
  const oc::stream<int> once = oc::as_stream(ctx, std::views::istream<int>(text));
  CHECK(test::collect(once) == three_numbers);
  CHECK_THROWS_AS(test::collect(once), oc::usage_error);
}

TEST_CASE("runs: an operator keeps a run that it was given, as it keeps a stream") {
  oc::context ctx({.memory = 64_KiB});
  auto saved = oc::materialize(ctx, three_numbers);
  const std::vector<oc::stream<int>> stages{
      oc::sort(ctx, saved),
      oc::top_k(ctx, saved, 3),
      oc::distinct(ctx, saved),
      oc::sort(ctx, saved | std::views::transform(std::identity{})),
      oc::set_union(ctx, saved, saved),
      oc::sort_merge_join(ctx, saved, saved, oc::on(std::identity{}, std::identity{}), oc::semi)};
  saved = {};
  for (const oc::stream<int>& stage : stages) {
    CHECK(test::collect(stage) == std::vector{1, 2, 3});
  }
}

TEST_CASE("as_stream: a view that ends inside a batch gives no record beyond its end") {
  oc::context ctx({.memory = 1_MiB});
  const std::vector<int> numbers{4, 2, 0, 9, 1};
  const auto check = [&](auto&& first_three) {
    CHECK(test::collect(oc::as_stream(ctx, first_three)) == std::vector{4, 2, 0});
    CHECK(test::collect(oc::sort(ctx, first_three)) == std::vector{0, 2, 4});
    CHECK(oc::materialize(ctx, first_three).size() == 3);
  };
  check(oc::as_stream(ctx, numbers) | std::views::take_while([](int each) { return each < 9; }));

  oc::vector<int> stored(ctx);
  std::ranges::copy(numbers, std::back_inserter(stored));
  check(std::ranges::subrange(stored.cbegin(), stored.cbegin() + 3));
}
