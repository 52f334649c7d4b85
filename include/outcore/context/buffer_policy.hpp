// Decides, once for each context, how its operators spend memory on buffers.
//
// Most budgets have hundreds of pages or more, and can spend some of them on speed: a second block
// so that I/O overlaps with computing, aligned buffers, room for several threads. A budget of up to
// 128 pages is tight: one page more or less changes the number of passes. There every page goes to
// records, and the budget is counted as the textbooks count it, in whole pages.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/core/units.hpp>

namespace outcore::detail {

struct buffer_policy {
  /// The smallest unit of temporary space that is allocated, checksummed, read or written. A page
  /// is a whole number of sectors. Operators transfer whole pages if they can, but when thousands
  /// of them share a budget, a page is more than each one's share.
  std::size_t sector;

  /// The alignment of each part of a buffer, for buffers of a page or more.
  std::size_t alignment;

  /// A buffer's margin is not counted if it is no larger than this. Such margins come to at most
  /// 1 MiB, which is part of the 8 MiB that a process may use beyond its budget.
  std::size_t uncounted_margin;

  /// The most blocks in a buffer: 2 if a reader or a writer may work on one block while the disk
  /// works on another, and 1 otherwise.
  std::size_t most_blocks;

  /// Whether memory may be spent on speed alone. Prefer `for_speed`.
  bool buys_speed;

  /// Returns `bytes` if memory may be spent on speed alone, and 0 otherwise.
  [[nodiscard]] std::size_t for_speed(std::size_t bytes) const noexcept {
    return buys_speed ? bytes : 0;
  }

  /// Chooses the policy for a budget of `memory` bytes. With compression a sector is a whole page,
  /// because compression saves only whole blocks of the disk.
  static buffer_policy choose(std::size_t memory, std::size_t page, bool direct_io = false,
                              bool compresses = false) noexcept {
    constexpr std::size_t most_tight_pages = 128;
    if (memory / page <= most_tight_pages) {
      return {
          .sector = page,
          .alignment = direct_io ? direct_io_alignment : cache_line,
          .uncounted_margin = std::min(2 * page, 1_MiB / std::max<std::size_t>(1, memory / page)),
          .most_blocks = 1,
          .buys_speed = false};
    }
    const bool is_whole_blocks = page % direct_io_alignment == 0;
    return {.sector = is_whole_blocks && !compresses ? direct_io_alignment : page,
            .alignment = is_whole_blocks ? direct_io_alignment : cache_line,
            .uncounted_margin = 0,
            .most_blocks = 2,
            .buys_speed = true};
  }
};

}  // namespace outcore::detail
