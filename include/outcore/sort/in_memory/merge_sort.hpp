// The comparison sort: a stable merge sort with no unpredictable branches.
//
// On random data a quicksort or a plain merge mispredicts every other comparison, and that is most
// of its time. Here a comparison only selects a pointer. Each step must then wait for the one
// before, so a merge runs from both ends at once, which gives two independent chains of steps. They
// need no bounds checks for as many steps as the shorter array has items.
//
// pdqsort is not used because it is not stable, and goes out of bounds if the comparator is not a
// strict weak order. This sort takes n log n comparisons on any input, and its output is a
// permutation of its input with any comparator.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/core/cpu/branchless.hpp>
#include <outcore/core/units.hpp>
#include <span>

namespace outcore::detail {

/// Two sorted arrays that are being merged, and where the result goes. Of equal items, those of the
/// left array go first.
template <class Item>
struct two_way_merge {
  const Item* left;
  const Item* left_end;
  const Item* right;
  const Item* right_end;
  Item* to;

  /// The merge of the first `middle` items at `from` with the rest of the `count` items there.
  static two_way_merge of(const Item* from, std::size_t middle, std::size_t count, Item* to) {
    return {from, from + middle, from + middle, from + count, to};
  }

  template <class Less>
  void run(const Less& less) {
    Item* to_end = to + (left_end - left) + (right_end - right);
    while (to_end - to > 1) {
      // In this many steps, neither end of the merge can run off an array.
      const std::ptrdiff_t steps = std::min(left_end - left, right_end - right);
      const two_way_merge before = *this;
      for (std::ptrdiff_t step = 0; step < steps; ++step) {
        take_first(less);
        *--to_end = take_last(less);
      }

      // The two ends cross only if the comparator contradicts itself.
      if (steps == 0 || left > left_end || right > right_end) [[unlikely]] {
        *this = before;
        run_forward(less);
        return;
      }
    }
    if (to != to_end) {
      *to = *(left != left_end ? left : right);
    }
  }

 private:
  template <class Less>
  [[gnu::always_inline]] void take_first(const Less& less) {
    const bool from_right = less(*right, *left);
    *to++ = *detail::select(from_right, right, left);
    right += from_right;
    left += !from_right;
  }

  template <class Less>
  [[gnu::always_inline]] const Item& take_last(const Less& less) {
    const bool from_left = less(right_end[-1], left_end[-1]);
    const Item* const end = detail::select(from_left, left_end, right_end);
    left_end -= from_left;
    right_end -= !from_left;
    return end[-1];
  }

  template <class Less>
  void run_forward(const Less& less) {
    while (left != left_end && right != right_end) {
      take_first(less);
    }
    std::copy(right, right_end, std::copy(left, left_end, to));
  }
};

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

  // Copy the halves if they are already in order. Short halves are not tested, because they are in
  // order by chance so often that the branch would be mispredicted.
  constexpr std::size_t worth_testing = 32;
  const Item* const from = into_spare ? items : spare;
  if (count >= worth_testing && !less(from[half], from[half - 1])) {
    std::copy_n(from, count, to);
  } else {
    two_way_merge<Item>::of(from, half, count, to).run(less);
  }
}

/// Merges two adjacent sorted ranges. If they do not fit in `spare`, the larger is cut in half and
/// the other is cut at the same key. A rotation exchanges the inner parts, which leaves two smaller
/// merges.
template <class Item, class Less>
void merge_in_place(Item* first, Item* middle, Item* last, std::span<Item> spare,
                    const Less& less) {
  if (first == middle || middle == last || !less(*middle, middle[-1])) {
    return;
  }
  const std::size_t count = count_between(first, last);
  if (count <= spare.size()) {
    std::copy(first, last, spare.data());
    two_way_merge<Item>::of(spare.data(), count_between(first, middle), count, first).run(less);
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

/// Sorts `items` in place, in n log² n moves at worst. `spare` may have any size, even zero.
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
