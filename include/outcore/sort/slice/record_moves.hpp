// Helpers that all merge kernels use to prefetch their inputs and to copy records from them.
#pragma once

#include <cstddef>
#include <cstring>
#include <outcore/core/cpu/prefetch.hpp>
#include <outcore/core/error.hpp>
#include <outcore/record/framing.hpp>
#include <outcore/record/order.hpp>

namespace outcore::detail {

[[noreturn]] inline void fail_unsorted_input() {
  fail<format_error>(
      {"an input of a merge is out of order: either it was never sorted, or ", changing_key});
}

/// Copies one record to `out`, and returns the end of the copy.
template <class Format>
[[gnu::always_inline]] inline std::byte* copy_record(record_range record, std::byte* out) noexcept {
  const std::size_t size = Format::layout.is_fixed() ? Format::layout.fixed_size() : record.size();
  std::memcpy(out, record.begin, size);
  return out + size;
}

/// Copies any number of records to `out`, and returns the end of the copy.
inline std::byte* copy_records(record_range records, std::byte* out) noexcept {
  std::memcpy(out, records.begin, records.size());
  return out + records.size();
}

/// How far ahead a merge prefetches each input, in bytes.
inline constexpr std::ptrdiff_t merge_lookahead = 512;

/// Prefetches the coming records of `input`. The hardware prefetcher follows only a few streams,
/// and a merge has many. Prefetching beyond the end of the input is harmless.
template <direction Direction = direction::ascending>
[[gnu::always_inline]] inline void prefetch_ahead(const record_range& input) noexcept {
  constexpr bool ascends = Direction == direction::ascending;
  constexpr std::ptrdiff_t distance = ascends ? merge_lookahead : -merge_lookahead - 64;
  prefetch_near(ascends ? input.begin : input.end, distance);
  prefetch_near(ascends ? input.begin : input.end, distance + 64);
}

}  // namespace outcore::detail
