// The key sort: a stable radix sort on 64-bit words of normalised keys.
//
// Digits are taken from the range between the smallest and the largest word, so common leading bits
// cost nothing. A group of items that is too large for the cache is split by its top digit. A group
// that fits is sorted on just enough top bits to tell most items apart, low digit first, because
// those passes have no branches. The few items that still tie are sorted as groups of their own, on
// the remaining bits and then on later words.
//
// Uniform keys take three passes however long they are. Skewed keys take more, up to a depth at
// which the merge sort takes over, so the worst case is n log n.
//
// `Keys` is a small value type that tracks which word of the keys is being sorted on. It provides:
//
//     word(item)        the current word
//     is_last_word()    whether equal words mean equal keys
//     skip_ties(items)  given items whose words are equal, moves on to a word in which they differ;
//                       false if it finds none
//     order()           a function that compares whole keys
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <outcore/core/cpu/prefetch.hpp>
#include <outcore/core/error.hpp>
#include <outcore/core/units.hpp>
#include <outcore/record/order.hpp>
#include <outcore/sort/in_memory/merge_sort.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

template <class Item, class Keys>
class radix_sorter {
 public:
  /// Sorts fewer than 2³² items with the help of as many `spare` ones. The result is in `spare` if
  /// `into_spare`, else in `items`.
  static void sort(std::span<Item> items, Item* spare, bool into_spare, Keys keys,
                   unsigned depth = 0) {
    if (items.size() <= small_group) {
      // Fetching the next words once is cheaper than going to the records for each comparison.
      if (!keys.is_last_word() && items.size() > 3 && whole_range(items, keys).bits == 0) {
        keys.skip_ties(items);
      }
      insertion_sort(items, into_spare ? spare : items.data(), keys);
      return;
    }

    digit top = whole_range(items, keys);
    if (top.bits == 0 && !keys.is_last_word() && keys.skip_ties(items)) {
      top = whole_range(items, keys);
    }

    if (top.bits == 0 && keys.is_last_word()) {
      move_if(into_spare, items, spare);
    } else if (top.bits == 0 || depth == deepest) {
      merge_sort(items.data(), spare, items.size(), into_spare, keys.order());
    } else if (items.size() > cached_group) {
      split(items, spare, into_spare, keys, top, depth + 1);
    } else {
      sort_in_cache(items, spare, into_spare, keys, top, depth + 1);
    }
  }

 private:
  /// For up to this many items, insertion sort is faster than setting up the counters.
  static constexpr std::size_t small_group = 16;

  /// A group of up to this many items stays in the second-level cache, together with its spare.
  static constexpr std::size_t cached_group = 16384;

  /// The most bits in a digit. A pass with more buckets runs out of cache lines and TLB entries.
  static constexpr unsigned widest_digit = 9;

  /// The depth at which the merge sort takes over. It bounds the stack, and the passes spent on
  /// keys for which each pass splits off only a few items.
  static constexpr unsigned deepest = 24;

  using counters = std::array<std::uint32_t, std::size_t{1} << widest_digit>;

  /// A digit is `bits` bits, from bit `shift` up, of the difference between a word and `smallest`.
  struct digit {
    std::uint64_t smallest;
    unsigned shift;
    unsigned bits;

    [[nodiscard]] std::size_t values() const noexcept { return std::size_t{1} << bits; }

    [[nodiscard]] std::size_t of(std::uint64_t word) const noexcept {
      return ((word - smallest) >> shift) & (values() - 1);
    }

    [[nodiscard]] digit upper(unsigned count) const noexcept {
      count = std::min(count, bits);
      return {smallest, shift + bits - count, count};
    }

    [[nodiscard]] digit lower(unsigned count) const noexcept { return {smallest, shift, count}; }
  };

  static void move_if(bool condition, std::span<const Item> items, Item* to) noexcept {
    if (condition) {
      std::copy_n(items.data(), items.size(), to);
    }
  }

  static void insertion_sort(std::span<const Item> items, Item* to, const Keys& keys) {
    const auto& less = keys.order();
    for (std::size_t next = 0; next < items.size(); ++next) {
      const Item item = items[next];
      std::size_t place = next;
      for (; place > 0 && less(item, to[place - 1]); --place) {
        to[place] = to[place - 1];
      }
      to[place] = item;
    }
  }

  static digit whole_range(std::span<const Item> items, const Keys keys) {
    std::uint64_t smallest = ~std::uint64_t{0};
    std::uint64_t largest = 0;
    for (const Item& item : items) {
      const std::uint64_t word = keys.word(item);
      smallest = std::min(smallest, word);
      largest = std::max(largest, word);
    }
    return {smallest, 0, bits_of(largest - smallest)};
  }

