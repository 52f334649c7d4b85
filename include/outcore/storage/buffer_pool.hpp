// Keeps the pages of a file that are in use in memory, within the budget.
//
// It takes frames as it needs them, for as long as the budget has them to spare, and only then
// evicts. When another operator needs the memory, it writes back and gives up all that is not
// pinned.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <numeric>
#include <optional>
#include <outcore/io/context.hpp>
#include <outcore/storage/page_mover.hpp>
#include <outcore/storage/page_pin.hpp>
#include <span>
#include <string>
#include <type_traits>
#include <utility>

namespace outcore {

/// A cache of pages. Misses that follow one another read ahead, and adjacent dirty pages are
/// written together. While a page is in the pool, do not use it through the file.
///
/// Like its context, a pool and its pins are used by one thread at a time. The bytes of a pinned
/// page are ordinary memory, which other threads may use until the pin goes.
///
/// Pinning with every frame pinned throws `usage_error` if `most_frames` is the limit, and else
/// `budget_error`; the pool goes on working. After a failure of I/O, every call throws that again.
template <eviction_policy Policy = two_queues>
class buffer_pool final : memory_holder {
 public:
  /// `most_frames` of 0 leaves their number to the budget.
  buffer_pool(context& ctx, const page_file& pages, std::size_t most_frames = 0)
      : buffer_pool(ctx, std::make_shared<detail::page_file_device>(pages), most_frames) {}

  /// For the library's own use.
  buffer_pool(context& ctx, std::shared_ptr<detail::page_device> device, std::size_t most_frames)
      : memory_holder(ctx.budget()),
        ctx_(&ctx),
        device_(std::move(device)),
        frames_(ctx.budget(), device_->page_size(),
                most_frames == 0 ? detail::unlimited : most_frames),
        mover_(*device_, frames_, counts_) {}

  buffer_pool(const buffer_pool&) = delete;
  buffer_pool& operator=(const buffer_pool&) = delete;

  /// Writes the dirty pages back. Call `flush()` first, to hear of a failure.
  ~buffer_pool() override {
    try {
      flush();
    } catch (...) {  // NOLINT(bugprone-empty-catch)
    }
  }

  [[nodiscard]] std::size_t page_size() const noexcept { return frames_.page_size(); }
  [[nodiscard]] std::size_t frames() const noexcept { return frames_.size(); }
  [[nodiscard]] const pool_statistics& stats() const noexcept { return counts_; }

  /// A hit takes constant time. A page that has never been written is zeros.
  [[nodiscard]] read_pin pin_read(page_id page) { return {frames_, fetch(page, true)}; }

  [[nodiscard]] write_pin pin_write(page_id page) { return pin_dirty(fetch(page, true)); }

  /// As `pin_write`, but the page is not read: it is set to zeros.
  [[nodiscard]] write_pin pin_blank(page_id page) {
    const bool is_resident = frames_.find(page) != detail::no_frame;
    write_pin pin = pin_dirty(fetch(page, false));
    std::fill_n(pin.bytes().data(), is_resident ? page_size() : 0, std::byte{0});
    return pin;
  }

  /// Starts to read pages that are about to be pinned. A store does that on its workers. It takes
  /// up to 64 of those that are not in memory, and a sixteenth of the frames.
  void prefetch(std::span<const page_id> pages) {
    for (const page_id page : pages) {
      device_->check(page);
    }
    step([&] { start_reading(pages, frames_.size() / 16); });
  }

  /// Allocates a page in the file, and pins it blank.
  [[nodiscard]] write_pin pin_new() {
    require_frame();
    return pin_blank(allocate(1));
  }

  /// The first of `count` adjacent pages of the file.
  [[nodiscard]] page_id allocate(std::uint64_t count) {
    return run_step([&] { return device_->allocate(count); });
  }

  /// Frees pages in the file, and drops them unwritten. One that is pinned is a `usage_error`.
  void free(page_id first, std::uint64_t count = 1) {
    device_->check(first);
    step([] {});
    for_each_resident(first, count, [this](frame_id id) {
      if (frames_[id].pins > 0) {
        detail::fail<usage_error>("page " + std::to_string(frames_[id].page) + " is still pinned");
      }
    });
    run_step([&] {
      for_each_resident(first, count, [this](frame_id id) { frames_.put_empty(evict(id)); });
      device_->free(first, count);
    });
  }

