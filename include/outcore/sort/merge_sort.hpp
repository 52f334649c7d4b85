// The comparison sort: a stable merge sort with no unpredictable branches.
//
// On random data a quicksort or a plain merge mispredicts every other comparison, and that is most
// of its time. Here a comparison only selects a pointer. That makes each step wait for the one
// before, so a merge runs from both ends at once: two independent chains, and no bounds checks,
// because neither end can overrun halves of equal size.
//
// Why not pdqsort: it is not stable, and a comparator that is no strict weak order sends it out of
// bounds. This sort takes n log n comparisons on any input, and any comparator gives a permutation.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <outcore/core/units.hpp>
#include <span>

namespace outcore::detail {

/// Picks a pointer by arithmetic. A compiler may turn the conditional operator into a branch.
template <class Item>
const Item* select(bool condition, const Item* if_true, const Item* if_false) noexcept {
  return if_false + ((if_true - if_false) & -static_cast<std::ptrdiff_t>(condition));
}

/// Merges `[0, middle)` and `[middle, count)` of `from` into `to`.
template <class Item, class Less>
void merge_forward(const Item* from, std::size_t middle, std::size_t count, Item* to,
                   const Less& less) {
  const Item* left = from;
  const Item* right = from + middle;
  while (left != from + middle && right != from + count) {
    const bool take_right = less(*right, *left);
    *to++ = *select(take_right, right, left);
    right += take_right;
    left += !take_right;
  }
  std::copy(right, from + count, std::copy(left, from + middle, to));
}

/// Merges `[0, count / 2)` and the rest of `from` into `to`.
template <class Item, class Less>
void merge_halves(const Item* from, std::size_t count, Item* to, const Less& less) {
  const std::size_t half = count / 2;
  const Item* left = from;
  const Item* right = from + half;
  const Item* left_end = from + half;
  const Item* right_end = from + count;

  for (std::size_t step = 0; step < half; ++step) {
    const bool right_is_first = less(*right, *left);
    to[step] = *select(right_is_first, right, left);
    right += right_is_first;
    left += !right_is_first;

    const bool left_is_last = less(right_end[-1], left_end[-1]);
    to[count - 1 - step] = select(left_is_last, left_end, right_end)[-1];
    left_end -= left_is_last;
    right_end -= !left_is_last;
  }

  // The two ends have not crossed, unless the comparator contradicted itself.
  if (left > left_end || right > right_end) [[unlikely]] {
    merge_forward(from, half, count, to, less);
  } else if (count % 2 != 0) {
    to[half] = *select(left < left_end, left, right);
  }
}

/// Sorts `count` items with the help of as many `spare` ones. The result is in `spare` if
/// `into_spare`, else in `items`.
template <class Item, class Less>
void merge_sort(Item* items, Item* spare, std::size_t count, bool into_spare, const Less& less) {
  Item* const to = into_spare ? spare : items;
  if (count <= 2) {
    if (count > 0) {
      const bool swapped = count == 2 && less(items[1], items[0]);
      const Item last = items[(count - 1) & static_cast<std::size_t>(!swapped)];
      to[0] = items[static_cast<std::size_t>(swapped)];
      to[count - 1] = last;
    }
    return;
  }

  const std::size_t half = count / 2;
  merge_sort(items, spare, half, !into_spare, less);
  merge_sort(items + half, spare + half, count - half, !into_spare, less);

  // Short halves are in order by chance too often for this test to be predictable.
  constexpr std::size_t worth_testing = 32;
  const Item* const from = into_spare ? items : spare;
  if (count >= worth_testing && !less(from[half], from[half - 1])) {
    std::copy_n(from, count, to);
  } else {
    merge_halves(from, count, to, less);
  }
}

/// Merges two adjacent sorted ranges. Until they fit in `spare`, the larger is cut in two, the other
/// at the same key, and a rotation exchanges the inner parts.
template <class Item, class Less>
void merge_in_place(Item* first, Item* middle, Item* last, std::span<Item> spare,
                    const Less& less) {
  if (first == middle || middle == last || !less(*middle, middle[-1])) {
    return;
  }
  const std::size_t count = count_between(first, last);
  if (count <= spare.size()) {
    std::copy(first, last, spare.data());
    merge_forward(spare.data(), count_between(first, middle), count, first, less);
    return;
  }
  if (count == 2) {
    std::swap(*first, *middle);
    return;
  }

  Item* left_cut = first + ((middle - first) / 2);
  Item* right_cut = middle + ((last - middle) / 2);
  if (middle - first > last - middle) {
    right_cut = std::lower_bound(middle, last, *left_cut, less);
  } else {
    left_cut = std::upper_bound(first, middle, *right_cut, less);
  }
  Item* const new_middle = std::rotate(left_cut, middle, right_cut);
  merge_in_place(first, left_cut, new_middle, spare, less);
  merge_in_place(new_middle, right_cut, last, spare, less);
}

/// Sorts with `spare` items of any number, even none, in n log² n moves at worst.
template <class Item, class Less>
void merge_sort_in_place(std::span<Item> items, std::span<Item> spare, const Less& less) {
  if (items.size() <= std::max<std::size_t>(1, spare.size())) {
    merge_sort(items.data(), spare.data(), items.size(), false, less);
    return;
  }
  const std::size_t half = items.size() / 2;
  merge_sort_in_place(items.first(half), spare, less);
  merge_sort_in_place(items.subspan(half), spare, less);
  merge_in_place(items.data(), items.data() + half, items.data() + items.size(), spare, less);
}

}  // namespace outcore::detail
