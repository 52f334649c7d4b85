// Describes stored records that can be read from any place: those of a run or of a raw file.
//
// The place of a fixed-size record follows from its number. Frames can only be read from a known
// start, so their writer notes a landmark at regular distances: the position and the number of the
// next frame. Finding a frame then takes a binary search of the landmarks, and a short scan.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/context/context.hpp>
#include <outcore/record/framing.hpp>
#include <outcore/stream/deferred_bytes.hpp>
#include <vector>

namespace outcore::detail {

/// Where a record starts, or where the last record ends.
struct record_place {
  std::uint64_t position = 0;  // In bytes.
  std::uint64_t number = 0;    // How many records come before it.
};

/// The landmarks of a sequence of frames, in order. They are written to disk in groups, each at the
/// start of a sector of its own, so that only one short group is ever in memory.
struct landmark_list {
  std::shared_ptr<const byte_source> groups;
  std::uint64_t stored = 0;  // The number of landmarks in `groups`.
  std::vector<record_place> latest;

  /// A landmark is the first frame that starts at least this many bytes after the previous one.
  static std::size_t stride(const context& ctx) noexcept {
    return std::max(ctx.policy().sector, ctx.policy().for_speed(16_KiB));
  }

  static std::size_t group_size(const context& ctx) noexcept {
    return std::min<std::size_t>(32, ctx.policy().sector / sizeof(record_place));
  }
};

struct seekable_records {
  context* ctx = nullptr;
  framing layout = framing::frames();
  std::shared_ptr<const byte_source> bytes{};
  std::uint64_t readable = 0;  // The size of `bytes`, which is read in whole sectors up to there.
  record_place begin{};
  record_place end{};
  record_bounds largest{};
  // Null for fixed-size records, and for a few frames. Some landmarks may be outside the records.
  std::shared_ptr<const landmark_list> landmarks{};

  [[nodiscard]] std::uint64_t count() const noexcept { return end.number - begin.number; }
};

/// Throws `usage_error` unless `[first, last)` are among `size` records.
inline void check_slice(std::uint64_t first, std::uint64_t last, std::uint64_t size) {
  if (first > last || last > size) {
    fail<usage_error>(
        {"cannot take the slice from ", first, " to ", last, " of ", size, " records"});
  }
}

}  // namespace outcore::detail
