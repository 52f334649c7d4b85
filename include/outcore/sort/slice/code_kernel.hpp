// Merges one slice of records through a loser tree of their codes, on one thread.
//
// In a loser tree, each record must wait for the matches of the one before it. So narrow records
// are merged from both ends at once, which gives the core two independent chains of work. Their
// keys are short, so when two codes tie, the match compares the records on the spot. tie_kernel.hpp
// uses the same tree for wide and variable-length records.
//
// Where simd_kernel.hpp does not apply, sorts of narrow records take 8 to 19% longer without this
// kernel.
#pragma once

#include <cstddef>
#include <cstdint>
#include <outcore/core/cpu/branchless.hpp>
#include <outcore/sort/slice/loser_tree.hpp>
#include <outcore/sort/slice/record_moves.hpp>
#include <outcore/sort/slice/slice_coder.hpp>
#include <vector>

namespace outcore::detail {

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

/// Returns the winner of two codes that differ only in their input numbers, by comparing the
/// records. If this were inlined, it would share its comparison of the codes with the ordinary
/// match, and Clang would turn that comparison into a branch.
template <direction Direction, class Format>
[[gnu::noinline]] std::uint64_t break_tie(const Format format, const coded_input* inputs,
                                          std::uint64_t way_mask, std::uint64_t first,
                                          std::uint64_t second) {
  const std::uint64_t left = select_smaller(first, second);
  const std::uint64_t right = left ^ first ^ second;
  const std::byte* const left_head = inputs[left & way_mask].head;
  const std::byte* const right_head = inputs[right & way_mask].head;
  return select(Direction == direction::ascending ? format.less(right_head, left_head)
                                                  : format.less(left_head, right_head),
                right, left);
}

/// Consecutive records of one input.
struct record_stretch : record_range {
  const std::byte* last;  // The start of the last record.
};

/// The heap memory of a `code_merge`. It is a separate object so that the members of the
/// `code_merge` can stay in registers.
struct code_storage {
  std::vector<coded_input> inputs;
  loser_tree tree;
};

/// Yields the records of a slice in order, from its front or from its back. If `BreaksTies` is
/// false, only the codes are compared, and records whose codes tie come in the order of their
/// inputs.
template <bool BreaksTies, direction Direction, class Format>
class code_merge {
 public:
  [[gnu::always_inline]] code_merge(const Format& format, const slice_coder<Format>& coder,
                                    const merge_slice& slice, code_storage& storage)
      : coder_(coder), match_{format, nullptr, coder.way_mask()} {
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

  /// Whether the next record's code equals `code`, ignoring the input number.
  [[nodiscard]] bool next_ties_with(std::uint64_t code) const noexcept {
    return (winner_ ^ code) <= match_.way_mask;
  }

  [[nodiscard]] std::uint64_t next_code() const noexcept { return winner_; }

  /// Takes the next record.
  [[gnu::always_inline]] record_range take() {
    const std::size_t way = winner_ & match_.way_mask;
    const std::byte* const head = match_.inputs[way].head;
    replace_winner(way);
    return {head, Format::layout.end_of(head)};
  }

  /// Takes the next record, and all that follow it in its input with the same code. Those that
  /// follow need no matches in the tree.
  [[gnu::always_inline]] record_stretch take_stretch()
    requires(!BreaksTies && Direction == direction::ascending)
  {
    const std::size_t way = winner_ & match_.way_mask;
    coded_input& input = match_.inputs[way];
    const std::byte* const first = input.head;
    while (input.next_code == winner_) [[unlikely]] {
      input.template advance<Direction>(coder_, way);
    }
    const record_stretch stretch{{first, input.rest.begin}, input.head};
    replace_winner(way);
    return stretch;
  }

 private:
  struct match {
    Format format;
    coded_input* inputs;
    std::uint64_t way_mask;

    std::uint64_t operator()(std::uint64_t stored, std::uint64_t climbing, bool /*left*/) const {
      if (BreaksTies && (stored ^ climbing) <= way_mask) [[unlikely]] {
        return break_tie<Direction>(format, inputs, way_mask, stored, climbing);
      }
      return select_smaller(stored, climbing);
    }
  };

  [[gnu::always_inline]] void replace_winner(std::size_t way) {
    coded_input& input = match_.inputs[way];
    const std::uint64_t code = input.next_code;
    input.template advance<Direction>(coder_, way);
    winner_ = nodes_.replay(way, code, match_);
  }

  slice_coder<Format> coder_;
  match match_;
  loser_tree::view nodes_{};
  std::uint64_t winner_ = 0;
};

/// Merges a slice of narrow records from both ends. Throws if the two ends do not meet in every
/// input, which means that an input was not sorted.
template <bool BreaksTies, class Format>
void merge_from_both_ends(const Format format, const slice_coder<Format> coder,
                          const merge_slice& slice) {
  constexpr std::size_t size = Format::layout.fixed_size();
  code_storage for_front;
  code_storage for_back;
  code_merge<BreaksTies, direction::ascending, Format> front(format, coder, slice, for_front);
  code_merge<BreaksTies, direction::descending, Format> back(format, coder, slice, for_back);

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
      fail_unsorted_input();
    }
  }
}

}  // namespace outcore::detail
