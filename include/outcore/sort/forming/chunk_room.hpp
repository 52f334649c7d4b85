// The free part of the chunk that is being filled. The loop that pushes records needs nothing else.
#pragma once

#include <cstddef>
#include <functional>
#include <outcore/record/framing.hpp>
#include <span>

namespace outcore::detail {

/// Writes fixed-size records to all of the given memory. Any thread may call it.
using chunk_filler = std::function<void(std::span<std::byte>)>;

struct chunk_room {
  std::byte* cursor = nullptr;
  std::byte* end = nullptr;

  // How many more variable-length records the chunk can take, and how much heap memory they may
  // need when decoded. For fixed-size records, `end` is the only limit.
  std::size_t records = 0;
  std::size_t heap = 0;
  record_bounds largest;

  [[nodiscard]] std::span<std::byte> space() const noexcept { return {cursor, end}; }

  [[nodiscard]] bool fits(const record_bounds& record) const noexcept {
    return record.stored <= space().size() && records > 0 && record.decoded <= heap;
  }

  /// Accepts a frame that was encoded at the start of `space()`. Requires `fits(record)`.
  void add_frame(const record_bounds& record) noexcept {
    add_records(record.stored, 1, record.decoded, record);
  }

  /// Accepts `size` bytes that hold `count` frames, which take `decoded` bytes when decoded. For
  /// fixed-size records, all but `size` are 0.
  void add_records(std::size_t size, std::size_t count, std::size_t decoded,
                   const record_bounds& largest_added) noexcept {
    cursor += size;
    records -= count;
    heap -= decoded;
    largest.include(largest_added);
  }
};

}  // namespace outcore::detail
