#include <outcore/core/vector_merge.hpp>
#include <outcore/sort/loser_tree.hpp>
#include <outcore/sort/merge_sort.hpp>

#include "support/helpers.hpp"

using test::item;

namespace {

bool key_less(const item& left, const item& right) {
  return left.key < right.key;
}

}  // namespace

TEST_CASE("merge_sort: is stable at every small size, with any amount of spare memory") {
  for (std::size_t count = 0; count < 150; ++count) {
    const std::vector<item> input = test::random_items(count, 1 + (count / 3), count);
    const std::vector<item> expected = test::sorted_by_key(input);

    for (const bool into_spare : {false, true}) {
      std::vector<item> items = input;
      std::vector<item> spare(count);
      oc::detail::merge_sort(items.data(), spare.data(), count, into_spare, key_less);
      REQUIRE(((into_spare ? spare : items) == expected));
    }
    for (const std::size_t spare_count : {0U, 1U, 7U}) {
      std::vector<item> items = input;
      std::vector<item> spare(spare_count);
      oc::detail::merge_sort_in_place<item>(items, spare, key_less);
      REQUIRE((items == expected));
    }
  }
}

TEST_CASE("vector_merge: agrees with std::merge at every pair of small sizes" *
          doctest::skip(!oc::detail::vector_merge::is_available())) {
  using oc::detail::vector_merge;
  constexpr std::size_t sizes = 100;
  constexpr std::uint64_t guard = 12345;
  for (std::size_t pair = 0; pair < sizes * sizes; ++pair) {
    std::mt19937_64 random(pair);
    // A few of the smallest words, a few of the largest, or any.
    const std::uint64_t values = pair % 4 < 2 ? 5 : vector_merge::largest - vector_merge::smallest;
    const std::uint64_t least = pair % 4 == 0 ? vector_merge::largest - 4 : vector_merge::smallest;
    std::array inputs{std::vector<std::uint64_t>(pair / sizes),
                      std::vector<std::uint64_t>(pair % sizes)};
    std::vector<std::uint64_t> expected;
    for (std::vector<std::uint64_t>& input : inputs) {
      std::ranges::generate(input, [&] { return least + (random() % values); });
      std::ranges::sort(input);
    }
    std::ranges::merge(inputs[0], inputs[1], std::back_inserter(expected));
    expected.push_back(guard);

    std::vector<std::uint64_t> merged(expected.size(), guard);
    vector_merge::run(inputs[0], inputs[1], merged.data());
    REQUIRE((merged == expected));
#if defined(__x86_64__)
    std::ranges::fill(merged, guard);
    vector_merge::with_avx2(inputs[0], inputs[1], merged.data());  // Where `run` has AVX-512, too.
    REQUIRE((merged == expected));
#endif
  }
}

TEST_CASE("loser tree: merges any number of inputs stably, in log k comparisons a record") {
  for (std::size_t ways = 0; ways <= 17; ++ways) {
    const std::vector<item> all = test::random_items(ways * 20, 10, ways);
    std::vector<std::vector<item>> inputs;
    std::vector<const item*> heads;
    for (auto first = all.begin(); first != all.end(); first += 20) {
      heads.push_back(inputs.emplace_back(test::sorted_by_key({first, first + 20})).data());
    }

    std::size_t comparisons = 0;
    oc::detail::head_tournament tournament(heads, [&](const item& left, const item& right) {
      ++comparisons;
      return key_less(left, right);
    });
    std::vector<item> merged;
    while (const item* head = tournament.smallest()) {
      merged.push_back(*head);
      tournament.replace(head == &inputs[tournament.winner()].back() ? nullptr : head + 1);
    }

    CHECK((merged == test::sorted_by_key(all)));
    const auto depth = static_cast<std::size_t>(std::countr_zero(std::bit_ceil(ways)));
    CHECK(comparisons <= ways + (all.size() * depth));
  }
}