  /// Writes all dirty pages back. They stay in memory.
  void flush() {
    step([this] {
      for (frame_id id = 0; id < frames_.end_id(); ++id) {
        write_back(id);
      }
    });
  }

  /// Changes whenever a page leaves its frame or becomes clean. Until then, the address of a page
  /// that was pinned stays good for what that pin allowed.
  [[nodiscard]] const std::uint64_t& epoch() const noexcept { return epoch_; }
  void next_epoch() noexcept { ++epoch_; }

  /// Drops every page unwritten, and makes all later calls throw `failure`.
  void fail_for_good(const std::exception_ptr& failure) noexcept {
    try {
      run_step([&] { std::rethrow_exception(failure); });
    } catch (...) {  // NOLINT(bugprone-empty-catch)
    }
  }

  [[nodiscard]] bool has_failed() const noexcept { return has_failed_; }

 private:
  /// Shorter batches are not worth handing to another thread.
  static constexpr std::size_t worth_reading_behind = 16;

  /// All but the hits wait for the read that is under way, so they need not think of it.
  template <class Step>
  std::invoke_result_t<const Step&> step(const Step& action) {
    return run_step([&] {
      mover_.finish_reading();
      return action();
    });
  }

  write_pin pin_dirty(frame_id id) noexcept {
    frames_[id].is_dirty = true;
    return {frames_, id};
  }

  frame_id fetch(page_id page, bool is_read) {
    frame_id id = frames_.find(page);
    if (id == detail::no_frame) [[unlikely]] {
      id = admit(page, is_read);
    } else {
      ++counts_.hits;
      if (frames_[id].is_arriving || frames_[id].pages_ahead > 0) [[unlikely]] {
        await(id);
      }
      // A scan uses each page many times in a row, which does not make it popular.
      if (frames_[id].was_used && id != last_used_) {
        policy_.touch(id);
      }
    }
    frames_[id].was_used = true;
    return last_used_ = id;
  }

  /// These errors leave the pool as it was, so they come before the step.
  void require_frame() {
    step([] {});
    if (!frames_.is_all_pinned()) {
      return;
    }
    if (frames_.cost_of_growing() == 0) {
      detail::fail<usage_error>("all " + std::to_string(frames_.size()) +
                                " frames of a buffer pool are pinned: hold fewer pins at once, or "
                                "allow it more frames");
    }
    ctx_->budget().require(frames_.cost_of_growing(), "a buffer pool with every frame pinned");
  }

  [[gnu::noinline]] frame_id admit(page_id page, bool is_read) {
    device_->check(page);
    require_frame();
    return run_step([&] {
      ctx_->check_cancelled();
      const std::size_t stored = is_read ? pages_to_read(page) : 0;
      const detail::frame_run run = take_frames(std::max<std::size_t>(1, stored));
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
      if (run.size() >= worth_reading_behind && run.size() == mover_.longest_run()) {
        frames_[run.ids()[1]].pages_ahead = static_cast<std::uint8_t>(run.size() - 1);
      }
      counts_.misses += is_read ? 1 : 0;
      return id;
    });
  }

  /// A scan at full speed keeps one batch ahead of its reader, and misses no more.
  [[gnu::noinline]] void await(frame_id id) {
    const read_pin wanted(frames_, id);
    step([&] {
      ctx_->check_cancelled();
      if (const std::size_t ahead = std::exchange(frames_[id].pages_ahead, 0); ahead > 0) {
        std::array<page_id, detail::frame_run::longest> pages{};
        std::iota(pages.begin(), pages.end(), frames_[id].page + ahead);
        start_reading(std::span(pages).first(mover_.longest_run()), pages.size());
        if (const auto arriving = mover_.arriving().ids(); !arriving.empty()) {
          detail::frame& first = frames_[arriving.front()];
          first.pages_ahead =
              static_cast<std::uint8_t>(frames_[arriving.back()].page + 1 - first.page);
        }
      }
    });
  }

