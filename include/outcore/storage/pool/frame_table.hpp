// The frames of a buffer pool: their memory, and a hash table from page numbers to frames.
//
// Memory is allocated in slabs that double in size, so a small pool takes little and a large one
// gets the system's huge pages. A slab whose memory was released keeps its frame numbers, and is
// reused before any new slab is added.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/memory/memory_block.hpp>
#include <outcore/spill/page_file.hpp>
#include <outcore/storage/pool/eviction.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

struct frame {
  std::byte* data = nullptr;
  page_id page = 0;
  frame_id next = no_frame;  // The next in its hash bucket, or in the list of empty frames.
  std::uint32_t pins = 0;
  bool holds_page = false;
  bool is_dirty = false;
  bool was_used = false;         // False if the page was read ahead and has not been pinned yet.
  bool is_arriving = false;      // A read is filling the frame.
  std::uint8_t pages_ahead = 0;  // If not 0, using the page starts read-ahead this far after it.

  [[nodiscard]] bool is_empty() const noexcept { return !holds_page && pins == 0; }
};

class frame_table {
 public:
  frame_table(memory_budget& budget, std::size_t page_size, std::size_t most_frames)
      : budget_(&budget),
        page_size_(page_size),
        most_frames_(std::min<std::size_t>(most_frames, no_frame / 2)),
        largest_slab_(std::max<std::size_t>(1, std::min(4_MiB, budget.limit() / 32) / page_size)),
        bookkeeping_(budget, 0, purpose) {}

  [[nodiscard]] std::size_t page_size() const noexcept { return page_size_; }

  /// The number of frames that have memory.
  [[nodiscard]] std::size_t size() const noexcept { return size_; }

  [[nodiscard]] std::size_t most_frames() const noexcept { return most_frames_; }

  [[nodiscard]] bool has_empty() const noexcept { return empty_ != no_frame; }
  [[nodiscard]] bool is_all_pinned() const noexcept { return pinned_ == size_; }

  frame& operator[](frame_id id) noexcept { return frames_[id]; }
  [[nodiscard]] frame_id end_id() const noexcept { return static_cast<frame_id>(frames_.size()); }

  void pin(frame_id id) noexcept { pinned_ += frames_[id].pins++ == 0 ? 1U : 0U; }
  void unpin(frame_id id) noexcept { pinned_ -= --frames_[id].pins == 0 ? 1U : 0U; }

  [[nodiscard]] frame_id find(page_id page) const noexcept {
    frame_id id = buckets_[bucket_of(page)];
    while (id != no_frame && frames_[id].page != page) {
      id = frames_[id].next;
    }
    return id;
  }

  /// Requires `has_empty()`.
  frame_id take_empty() noexcept { return std::exchange(empty_, frames_[empty_].next); }

  void put_empty(frame_id id) noexcept { frames_[id].next = std::exchange(empty_, id); }

  void attach(frame_id id, page_id page) noexcept {
    frames_[id].page = page;
    frames_[id].holds_page = true;
    frames_[id].next = std::exchange(buckets_[bucket_of(page)], id);
  }

  void detach(frame_id id) noexcept {
    frame_id* link = &buckets_[bucket_of(frames_[id].page)];
    while (*link != id) {
      link = &frames_[*link].next;
    }
    *link = frames_[id].next;
    frames_[id] = {.data = frames_[id].data, .pins = frames_[id].pins};
  }

  /// The bytes that `grow()` would take from the budget, or 0 if the pool has its most frames.
  [[nodiscard]] std::size_t cost_of_growing() const noexcept {
    if (first_released_ < slabs_.size()) {
      return slabs_[first_released_].count * page_size_;
    }
    return next_slab_frames() * (page_size_ + counted_bytes_a_frame());
  }

  void grow() {
    if (first_released_ == slabs_.size()) {
      add_slab();
    }
    slab& chosen = slabs_[first_released_];
    chosen.memory = memory_block(*budget_, chosen.count * page_size_, purpose);
    size_ += chosen.count;
    for (frame_id index = chosen.count; index-- > 0;) {
      frames_[chosen.first + index].data = chosen.memory.data() + (index * page_size_);
      put_empty(chosen.first + index);
    }
    while (first_released_ < slabs_.size() && slabs_[first_released_].memory.size() > 0) {
      ++first_released_;
    }
  }

  /// A lower bound on the bytes that the pool can release, assuming that `unpinned` of the pinned
  /// frames are unpinned first.
  [[nodiscard]] std::size_t releasable(std::size_t unpinned) const noexcept {
    return (size_ - std::min(size_, (pinned_ - unpinned) * largest_slab_)) * page_size_;
  }

  /// Gives back every slab that has no page and no pin.
  void release() noexcept {
    empty_ = no_frame;
    for (std::size_t index = slabs_.size(); index-- > 0;) {
      slab& each = slabs_[index];
      const std::span<frame> own = std::span(frames_).subspan(each.first, each.count);
      if (std::ranges::all_of(own, &frame::is_empty)) {
        size_ -= each.memory.size() / page_size_;
        each.memory = {};
        first_released_ = index;
        continue;
      }
      for (frame_id offset = each.count; offset-- > 0;) {
        if (own[offset].is_empty()) {
          put_empty(each.first + offset);
        }
      }
    }
  }

 private:
  static constexpr const char* purpose = "the frames of a buffer pool";

  /// The bookkeeping for one frame: its `frame`, its bucket and 16 bytes for the eviction policy.
  /// The sum is doubled because the arrays may be half empty.
  static constexpr std::size_t bytes_a_frame = 2 * (sizeof(frame) + sizeof(frame_id) + 16);

  struct slab {
    memory_block memory;
    frame_id first;
    frame_id count;
  };

  /// The bookkeeping that is charged to the budget for each frame. A tight budget is charged
  /// nothing, because it counts only whole pages, as textbooks do.
  [[nodiscard]] std::size_t counted_bytes_a_frame() const noexcept {
    return buffer_policy::choose(budget_->limit(), page_size_).for_speed(bytes_a_frame);
  }

  [[nodiscard]] std::size_t next_slab_frames() const noexcept {
    return std::min(std::clamp<std::size_t>(frames_.size(), 1, largest_slab_),
                    most_frames_ - frames_.size());
  }

  [[nodiscard]] std::size_t bucket_of(page_id page) const noexcept {
    return spread(page) & (buckets_.size() - 1);
  }

  void add_slab() {
    const std::size_t total = frames_.size() + next_slab_frames();
    bookkeeping_.resize(total * counted_bytes_a_frame());
    slabs_.push_back({{}, end_id(), static_cast<frame_id>(next_slab_frames())});
    frames_.resize(total);

    if (total > buckets_.size()) {
      buckets_.assign(std::bit_ceil(total), no_frame);
      for (frame_id id = 0; id < end_id(); ++id) {
        if (frames_[id].holds_page) {
          attach(id, frames_[id].page);
        }
      }
    }
  }

  memory_budget* budget_;
  std::size_t page_size_;
  std::size_t most_frames_;
  std::size_t largest_slab_;  // In frames.
  memory_reservation bookkeeping_;
  std::vector<slab> slabs_;
  std::size_t first_released_ = 0;
  std::vector<frame> frames_;
  std::vector<frame_id> buckets_{no_frame};
  frame_id empty_ = no_frame;
  std::size_t size_ = 0;
  std::size_t pinned_ = 0;
};

}  // namespace outcore::detail
