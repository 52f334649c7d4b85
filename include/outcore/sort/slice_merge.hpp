// Merges one slice of stored records, on one thread: by codes if they have keys, else by comparing.
#pragma once

#include <cstddef>
#include <outcore/sort/loser_tree.hpp>
#include <outcore/sort/prefix_merge.hpp>
#include <outcore/sort/sort_kernel.hpp>
#include <outcore/sort/vector_code_merge.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Merges by comparing heads. `head_of(way)` points to what `less` takes for that input's first
/// record, and lasts until it is called for that input again.
template <class Format, class HeadOf, class Less>
void merge_heads(merge_slice& slice, const HeadOf& head_of, const Less& less) {
  std::vector<decltype(head_of(0))> heads;
  heads.reserve(loser_tree::leaves_for(slice.inputs.size()));
  for (std::size_t way = 0; way < slice.inputs.size(); ++way) {
    heads.push_back(head_of(way));
  }

  head_tournament tournament(std::move(heads), less);
  for (std::byte* out = slice.output.data(); tournament.smallest() != nullptr;) {
    const std::size_t way = tournament.winner();
    record_range& input = slice.inputs[way];
    const record_range record{input.begin, Format::layout.end_of(input.begin)};
    input.begin = record.end;
    prefetch_ahead(input);
    out = copy_record<Format>(record, out);
    tournament.replace(input.empty() ? nullptr : head_of(way));
  }
}

/// As `sort_kernel::merge`.
template <class Format>
void merge_records(const Format& format, merge_slice& slice) {
  if constexpr (Format::keyed && !Format::layout.is_fixed()) {
    merge_slice rest = slice;
    prefix_merge<Format>::merge(format, rest);
  } else if constexpr (Format::keyed) {
    const slice_coder<Format> coder(format, slice);
    if constexpr (suits_vector_merge<Format>) {
      if (can_merge_by_vectors(coder, slice)) {
        merge_by_vectors(coder, slice);
        return;
      }
    }
    if constexpr (Format::key_width != variable_width) {
      if (coder.is_exact()) {
        merge_codes<true>(format, coder, slice);
        return;
      }
    }
    merge_codes<false>(format, coder, slice);
  } else {
    merge_heads<Format>(
        slice, [&](std::size_t way) { return slice.inputs[way].begin; },
        [format](const std::byte& left, const std::byte& right) {
          return format.less(&left, &right);
        });
  }
}

}  // namespace outcore::detail
