// distinct and the set operations, against the standard algorithms.
#include <thread>

#include "support/group_checks.hpp"
#include "support/watched_files.hpp"

using test::by_key;
using test::item;

namespace {

template <class T, class Order>
std::vector<T> model_distinct(std::vector<T> records, const Order& order) {
  std::stable_sort(records.begin(), records.end(), order);
  const auto equal = [&](const T& left, const T& right) { return !order(left, right); };
  records.erase(std::unique(records.begin(), records.end(), equal), records.end());
  return records;
}

}  // namespace

TEST_CASE("distinct: it keeps the first record of each key") {
  for (const std::uint64_t keys : {1U, 500U, 50'000U, 1'000'000'000U}) {
    CAPTURE(keys);
    const std::vector<item> items = test::random_items(keys == 500 ? 1 : 250'000, keys);
    test::check_everywhere([&](oc::context& ctx) { return oc::distinct(ctx, items, by_key); },
                           model_distinct(items, by_key));
  }
  oc::context ctx({.memory = 1_MiB});
  CHECK(test::collect(oc::distinct(ctx, std::vector<item>{}, by_key)).empty());
}

TEST_CASE("distinct: strings, in their own order and by a comparator that may not be shared") {
  const std::vector<std::string> strings = test::random_strings(100'000, 8);
  test::check_everywhere([&](oc::context& ctx) { return oc::distinct(ctx, strings); },
                         model_distinct(strings, std::less{}));

  const auto by_tail = [](std::string_view left, std::string_view right) {
    return left.substr(left.size() / 2) < right.substr(right.size() / 2);
  };
  const auto on_this_thread = [&, thread = std::this_thread::get_id()](
                                  const std::string& left, const std::string& right) mutable {
    return thread == std::this_thread::get_id() && by_tail(left, right);
  };
  test::check_everywhere(
      [&](oc::context& ctx) { return oc::distinct(ctx, strings, on_this_thread); },
      model_distinct(strings, by_tail));
}

TEST_CASE("distinct: duplicates are dropped before they reach the disk, and in every merge") {
  const auto files = std::make_shared<test::watched_files>();
  oc::context roomy({.memory = 1_MiB, .file_system = files});
  CHECK(std::ranges::distance(
            oc::distinct(roomy, test::generated_items(1'000'000, 30'000), by_key)) == 30'000);
  CHECK(files->temporaries_created == 0);

  const auto pages_written = [](const auto& make) {
    oc::context ctx({.memory = 256_KiB, .max_fan_in = 2});
    CHECK(std::ranges::distance(make(ctx, test::generated_items(1'000'000, 30'000))) >= 30'000);
    return ctx.stats().pages_written;
  };
  const auto distinct = [](oc::context& ctx, auto items) {
    return oc::distinct(ctx, std::move(items), by_key);
  };
  const auto sort = [](oc::context& ctx, auto items) {
    return oc::sort(ctx, std::move(items), by_key);
  };
  CHECK(pages_written(distinct) < pages_written(sort) / 2);
}

TEST_CASE("sets: union, intersection and difference of inputs in any order") {
  for (const auto& [left_size, right_size] : {std::pair(60'000U, 90'000U), {0, 50}, {50, 0}}) {
    const std::vector<item> left = test::random_items(left_size, 100'000, 1);
    const std::vector<item> right = test::random_items(right_size, 70'000, 2);
    const std::vector<item> lefts = model_distinct(left, by_key);
    const std::vector<item> rights = model_distinct(right, by_key);

    std::vector<item> expected;
    std::ranges::set_union(lefts, rights, std::back_inserter(expected), by_key);
    test::check_everywhere(
        [&](oc::context& ctx) { return oc::set_union(ctx, left, right, by_key); }, expected);

    expected.clear();
    std::ranges::set_intersection(lefts, rights, std::back_inserter(expected), by_key);
    test::check_everywhere(
        [&](oc::context& ctx) { return oc::set_intersection(ctx, left, right, by_key); }, expected);

    expected.clear();
    std::ranges::set_difference(lefts, rights, std::back_inserter(expected), by_key);
    test::check_everywhere(
        [&](oc::context& ctx) { return oc::set_difference(ctx, left, right, by_key); }, expected);
  }
}

TEST_CASE("sets: a presorted input is streamed, and checked to its end") {
  oc::context ctx({.memory = 64_KiB});
  std::vector<item> many = test::sorted_by_key(test::random_items(100'000, 40'000));
  const std::vector<item> few{many.front()};
  CHECK(std::ranges::equal(oc::distinct(ctx, oc::presorted(ctx, many), by_key),
                           model_distinct(many, by_key)));
  const auto both = oc::set_intersection(ctx, few, oc::presorted(ctx, many), by_key);
  CHECK(test::collect(both) == few);
  CHECK(ctx.stats().pages_written == 0);

  many.push_back(few.front());
  CHECK(test::contains(test::message_of<oc::format_error>([&] { test::collect(both); }),
                       "the right set was declared sorted, but record 100000 "));
}
