// The core of a buffer pool: decides which page gets a frame, which is evicted, and which are read
// ahead.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <outcore/context/context.hpp>
#include <outcore/storage/pool/page_mover.hpp>
#include <outcore/storage/pool/scan_detector.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// Call `finish_reading` before any member that moves or drops pages. Those members require that no
/// read is in progress.
template <eviction_policy Policy>
class page_cache {
 public:
  /// Keeps references to `grant` and `device`.
  page_cache(context& ctx, memory_grant& grant, page_device& device, std::size_t most_frames)
      : ctx_(&ctx),
        grant_(&grant),
        device_(&device),
        frames_(ctx.budget(), device.page_size(), most_frames),
        mover_(device, frames_, counts_) {}

  page_cache(const page_cache&) = delete;
  page_cache& operator=(const page_cache&) = delete;
  ~page_cache() = default;

  [[nodiscard]] frame_table& frames() noexcept { return frames_; }
  [[nodiscard]] const frame_table& frames() const noexcept { return frames_; }
  [[nodiscard]] const pool_statistics& counts() const noexcept { return counts_; }
  [[nodiscard]] std::uint64_t& epoch() noexcept { return epoch_; }

  [[nodiscard]] std::size_t releasable_memory() const noexcept {
    return frames_.releasable(mover_.arriving().size()) + mover_.memory();
  }

  void finish_reading() { mover_.finish_reading(); }

  /// Counts a hit. The policy is not told of a page's first use or of consecutive uses, because a
  /// scan uses each page many times in a row and that does not make the page popular.
  void note_hit(frame_id id) {
    ++counts_.hits;
    if (std::exchange(frames_[id].was_used, true) && id != last_used_) {
      policy_.touch(id);
    }
    last_used_ = id;
  }

  /// Marks `page` as the next to be evicted, if the pool is too small to transfer pages in batches.
  void done_with(page_id page) noexcept { spent_ = page; }

  /// Gives a frame to a page that is not in memory. The page is read if `is_read`, and otherwise
  /// filled with zeros. Requires that a frame is unpinned or can be added.
  frame_id load(page_id page, bool is_read) {
    const std::size_t stored = is_read ? pages_to_read(page) : 0;
    const frame_run run = take_frames(std::max<std::size_t>(1, stored));
    for (std::size_t index = 0; index < run.size(); ++index) {
      attach(run.ids()[index], page + index);
    }

    const frame_id id = run.ids().front();
    if (stored > 0) {
      mover_.start_reading(run);
      mover_.finish_reading();
    } else {
      std::fill_n(frames_[id].data, page_size(), std::byte{0});
    }
    if (run.size() >= worth_a_thread && run.size() == mover_.longest_run()) {
      frames_[run.ids()[1]].pages_ahead = static_cast<std::uint8_t>(run.size() - 1);
    }
    counts_.misses += is_read ? 1 : 0;
    frames_[id].was_used = true;
    return last_used_ = id;
  }

  /// Starts to read the next batch of a scan, if this frame's `pages_ahead` is set. Read-ahead thus
  /// stays one batch ahead of a scan at full speed, and the scan has no further misses.
  void read_on_from(frame_id id) {
    const std::size_t ahead = std::exchange(frames_[id].pages_ahead, 0);
    if (ahead == 0) {
      return;
    }
    std::array<page_id, frame_run::longest> pages{};
    std::iota(pages.begin(), pages.end(), frames_[id].page + ahead);
    start_reading(std::span(pages).first(mover_.longest_run()), pages.size());

    if (const auto arriving = mover_.arriving().ids(); !arriving.empty()) {
      frame& first = frames_[arriving.front()];
      first.pages_ahead = static_cast<std::uint8_t>(frames_[arriving.back()].page + 1 - first.page);
    }
  }

  /// Starts to read up to `most` of `pages`, skipping those that are in memory or were never
  /// written. It picks the pages before it waits for the read in progress, so that the workers are
  /// idle only briefly.
  void start_reading(std::span<const page_id> pages, std::size_t most) {
    std::array<page_id, frame_run::longest> missing{};
    std::size_t count = 0;
    page_id highest = 0;
    for (const page_id page : pages) {
      if (count < std::min(most, missing.size()) && frames_.find(page) == no_frame &&
          (page > highest || std::count(missing.data(), missing.data() + count, page) == 0) &&
          device_->count_written(page, 1) > 0) {
        missing[count++] = page;
        highest = std::max(highest, page);
      }
    }

    finish_reading();
    const frame_run run = take_frames(count);
    for (std::size_t index = 0; index < run.size(); ++index) {
      attach(run.ids()[index], missing[index]);
    }
    if (run.size() > 0) {
      mover_.start_reading(run);
    }
  }

