// Records that cannot be copied, in every join and in the other operators that pass records on.
#include <memory>
#include <outcore/outcore.hpp>

#include "support/helpers.hpp"

namespace {

/// The standard traits take it for copyable.
struct parcel {
  int key;
  std::vector<std::unique_ptr<std::string>> contents;

  [[nodiscard]] int number() const { return std::stoi(*contents.front()); }
};

std::vector<parcel> parcels(int count, int keys) {
  std::vector<parcel> all(static_cast<std::size_t>(count));
  for (int number = 0; parcel & each : all) {
    each.key = number / (count / keys);
    each.contents.push_back(std::make_unique<std::string>(
        std::to_string(number) + std::string(number % 100 == 0 ? 700 : 20, ' ')));
    ++number;
  }
  return all;
}

}  // namespace

TEST_CASE("move-only records: every join gives them whole") {
  const std::vector<parcel> left = parcels(3000, 1000);
  const std::vector<parcel> right = parcels(1000, 500);
  std::vector<std::pair<int, int>> expected;
  for (const parcel& first : left) {
    for (const int second : {2 * first.key, (2 * first.key) + 1}) {
      if (first.key < 500 || second % 2 == 0) {
        expected.emplace_back(first.number(), first.key < 500 ? second : -1);
      }
    }
  }

  oc::context ctx({.memory = 128_KiB, .threads = 2});
  const auto keys = oc::on(&parcel::key, &parcel::key);
  const auto computed = right | std::views::filter([](const parcel&) { return true; });
  for (const auto& rows :
       {oc::sort_merge_join(ctx, oc::presorted(ctx, left), right, keys, oc::left_outer),
        oc::grace_hash_join(ctx, left, std::remove_const_t<decltype(computed)>(computed), keys,
                            oc::left_outer),
        oc::block_nested_loop_join(ctx, left, right, keys, oc::left_outer)}) {
    std::vector<std::pair<int, int>> found;
    for (const auto& row : rows) {
      found.emplace_back(row.left.number(), row.right ? row.right->number() : -1);
    }
    CHECK(test::sorted(found) == expected);
  }
}

TEST_CASE("move-only records: distinct, merge and union take them too") {
  oc::context ctx({.memory = 128_KiB, .threads = 2});
  const auto order = oc::by(&parcel::key);
  const auto numbers_of = [](const oc::stream<parcel>& records) {
    return test::collect(records | std::views::transform(&parcel::number));
  };
  std::vector<std::vector<parcel>> parts;
  parts.push_back(parcels(4, 2));
  parts.push_back(parcels(3, 3));

  CHECK(numbers_of(oc::distinct(ctx, parts[0], order)) == std::vector{0, 2});
  CHECK(numbers_of(oc::set_union(ctx, parts[0], parts[1], order)) == std::vector{0, 2, 2});
  CHECK(numbers_of(oc::merge(ctx, parts, order)) == std::vector{0, 1, 0, 2, 3, 1, 2});
}
