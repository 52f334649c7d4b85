// Merges one slice of records that have normalised keys, on one thread.
//
// A slice covers a narrow range of keys, so its keys share their leading bits. What is left of a
// key's word fits in one 64-bit code together with the number of its input:
//
//     | ended | distance from the slice's smallest word | input |
//
// A match in the loser tree is then one comparison of integers, which also breaks ties stably and
// puts ended inputs last. The records are looked at only if the code could not hold the whole key
// and two codes tie.
//
// Each record must wait for the matches of the one before it. So narrow records are merged from
// both ends at once, which gives the core two independent chains to work on.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/core/branchless.hpp>
#include <outcore/core/prefetch.hpp>
#include <outcore/sort/chunk_sort.hpp>
#include <outcore/sort/loser_tree.hpp>
#include <outcore/sort/sort_kernel.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

[[noreturn]] inline void fail_unsorted_input() {
  fail<format_error>("an input of a merge is out of order, or a key function is not constant");
}

/// Returns the end of the copy.
template <class Format>
[[gnu::always_inline]] inline std::byte* copy_record(record_range record, std::byte* out) noexcept {
  const std::size_t size = Format::layout.is_fixed() ? Format::layout.fixed_size() : record.size();
  std::memcpy(out, record.begin, size);
  return out + size;
}

/// In bytes.
inline constexpr std::ptrdiff_t merge_lookahead = 512;

/// The hardware follows only a few streams, and a merge has many. Asking for too much is harmless.
template <direction Direction = direction::ascending>
[[gnu::always_inline]] inline void prefetch_ahead(const record_range& input) noexcept {
  constexpr bool ascends = Direction == direction::ascending;
  constexpr std::ptrdiff_t distance = ascends ? merge_lookahead : -merge_lookahead - 64;
  prefetch_near(ascends ? input.begin : input.end, distance);
  prefetch_near(ascends ? input.begin : input.end, distance + 64);
}

/// The record at the front of `input`, or for a descending merge at its back.
template <class Format, direction Direction>
[[gnu::always_inline]] inline const std::byte* next_of(const record_range& input) noexcept {
  return Direction == direction::ascending ? input.begin : input.end - Format::layout.fixed_size();
}

