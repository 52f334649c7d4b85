// The kernel for variable-length records under a comparator, which needs them as objects.
//
// Decoded objects own heap memory that cannot be counted exactly and may never go back to the
// system, so this kernel keeps the records encoded, as the others do. A sort decodes a small group
// at a time, sorts it in the cache, and merges the groups. A merge decodes only the first remaining
// record of each input.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <outcore/sort/in_memory/chunk_sort.hpp>
#include <outcore/sort/slice/comparing_kernel.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

template <class T, class Order>
class decoding_kernel final : public sort_kernel {
 public:
  static constexpr framing layout = framing::frames();

  explicit decoding_kernel(Order order)
      : sort_kernel({.layout = layout,
                     .decodes = true,
                     .concurrent = std::predicate<const Order&, const T&, const T&>}),
        order_(std::move(order)) {}

  [[nodiscard]] bool less(const std::byte* left, const std::byte* right) const override {
    T left_object{};
    T right_object{};
    decode_payload(sized_bytes(left), left_object);
    decode_payload(sized_bytes(right), right_object);
    return before(left_object, right_object);
  }

  [[nodiscard]] bool sort(const unsorted_chunk& chunk) const override {
    merge_slice groups;
    groups.output = chunk.records;

    record_range rest{chunk.records.data(), chunk.records.data() + chunk.records.size()};
    for (std::byte* out = chunk.spare; !rest.empty();) {
      std::byte* const end = sort_group(rest, chunk.count, out);
      groups.inputs.push_back({out, end});
      out = end;
    }

    if (groups.inputs.size() == 1) {
      return true;
    }
    merge(groups);
    return false;
  }

  void merge(merge_slice& slice) const override {
    std::vector<T> heads(slice.inputs.size());

    merge_heads<decoding_kernel>(
        slice,
        [&](std::size_t way) -> const T* {
          decode_payload(sized_bytes(slice.inputs[way].begin), heads[way]);
          return std::addressof(heads[way]);
        },
        [this](const T& left, const T& right) { return before(left, right); });
  }

 private:
  /// The decoded size of a group, which should stay in the second-level cache.
  static constexpr std::size_t group_bytes = 128_KiB;

  [[nodiscard]] bool before(const T& left, const T& right) const {
    return static_cast<bool>(std::invoke(order_, left, right));
  }

  /// Takes a group from the front of `rest`, which has at most `most` records, and writes it to
  /// `out` in order. Returns the end of what it wrote.
  std::byte* sort_group(record_range& rest, std::size_t most, std::byte* out) const {
    constexpr std::size_t bytes_per_record = sizeof(T) + (2 * sizeof(sort_entry));
    std::vector<T> objects;
    std::vector<sort_entry> entries;  // An entry's `word` is the index of its object.
    objects.reserve(std::min(most, divide_up(group_bytes, bytes_per_record)));

    const std::byte* const first = rest.begin;
    for (std::size_t bytes = 0; bytes < group_bytes && !rest.empty();) {
      const std::byte* const end = layout.end_of(rest.begin);
      entries.push_back({objects.size(), static_cast<std::uint32_t>(rest.begin - first),
                         static_cast<std::uint32_t>(end - rest.begin)});
      bytes += bytes_per_record + decode_payload(sized_bytes(rest.begin), objects.emplace_back());
      rest.begin = end;
    }

    std::vector<sort_entry> sorted(entries.size());
    merge_sort(entries.data(), sorted.data(), entries.size(), true,
               [&](const sort_entry& left, const sort_entry& right) {
                 return before(objects[left.word], objects[right.word]);
               });
    return gather<decoding_kernel>(sorted, first, out);
  }

  mutable Order order_;
};

}  // namespace outcore::detail
