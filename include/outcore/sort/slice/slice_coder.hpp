// Turns the records of one slice into 64-bit codes, which a merge compares in place of their keys.
//
// A slice covers a narrow range of keys, so its keys share their leading bits. The remaining bits
// of a key's word fit in one code, together with the number of its input and a flag for an input
// that has ended:
//
//     | ended | distance from the slice's smallest word | input |
//
// A match in the loser tree is then one comparison of integers, which also keeps equal keys in the
// order of their inputs and puts ended inputs last. Two codes tie if they differ only in the input
// number. A tie says nothing about the order of the keys, unless the codes hold the whole keys.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/sort/in_memory/formats.hpp>
#include <outcore/sort/job/sort_kernel.hpp>
#include <outcore/sort/slice/loser_tree.hpp>

namespace outcore::detail {

/// The record at the front of `input`, or for a descending merge at its back.
template <class Format, direction Direction>
[[gnu::always_inline]] inline const std::byte* next_of(const record_range& input) noexcept {
  return Direction == direction::ascending ? input.begin : input.end - Format::layout.fixed_size();
}

template <class Format>
class slice_coder {
 public:
  /// The keys of `slice` must agree in their first `common` bytes.
  slice_coder(const Format& format, const merge_slice& slice, std::size_t common = 0)
      : format_(format), way_bits_(bits_of(loser_tree::leaves_for(slice.inputs.size()) - 1)) {
    if constexpr (Format::key_width > word_bytes) {
      offset_ = Format::deepest_offset;
      has_one_key_ = true;
      for (const record_range& input : slice.inputs) {
        const std::size_t found = format.first_difference(input.begin, slice.last, common, offset_);
        offset_ = std::min(offset_, found);
        has_one_key_ &= found == same_keys;
      }
      all_tie_ = offset_ == Format::deepest_offset;
      offset_ = all_tie_ ? 0 : offset_;  // Then any word will do, and the first is the cheapest.
    }

    for (const record_range& input : slice.inputs) {
      smallest_ = std::min(smallest_, format.word(input.begin, offset_));
    }
    const unsigned needed = bits_of(format.word(slice.last, offset_) - smallest_);
    dropped_bits_ = needed - std::min<unsigned>(needed, word_bits - 1 - way_bits_);
  }

  /// Whether a code holds all that tells the slice's keys apart.
  [[nodiscard]] bool is_exact() const noexcept {
    return dropped_bits_ == 0 && Format::key_width <= offset_ + word_bytes;
  }

  /// Whether all keys of the slice are equal. Always false if the format's keys fit in one word.
  [[nodiscard]] bool has_one_key() const noexcept { return has_one_key_; }

  /// Whether the keys agree up to `Format::deepest_offset`, so that codes cannot tell them apart.
  /// Always false if the format's keys fit in one word.
  [[nodiscard]] bool all_tie() const noexcept { return all_tie_; }

  /// If two codes tie, their keys agree before this offset.
  [[nodiscard]] std::size_t tie_offset() const noexcept {
    return offset_ + (dropped_bits_ == 0 ? word_bytes : 0);
  }

  [[nodiscard]] std::uint64_t way_mask() const noexcept {
    return (std::uint64_t{1} << way_bits_) - 1;
  }

  /// The code of the next record of `input`, which has the number `way`. A descending merge inverts
  /// the distance, and numbers the inputs from the last.
  template <direction Direction>
  [[nodiscard, gnu::always_inline]] std::uint64_t code(const record_range& input,
                                                       std::size_t way) const {
    if (input.empty()) [[unlikely]] {
      return ended | (way << way_bits_) | way;  // The codes of two ended inputs never tie.
    }
    const std::uint64_t word = format_.word(next_of<Format, Direction>(input), offset_);
    const std::uint64_t distance = (word - smallest_) >> dropped_bits_;
    const std::uint64_t rank = Direction == direction::ascending ? distance : ~distance;
    return ((rank << way_bits_) & ~ended) | way;
  }

 private:
  static constexpr std::uint64_t ended = std::uint64_t{1} << (word_bits - 1);

  Format format_;
  unsigned way_bits_;
  unsigned dropped_bits_ = 0;
  bool has_one_key_ = false;
  bool all_tie_ = false;
  std::size_t offset_ = 0;
  std::uint64_t smallest_ = ~std::uint64_t{0};
};

}  // namespace outcore::detail
