// btree against std::multimap.
#include <map>
#include <outcore/sort.hpp>
#include <outcore/storage.hpp>

#include "support/helpers.hpp"

using test::item;

namespace {

constexpr auto same_entry = [](const auto& left, const auto& right) {
  return left.first == right.first && left.second == right.second;
};

template <class Tree, class Model>
void check_searches(const Tree& tree, const Model& model, const typename Tree::key_type& key) {
  const auto agree = [&](const auto& found, const auto& expected) {
    return expected == model.end() ? found == tree.end() : same_entry(*found, *expected);
  };
  REQUIRE(agree(tree.lower_bound(key), model.lower_bound(key)));
  REQUIRE(agree(tree.upper_bound(key), model.upper_bound(key)));
  REQUIRE(agree(tree.find(key), model.contains(key) ? model.lower_bound(key) : model.end()));
  if (model.lower_bound(key) != model.begin()) {
    REQUIRE(agree(std::ranges::prev(tree.lower_bound(key)), std::prev(model.lower_bound(key))));
  }
}

/// Grows and empties the tree several times.
template <class Key, class Order, class MakeKey>
void check_random_operations(const MakeKey& make_key) {
  oc::context ctx({.memory = 1_MiB});
  const oc::store file(ctx, {.page_size = 512, .most_frames = 2});
  oc::btree<Key, std::string, Order> tree(file, "tree");
  std::multimap<Key, std::string, Order> model;
  test::random_engine random(1);

  for (int step = 0; step < 60'000; ++step) {
    const Key key = make_key(random);
    if (random() % 10 < (step / 10'000 % 2 == 0 ? 8U : 2U)) {
      const std::string value =
          std::to_string(step) + std::string(step % 40 == 0 ? random() % 900 : 0, 'v');
      tree.insert(key, value);
      model.emplace(key, value);
    } else if (step % 100 == 0) {
      REQUIRE(tree.erase(key) == model.erase(key));
    } else if (!model.empty()) {
      const bool is_last = model.lower_bound(key) == model.end();
      const auto next = tree.erase(is_last ? std::ranges::prev(tree.end()) : tree.lower_bound(key));
      const auto expected = model.erase(is_last ? std::prev(model.end()) : model.lower_bound(key));
      REQUIRE((expected == model.end() ? next == tree.end() : same_entry(*next, *expected)));
    }
    if (step % 7 == 0) {
      check_searches(tree, model, make_key(random));
    }
    if (step % 5000 == 0) {
      REQUIRE(tree.size() == model.size());
      REQUIRE(
          std::ranges::equal(tree | std::views::reverse, model | std::views::reverse, same_entry));
    }
  }

  CHECK(std::ranges::equal(tree, model, same_entry));
  for (auto next = tree.begin(); next != tree.end();) {
    next = tree.erase(next);
  }
  CHECK(tree.pages() == 0);
}

}  // namespace

TEST_CASE("btree: random operations on many duplicates, with a pool of two frames") {
  check_random_operations<int, std::greater<>>(
      [](test::random_engine& random) { return static_cast<int>(random() % 200); });
}

TEST_CASE("btree: random operations on keys of every allowed length") {
  check_random_operations<std::string, std::less<>>([](test::random_engine& random) {
    return test::random_string(random, random() % 3 == 0 ? 128 : 6);
  });
}

TEST_CASE("btree: a bulk load fills its pages in one pass, and erasing gives them back") {
  oc::context ctx({.memory = 1_MiB, .threads = 2});
  const oc::store file(ctx);
  oc::btree<std::uint64_t, std::uint64_t> tree(file, "tree");
  const std::vector<item> items = test::random_items(300'000, 100'000);
  const std::vector<item> sorted = test::sorted_by_key(items);
  tree.bulk_load(oc::stable_sort(ctx, items, test::by_key));

  const std::uint64_t leaves = 1 + (items.size() / ((4096 - 4) / 22));
  CHECK(tree.pages() < leaves + (leaves / 100));
  CHECK(tree.height() == 3);
  CHECK(file.stats().pages_written < tree.pages() + (tree.pages() / 10));

  const auto as_item = [](const auto& entry) { return item{entry.first, entry.second}; };
  const auto first = std::ranges::lower_bound(sorted, 500U, {}, &item::key);
  const auto end = std::ranges::lower_bound(sorted, 900U, {}, &item::key);
  CHECK(std::ranges::equal(tree.range(500, 900), std::span(first, end), {}, as_item));
  CHECK(tree.range(900, 500).empty());
  CHECK(std::ranges::distance(tree.equal_range(first->key)) ==
        std::ranges::count(sorted, first->key, &item::key));

  std::uint64_t visited = 0;
  tree.find_each(
      test::random_items(5000, 110'000, 2) | std::views::transform(&item::key),
      [&](std::uint64_t key, const auto& found) {
        const auto equal = std::ranges::equal_range(sorted, key, {}, &item::key);
        REQUIRE((equal.empty() ? found == tree.end() : as_item(*found) == equal.front()));
        ++visited;
      });
  CHECK(visited == 5000);

  for (auto next = tree.begin(); next != tree.end();) {
    next = next.value() % 20 == 0 ? std::next(next) : tree.erase(next);
  }
  CHECK(tree.pages() < leaves / 6);
}

TEST_CASE("btree: misuse is a clear error, and leaves the tree as it was") {
  oc::context ctx({.memory = 1_MiB});
  using key = std::pair<std::string, int>;
  oc::btree<key, int> tree(ctx);
  tree.bulk_load(std::map<key, int>{{{"a", 2}, 1}, {{"b", 1}, 2}});

  const std::vector<std::pair<key, int>> unsorted{{{"c", 0}, 3}, {{"a", 0}, 4}};
  CHECK(test::contains(test::message_of<oc::format_error>([&] { tree.bulk_load(unsorted); }),
                       "entry 1 of a bulk load"));
  const key too_long(std::string(1019, 'k'), 0);
  CHECK(test::contains(test::message_of<oc::usage_error>([&] { tree.insert(too_long, 5); }),
                       "takes 1025 bytes, but this btree allows 1024"));

  const auto stale = tree.begin();
  tree.insert({std::string(1018, 'k'), 0}, 6);
  CHECK_THROWS_AS(static_cast<void>(*stale), oc::usage_error);
  CHECK_THROWS_AS(static_cast<void>(stale == tree.begin()), oc::usage_error);
  CHECK_THROWS_AS(tree.erase(tree.end()), oc::usage_error);
  CHECK(test::collect(tree | std::views::values) == std::vector{1, 2, 3, 6});

  CHECK(tree.erase(tree.find({"b", 1}), tree.lower_bound({"d", 0})).value() == 6);
  CHECK(tree.count({"a", 2}) + tree.count({"c", 0}) == 1);
}