  /// Moves each item to its digit's bucket in `to`. `counts` gives the sizes of the buckets, and
  /// `ends` receives the index at which each ends.
  ///
  /// The counts come from an earlier reading of the same keys. If a key has changed since, a bucket
  /// overflows into the next. So the buckets are checked, and nothing is written beyond the last.
  template <bool Prefetches>
  static void scatter(std::span<const Item> items, Item* to, const Keys keys, const digit by,
                      const counters& counts, counters& ends) {
    std::exclusive_scan(counts.data(), counts.data() + by.values(), ends.data(), 0U);
    for (const Item& item : items) {
      const std::size_t index = ends[by.of(keys.word(item))]++;
      if (index >= items.size()) [[unlikely]] {
        fail_changing_key();
      }
      to[index] = item;
      if constexpr (Prefetches) {
        prefetch_near(to + index, cache_line);  // Too many buckets for the hardware prefetcher.
      }
    }

    std::uint32_t difference = ends[0] ^ counts[0];
    for (std::size_t bucket = 1; bucket < by.values(); ++bucket) {
      difference |= (ends[bucket] - ends[bucket - 1]) ^ counts[bucket];
    }
    if (difference != 0) [[unlikely]] {
      fail_changing_key();
    }
  }

  [[noreturn]] static void fail_changing_key() {
    fail<format_error>({"a sort would leave its records out of order, because ", changing_key});
  }

  /// Not inlined, so that its counters do not take stack space at each level of the recursion.
  [[gnu::noinline]] static void one_pass(std::span<const Item> items, Item* to, const Keys keys,
                                         const digit by, counters& ends) {
    counters counts;
    std::fill_n(counts.data(), by.values(), 0);
    for (const Item& item : items) {
      ++counts[by.of(keys.word(item))];
    }
    scatter<true>(items, to, keys, by, counts, ends);
  }

  static void two_passes(std::span<Item> items, Item* spare, const Keys keys, const digit by) {
    const digit low = by.lower(by.bits / 2);
    const digit high = by.upper(by.bits - low.bits);
    counters low_counts{};
    counters high_counts{};
    for (const Item* room = spare; const Item& item : items) {
      __builtin_prefetch(room++);  // Saves the scatter a miss at every cache line of `spare`.
      const std::uint64_t word = keys.word(item);
      ++low_counts[low.of(word)];
      ++high_counts[high.of(word)];
    }
    counters ends;
    scatter<false>(items, spare, keys, low, low_counts, ends);
    scatter<false>({spare, items.size()}, items.data(), keys, high, high_counts, ends);
  }

  static void split(std::span<Item> items, Item* spare, bool into_spare, const Keys& keys,
                    digit range, unsigned depth) {
    constexpr unsigned split_bits = 8;
    const digit by = range.upper(split_bits);
    counters ends;
    one_pass(items, spare, keys, by, ends);

    std::size_t begin = 0;
    for (const std::size_t end : std::span(ends).first(by.values())) {
      sort({spare + begin, spare + end}, items.data() + begin, !into_spare, keys, depth);
      begin = end;
    }
  }

  static void sort_in_cache(std::span<Item> items, Item* spare, bool into_spare, const Keys& keys,
                            digit range, unsigned depth) {
    // With 16 or more digit values per item, about one item in 16 is left in a tie. A few dozen
    // items get fewer bits, as clearing and adding up that many counters would cost more than the
    // ties.
    const unsigned extra_bits = items.size() < 4 * small_group ? 2 : 4;
    const digit by = range.upper(std::min(bits_of(items.size()) + extra_bits, 2 * widest_digit));

    if (by.bits <= widest_digit) {
      counters ends;
      one_pass(items, spare, keys, by, ends);
      Item* const original = items.data();
      items = {spare, items.size()};
      spare = original;
      into_spare = !into_spare;
    } else {
      two_passes(items, spare, keys, by);
    }

    if (by.shift > 0 || !keys.is_last_word()) {
      sort_ties(items, spare, keys, by, depth);
    }
    move_if(into_spare, items, spare);
  }

  static void sort_ties(std::span<Item> items, Item* spare, const Keys keys, const digit by,
                        unsigned depth) {
    const auto digit_at = [&](std::size_t index) { return by.of(keys.word(items[index])); };

    std::size_t previous = digit_at(0);
    for (std::size_t index = 1; index < items.size(); ++index) {
      const std::size_t current = digit_at(index);
      if (current == previous) [[unlikely]] {
        const std::size_t begin = index - 1;
        while (index + 1 < items.size() && digit_at(index + 1) == current) {
          ++index;
        }
        sort(items.subspan(begin, index + 1 - begin), spare + begin, false, keys, depth);
      }
      previous = current;
    }
  }
};

}  // namespace outcore::detail
