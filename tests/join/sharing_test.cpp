// Joins among other operators, and joins that fail.
#include <outcore/join.hpp>

#include "support/join_checks.hpp"
#include "support/watched_files.hpp"

using test::item;
using test::note;

namespace {

/// As `rows_of`, but every so often something else takes all the memory that it can get.
template <class Row>
std::vector<test::index_pair> rows_under_pressure(oc::context& ctx, const oc::stream<Row>& rows,
                                                  std::size_t period) {
  std::vector<test::index_pair> pairs;
  for (const Row& row : rows) {
    if (pairs.size() % period == 0) {
      ctx.budget().make_room(ctx.budget().limit());
      const oc::memory_block all(ctx.budget(), ctx.budget().available(), "the loop's body");
      CHECK(all.size() > ctx.budget().limit() / 2);
      std::ranges::fill(all.bytes(), std::byte{0xEE});
    }
    pairs.push_back(test::indices_of(row));
  }
  std::ranges::sort(pairs);
  return pairs;
}

template <class T, class Condition>
void check_under_pressure(const std::vector<T>& left, const std::vector<T>& right,
                          const Condition& condition) {
  const test::nested_loop model(left, right, condition);
  for (const std::size_t memory : {128_KiB, 16_MiB}) {
    CAPTURE(memory);
    oc::context ctx({.memory = memory, .page_size = 1_KiB, .threads = 3});
    test::for_each_kind([&](auto kind) {
      const std::vector<test::index_pair> expected = model.rows(kind);
      const std::size_t period = 1 + (expected.size() / 5);
      const auto first = [&] { return test::single_pass(ctx, left); };
      const auto second = [&] { return oc::as_stream(ctx, right); };
      CHECK((rows_under_pressure(ctx, oc::grace_hash_join(ctx, first(), second(), condition, kind),
                                 period) == expected));
      CHECK((rows_under_pressure(ctx, oc::sort_merge_join(ctx, first(), second(), condition, kind),
                                 period) == expected));
      CHECK((rows_under_pressure(
                 ctx, oc::block_nested_loop_join(ctx, first(), second(), condition, kind),
                 period) == expected));
    });
    CHECK(ctx.budget().used() == 0);
  }
}

}  // namespace

TEST_CASE("join sharing: a half-read join gives up its memory, and loses or repeats no row") {
  check_under_pressure(test::random_items(9000, 5000), test::random_items(7000, 7000, 2),
                       oc::on(&item::key, &item::key));
  check_under_pressure(test::as_notes(test::random_items(3000, 2000)),
                       test::as_notes(test::random_items(2500, 3000, 2)),
                       oc::on(&note::key, &note::key));
}

TEST_CASE("join sharing: sorts feed a join, which feeds a join, which feeds a sort") {
  constexpr std::uint64_t count = 100'000;
  std::vector<item> next(count);  // From each index to another.
  for (std::uint64_t index = 0; index < count; ++index) {
    next[index] = {index * 7919 % count, index};
  }
  const std::vector<note> names = test::as_notes(next);

  for (const std::size_t memory : {128_KiB, 1_MiB, 8_MiB}) {
    CAPTURE(memory);
    oc::context ctx({.memory = memory, .threads = 2});
    const auto two_steps =
        oc::grace_hash_join(ctx, oc::sort(ctx, next, test::by_key),
                            oc::sort(ctx, next, test::by_key), oc::on(&item::key, &item::index));
    const auto named = oc::join(
        ctx, two_steps, names, oc::on([](const auto& row) { return row.right.key; }, &note::index));

    std::uint64_t index = 0;
    std::size_t wrong = 0;
    for (const auto& [steps, name] :
         oc::sort(ctx, named, oc::by([](const auto& row) { return row.left.left.index; }))) {
      wrong += test::index_of(name) == next[next[index++].key].key ? 0U : 1U;
    }
    CHECK(wrong == 0);
    CHECK(index == count);
  }
}

TEST_CASE("join failure: a failed file operation or predicate ends the join cleanly") {
  const std::vector<item> items = test::random_items(60'000, 60'000);
  const auto files = std::make_shared<test::watched_files>();
  oc::context ctx({.memory = 600_KiB, .threads = 2, .file_system = files});
  const auto key = oc::on(&item::key, &item::key);

  for (const auto& rows :
       {oc::grace_hash_join(ctx, items, items, key), oc::sort_merge_join(ctx, items, items, key)}) {
    files->failing_operation = -1;
    files->operations = 0;
    test::rows_of(rows);
    const std::int64_t operations = files->operations;
    for (files->failing_operation = 0; files->failing_operation < operations / 2;
         files->failing_operation += 7) {
      files->operations = 0;
      CHECK_THROWS_AS(test::rows_of(rows), oc::io_error);
      CHECK(ctx.budget().used() + static_cast<std::size_t>(files->open_files) == 0);
    }
  }

  files->failing_operation = -1;
  const auto throwing = [](const item& left, const item& /*right*/) {
    return left.index == 777 ? throw std::range_error("from the predicate") : false;
  };
  CHECK_THROWS_AS(test::rows_of(oc::grace_hash_join(ctx, items, items, key.where(throwing))),
                  std::range_error);
  CHECK(ctx.budget().used() == 0);
}

TEST_CASE("join failure: a loop join that finds nothing can be cancelled") {
  std::stop_source stop;
  oc::context ctx({.memory = 8_MiB, .threads = 2, .stop_token = stop.get_token()});
  const std::vector<item> items = test::random_items(1'000'000, 9);
  const auto never = [&](const item& /*left*/, const item& /*right*/) {
    stop.request_stop();
    return false;
  };
  CHECK_THROWS_AS(test::rows_of(oc::block_nested_loop_join(ctx, items, items, never)),
                  oc::cancelled);
}

TEST_CASE(
    "join sharing: a long chain of joins finishes with records of a twentieth of the budget") {
  constexpr std::size_t memory = 4_MiB;
  std::vector<note> notes(300);
  for (std::size_t index = 0; index < notes.size(); ++index) {
    notes[index] = {static_cast<std::int32_t>(index % 7), index,
                    std::string(index % 5 == 4 ? memory / 20 : 10, 'x')};
  }
  const std::vector<std::int32_t> keys{0, 1, 2, 4, 5, 6};
  std::vector<std::uint64_t> expected;
  for (const note& each : notes) {
    if (each.key != 3) {
      expected.push_back(each.index + each.text.size());
    }
  }
  std::ranges::sort(expected);

  for (const unsigned threads : {1U, 4U}) {
    oc::context ctx({.memory = memory, .threads = threads});
    oc::stream<note> rows = test::single_pass(ctx, notes);
    for (int join = 0; join < 20; ++join) {
      rows = oc::grace_hash_join(ctx, rows, keys, oc::on(&note::key, std::identity{}), oc::semi);
    }
    std::vector<std::uint64_t> found;
    for (const note& each : rows) {
      found.push_back(each.index + each.text.size());
    }
    std::ranges::sort(found);
    CHECK(found == expected);
  }
}
