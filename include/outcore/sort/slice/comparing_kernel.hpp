// Merges one slice of stored records by comparing them, on one thread.
//
// This is the general kernel: it works for every record and every order. The others are faster for
// special cases.
#pragma once

#include <cstddef>
#include <outcore/sort/job/sort_kernel.hpp>
#include <outcore/sort/slice/loser_tree.hpp>
#include <outcore/sort/slice/record_moves.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Merges `slice` through a loser tree. `head_of(way)` returns a pointer to the first remaining
/// record of that input, in the form that `less` compares. The pointer must stay valid until
/// `head_of` is next called for the same input.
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

template <class Format>
void merge_by_comparing(const Format& format, merge_slice& slice) {
  merge_heads<Format>(
      slice, [&](std::size_t way) { return slice.inputs[way].begin; },
      [format](const std::byte& left, const std::byte& right) {
        return format.less(&left, &right);
      });
}

}  // namespace outcore::detail