  /// Writes back the dirty pages in the frames from `first` on.
  void flush(frame_id first) {
    for (frame_id id = first; id < frames_.end_id(); ++id) {
      write_back(id);
    }
  }

  /// Drops a page without writing it back.
  void discard(frame_id id) noexcept { frames_.put_empty(evict(id)); }

  /// Drops the pages in the frames from `first` on, without writing them back, and frees what
  /// memory it can. Pinned pages stay unless `even_pinned`.
  void release(frame_id first, bool even_pinned) noexcept {
    for (frame_id id = first; id < frames_.end_id(); ++id) {
      if (frames_[id].holds_page && (frames_[id].pins == 0 || even_pinned)) {
        evict(id);
      }
    }
    frames_.release();
    if (first == 0) {
      mover_.release();
    }
  }

 private:
  /// Shorter batches are not worth handing to another thread.
  static constexpr std::size_t worth_a_thread = 16;

  [[nodiscard]] std::size_t page_size() const noexcept { return frames_.page_size(); }

  /// How many pages to read at a miss on `page`, including read-ahead. 0 if it was never written.
  std::size_t pages_to_read(page_id page) {
    const std::size_t wanted = scans_.pages_to_read(page, mover_.longest_run());
    std::size_t count = 1;
    while (count < wanted && frames_.find(page + count) == no_frame) {
      ++count;
    }
    count = device_->count_written(page, count);
    scans_.ended_at(page + count);
    return count;
  }

  void attach(frame_id id, page_id page) {
    policy_.admit(id, page);
    frames_.attach(id, page);
  }

  /// Returns up to `count` empty frames, sorted by their position in memory. Each is pinned while
  /// the others are collected, so that `take_frame` can tell when none is left.
  frame_run take_frames(std::size_t count) {
    frame_run run;
    for (std::optional<frame_id> id; run.size() < count && (id = take_frame());) {
      frames_.pin(*id);
      run.push_back(*id);
    }
    for (const frame_id id : run.ids()) {
      frames_.unpin(id);
    }
    run.sort();
    return run;
  }

  /// Returns an empty frame, growing the pool or evicting a page if necessary. Returns nothing if
  /// all frames are pinned and the pool cannot grow.
  std::optional<frame_id> take_frame() {
    if (!frames_.has_empty() && may_grow()) {
      frames_.grow();
      mover_.fit_to_frames(ctx_->budget());
    }
    if (frames_.has_empty()) {
      return frames_.take_empty();
    }
    const auto is_free = [this](frame_id id) { return frames_[id].pins == 0; };
    const frame_id spent = mover_.longest_run() == 1 ? frames_.find(spent_) : no_frame;
    const std::optional<frame_id> victim =
        spent != no_frame && is_free(spent) ? spent : policy_.victim(is_free);
    if (victim) {
      write_back(*victim);
      evict(*victim);
    }
    return victim;
  }

  /// Whether the pool may add frames. A pool that could take most of the budget leaves a sixteenth
  /// free. Otherwise every small allocation elsewhere would force the pool to give up its pages.
  bool may_grow() {
    memory_budget& budget = ctx_->budget();
    const std::size_t cost = frames_.cost_of_growing();
    const bool is_modest = frames_.most_frames() * page_size() <= budget.limit() / 4;
    const std::size_t wanted =
        cost + (frames_.is_all_pinned() || is_modest ? 0 : budget.limit() / 16);
    try {
      return cost > 0 && grant_->try_to_grow(wanted);
    } catch (...) {
      // Another operator failed or was cancelled while it spilled, and will report that when it is
      // next used. Its failure must not make this pool lose its pages.
      return cost <= budget.available();
    }
  }

  /// Writes a frame's page if it is dirty, together with the dirty pages that directly follow it. A
  /// pinned page stays dirty, because its holder may change it again.
  void write_back(frame_id id) {
    const page_id first = frames_[id].page;
    frame_run run;
    while (id != no_frame && frames_[id].is_dirty && run.size() < mover_.longest_run()) {
      run.push_back(id);
      id = frames_.find(first + run.size());
    }
    if (run.size() > 0) {
      mover_.write(first, run);
      for (const frame_id written : run.ids()) {
        frames_[written].is_dirty = frames_[written].pins > 0;
      }
      ++epoch_;
    }
  }

  frame_id evict(frame_id id) noexcept {
    policy_.forget(id, frames_[id].page);
    frames_.detach(id);
    ++epoch_;
    return id;
  }

  context* ctx_;
  memory_grant* grant_;
  page_device* device_;
  pool_statistics counts_;
  frame_table frames_;
  page_mover mover_;
  scan_detector scans_;
  Policy policy_;
  frame_id last_used_ = no_frame;
  page_id spent_ = ~page_id{0};
  std::uint64_t epoch_ = 1;
};

}  // namespace outcore::detail
