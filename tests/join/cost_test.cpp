// The page I/O of the joins, against the textbook and the cost model.
#include <outcore/join.hpp>
#include <outcore/join/block/hash_split.hpp>

#include "support/join_checks.hpp"

using test::item;

namespace {

constexpr std::size_t items_a_page = 8_KiB / sizeof(item);

/// The pages that `join(ctx, left, right)` moves, for runs of `m` and `n` pages in `buffers` pages.
template <class Join>
double pages_moved(std::size_t m, std::size_t n, std::size_t buffers, const Join& join) {
  oc::context ctx({.memory = buffers * 8_KiB, .page_size = 8_KiB, .threads = 1});
  const auto keys = [&](std::size_t pages) {
    return oc::materialize(ctx, std::views::iota(std::uint64_t{0}, pages * items_a_page) |
                                    std::views::transform([=](std::uint64_t index) {
                                      return item{index * 7919 % (pages * items_a_page), index};
                                    }));
  };
  const oc::run<item> left = keys(m);
  const oc::run<item> right = keys(n);

  CHECK(
      std::cmp_equal(std::ranges::distance(join(ctx, left, right)), std::min(m, n) * items_a_page));
  return static_cast<double>(ctx.stats().pages_read + ctx.stats().pages_written - m - n);
}

const auto on_key = oc::on(&item::key, &item::key);
const auto loop_join = [](oc::context& ctx, const auto& left, const auto& right) {
  return oc::block_nested_loop_join(ctx, left, right, on_key);
};
const auto hash_join = [](oc::context& ctx, const auto& left, const auto& right) {
  return oc::grace_hash_join(ctx, left, right, on_key);
};
const auto merge_join = [](oc::context& ctx, const auto& left, const auto& right) {
  return oc::sort_merge_join(ctx, left, right, on_key);
};

}  // namespace

TEST_CASE("join cost: the loop join moves M + ceil(M/(B-2)) N pages, down to one page a block") {
  for (const auto& [m, n, buffers] : {std::array<std::size_t, 3>{16, 20, 10},
                                      {17, 20, 10},
                                      {30, 9, 10},
                                      {5, 7, 3},
                                      {8, 30, 10}}) {
    CAPTURE(m);
    const double moved = pages_moved(m, n, buffers, loop_join);
    CHECK(moved <= static_cast<double>(m + (oc::detail::divide_up(m, buffers - 2) * n)));
    CHECK(moved == oc::cost::block_nested_loop_join({static_cast<double>(m)},
                                                    {static_cast<double>(n)},
                                                    static_cast<double>(buffers)));
  }
}

TEST_CASE("join cost: two-pass hash and merge joins move at most 3(M+N) pages") {
  for (const auto& [m, n, buffers] : {std::array<std::size_t, 3>{20, 30, 10},
                                      {30, 20, 10},
                                      {100, 200, 32},
                                      {500, 1000, 100},
                                      {600, 900, 256}}) {
    CAPTURE(m);
    const auto bound = static_cast<double>(3 * (m + n));
    const oc::cost::input left{static_cast<double>(m)};
    const oc::cost::input right{static_cast<double>(n)};
    CHECK(pages_moved(m, n, buffers, hash_join) <= bound);
    CHECK(pages_moved(m, n, buffers, merge_join) <= bound);
    CHECK(oc::cost::grace_hash_join(left, right, static_cast<double>(buffers)) < bound);
    CHECK(oc::cost::sort_merge_join(left, right, static_cast<double>(buffers)) == bound);
  }
}

TEST_CASE("join cost: the algorithm that join chooses moves about the fewest pages") {
  const auto any_join = [](oc::context& ctx, const auto& left, const auto& right) {
    return oc::join(ctx, left, right, on_key);
  };
  for (const std::size_t buffers : {10U, 32U, 300U}) {
    for (const std::size_t m : {buffers / 3, buffers * 2 / 3, buffers, 4 * buffers}) {
      for (const std::size_t n : {m, 3 * m}) {
        CAPTURE(buffers);
        CAPTURE(m);
        CAPTURE(n);
        const double fewest =
            std::min(pages_moved(m, n, buffers, hash_join), pages_moved(m, n, buffers, merge_join));
        CHECK(pages_moved(m, n, buffers, any_join) <= 1.25 * fewest);
      }
    }
  }
}

TEST_CASE("join cost: a hash join reads its inputs once if either fits, and else keeps a part") {
  CHECK(pages_moved(4, 300, 10, hash_join) == 304);
  CHECK(pages_moved(300, 4, 10, hash_join) == 304);
  CHECK(pages_moved(100, 400, 100, hash_join) < 2.2 * 500);
}

