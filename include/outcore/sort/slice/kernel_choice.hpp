// Merges one slice of stored records, on one thread, in the way that suits their format.
#pragma once

#include <outcore/sort/in_memory/chunk_sort.hpp>
#include <outcore/sort/job/sort_kernel.hpp>
#include <outcore/sort/slice/code_kernel.hpp>
#include <outcore/sort/slice/comparing_kernel.hpp>
#include <outcore/sort/slice/simd_kernel.hpp>
#include <outcore/sort/slice/tie_kernel.hpp>

namespace outcore::detail {

/// Implements `sort_kernel::merge` for `Format`.
template <class Format>
void merge_records(const Format& format, merge_slice& slice) {
  if constexpr (!Format::keyed) {
    merge_by_comparing(format, slice);
  } else if constexpr (!moves_records<Format>) {
    tie_merge<Format>(format).merge(slice);
  } else {
    const slice_coder<Format> coder(format, slice);
    if constexpr (suits_vector_merge<Format>) {
      if (can_merge_by_vectors(coder, slice)) {
        merge_by_vectors(format, coder, slice);
        return;
      }
    }
    if (coder.is_exact()) {
      merge_from_both_ends<false>(format, coder, slice);
    } else {
      merge_from_both_ends<true>(format, coder, slice);
    }
  }
}

}  // namespace outcore::detail
