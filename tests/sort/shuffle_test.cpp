// Tests that a shuffle is a permutation, is uniform, and depends only on the seed.
#include <map>
#include <numeric>
#include <outcore/sort.hpp>

#include "support/helpers.hpp"

namespace shuffling {
namespace {

std::vector<int> numbers_below(int count) {
  return test::collect(std::views::iota(0, count));
}

/// Checks Pearson's statistic for counts that should be equal. It must be within five standard
/// deviations of its mean, on either side: counts that are too even are not random either.
template <class Cell>
void check_uniform(const std::map<Cell, double>& counts, std::size_t cells) {
  REQUIRE(counts.size() == cells);
  double total = 0;
  double squares = 0;
  for (const auto& [cell, count] : counts) {
    total += count;
    squares += count * count;
  }
  const auto freedom = static_cast<double>(cells - 1);
  const double statistic = (squares * static_cast<double>(cells) / total) - total;
  CHECK((statistic - freedom) * (statistic - freedom) < 25 * 2 * freedom);
}

}  // namespace

TEST_CASE("shuffle: one permutation for any budget, threads, record type and kind of input") {
  const std::vector<int> numbers = numbers_below(150'000);
  oc::context roomy({.memory = 64_MiB, .threads = 1});
  const std::vector<int> expected = test::collect(oc::shuffle(roomy, numbers, 7));
  CHECK((test::sorted(expected) == numbers));
  CHECK((test::collect(oc::shuffle(roomy, numbers, 8)) != expected));
  CHECK(test::collect(oc::shuffle(roomy, numbers_below(0), 7)).empty());

  const test::scratch_directory directory;
  const auto as_text = std::views::transform([](int number) { return std::to_string(number); });
  const std::vector<std::string> texts = test::collect(numbers | as_text);
  oc::write_raw(roomy, numbers, directory / "raw");
  oc::write_lines(roomy, texts, directory / "lines");
  for (const std::size_t memory : {64_KiB, 1_MiB, 32_MiB}) {
    oc::context ctx({.memory = memory, .threads = 16});
    CHECK(std::ranges::equal(oc::shuffle(ctx, oc::read_raw<int>(ctx, directory / "raw"), 7),
                             expected));
    CHECK(std::ranges::equal(oc::shuffle(ctx, std::views::iota(0, 150'000), 7), expected));
    CHECK(std::ranges::equal(oc::shuffle(ctx, oc::read_lines(ctx, directory / "lines"), 7),
                             expected | as_text));
    CHECK(std::ranges::equal(oc::shuffle(ctx, texts, 7), expected | as_text));
  }
}

TEST_CASE("shuffle: all orders of five records are equally likely, over consecutive seeds") {
  oc::context ctx({.memory = 1_MiB, .threads = 1});
  std::map<std::vector<int>, double> counts;
  for (std::uint64_t seed = 0; seed < 12'000; ++seed) {
    ++counts[test::collect(oc::shuffle(ctx, numbers_below(5), seed))];
  }
  check_uniform(counts, 120);
}

TEST_CASE("shuffle: a record's place says nothing about its new place or its new neighbour") {
  constexpr int count = 300'000;
  constexpr int parts = 30;
  oc::context ctx({.memory = 256_KiB});
  const std::vector<int> shuffled = test::collect(oc::shuffle(ctx, numbers_below(count), 0));
  std::map<std::pair<int, int>, double> places;
  std::map<std::pair<int, int>, double> neighbours;
  for (std::size_t index = 1; index < shuffled.size(); ++index) {
    ++places[{shuffled[index] / (count / parts), static_cast<int>(index) / (count / parts)}];
    ++neighbours[{shuffled[index] % parts, shuffled[index - 1] % parts}];
  }
  check_uniform(places, std::size_t{parts} * parts);
  check_uniform(neighbours, std::size_t{parts} * parts);
}

}  // namespace shuffling
