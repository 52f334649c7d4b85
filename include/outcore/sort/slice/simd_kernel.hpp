// Merges one slice of narrow records with short keys, with vector instructions.
//
// The codes of all records are written out first, and merged two arrays at a time. Each merged code
// says which input its record comes from, and the records are then moved once. That takes more
// steps than a loser tree, but no step has to wait for the previous record. Sorts of 64-bit keys,
// alone or with a value, take about 15% longer without this kernel.
//
// A slice of many inputs and a wide range of keys has no room in its codes for the last few bits of
// a 64-bit key. Keys that differ only there are rare, and are put in order afterwards.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <outcore/core/cpu/prefetch.hpp>
#include <outcore/sort/in_memory/chunk_sort.hpp>
#include <outcore/sort/slice/record_moves.hpp>
#include <outcore/sort/slice/simd_words.hpp>
#include <outcore/sort/slice/slice_coder.hpp>
#include <span>

namespace outcore::detail {

/// Whether records of this format can be merged with vectors. The slice's output and spare buffers
/// hold the codes meanwhile, so the size of a record must be a multiple of the size of a code.
template <class Format>
inline constexpr bool suits_vector_merge =
    moves_records<Format> && Format::keyed && Format::layout.fixed_size() % word_bytes == 0;

/// `vector_merge::smallest` is added to each code, to bring it into the range that `vector_merge`
/// takes. A code above this value would fall outside that range.
inline constexpr std::uint64_t largest_vector_code = vector_merge::largest - vector_merge::smallest;

template <class Format>
bool can_merge_by_vectors(const slice_coder<Format>& coder, const merge_slice& slice) {
  const record_range last{slice.last, Format::layout.end_of(slice.last)};
  return (coder.is_exact() || Format::key_width <= word_bytes) && slice.spare != nullptr &&
         coder.template code<direction::ascending>(last, coder.way_mask()) <= largest_vector_code;
}

/// Writes the code of each record of `input` to `out`, and returns their number. Throws if they are
/// out of order.
template <class Format>
[[gnu::noinline]] std::size_t write_codes(const slice_coder<Format> coder, record_range input,
                                          std::size_t way, std::uint64_t* out) {
  const std::uint64_t* const first = out;
  std::uint64_t previous = 0;
  for (; !input.empty(); input.begin += Format::layout.fixed_size()) {
    prefetch_near(input.begin, merge_lookahead);
    const std::uint64_t code = coder.template code<direction::ascending>(input, way);
    if (code < previous) [[unlikely]] {
      fail_unsorted_input();
    }
    *out++ = code + vector_merge::smallest;
    previous = code;
  }
  if (previous > largest_vector_code) [[unlikely]] {
    fail_unsorted_input();
  }
  return count_between(first, out);
}

/// Merges the codes of `count` inputs from `first` on into `to`, and returns their number.
template <class Format>
std::size_t merge_codes_of(const slice_coder<Format>& coder, const merge_slice& slice,
                           std::size_t first, std::size_t count, std::uint64_t* to,
                           std::uint64_t* spare) {
  if (count == 1) {
    return write_codes(coder, slice.inputs[first], first, to);
  }
  const std::size_t half = count / 2;
  const std::size_t left = merge_codes_of(coder, slice, first, half, spare, to);
  const std::size_t right =
      merge_codes_of(coder, slice, first + half, count - half, spare + left, to + left);
  vector_merge::run({spare, left}, {spare + left, right}, to);
  return left + right;
}

/// Sorts each stretch of `records` whose `codes` tie, if it is out of order. Codes tie if they
/// differ only in `way_mask`.
template <class Format>
void settle_ties(const Format& format, std::span<const std::uint64_t> codes, std::uint64_t way_mask,
                 record_image<Format>* records) {
  const image_order<Format> less{format};
  for (std::size_t end = 1; end < codes.size(); ++end) {
    if (less(records[end], records[end - 1])) [[unlikely]] {
      const auto ties = [&, code = codes[end]](std::size_t index) {
        return (codes[index] ^ code) <= way_mask;
      };
      std::size_t first = end;
      while (first > 0 && ties(first - 1)) {
        --first;
      }
      while (end + 1 < codes.size() && ties(end + 1)) {
        ++end;
      }
      std::array<record_image<Format>, 64>
          spare;  // NOLINT(*-member-init): written before it is read
      merge_sort_in_place<record_image<Format>>({records + first, records + end + 1}, spare, less);
    }
  }
}

/// Merges `slice`, and consumes its inputs. Requires `can_merge_by_vectors`.
template <class Format>
void merge_by_vectors(const Format& format, const slice_coder<Format> coder, merge_slice& slice) {
  constexpr std::size_t size = Format::layout.fixed_size();
  auto* const codes = reinterpret_cast<std::uint64_t*>(slice.spare);
  std::byte* out = slice.output.data();
  const std::size_t count = merge_codes_of(coder, slice, 0, slice.inputs.size(), codes,
                                           reinterpret_cast<std::uint64_t*>(out));

  record_range* const inputs = slice.inputs.data();
  for (const std::uint64_t code : std::span(codes, count)) {
    record_range& input = inputs[code & coder.way_mask()];
    prefetch_near(input.begin, 2 * cache_line);  // Many inputs do not all stay in the cache.
    out = copy_record<Format>({std::exchange(input.begin, input.begin + size), nullptr}, out);
  }
  if (!coder.is_exact()) {
    settle_ties(format, {codes, count}, coder.way_mask(),
                reinterpret_cast<record_image<Format>*>(slice.output.data()));
  }
}

}  // namespace outcore::detail
