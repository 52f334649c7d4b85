// Merges one slice of stored records, on one thread.
//
// A slice covers a narrow range of keys, so its keys share their leading bits. What is left of a
// key's word fits in one 64-bit code together with the number of its input:
//
//     | ended | distance from the slice's smallest word | input |
//
// A match in the loser tree is then one comparison of integers, which also breaks ties stably and
// puts ended inputs last. The records are looked at only if the code could not hold the whole key
// and two codes tie.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/sort/formats.hpp>
#include <outcore/sort/loser_tree.hpp>
#include <outcore/sort/sort_kernel.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

/// Moves the first record of `input` to `out`, and returns the end of the copy.
template <class Format>
[[gnu::always_inline]] inline std::byte* move_head(record_range& input, std::byte* out) noexcept {
  // The hardware follows only a few streams, and a merge has many.
  constexpr std::size_t prefetch_distance = 512;

  const std::byte* const record = input.begin;
  const std::size_t size = count_between(record, Format::layout.end_of(record));
  __builtin_prefetch(record + std::min(prefetch_distance, input.size()));
  input.begin = record + size;
  std::memcpy(out, record, size);
  return out + size;
}

/// Turns the heads of one slice into codes.
template <class Format>
class slice_coder {
 public:
  slice_coder(const Format& format, const merge_slice& slice)
      : format_(format), way_bits_(bits_of(loser_tree::leaves_for(slice.inputs.size()) - 1)) {
    if constexpr (Format::key_width > word_bytes) {
      offset_ = Format::deepest_offset;
      for (const record_range& input : slice.inputs) {
        offset_ = first_difference(format, input.begin, slice.last, 0, offset_);
      }
      offset_ = offset_ == Format::deepest_offset ? 0 : offset_;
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

  [[nodiscard]] std::uint64_t way_mask() const noexcept {
    return (std::uint64_t{1} << way_bits_) - 1;
  }

  [[nodiscard]] std::uint64_t code(const record_range& input, std::size_t way) const {
    if (input.empty()) [[unlikely]] {
      return ended | (way << way_bits_) | way;  // No two of these tie.
    }
    const std::uint64_t distance = (format_.word(input.begin, offset_) - smallest_) >> dropped_bits_;
    return ((distance << way_bits_) & ~ended) | way;  // Masked in case an input is not sorted.
  }

 private:
  static constexpr std::uint64_t ended = std::uint64_t{1} << (word_bits - 1);

  static unsigned bits_of(std::uint64_t value) noexcept {
    return static_cast<unsigned>(std::bit_width(value));
  }

  Format format_;
  unsigned way_bits_;
  unsigned dropped_bits_ = 0;
  std::size_t offset_ = 0;
  std::uint64_t smallest_ = ~std::uint64_t{0};
};

template <bool Exact, class Format>
void merge_codes(const Format format, const slice_coder<Format> coder, merge_slice& slice) {
  slice.inputs.resize(loser_tree::leaves_for(slice.inputs.size()));
  record_range* const inputs = slice.inputs.data();
  const std::uint64_t way_mask = coder.way_mask();

  const auto match = [=](std::uint64_t stored, std::uint64_t climbing, bool stored_is_left) {
    if (!Exact && (stored ^ climbing) <= way_mask) [[unlikely]] {
      const std::byte* const left = inputs[std::min(stored, climbing) & way_mask].begin;
      const std::byte* const right = inputs[std::max(stored, climbing) & way_mask].begin;
      return format.less(right, left) != stored_is_left;
    }
    return stored < climbing;
  };

  loser_tree tree;
  std::uint64_t winner = tree.start(
      slice.inputs.size(), [&](std::size_t way) { return coder.code(inputs[way], way); }, match);
  const loser_tree::view nodes = tree.nodes();

  std::byte* out = slice.output.data();
  for (const std::byte* const end = out + slice.output.size(); out != end;) {
    const std::size_t way = winner & way_mask;
    record_range input = inputs[way];
    out = move_head<Format>(input, out);
    inputs[way].begin = input.begin;
    winner = nodes.replay(way, coder.code(input, way), match);
  }
}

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
    out = move_head<Format>(slice.inputs[way], out);
    tournament.replace(slice.inputs[way].empty() ? nullptr : head_of(way));
  }
}

/// As `sort_kernel::merge`.
template <class Format>
void merge_records(const Format& format, merge_slice& slice) {
  if constexpr (Format::keyed) {
    const slice_coder<Format> coder(format, slice);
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