  /// Up to `most` of those `pages` that have been written and are not in memory.
  void start_reading(std::span<const page_id> pages, std::size_t most) {
    std::array<page_id, detail::frame_run::longest> missing{};
    std::size_t count = 0;
    page_id highest = 0;
    for (const page_id page : pages) {
      if (count < std::min(most, missing.size()) && frames_.find(page) == detail::no_frame &&
          (page > highest || std::count(missing.data(), missing.data() + count, page) == 0) &&
          device_->count_written(page, 1) > 0) {
        missing[count++] = page;
        highest = std::max(highest, page);
      }
    }

    const detail::frame_run run = take_frames(count);
    for (std::size_t index = 0; index < run.size(); ++index) {
      attach(run.ids()[index], missing[index]);
    }
    if (run.size() > 0) {
      mover_.start_reading(run);
    }
  }

  std::size_t pages_to_read(page_id page) {
    const std::size_t wanted = scans_.pages_to_read(page, mover_.longest_run());
    std::size_t count = 1;
    while (count < wanted && frames_.find(page + count) == detail::no_frame) {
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

  /// Up to `count` empty frames, in the order of memory. Each is pinned meanwhile, to tell when
  /// there are no more.
  detail::frame_run take_frames(std::size_t count) {
    detail::frame_run run;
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

  /// Empty if all frames are pinned, and no more can be had.
  std::optional<frame_id> take_frame() {
    if (!frames_.has_empty() && may_grow()) {
      frames_.grow();
      mover_.fit_to_frames(ctx_->budget());
    }
    if (frames_.has_empty()) {
      return frames_.take_empty();
    }
    const std::optional<frame_id> victim =
        policy_.victim([this](frame_id id) { return frames_[id].pins == 0; });
    if (victim) {
      write_back(*victim);
      evict(*victim);
    }
    return victim;
  }

  /// Some of the budget is left free, or every small buffer elsewhere would empty the pool.
  bool may_grow() {
    memory_budget& budget = ctx_->budget();
    const std::size_t cost = frames_.cost_of_growing();
    const std::size_t wanted = cost + (frames_.is_all_pinned() ? 0 : budget.limit() / 16);
    if (cost == 0 || wanted <= budget.available()) {
      return cost > 0;
    }
    const std::size_t share = budget.fair_share();
    return (frames_.size() * page_size()) + wanted <= share && budget.make_room(wanted, share);
  }

  /// Takes the dirty pages that follow it along. One that is pinned may be changed again.
  void write_back(frame_id id) {
    const page_id first = frames_[id].page;
    detail::frame_run run;
    while (id != detail::no_frame && frames_[id].is_dirty && run.size() < mover_.longest_run()) {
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

  template <class Visitor>
  void for_each_resident(page_id first, std::uint64_t count, const Visitor& visit) {
    for (page_id page = first; page - first < count; ++page) {
      if (const frame_id id = frames_.find(page); id != detail::no_frame) {
        visit(id);
      }
    }
  }

  [[nodiscard]] std::size_t spillable_memory() const noexcept override {
    return frames_.releasable(mover_.arriving().size()) + mover_.memory() + device_->cache_memory();
  }

  void spill() override {
    flush();
    device_->drop_cache();
    drop_pages();
  }

  void abandon() noexcept override {
    has_failed_ = true;
    try {
      mover_.finish_reading();
    } catch (...) {  // NOLINT(bugprone-empty-catch): the first failure is the one that is told
    }
    drop_pages();
  }

  void drop_pages() noexcept {
    for (frame_id id = 0; id < frames_.end_id(); ++id) {
      if (frames_[id].holds_page && (frames_[id].pins == 0 || has_failed_)) {
        evict(id);
      }
    }
    frames_.release();
    mover_.release();
  }

  context* ctx_;
  std::shared_ptr<detail::page_device> device_;
  pool_statistics counts_;
  detail::frame_table frames_;
  detail::page_mover mover_;
  detail::scan_detector scans_;
  Policy policy_;
  frame_id last_used_ = detail::no_frame;
  std::uint64_t epoch_ = 1;
  bool has_failed_ = false;
};

}  // namespace outcore