/// Turns the heads of one slice into codes.
template <class Format>
class slice_coder {
 public:
  slice_coder(const Format& format, const merge_slice& slice)
      : format_(format), way_bits_(bits_of(loser_tree::leaves_for(slice.inputs.size()) - 1)) {
    if constexpr (Format::key_width > word_bytes) {
      offset_ = Format::deepest_offset;
      has_one_key_ = true;
      for (const record_range& input : slice.inputs) {
        const std::size_t found = format.first_difference(input.begin, slice.last, 0, offset_);
        offset_ = std::min(offset_, found);
        has_one_key_ &= found == same_keys;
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

  /// Whether all keys are equal. Only those of more than a word are looked at for that.
  [[nodiscard]] bool has_one_key() const noexcept { return has_one_key_; }

  /// Whether `record` agrees with the slice's first key in half of the word that codes are made of.
  [[nodiscard, gnu::always_inline]] bool starts_as_first(const std::byte* record) const {
    return (format_.word(record, offset_) ^ smallest_) >> (word_bits / 2) == 0;
  }

  [[nodiscard]] std::uint64_t way_mask() const noexcept {
    return (std::uint64_t{1} << way_bits_) - 1;
  }

  /// The keys of two equal codes agree before this offset.
  [[nodiscard]] std::size_t tie_offset() const noexcept {
    return offset_ + (dropped_bits_ == 0 ? word_bytes : 0);
  }

  /// A descending merge inverts the distance, and numbers the inputs from the last.
  template <direction Direction>
  [[nodiscard, gnu::always_inline]] std::uint64_t code(const record_range& input,
                                                       std::size_t way) const {
    if (input.empty()) [[unlikely]] {
      return ended | (way << way_bits_) | way;  // No two of these tie.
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
  std::size_t offset_ = 0;
  std::uint64_t smallest_ = ~std::uint64_t{0};
};

/// An input of a merge of codes. The code of the record after the head is worked out a step early.
/// The next match then waits for one load, not for two loads and the arithmetic.
struct coded_input {
  const std::byte* head = nullptr;  // Null once all records have been taken.
  record_range rest;
  std::uint64_t next_code = 0;

  template <direction Direction, class Format>
  [[gnu::always_inline]] void advance(const slice_coder<Format>& coder, std::size_t way) {
    if (!rest.empty()) [[likely]] {
      head = next_of<Format, Direction>(rest);
      if constexpr (Direction == direction::ascending) {
        rest.begin = Format::layout.end_of(head);
      } else {
        rest.end = head;
      }
      prefetch_ahead<Direction>(rest);
      next_code = coder.template code<Direction>(rest, way);
    } else {
      head = nullptr;
    }
  }
};

/// The winner of two codes that differ only in their inputs. Inlined, it would share its comparison
/// of the codes with the ordinary match, and Clang would make a branch of that.
template <direction Direction, class Format>
[[gnu::noinline]] std::uint64_t break_tie(const Format format, const coded_input* inputs,
                                          std::uint64_t way_mask, std::size_t offset,
                                          std::uint64_t first, std::uint64_t second) {
  const std::uint64_t left = select_smaller(first, second);
  const std::uint64_t right = left ^ first ^ second;
  const std::byte* const left_head = inputs[left & way_mask].head;
  const std::byte* const right_head = inputs[right & way_mask].head;
  if constexpr (!Format::layout.is_fixed()) {
    // A key that starts with a text of few values ties at nearly every match.
    const std::uint64_t left_word = format.word(left_head, offset);
    const std::uint64_t right_word = format.word(right_head, offset);
    if (left_word != right_word) [[likely]] {
      return select(right_word < left_word, right, left);
    }
  }
  return select(Direction == direction::ascending ? format.less(right_head, left_head)
                                                  : format.less(left_head, right_head),
                right, left);
}

/// The memory of a `code_merge`, which is kept apart so that the rest can stay in registers.
struct code_storage {
  std::vector<coded_input> inputs;
  loser_tree tree;
};

/// Takes the records of a slice one by one, from one of its ends.
template <bool Exact, direction Direction, class Format>
class code_merge {
 public:
  [[gnu::always_inline]] code_merge(const Format& format, const slice_coder<Format>& coder,
                                    const merge_slice& slice, code_storage& storage)
      : coder_(coder), match_{format, nullptr, coder.way_mask(), coder.tie_offset()} {
    const std::size_t ways = slice.inputs.size();
    storage.inputs.resize(loser_tree::leaves_for(ways));
    match_.inputs = storage.inputs.data();

    const auto first_code = [&slice, ways, coder, inputs = match_.inputs](std::size_t way) {
      const std::size_t source = Direction == direction::ascending ? way : ways - 1 - way;
      const record_range whole = way < ways ? slice.inputs[source] : record_range{};
      inputs[way].rest = whole;
      inputs[way].template advance<Direction>(coder, way);
      return coder.template code<Direction>(whole, way);
    };
    winner_ = storage.tree.start(storage.inputs.size(), first_code, match(match_));
    nodes_ = storage.tree.nodes();
  }

  [[gnu::always_inline]] record_range take() {
    const std::size_t way = winner_ & match_.way_mask;
    coded_input& input = match_.inputs[way];
    const std::uint64_t code = input.next_code;
    const record_range record{input.head, Format::layout.is_fixed()
                                              ? Format::layout.end_of(input.head)
                                              : input.rest.begin};
    input.template advance<Direction>(coder_, way);
    if constexpr (!Format::layout.is_fixed()) {
      // A key that repeats would win the same matches again, and each of them may be a tie.
      if (code == winner_ && !match_.format.less(record.begin, input.head)) {
        return record;
      }
    }
    winner_ = nodes_.replay(way, code, match_);
    return record;
  }

 private:
  struct match {
    Format format;
    coded_input* inputs;
    std::uint64_t way_mask;
    std::size_t tie_offset;

    std::uint64_t operator()(std::uint64_t stored, std::uint64_t climbing, bool /*left*/) const {
      if (!Exact && (stored ^ climbing) <= way_mask) [[unlikely]] {
        return break_tie<Direction>(format, inputs, way_mask, tie_offset, stored, climbing);
      }
      return select_smaller(stored, climbing);
    }
  };

  slice_coder<Format> coder_;
  match match_;
  loser_tree::view nodes_{};
  std::uint64_t winner_ = 0;
};

/// Returns false if the two ends did not meet in every input, because some input was not sorted.
template <bool Exact, class Format>
bool merge_from_both_ends(const Format format, const slice_coder<Format> coder,
                          const merge_slice& slice) {
  constexpr std::size_t size = Format::layout.fixed_size();
  code_storage for_front;
  code_storage for_back;
  code_merge<Exact, direction::ascending, Format> front(format, coder, slice, for_front);
  code_merge<Exact, direction::descending, Format> back(format, coder, slice, for_back);

  std::byte* out = slice.output.data();
  for (std::byte* end = out + slice.output.size(); out != end;) {
    out = copy_record<Format>(front.take(), out);
    if (out != end) [[likely]] {
      end -= size;
      copy_record<Format>(back.take(), end);
    }
  }

  for (std::size_t way = 0; way < slice.inputs.size(); ++way) {
    const std::byte* const first = for_front.inputs[way].head;
    const std::byte* const last = for_back.inputs[slice.inputs.size() - 1 - way].head;
    if ((first == nullptr ? slice.inputs[way].end : first) !=
        (last == nullptr ? slice.inputs[way].begin : last + size)) {
      return false;
    }
  }
  return true;
}

template <bool Exact, class Format>
void merge_codes(const Format format, const slice_coder<Format> coder, const merge_slice& slice) {
  if constexpr (moves_records<Format>) {
    if (!merge_from_both_ends<Exact>(format, coder, slice)) [[unlikely]] {
      fail_unsorted_input();
    }
  } else {
    code_storage storage;
    code_merge<Exact, direction::ascending, Format> front(format, coder, slice, storage);
    std::byte* out = slice.output.data();
    for (const std::byte* const end = out + slice.output.size(); out != end;) {
      out = copy_record<Format>(front.take(), out);
    }
  }
}

}  // namespace outcore::detail