TEST_CASE("join cost: only narrow records whose spills are cheap get a small resident table") {
  using oc::detail::framing;
  const auto kept = [](const oc::context_options& options, oc::detail::input_size size,
                       framing layout) {
    oc::context ctx(options);
    const std::size_t most =
        oc::detail::most_resident(ctx, {{{.bytes = 1_MiB}, size}}, {framing::fixed(8), layout});
    return oc::detail::split_plan(ctx, 400_MiB, 200_MiB, most).resident_limit;
  };
  const oc::context_options plain{.memory = 256_MiB};
  const framing narrow = framing::fixed(32);
  CHECK(kept(plain, {.bytes = 1_MiB}, narrow) == 16_MiB);

  CHECK(kept(plain, {.bytes = 1_MiB}, framing::fixed(40)) > 100_MiB);
  CHECK(kept(plain, {.bytes = 1_MiB}, framing::of<std::string>()) > 100_MiB);
  CHECK(kept(plain, {.bytes = 1_MiB, .is_known = false}, narrow) > 100_MiB);
  CHECK(kept(plain, {.bytes = oc::detail::usable_memory()}, narrow) > 100_MiB);
  CHECK(kept({.memory = 256_MiB, .direct_io = true}, {.bytes = 1_MiB}, narrow) > 100_MiB);
  CHECK(kept({.memory = 256_MiB, .temp_limit = 1_GiB}, {.bytes = 1_MiB}, narrow) > 100_MiB);
}

TEST_CASE("join cost: the smaller of two inputs of unknown size is found, with no I/O") {
  const std::vector<item> small = test::random_items(5000, 9000);
  const std::vector<item> large = test::random_items(300'000, 9000);
  oc::context ctx({.memory = 1_MiB});
  const auto count = [&](const auto& left, const auto& right) {
    return std::ranges::distance(
        hash_join(ctx, test::single_pass(ctx, left), test::single_pass(ctx, right)));
  };
  CHECK(count(small, large) == count(large, small));
  CHECK(ctx.stats().pages_written == 0);
}

TEST_CASE("join cost: an inequality costs the sorts and the output, not all pairs") {
  std::atomic<std::size_t> calls = 0;
  const auto key = [&](int value) {
    ++calls;
    return value;
  };
  const auto check = [&](auto left, auto comparison, auto right, std::ptrdiff_t rows) {
    oc::context ctx({.memory = 1_MiB});
    calls = 0;
    CHECK(std::ranges::distance(
              oc::sort_merge_join(ctx, left, right, oc::on(key, comparison, key))) == rows);
    CHECK(calls < 5'000'000);  // There are 2.5 billion pairs.
  };
  check(std::views::iota(49'990, 99'990), std::less{}, std::views::iota(0, 50'000), 45);
  check(std::views::iota(0, 50'000), oc::within(1), std::views::iota(0, 50'000), 149'998);
  check(std::vector(50'000, 7), std::not_equal_to{}, std::vector(50'000, 7), 0);
}

TEST_CASE("join cost: a semi join on one hot key stops when every record has matched") {
  const std::vector<item> left = test::random_items(50'000, 1);
  const std::vector<item> right = test::random_items(60'000, 1);
  std::atomic<std::size_t> calls = 0;
  const auto condition =
      on_key.where([&](const item& /*left*/, const item& /*right*/) { return ++calls > 0; });

  oc::context ctx({.memory = 64_KiB});
  CHECK(std::ranges::distance(oc::grace_hash_join(ctx, left, right, condition, oc::semi)) ==
        50'000);
  CHECK(calls <= 64 * left.size());
  CHECK(ctx.stats().pages_read <= 2 * ctx.stats().pages_written);
}

TEST_CASE("join cost: joins with a small share of memory still partition") {
  const auto pages_read = [](std::size_t count) {
    std::vector<test::note> notes(count);
    for (std::size_t index = 0; index < count; ++index) {
      notes[index] = {static_cast<std::int32_t>(index), index, std::string(30, 'x')};
    }
    oc::context ctx({.memory = 64_KiB});
    const auto key = oc::on(&test::note::key, &test::note::key);
    oc::stream<test::note> rows = oc::grace_hash_join(ctx, notes, notes, key, oc::semi);
    for (int more = 0; more < 2; ++more) {
      rows = oc::grace_hash_join(ctx, rows, notes, key, oc::semi);
    }
    CHECK(std::cmp_equal(std::ranges::distance(rows), count));
    return ctx.stats().pages_read;
  };
  CHECK(pages_read(20'000) < 8 * pages_read(5000));  // Comparing all pairs would make it 16.
}

TEST_CASE("join cost: the model of a sort") {
  CHECK(oc::cost::sort_passes(10, 10) == 1);
  CHECK(oc::cost::sort_passes(90, 10) == 2);
  CHECK(oc::cost::sort_passes(91, 10) == 3);
  CHECK(oc::cost::sort(90, 10) == 270);
}
