// The work of a sort must not grow with its threads. These tests count comparisons and runs.
#include <atomic>
#include <outcore/sort.hpp>
#include <outcore/sort/merging/slice_cutter.hpp>

#include "support/helpers.hpp"

namespace {

struct wide_item {
  std::uint64_t key;
  std::array<char, 2040> rest;
};

template <class T>
std::uint64_t comparisons_to_sort(const std::vector<T>& records, std::size_t memory,
                                  std::size_t threads) {
  std::atomic<std::uint64_t> count{0};
  const auto counting = [&count](const T& left, const T& right) {
    count.fetch_add(1, std::memory_order_relaxed);
    return left.key < right.key;
  };
  oc::context ctx({.memory = memory, .threads = threads});
  std::uint64_t previous = 0;
  std::size_t in_order = 0;
  for (const T& record : oc::stable_sort(ctx, records, counting)) {
    in_order += std::exchange(previous, record.key) <= record.key ? 1U : 0U;
  }
  CHECK(in_order == records.size());
  return count;
}

}  // namespace

TEST_CASE("threads: a sort of narrow records compares hardly more on 256 threads than on 2") {
  const std::vector<test::item> items = test::random_items(40_MiB / sizeof(test::item), UINT64_MAX);
  const std::uint64_t on_two = comparisons_to_sort(items, 32_MiB, 2);
  CHECK(comparisons_to_sort(items, 32_MiB, 256) < on_two * 5 / 4);
}

TEST_CASE("threads: nor does a sort of wide records, whose slices hold few of them") {
  test::random_engine random(1);
  std::vector<wide_item> items(50'000);
  for (const bool is_random : {true, false}) {
    for (std::size_t index = 0; index < items.size(); ++index) {
      items[index].key = is_random ? random() : index % 64;
    }
    const std::uint64_t on_two = comparisons_to_sort(items, 64_MiB, 2);
    for (const std::size_t threads : {12U, 32U, 256U}) {
      CAPTURE(is_random);
      CAPTURE(threads);
      CHECK(comparisons_to_sort(items, 64_MiB, threads) < 3 * on_two);
    }
  }
}

TEST_CASE("threads: what fits in memory is not spilled for having too many chunks") {
  oc::context ctx({.memory = 1_GiB, .threads = 256});
  auto sorter = oc::make_sorter<wide_item>(ctx, oc::by(&wide_item::key));
  for (std::uint64_t index = 0; index < 150'000; ++index) {
    sorter.push({index * 7919 % 150'001, {}});
  }
  CHECK(std::ranges::distance(sorter.finish()) == 150'000);
  CHECK(ctx.stats().pages_written == 0);
}

TEST_CASE("threads: every slice has about the wanted length, however the inputs interleave") {
  using test::item;
  constexpr std::size_t ways = 300;
  constexpr std::size_t each = 200;
  constexpr std::size_t wanted = 40 * sizeof(item);
  const oc::detail::plain_scheme<item> scheme(test::by_key);
  test::random_engine random(2);
  const std::array<std::function<std::uint64_t(std::uint64_t, std::uint64_t)>, 4> patterns{
      [](auto way, auto index) { return (index * ways) + way; },
      [](auto /*way*/, auto index) { return index; },
      [](auto /*way*/, auto /*index*/) { return 0U; },
      [&](auto /*way*/, auto /*index*/) { return random(); }};

  for (const auto& key_at : patterns) {
    std::vector<item> items(ways * each);
    std::vector<oc::detail::marked_records> inputs(ways);
    oc::detail::slice_cutter cutter(*scheme.kernel(), ways);
    for (std::size_t way = 0; way < ways; ++way) {
      const std::span input = std::span(items).subspan(way * each, each);
      std::ranges::generate(input,
                            [&, index = 0U]() mutable { return item{key_at(way, index++), way}; });
      std::ranges::sort(input, {}, &item::key);
      inputs[way] = oc::detail::framing::of<item>().mark(std::as_bytes(input), nullptr);
      cutter.connect(way, inputs[way]);
    }

    std::vector<item> merged(items.size() + 100);
    std::span<std::byte> space = std::as_writable_bytes(std::span(merged));
    std::size_t short_slices = 0;
    for (oc::detail::merge_slice slice; cutter.cut(wanted, space, slice);) {
      REQUIRE(slice.output.size() <= 2 * wanted);
      short_slices += slice.output.size() < wanted / 2 ? 1U : 0U;
      space = space.subspan(slice.output.size());
      scheme.kernel()->merge(slice);
    }
    merged.resize(items.size());
    CHECK(merged == test::sorted_by_key(items));
    CHECK(short_slices <= ways);  // Each input may end one.
  }
}
