// Chooses the size of a sort's next chunk. This file only calculates, and allocates nothing.
//
// Only chunks that are being sorted need scratch memory, so small chunks leave more of the budget
// to records and make longer runs. But all chunks of a run are the inputs of one merge, which gets
// slower as their number grows. The compromise is about eight chunks per thread, and at least
// sixteen in all.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/core/units.hpp>

namespace outcore::detail {

/// Everything that the size of a chunk depends on. Amounts of memory are in bytes.
struct chunk_outlook {
  std::size_t sector;  // A chunk's size is a multiple of this.
  std::size_t threads;
  std::size_t share;           // What the sort may hold even if other operators want memory too.
  std::size_t reach;           // What the sort could hold now. It is more if others leave some.
  std::size_t held = 0;        // The memory of the sort's sorted chunks.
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

  // More threads get more chunks only while each has about a megabyte. A merge of over 64
  // chunks needs long slices to stay fast, which only a large budget has room for.
  constexpr std::size_t chunks_per_thread = 8;
  const std::size_t most_threads = sort.reach > 768_MiB ? 16 : 8;
  const std::size_t threads_with_work =
      (sort.reach + (sort.reach / 4)) / (chunks_per_thread * 1_MiB);
  const std::size_t threads =
      std::min(sort.threads, std::clamp<std::size_t>(threads_with_work, 2, most_threads));
  const std::size_t chunks = chunks_per_thread * std::max<std::size_t>(2, threads);

  // Add a sixteenth, so that the size is not rounded down when the budget is a power of two and a
  // few buffers have been taken from it.
  constexpr std::size_t largest_chunk = 1_GiB;  // Offsets within a chunk have 32 bits.
  std::size_t size = std::min((sort.reach + (sort.reach / 16)) / chunks, largest_chunk);

  // Stay within an eighth of the share. When many sorts compete for memory, a larger chunk would be
  // reclaimed while it is still far from full.
  size = std::min(size, std::max(sort.share, sort.held) / 8);

  if (sort.is_in_order) {
    size = std::min(size, least_parallel_chunk);  // A small chunk is written from the cache.
  } else if (!sort.has_spilled) {
    // The input may be small, and should still give each thread two chunks. If its size is unknown,
    // chunks grow with the data held: at most 16 are added each time that the data doubles.
    // Otherwise there would be too many chunks by the time memory is full.
    const std::uint64_t part = std::max<std::uint64_t>(
        sort.expected / (2 * threads), sort.held / std::min<std::size_t>(2 * threads, 16));
    // Each new chunk size needs new scratch memory, whose first use causes page faults. For large
    // chunks those faults cost more time than the merge saves, so limit the size.
    const std::uint64_t large =
        std::max<std::uint64_t>(16_MiB, std::max<std::uint64_t>(sort.expected, sort.held) / 32);
    size = std::min<std::uint64_t>(
        size, std::max<std::uint64_t>(std::bit_floor(std::min(part, large)), least_parallel_chunk));
  }
  return coarse_size(sort.sector, size);
}

}  // namespace outcore::detail
