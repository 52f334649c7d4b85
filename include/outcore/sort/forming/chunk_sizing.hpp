// Chooses the size of a sort's next chunk. It is arithmetic alone, and touches no memory.
//
// Only chunks that are being sorted need scratch memory. So small chunks leave more of the budget
// to records, and make longer runs. But all chunks of a run are the inputs of one merge, which gets
// slower with their number. About eight for each thread, and at least sixteen, serve both.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/core/units.hpp>

namespace outcore::detail {

/// All that the size depends on. Amounts of memory are in bytes.
struct chunk_outlook {
  std::size_t sector;  // The size is a multiple of this.
  std::size_t threads;
  std::size_t share;           // What the sort may hold even if other operators want memory too.
  std::size_t reach;           // What it could hold now, which is more if they do not.
  std::size_t held = 0;        // By its sorted chunks.
  std::uint64_t expected = 0;  // The size of the whole input, if that is known.
  bool has_spilled = false;
  bool is_in_order = false;  // Each chunk is appended to a run as soon as it is full.
  bool is_in_place = false;  // There is one chunk, which is sorted with no scratch memory.
};

/// A smaller chunk is not worth handing to another thread.
inline constexpr std::size_t least_parallel_chunk = 512_KiB;

constexpr std::size_t chunk_size(const chunk_outlook& sort) noexcept {
  if (sort.is_in_place) {
    return std::max(sort.sector, round_down(sort.reach, sort.sector));
  }

  // More threads get more chunks only while each chunk is still worth a task, and only up to 16.
  constexpr std::size_t chunks_per_thread = 8;
  constexpr std::size_t most_threads = 16;
  const std::size_t threads_with_work = sort.reach / (chunks_per_thread * least_parallel_chunk);
  const std::size_t threads =
      std::min(sort.threads, std::clamp<std::size_t>(threads_with_work, 2, most_threads));
  const std::size_t chunks = chunks_per_thread * std::max<std::size_t>(2, threads);

  // A sixteenth is added, so that a budget of a power of two less some buffers is not rounded down.
  constexpr std::size_t largest_chunk = 1_GiB;  // Its records have 32-bit offsets.
  std::size_t size = std::min((sort.reach + (sort.reach / 16)) / chunks, largest_chunk);

  // Among many sorts, a chunk that is far from full would soon be taken away again.
  size = std::min(size, std::max(sort.share, sort.held) / 8);

  if (sort.is_in_order) {
    size = std::min(size, least_parallel_chunk);  // It is then still in the cache when written.
  } else if (!sort.has_spilled) {
    // The input may be small, and should still give each thread two chunks. One of unknown size
    // gets at most 16 each time that it doubles, or there would be too many by the time memory is
    // full.
    const std::uint64_t part = std::max<std::uint64_t>(
        sort.expected / (2 * threads), sort.held / std::min<std::size_t>(2 * threads, 16));
    size = std::min<std::uint64_t>(
        size, std::max<std::uint64_t>(std::bit_floor(part), least_parallel_chunk));
  }
  return coarse_size(sort.sector, size);
}

}  // namespace outcore::detail
