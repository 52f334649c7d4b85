#include <numeric>
#include <outcore/sort/in_memory/merge_sort.hpp>
#include <outcore/sort/slice/kernel_choice.hpp>
#include <outcore/sort/slice/loser_tree.hpp>
#include <outcore/sort/slice/simd_words.hpp>

#include "support/helpers.hpp"

using test::item;

namespace {

bool key_less(const item& left, const item& right) {
  return left.key < right.key;
}

/// Keys that part ways every few bytes, and mostly take one way: ties reach every depth.
std::string branching_key(test::random_engine& random, std::size_t forks) {
  std::string key;
  for (std::size_t fork = 0; fork < forks && random() % 16 != 0; ++fork) {
    key.append(fork % 2 == 0 ? 9 : 7,
               random() % 4 != 0 ? '\0' : static_cast<char>(random() % 3 * 127));
  }
  return key;
}

/// Deals `records` to so many inputs, merges those, and expects what a stable sort gives.
template <class Format, class Less>
void check_merge(const Format& format, std::vector<std::string> records, std::size_t ways,
                 const Less& less) {
  const auto joined = [](std::span<const std::string> some) {
    return std::accumulate(some.begin(), some.end(), std::string());
  };
  std::vector<std::string> inputs;
  for (std::size_t way = 0; way < ways; ++way) {
    const std::size_t begin = records.size() * way / ways;
    const auto part = std::span(records).first(records.size() * (way + 1) / ways).subspan(begin);
    std::ranges::stable_sort(part, less);
    inputs.push_back(joined(part));
  }
  std::ranges::stable_sort(records, less);
  const std::string expected = joined(records);

  std::string merged(expected.size(), '?');
  oc::detail::merge_slice slice{{},
                                std::as_bytes(std::span(records.back())).data(),
                                std::as_writable_bytes(std::span(merged))};
  std::string spare = merged;
  if (oc::detail::suits_vector_merge<Format> && oc::detail::vector_merge::is_available()) {
    slice.spare = std::as_writable_bytes(std::span(spare)).data();
  }
  for (const std::string& input : inputs) {
    const auto bytes = std::as_bytes(std::span(input));
    slice.inputs.push_back({bytes.data(), bytes.data() + bytes.size()});
  }
  oc::detail::merge_records(format, slice);
  REQUIRE(merged == expected);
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
    vector_merge::run(inputs[0], inputs[1], merged.data(), false);
    REQUIRE((merged == expected));
#endif
  }
}

TEST_CASE("merge_records: keys at every distance, up to those whose codes suit no vector") {
  using order = decltype(oc::by(std::identity{}));
  order by_value = oc::by(std::identity{});
  const oc::detail::fixed_format<std::uint64_t, order> format(by_value);
  const auto range_of = [](const std::vector<std::uint64_t>& keys) {
    const auto bytes = std::as_bytes(std::span(keys));
    return oc::detail::record_range{bytes.data(), bytes.data() + bytes.size()};
  };

  for (unsigned shift = 0; shift < 62; ++shift) {
    for (const std::uint64_t less : {0ULL, 1ULL << 52U, (1ULL << 52U) + 1, 1ULL << 53U}) {
      const std::uint64_t all_ones = UINT64_MAX >> shift;
      const std::uint64_t most = all_ones - (less < all_ones / 2 ? less : 0);
      const std::vector<std::uint64_t> first{0, 2, most - 1};
      const std::vector<std::uint64_t> second{1, most - 2, most};
      std::vector<std::uint64_t> merged(6);
      std::vector<std::uint64_t> spare(6);
      oc::detail::merge_slice slice{{range_of(first), range_of(second)},
                                    range_of(second).end - sizeof most,
                                    std::as_writable_bytes(std::span(merged)),
                                    oc::detail::vector_merge::is_available()
                                        ? std::as_writable_bytes(std::span(spare)).data()
                                        : nullptr};
      oc::detail::merge_records(format, slice);
      REQUIRE((merged == std::vector<std::uint64_t>{0, 1, 2, most - 2, most - 1, most}));
    }
  }
}

TEST_CASE("merge_records: keys that differ only in bits that their codes drop stay in order") {
  auto by_key = oc::by(&item::key);
  const oc::detail::fixed_format<item, decltype(by_key)> format(by_key);
  const auto key_of = [](const std::string& record) {
    item copy{};
    std::memcpy(&copy, record.data(), sizeof copy);
    return copy.key;
  };

  for (const std::size_t ways : {2U, 7U, 64U, 300U}) {
    for (const std::uint64_t clusters : {2U, 40U, 2000U}) {
      std::vector<std::string> records;
      for (item each : test::random_items(3000, clusters, ways)) {
        each.key = (each.key * (UINT64_MAX / clusters)) + (oc::detail::scramble(each.index) % 40);
        records.emplace_back(reinterpret_cast<const char*>(&each), sizeof each);
      }
      check_merge(format, records, ways, [&](const std::string& left, const std::string& right) {
        return key_of(left) < key_of(right);
      });
    }
  }
}

TEST_CASE("merge_records: long keys that repeat or start alike keep the order of their inputs") {
  using wide = std::array<unsigned char, 328>;
  const auto key_of = [](const wide& record) {
    std::array<unsigned char, 320> key{};
    std::copy_n(record.begin(), key.size(), key.begin());
    return key;
  };
  auto by_key = oc::by(key_of);
  test::random_engine random(5);

  for (std::size_t round = 0; round < 200; ++round) {
    const std::size_t ways = 2 + (random() % 9);
    std::vector<std::string> frames;
    std::vector<std::string> wide_records;
    for (std::size_t count = ways + (random() % (round + 1)); count > 0; --count) {
      std::string key = branching_key(random, 1 + (round % 8));
      const std::string tag = std::to_string(10'000'000 + count);
      const std::string content = static_cast<char>(key.size()) + (key + tag);
      frames.push_back(static_cast<char>(content.size()) + content);
      key.insert(0, round % 3 * 128, 'x');  // Codes reach only 256 bytes into a fixed-size key.
      key.resize(320);
      wide_records.push_back(key + tag);
    }

    check_merge(oc::detail::frame_format<oc::detail::key_place::first_field>(), frames, ways,
                [](std::string_view left, std::string_view right) {
                  return left.substr(2, left.size() - 10) < right.substr(2, right.size() - 10);
                });
    check_merge(oc::detail::fixed_format<wide, decltype(by_key)>(by_key), wide_records, ways,
                [](std::string_view left, std::string_view right) {
                  return left.substr(0, 320) < right.substr(0, 320);
                });
  }
}

TEST_CASE("frame_format: orders keys of every short length as strings do") {
  using format = oc::detail::frame_format<oc::detail::key_place::whole_frame>;
  std::vector<std::string> keys;
  for (std::size_t size = 0; size <= 18; ++size) {
    keys.emplace_back(size, '\0');
    for (std::size_t place = 0; place < size; ++place) {
      keys.emplace_back(size, '\0')[place] = '\x01';
      keys.emplace_back(size, '\0')[place] = '\xFF';
    }
  }
  for (const std::string& left : keys) {
    for (const std::string& right : keys) {
      const std::string left_frame = static_cast<char>(left.size()) + left;
      const std::string right_frame = static_cast<char>(right.size()) + right;
      REQUIRE(format::less(std::as_bytes(std::span(left_frame)).data(),
                           std::as_bytes(std::span(right_frame)).data()) == (left < right));
    }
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
