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
#include <outcore/core/branchless.hpp>
#include <outcore/sort/formats.hpp>
#include <outcore/sort/loser_tree.hpp>
#include <outcore/sort/sort_kernel.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

/// Returns the end of the copy.
template <class Format>
[[gnu::always_inline]] inline std::byte* copy_record(record_range record, std::byte* out) noexcept {
  const std::size_t size = Format::layout.is_fixed() ? Format::layout.fixed_size() : record.size();
  std::memcpy(out, record.begin, size);
  return out + size;
}

/// The hardware follows only a few streams, and a merge has many. Asking for too much is harmless.
[[gnu::always_inline]] inline void prefetch_ahead(const record_range& input) noexcept {
  constexpr std::uintptr_t distance = 512;
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(input.begin) + distance;
  __builtin_prefetch(reinterpret_cast<const void*>(address));       // NOLINT(*-no-int-to-ptr)
  __builtin_prefetch(reinterpret_cast<const void*>(address + 64));  // NOLINT(*-no-int-to-ptr)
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
        offset_ = std::min(offset_, format.first_difference(input.begin, slice.last, 0, offset_));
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
    const std::uint64_t distance =
        (format_.word(input.begin, offset_) - smallest_) >> dropped_bits_;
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

/// An input of a merge of codes. The code of the record after the head is worked out a step early.
/// The next match then waits for one load, not for two loads and the arithmetic.
struct coded_input {
  const std::byte* head = nullptr;
  record_range rest;
  std::uint64_t next_code = 0;

  template <class Format>
  [[gnu::always_inline]] void advance(const slice_coder<Format>& coder, std::size_t way) {
    if (!rest.empty()) [[likely]] {
      head = rest.begin;
      rest.begin = Format::layout.end_of(head);
      prefetch_ahead(rest);
      next_code = coder.code(rest, way);
    }
  }
};

/// The winner of two codes that differ only in their inputs. Inlined, it would share its comparison
/// of the codes with the ordinary match, and Clang would make a branch of that.
template <class Format>
[[gnu::noinline]] std::uint64_t break_tie(const Format format, const coded_input* inputs,
                                          std::uint64_t way_mask, std::uint64_t first,
                                          std::uint64_t second) {
  const std::uint64_t left = select_smaller(first, second);
  const std::uint64_t right = left ^ first ^ second;
  return select(format.less(inputs[right & way_mask].head, inputs[left & way_mask].head), right,
                left);
}

template <bool Exact, class Format>
void merge_codes(const Format format, const slice_coder<Format> coder, merge_slice& slice) {
  slice.inputs.resize(loser_tree::leaves_for(slice.inputs.size()));
  std::vector<coded_input> storage(slice.inputs.size());
  coded_input* const inputs = storage.data();
  const std::uint64_t way_mask = coder.way_mask();

  const auto first_code = [&](std::size_t way) {
    inputs[way].rest = slice.inputs[way];
    inputs[way].advance(coder, way);
    return coder.code(slice.inputs[way], way);
  };
  const auto match = [=](std::uint64_t stored, std::uint64_t climbing, bool /*stored_is_left*/) {
    if (!Exact && (stored ^ climbing) <= way_mask) [[unlikely]] {
      return break_tie(format, inputs, way_mask, stored, climbing);
    }
    return select_smaller(stored, climbing);
  };

  loser_tree tree;
  std::uint64_t winner = tree.start(storage.size(), first_code, match);
  const loser_tree::view nodes = tree.nodes();

  std::byte* out = slice.output.data();
  for (const std::byte* const end = out + slice.output.size(); out != end;) {
    const std::size_t way = winner & way_mask;
    coded_input& input = inputs[way];
    const std::uint64_t code = input.next_code;
    const record_range record{input.head, input.rest.begin};
    input.advance(coder, way);
    winner = nodes.replay(way, code, match);
    out = copy_record<Format>(record, out);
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
