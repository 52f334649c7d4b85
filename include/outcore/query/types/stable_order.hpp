// A stable sort for the short lists that planning works with.
//
// With Clang 19 and libstdc++ 12, `std::stable_sort` and `std::stable_partition` give a deprecation
// warning from inside the standard library, which would fail a user's build with -Werror.
#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <type_traits>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Puts the items with the largest key first, and keeps the order of items with equal keys. If the
/// key is a condition, the items that meet it come first.
template <class Item, class Key>
void put_largest_first(std::vector<Item>& items, const Key& key_of) {
  std::multimap<std::invoke_result_t<const Key&, const Item&>, Item, std::greater<>> sorted;
  for (const Item& each : items) {
    sorted.emplace(key_of(each), each);
  }
  std::ranges::transform(sorted, items.begin(), [](const auto& entry) { return entry.second; });
}

}  // namespace outcore::detail
