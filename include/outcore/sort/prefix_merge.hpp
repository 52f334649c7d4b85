// Merges a slice of frames whose keys start with few values, such as a city and then an amount.
//
// One word of such keys ties at nearly every match, and each tie sends the merge to both records.
// So the records that start as the first one does are split off as a slice of their own. Its keys
// share a longer prefix, which its codes skip. A split costs a step in every input, so splitting
// stops when the groups turn out small, as they do at once with random keys.
#pragma once

#include <cstddef>
#include <outcore/sort/code_merge.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

template <class Format>
class prefix_merge {
 public:
  /// Uses up `slice`, with its `output`.
  static void merge(const Format& format, merge_slice& slice, unsigned depth = 0) {
    merge_slice front;
    // The first group of a whole slice may be the last bit of a large one.
    for (bool may_be_small = depth == 0; slice.inputs.size() > 1; may_be_small = false) {
      const slice_coder<Format> coder(format, slice);
      if (coder.has_one_key()) {
        break;
      }
      const std::size_t least = may_be_small ? 0 : least_an_input * slice.inputs.size();
      if (depth == deepest || find_front(coder, slice, front) < least) {
        merge_codes<false>(format, coder, slice);
        return;
      }
      split_off(front, slice);
      merge(format, front, depth + 1);
    }

    std::byte* out = slice.output.data();
    for (const record_range& input : slice.inputs) {
      out = copy_record<Format>(input, out);
    }
  }

 private:
  /// The records of a group, for each input, from which a split costs less than their ties.
  static constexpr std::size_t least_an_input = 2;

  /// Each level reads its records once more.
  static constexpr unsigned deepest = 3;

  /// Gives `front` the start of each input, which may be empty. Returns the number of records.
  static std::size_t find_front(const slice_coder<Format>& coder, const merge_slice& slice,
                                merge_slice& front) {
    std::size_t count = 0;
    front.inputs.clear();
    front.last = nullptr;
    for (const record_range& input : slice.inputs) {
      const std::byte* last = nullptr;
      record_range rest = input;
      for (; !rest.empty() && coder.starts_as_first(rest.begin); ++count) {
        last = std::exchange(rest.begin, Format::layout.end_of(rest.begin));
        prefetch_ahead(rest);
      }
      front.inputs.push_back({input.begin, rest.begin});
      if (last != nullptr && (front.last == nullptr || Format::less(front.last, last))) {
        front.last = last;
      }
    }
    return count;
  }

  static void split_off(merge_slice& front, merge_slice& slice) {
    std::size_t size = 0;
    for (std::size_t way = 0; way < slice.inputs.size(); ++way) {
      slice.inputs[way].begin = front.inputs[way].end;
      size += front.inputs[way].size();
    }
    front.output = slice.output.first(size);
    slice.output = slice.output.subspan(size);

    for (merge_slice* const each : {&front, &slice}) {
      std::erase_if(each->inputs, [](const record_range& input) { return input.empty(); });
    }
  }
};

}  // namespace outcore::detail
