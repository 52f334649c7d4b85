// Merges one slice of records that are wide, or whose keys may be of any length.
//
// Real keys repeat, or start with one of a few values, such as a city before an amount, so their
// codes often tie. If each match broke its own tie, such a record would be compared at every level
// of the loser tree. Here the tree sees only codes, so the records that tie leave it together: a
// stretch of records from each input, in the order of the inputs. If their keys are equal, that
// order is right, and one comparison per stretch confirms it. Otherwise a small group of ties is
// merged by comparing records, and a large group becomes a slice of its own. That slice has a
// narrower range of keys, so its codes hold later bits of the keys. In effect this is a radix sort,
// most significant digit first, with a merge for each digit.
//
// Without this kernel, a sort of text lines takes about 1.5 times as long, and a sort of 100-byte
// records a tenth longer.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <outcore/core/cpu/branchless.hpp>
#include <outcore/sort/slice/code_kernel.hpp>
#include <outcore/sort/slice/comparing_kernel.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

template <class Format>
class tie_merge {
 public:
  explicit tie_merge(const Format& format) : format_(format) {}

  /// Merges `slice`, and may change its inputs. Its keys must agree in their first `common` bytes.
  void merge(merge_slice& slice, std::size_t common = 0, std::size_t depth = 0) {
    const slice_coder<Format> coder(format_, slice, common);
    if (coder.has_one_key()) {
      concatenate(slice.inputs, slice.output.data());
    } else if (coder.all_tie() || depth == deepest) {
      merge_by_comparing(format_, slice);
    } else {
      merge_codes(coder, slice, depth);
    }
  }

 private:
  /// The limit of the recursion, each level of which reads its records once more. Records that
  /// still tie at this depth are merged by comparing them.
  static constexpr std::size_t deepest = 4;

  /// For ties within both limits, scanning all inputs for each record costs less than building a
  /// tree.
  static constexpr std::size_t few_inputs = 4;
  static constexpr std::size_t few_bytes = 1_KiB;

  /// The buffers of one level of the recursion. They are reused, because there may be a group of
  /// ties for every few records.
  struct level {
    code_storage codes;
    std::vector<record_stretch> ties;
    merge_slice slice;
  };

  void merge_codes(const slice_coder<Format> coder, const merge_slice& slice, std::size_t depth) {
    level& own = levels_[depth];
    code_merge<false, direction::ascending, Format> codes(format_, coder, slice, own.codes);

    std::byte* out = slice.output.data();
    for (const std::byte* const end = out + slice.output.size(); out != end;) {
      const std::uint64_t code = codes.next_code();
      const record_stretch first = codes.take_stretch();
      if (!codes.next_ties_with(code)) [[likely]] {
        out = copy_records(first, out);
        continue;
      }

      own.ties.clear();
      own.ties.push_back(first);
      while (codes.next_ties_with(code)) {
        own.ties.push_back(codes.take_stretch());
      }
      out = coder.is_exact() ? concatenate(own.ties, out)
                             : merge_ties(coder.tie_offset(), depth, out);
    }
  }

  /// Merges the ties of a level, and returns the end of their output.
  std::byte* merge_ties(std::size_t common, std::size_t depth, std::byte* out) {
    std::vector<record_stretch>& ties = levels_[depth].ties;
    std::size_t size = ties.front().size();
    bool in_order = true;
    for (std::size_t way = 1; way < ties.size(); ++way) {
      size += ties[way].size();
      in_order = in_order && !is_less_by_word(format_, ties[way].begin, ties[way - 1].last, common);
    }

    if (in_order) {
      concatenate(ties, out);
    } else if (ties.size() <= few_inputs && size <= few_bytes) {
      merge_few(ties, common, out);
    } else {
      merge_slice& slice = levels_[depth].slice;
      slice.inputs.clear();
      slice.last = ties.front().last;
      slice.output = {out, size};
      for (const record_stretch& each : ties) {
        slice.inputs.push_back(each);
        slice.last =
            is_less_by_word(format_, slice.last, each.last, common) ? each.last : slice.last;
      }
      merge(slice, common, depth + 1);
    }
    return out + size;
  }

  /// Merges by scanning all inputs for each record. Of equal records, the earliest input's goes
  /// first.
  void merge_few(std::vector<record_stretch>& ties, std::size_t common, std::byte* out) const {
    while (ties.size() > 1) {
      std::size_t least = 0;
      for (std::size_t way = 1; way < ties.size(); ++way) {
        least = select(is_less_by_word(format_, ties[way].begin, ties[least].begin, common), way,
                       least);
      }
      const std::byte* const end = Format::layout.end_of(ties[least].begin);
      out = copy_record<Format>({std::exchange(ties[least].begin, end), end}, out);
      if (ties[least].empty()) {
        ties.erase(ties.begin() + static_cast<std::ptrdiff_t>(least));
      }
    }
    copy_records(ties.front(), out);
  }

  template <class Ranges>
  static std::byte* concatenate(const Ranges& inputs, std::byte* out) noexcept {
    for (const record_range& input : inputs) {
      out = copy_records(input, out);
    }
    return out;
  }

  Format format_;
  std::array<level, deepest> levels_;
};

}  // namespace outcore::detail
