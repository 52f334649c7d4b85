// Allocates the sectors of a temporary file, in extents of adjacent sectors.
//
// A merge frees sectors at the front of each input while it writes its output, so the file need not
// grow. But reusing each sector as soon as it is free would chop a run into as many extents as it
// has sectors, and the lists of extents would grow with the data. So a sequential writer asks for a
// fixed fraction of the file at a time, called a grain, and skips smaller gaps. That bounds the
// number of extents, and leaves at most one grain unused for each input.
#pragma once

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <map>
#include <outcore/core/units.hpp>

namespace outcore::detail {

/// `count` adjacent sectors, starting at sector `first`.
struct sector_extent {
  std::uint64_t first = 0;
  std::uint64_t count = 0;

  [[nodiscard]] std::uint64_t end() const noexcept { return first + count; }
};

class sector_allocator {
 public:
  /// The number of sectors in the file, free or not.
  [[nodiscard]] std::uint64_t size() const noexcept { return size_; }

  [[nodiscard]] std::uint64_t in_use() const noexcept { return in_use_; }

  [[nodiscard]] std::uint64_t grain() const noexcept {
    constexpr std::uint64_t grains_in_file = 8192;
    return std::max<std::uint64_t>(1, size_ / grains_in_file);
  }

  /// Takes up to `most` sectors from the first gap that has at least `least`. If there is no such
  /// gap, takes `most` sectors at the end of the file. The extent starts at a multiple of
  /// `alignment`.
  sector_extent allocate(std::uint64_t least, std::uint64_t most, std::uint64_t alignment) {
    auto gap = gaps_.begin();
    while (gap != gaps_.end() && round_up(gap->second, alignment) + least > gap->first &&
           gap->first != size_) {
      ++gap;
    }

    const std::uint64_t start = gap != gaps_.end() ? gap->second : size_;
    sector_extent taken{round_up(start, alignment), most};
    if (gap != gaps_.end()) {
      taken.count = gap->first == size_ ? most : std::min(most, gap->first - taken.first);
      gap->second = taken.end();
      if (gap->second >= gap->first) {
        gaps_.erase(gap);
      }
    }
    if (taken.first > start) {
      gaps_.emplace(taken.first, start);
    }
    size_ = std::max(size_, taken.end());
    in_use_ += taken.count;
    return taken;
  }

  /// Whether every sector of the extent is in use.
  [[nodiscard]] bool holds(sector_extent sectors) const {
    const auto next_gap = gaps_.upper_bound(sectors.first);
    const std::uint64_t limit = next_gap == gaps_.end() ? size_ : next_gap->second;
    return sectors.first <= limit && sectors.count <= limit - sectors.first;
  }

  /// Requires `holds(sectors)`.
  void free(sector_extent sectors) {
    const auto before = gaps_.find(sectors.first);
    const std::uint64_t first = before == gaps_.end() ? sectors.first : before->second;

    const auto after = gaps_.upper_bound(sectors.end());
    if (after != gaps_.end() && after->second == sectors.end()) {
      after->second = first;
    } else {
      gaps_.emplace(sectors.end(), first);
    }
    if (before != gaps_.end()) {
      gaps_.erase(before);
    }
    in_use_ -= sectors.count;
  }

 private:
  std::map<std::uint64_t, std::uint64_t> gaps_;  // Maps the end of each gap to its first sector.
  std::uint64_t size_ = 0;
  std::uint64_t in_use_ = 0;
};

}  // namespace outcore::detail
