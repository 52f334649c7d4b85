// The sectors of one run, seen as one sequence, wherever in the file they are.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <outcore/spill/page_store.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// What to do with sectors that a reader has finished with.
enum class spent_sectors : std::uint8_t {
  keep,     ///< Keep them, as another reader may need them.
  reuse,    ///< Free them, for data that is being written to the same file.
  discard,  ///< Free them, and return their space to the file system.
};

/// Sectors are numbered from 0 in the order they were appended. Several threads may `write`
/// different sectors at once. No other change may happen while another thread uses the sequence.
class sector_sequence {
 public:
  explicit sector_sequence(std::shared_ptr<page_store> store) noexcept : store_(std::move(store)) {}
  sector_sequence(const sector_sequence&) = delete;
  sector_sequence& operator=(const sector_sequence&) = delete;

  ~sector_sequence() {
    try {
      release_before(allocated_, spent_sectors::reuse);
    } catch (...) {  // NOLINT(bugprone-empty-catch): out of memory; freed with the file
    }
  }

  /// The number of sectors, up to and including the last one that was written.
  [[nodiscard]] std::uint64_t size() const noexcept { return written_; }

  /// The heap memory that the list of extents takes.
  [[nodiscard]] std::size_t footprint() const noexcept {
    return pieces_.capacity() * sizeof(piece);
  }

  /// `bytes` must be whole sectors.
  void append(byte_span bytes) { write(written_, bytes); }

  /// Writes whole sectors, from sector `first` on. A write may leave a gap before it, or replace
  /// sectors that have not been released.
  void write(std::uint64_t first, byte_span bytes) {
    const std::uint64_t end = first + (bytes.size() / store_->sector_size());
    std::unique_lock lock(writing_);
    while (allocated_ < end) {
      add(store_->allocate_about(end - allocated_, allocated_));
    }
    in_groups(first, end, [&](std::span<const sector_extent> extents, std::size_t offset) {
      lock.unlock();
      store_->write(extents, bytes.subspan(offset));
      lock.lock();
    });
    written_ = std::max(written_, end);
  }

  /// Fills `buffer`, which must be whole sectors, from sector `first` on.
  void read(std::uint64_t first, std::span<std::byte> buffer) const {
    in_groups(first, first + (buffer.size() / store_->sector_size()),
              [&](std::span<const sector_extent> extents, std::size_t offset) {
                store_->read(extents, buffer.subspan(offset));
              });
  }

  void will_read(std::uint64_t first, std::uint64_t end) const {
    for_each_extent(first, std::min(end, written_),
                    [&](sector_extent sectors) { store_->will_read(sectors); });
  }

  /// Frees the sectors before `end`, unless `fate` is `keep`. Freed sectors must not be read.
  void release_before(std::uint64_t end, spent_sectors fate) {
    if (fate == spent_sectors::keep) {
      return;
    }
    for_each_extent(released_, end, [&](sector_extent sectors) {
      if (fate == spent_sectors::discard) {
        store_->discard(sectors);
      }
      store_->free(sectors);
      released_ += sectors.count;
    });
  }

  /// Frees the sectors from `end` on, and makes the sequence end there. None of them may have been
  /// released.
  void truncate(std::uint64_t end) {
    if (end >= allocated_) {
      return;
    }
    for_each_extent(end, allocated_, [&](sector_extent sectors) { store_->free(sectors); });
    while (pieces_.size() > 1 && pieces_[pieces_.size() - 2].end >= end) {
      pieces_.pop_back();
    }
    pieces_.back() = {end, pieces_.back().end_in_file - (pieces_.back().end - end)};
    allocated_ = end;
    written_ = std::min(written_, end);
  }

  /// Frees the sectors and the room for extents that were set aside for later writes.
  void trim() {
    truncate(written_);
    std::vector<piece>(pieces_).swap(pieces_);
  }

 private:
  /// A part of the sequence that is one extent of the file.
  struct piece {
    std::uint64_t end;  // In the sequence. It begins where the previous piece ends.
    std::uint64_t end_in_file;
  };

  void add(sector_extent sectors) {
    if (pieces_.size() > 1 && pieces_[pieces_.size() / 2].end <= released_) {
      pieces_.erase(pieces_.begin(), pieces_.begin() + (piece_holding(released_) - pieces_.data()));
    }
    if (pieces_.empty() || pieces_.back().end_in_file != sectors.first) {
      pieces_.emplace_back();
    }
    allocated_ += sectors.count;
    pieces_.back() = {allocated_, sectors.end()};
  }

  [[nodiscard]] const piece* piece_holding(std::uint64_t sector) const {
    return std::partition_point(pieces_.data(), pieces_.data() + pieces_.size(),
                                [sector](const piece& each) { return each.end <= sector; });
  }

  /// Calls `visit` with each extent of the file that holds sectors of `[first, end)`. Another
  /// thread may add pieces while `visit` runs.
  template <class Visitor>
  void for_each_extent(std::uint64_t first, std::uint64_t end, const Visitor& visit) const {
    while (first < end) {
      const piece next = *piece_holding(first);
      const std::uint64_t count = std::min(end, next.end) - first;
      visit(sector_extent{next.end_in_file - (next.end - first), count});
      first += count;
    }
  }

  /// As `for_each_extent`, but calls `visit(extents, offset)` with many extents at a time, so that
  /// threads can share them. `offset` is the bytes of the extents that were visited before.
  template <class Visitor>
  void in_groups(std::uint64_t first, std::uint64_t end, const Visitor& visit) const {
    std::array<sector_extent, 64> group;
    std::size_t count = 0;
    std::uint64_t visited = first;
    std::uint64_t gathered = first;
    for_each_extent(first, end, [&](sector_extent sectors) {
      group[count++] = sectors;
      gathered += sectors.count;
      if (count == group.size() || gathered == end) {
        visit({group.data(), std::exchange(count, 0)},
              (std::exchange(visited, gathered) - first) * store_->sector_size());
      }
    });
  }

  std::shared_ptr<page_store> store_;
  std::mutex writing_;  // Held by `write`, except while it does I/O.
  std::vector<piece> pieces_;
  std::uint64_t released_ = 0;
  std::uint64_t written_ = 0;
  std::uint64_t allocated_ = 0;
};

}  // namespace outcore::detail
