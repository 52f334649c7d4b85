// Every algorithm, kind and comparison, against a plain nested loop.
#include <outcore/join.hpp>

#include "support/join_checks.hpp"

using test::item;
using test::note;

namespace {

struct inputs {
  std::vector<item> left;
  std::vector<item> right;
};

/// Makes every `period`th key the same.
std::vector<item> with_hot_key(std::vector<item> items, std::size_t period) {
  for (std::size_t index = 0; index < items.size(); index += period) {
    items[index].key = 7;
  }
  return items;
}

/// Empty sides, duplicates, and a hot key on either side that is larger than the smallest budget.
std::vector<inputs> equality_inputs() {
  using test::random_items;
  return {
      {{}, {}},
      {random_items(50, 9), {}},
      {{}, random_items(50, 9)},
      {random_items(40, 30), random_items(9000, 50, 2)},
      {random_items(7000, 9000), random_items(9000, 9000, 2)},
      {with_hot_key(random_items(9000, 4000), 2), with_hot_key(random_items(5000, 4000, 2), 999)},
      {with_hot_key(random_items(5000, 4000), 999), with_hot_key(random_items(6000, 4000, 2), 1)}};
}

std::vector<oc::context_options> join_settings() {
  return {{.memory = 64_KiB, .threads = 1},
          {.memory = 150'000, .page_size = 512, .threads = 2},
          {.memory = 32_MiB, .threads = 3}};
}

/// Calls `check(ctx, left, right)` in each setting, with inputs that are stored and that are not.
template <class Left, class Right, class Check>
void in_every_setting(const std::vector<Left>& left, const std::vector<Right>& right,
                      const Check& check) {
  CAPTURE(left.size());
  CAPTURE(right.size());
  for (const oc::context_options& options : join_settings()) {
    for (const bool once : {false, true}) {
      CAPTURE(options.memory);
      CAPTURE(once);
      oc::context ctx(options);
      const auto open = [&](const auto& records) {
        return [&] { return once ? test::single_pass(ctx, records) : oc::as_stream(ctx, records); };
      };
      check(ctx, open(left), open(right));
      CHECK(ctx.budget().used() == 0);
      CHECK((options.memory < 32_MiB || ctx.stats().pages_written == 0));
    }
  }
}

template <class Left, class Right, class Condition, class Model>
void check_all_algorithms(const std::vector<Left>& left, const std::vector<Right>& right,
                          const Condition& condition, const Model& matches) {
  const test::nested_loop model(left, right, matches);
  in_every_setting(left, right, [&](oc::context& ctx, const auto& first, const auto& second) {
    test::for_each_kind([&](auto kind) {
      const std::vector<test::index_pair> expected = model.rows(kind);
      CAPTURE(expected.size());
      CHECK((test::rows_of(oc::grace_hash_join(ctx, first(), second(), condition, kind)) ==
             expected));
      CHECK((test::rows_of(oc::sort_merge_join(ctx, first(), second(), condition, kind)) ==
             expected));
      if (left.size() < 6000) {
        CHECK((test::rows_of(oc::block_nested_loop_join(ctx, first(), second(), condition, kind)) ==
               expected));
      }
    });
  });
}

bool extra_test(std::uint64_t left, std::uint64_t right) {
  return (left + (right * right)) % 5 == 0;
}

template <class Comparison, class Model>
void check_comparison(const Comparison& comparison, const Model& holds) {
  const auto condition =
      oc::on(&item::key, comparison, &item::key).where([](const item& left, const item& right) {
        return extra_test(left.index, right.index);
      });
  const std::vector<inputs> cases{{{}, test::random_items(9, 5)},
                                  {test::random_items(9, 5), {}},
                                  {test::random_items(200, 1), test::random_items(100, 1)},
                                  {test::random_items(4000, 60), test::random_items(7, 40, 2)},
                                  {test::random_items(12, 40), test::random_items(5000, 60, 2)}};

  for (const auto& [left, right] : cases) {
    const test::nested_loop model(left, right, [&](const item& first, const item& second) {
      return holds(first.key, second.key) && extra_test(first.index, second.index);
    });
    in_every_setting(left, right, [&](oc::context& ctx, const auto& first, const auto& second) {
      test::for_each_kind([&](auto kind) {
        CHECK((test::rows_of(oc::sort_merge_join(ctx, first(), second(), condition, kind)) ==
               model.rows(kind)));
        CHECK((test::rows_of(oc::block_nested_loop_join(ctx, first(), second(), condition, kind)) ==
               model.rows(kind)));
      });
    });
  }
}

}  // namespace

TEST_CASE("join: equal keys of fixed-size records") {
  for (const auto& [left, right] : equality_inputs()) {
    check_all_algorithms(
        left, right, oc::on(&item::key, &item::key),
        [](const item& first, const item& second) { return first.key == second.key; });
  }
}

TEST_CASE("join: variable-length records, empty keys and an extra predicate") {
  const auto condition =
      oc::on(&note::key, &note::key).where([](const note& left, const note& right) {
        return extra_test(left.index, right.index);
      });
  for (auto [left, right] : equality_inputs()) {
    left.resize(left.size() / 2);
    right.resize(right.size() / 2);
    check_all_algorithms(test::as_notes(left), test::as_notes(right), condition,
                         [](const note& first, const note& second) {
                           return first.key && first.key == second.key &&
                                  extra_test(first.index, second.index);
                         });
  }
}

TEST_CASE_TEMPLATE("join: inequality", Comparison, std::less<>, std::less_equal<>, std::greater<>,
                   std::greater_equal<>, std::not_equal_to<>) {
  check_comparison(Comparison{}, Comparison{});
}

TEST_CASE("join: keys within a distance") {
  check_comparison(oc::within(3), [](std::uint64_t left, std::uint64_t right) {
    return std::max(left, right) - std::min(left, right) <= 3;
  });
}

TEST_CASE("join: one key that is larger than memory on both sides") {
  const std::vector<item> left = test::random_items(6000, 1);
  const std::vector<item> right = test::random_items(5000, 1);
  const auto key = oc::on(&item::key, &item::key);
  oc::context ctx({.memory = 64_KiB, .threads = 2});

  const auto check = [&](const oc::stream<oc::joined<item, item>>& rows) {
    std::vector<bool> seen(left.size() * right.size());
    std::size_t count = 0;
    for (const auto& [first, second] : rows) {
      seen[(first.index * right.size()) + second.index] = true;
      ++count;
    }
    CHECK(count == seen.size());
    CHECK(std::find(seen.begin(), seen.end(), false) - seen.begin() == std::ssize(seen));
  };
  check(oc::grace_hash_join(ctx, left, right, key));
  check(oc::sort_merge_join(ctx, left, right, key));
  check(oc::cross_product(ctx, left, right));
}

TEST_CASE("join: a few records of a sixteenth of the budget, among small ones") {
  const auto key = oc::on(&note::key, &note::key);
  for (const std::size_t memory : {64_KiB, 256_KiB, 1_MiB}) {
    for (const std::size_t period : {100U, 500U}) {
      CAPTURE(memory);
      CAPTURE(period);
      std::vector<note> notes(2000);
      for (std::size_t index = 0; index < notes.size(); ++index) {
        notes[index] = {static_cast<std::int32_t>(index), index,
                        std::string(index % period == period - 1 ? memory / 16 : 20, 'x')};
      }
      oc::context ctx({.memory = memory, .threads = 2});
      const auto once = [&] { return test::single_pass(ctx, notes); };
      CHECK(std::ranges::distance(oc::grace_hash_join(ctx, notes, notes, key)) == 2000);
      CHECK(std::ranges::distance(oc::block_nested_loop_join(ctx, notes, notes, key)) == 2000);
      CHECK(std::ranges::distance(oc::grace_hash_join(ctx, once(), once(), key, oc::full_outer)) ==
            2000);
      CHECK(std::ranges::distance(oc::sort_merge_join(ctx, once(), once(), key, oc::full_outer)) ==
            2000);
      CHECK(std::ranges::distance(
                oc::block_nested_loop_join(ctx, once(), once(), key, oc::full_outer)) == 2000);
    }
  }
}

TEST_CASE("join: a constant hash falls back to blocks, for every kind") {
  const std::vector<item> left = test::random_items(4000, 9000);
  const std::vector<item> right = test::random_items(4500, 9000, 2);
  const auto same_half = [](std::uint64_t first, std::uint64_t second) {
    return first / 2 == second / 2;
  };
  const auto condition =
      oc::on(&item::key, &item::key).hashed_by([](std::uint64_t) { return 42; }, same_half);
  const test::nested_loop model(left, right, [&](const item& first, const item& second) {
    return same_half(first.key, second.key);
  });

  oc::context ctx({.memory = 64_KiB});
  test::for_each_kind([&](auto kind) {
    CHECK((test::rows_of(oc::join(ctx, left, right, condition, kind)) == model.rows(kind)));
  });
}

TEST_CASE("join: a merge join gives its rows in key order, and equal keys in input order") {
  const std::vector<item> left = test::random_items(9000, 5000);
  const std::vector<item> right = test::random_items(9000, 5000, 2);
  oc::context ctx({.memory = 64_KiB});
  const auto rows = test::collect(
      oc::sort_merge_join(ctx, left, right, oc::on(&item::key, &item::key), oc::full_outer));

  CHECK(rows.size() > 9000);
  CHECK(std::ranges::is_sorted(rows, {}, [](const auto& row) {
    return std::pair(row.left ? row.left->key : row.right->key, test::indices_of(row));
  }));
}

TEST_CASE("join: inputs declared sorted are not sorted, and a wrong declaration is an error") {
  const std::vector<item> left = test::sorted_by_key(test::random_items(9000, 5000));
  std::vector<item> right = test::sorted_by_key(test::random_items(9000, 50'000, 2));
  oc::context ctx({.memory = 64_KiB});
  const auto rows = oc::join(ctx, oc::presorted(ctx, left), oc::presorted(ctx, right),
                             oc::on(&item::key, &item::key));

  const test::nested_loop model(
      left, right, [](const item& first, const item& second) { return first.key == second.key; });
  CHECK((test::rows_of(rows) == model.rows(oc::inner)));
  CHECK(ctx.stats().pages_written == 0);

  right.back().key = left.front().key;  // Long after the left side has ended.
  CHECK(test::contains(test::message_of<oc::format_error>([&] { test::rows_of(rows); }),
                       "the right input of a join was declared sorted, but record 8999"));
}
