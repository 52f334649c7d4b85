// The policies by which a buffer pool chooses the page to evict.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <outcore/spill/page_file.hpp>
#include <vector>

namespace outcore {

/// The number of a frame in its pool. The numbers are dense, from 0.
using frame_id = std::uint32_t;

/// An eviction policy keeps track of the frames that hold a page. The pool makes these calls, each
/// of which should take constant time:
///
///  - `admit(frame, page)`: `frame` now holds `page`.
///  - `touch(frame)`: the frame's page is used again, and another page was used in between.
///  - `forget(frame, page)`: `frame` no longer holds `page`.
///  - `victim(is_unpinned)`: returns the unpinned frame to evict next, or nothing if there is none.
///
/// The pool charges the budget 16 bytes a frame for the policy's own data.
template <class Policy>
concept eviction_policy =
    std::default_initializable<Policy> &&
    requires(Policy& policy, frame_id frame, page_id page, bool (&is_unpinned)(frame_id)) {
      policy.admit(frame, page);
      policy.touch(frame);
      policy.forget(frame, page);
      { policy.victim(is_unpinned) } -> std::same_as<std::optional<frame_id>>;
    };

namespace detail {

inline constexpr frame_id no_frame = std::numeric_limits<frame_id>::max();

/// Hashes a page number. Adjacent pages mostly get adjacent values, so that a scan's lookups in a
/// hash table do not each miss the processor's cache.
constexpr std::uint64_t spread(page_id page) noexcept {
  constexpr page_id together = 64;
  return scramble(page / together) + (page % together);
}

/// Queues of frames, from the oldest to the newest. A frame is in at most one.
template <std::size_t Count>
class frame_queues {
 public:
  [[nodiscard]] std::size_t size(std::size_t queue) const noexcept { return ends_[queue].size; }
  [[nodiscard]] frame_id oldest(std::size_t queue) const noexcept { return ends_[queue].oldest; }

  void push(std::uint32_t queue, frame_id frame) {
    if (frame >= links_.size()) {
      links_.resize(frame + std::size_t{1});
    }
    ends& chosen = ends_[queue];
    links_[frame] = {chosen.newest, no_frame, queue};
    (chosen.newest == no_frame ? chosen.oldest : links_[chosen.newest].newer) = frame;
    chosen.newest = frame;
    ++chosen.size;
  }

  void remove(frame_id frame) noexcept {
    const link old = links_[frame];
    ends& chosen = ends_[old.queue];
    (old.older == no_frame ? chosen.oldest : links_[old.older].newer) = old.newer;
    (old.newer == no_frame ? chosen.newest : links_[old.newer].older) = old.older;
    --chosen.size;
  }

  [[nodiscard]] std::uint32_t queue_of(frame_id frame) const noexcept {
    return links_[frame].queue;
  }

  /// The oldest frame of `queue` that passes `test`.
  template <class Test>
  [[nodiscard]] std::optional<frame_id> find(std::size_t queue, const Test& test) const {
    for (frame_id frame = oldest(queue); frame != no_frame; frame = links_[frame].newer) {
      if (test(frame)) {
        return frame;
      }
    }
    return std::nullopt;
  }

 private:
  struct link {
    frame_id older = no_frame;
    frame_id newer = no_frame;
    std::uint32_t queue = 0;
  };

  struct ends {
    frame_id oldest = no_frame;
    frame_id newest = no_frame;
    std::size_t size = 0;
  };

  std::vector<link> links_;
  std::array<ends, Count> ends_{};
};

}  // namespace detail

/// Evicts the page that was used least recently. One long scan evicts all other pages.
class lru {
 public:
  void admit(frame_id frame, page_id /*page*/) { queue_.push(0, frame); }
  void forget(frame_id frame, page_id /*page*/) noexcept { queue_.remove(frame); }

  void touch(frame_id frame) {
    queue_.remove(frame);
    queue_.push(0, frame);
  }

  template <std::predicate<frame_id> Test>
  [[nodiscard]] std::optional<frame_id> victim(const Test& is_unpinned) const {
    return queue_.find(0, is_unpinned);
  }

 private:
  detail::frame_queues<1> queue_;
};

/// The 2Q policy. A new page enters a short waiting queue, and is evicted from there unless it is
/// used again. A page that is used again, or that returns soon after its eviction, joins the main
/// queue, which is LRU. A scan therefore evicts only its own pages. Successive misses also reuse
/// the same few frames, which stay in the processor's cache.
class two_queues {
 public:
  void admit(frame_id frame, page_id page) {
    if (frame >= departed_.size()) {
      departed_.assign(std::bit_ceil(frame + std::size_t{1}), 0);
    }
    queues_.push(trace_of(page) == fingerprint(page) ? main : waiting, frame);

    // The waiting queue gets too long only while the pool has empty frames, so moving its oldest
    // page to the main queue evicts nothing.
    if (queues_.size(waiting) > longest_wait() + 1) {
      touch(queues_.oldest(waiting));
    }
  }

  void forget(frame_id frame, page_id page) noexcept {
    if (queues_.queue_of(frame) == waiting) {
      trace_of(page) = fingerprint(page);
    }
    queues_.remove(frame);
  }

  void touch(frame_id frame) {
    queues_.remove(frame);
    queues_.push(main, frame);
  }

  template <std::predicate<frame_id> Test>
  [[nodiscard]] std::optional<frame_id> victim(const Test& is_unpinned) const {
    // The newest waiting page is kept. Otherwise, in a tiny pool, two pages in use would keep
    // evicting each other from one frame.
    const std::size_t first =
        queues_.size(waiting) > std::max<std::size_t>(1, longest_wait() / 2) ? waiting : main;
    const std::optional<frame_id> found = queues_.find(first, is_unpinned);
    return found ? found : queues_.find(1 - first, is_unpinned);
  }

 private:
  static constexpr std::uint32_t waiting = 0;
  static constexpr std::uint32_t main = 1;

  [[nodiscard]] std::size_t longest_wait() const noexcept {
    constexpr std::size_t cached_frames = 512;
    return std::min(cached_frames, departed_.size() / 4);
  }

  static std::uint32_t fingerprint(page_id page) noexcept {
    return static_cast<std::uint32_t>(detail::scramble(page + 1)) | 1U;
  }

  std::uint32_t& trace_of(page_id page) noexcept {
    return departed_[detail::spread(page) & (departed_.size() - 1)];
  }

  detail::frame_queues<2> queues_;
  std::vector<std::uint32_t> departed_;  // Fingerprints of pages evicted from the waiting queue.
};

static_assert(eviction_policy<lru> && eviction_policy<two_queues>);

}  // namespace outcore
