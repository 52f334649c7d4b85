// Merges a slice of narrow records under a comparator, two inputs at a time.
//
// Without keys, each match of a loser tree must wait for the record that won the match before. A
// cascade of two-way merges makes as many comparisons and moves every record log k times, but it
// does so in the cache and from both ends at once. A whole sort of 16-byte records by a comparator
// takes 1.7 times as long without this kernel.
#pragma once

#include <cstddef>
#include <outcore/sort/in_memory/chunk_sort.hpp>
#include <outcore/sort/in_memory/merge_sort.hpp>
#include <span>

namespace outcore::detail {

/// Merges `inputs` into `to`, and returns the merged range. A single input is returned as it is,
/// with no copy. `to` and `spare` must each be as long as the inputs together.
template <class Format>
record_range merge_in_pairs(const Format& format, std::span<const record_range> inputs,
                            std::byte* to, std::byte* spare) {
  if (inputs.size() == 1) {
    return inputs.front();
  }
  const std::size_t half = inputs.size() / 2;
  const record_range left = merge_in_pairs(format, inputs.first(half), spare, to);
  const record_range right =
      merge_in_pairs(format, inputs.subspan(half), spare + left.size(), to + left.size());

  using item = record_image<Format>;
  const auto items = [](const std::byte* bytes) { return reinterpret_cast<const item*>(bytes); };
  two_way_merge<item>{items(left.begin), items(left.end), items(right.begin), items(right.end),
                      reinterpret_cast<item*>(to)}
      .run([format](const item& first, const item& second) {
        return format.less(first.bytes.data(), second.bytes.data());
      });
  return {to, to + left.size() + right.size()};
}

}  // namespace outcore::detail
