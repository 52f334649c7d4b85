// A buffer pool: caches the pages of a file in memory, within the budget.
//
// The pool adds frames on demand while the budget has memory to spare, and only then starts to
// evict. When another operator needs memory, the pool writes back and frees either a quarter of its
// frames or all that are not pinned.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <outcore/storage/pool/page_cache.hpp>
#include <outcore/storage/pool/page_pin.hpp>
#include <span>
#include <string>
#include <type_traits>
#include <utility>

namespace outcore {

/// A cache of pages. Misses on consecutive pages start read-ahead, and adjacent dirty pages are
/// written together. While a page is in the pool, do not access it directly through the file.
///
/// Like its context, a pool and its pins are used by one thread at a time. The bytes of a pinned
/// page are ordinary memory, which other threads may use until the pin goes.
///
/// If every frame is pinned, pinning another page throws: `usage_error` if the pool has reached
/// `most_frames`, and otherwise `budget_error`. The pool stays usable after these errors, and after
/// `cancelled`. After an I/O failure, every call rethrows that failure.
template <eviction_policy Policy = two_queues>
class buffer_pool : detail::memory_user {
 public:
  /// If `most_frames` is 0, only the budget limits the number of frames.
  buffer_pool(context& ctx, const page_file& pages, std::size_t most_frames = 0)
      : buffer_pool(ctx, std::make_shared<detail::page_file_device>(pages), most_frames) {}

  buffer_pool(const buffer_pool&) = delete;
  buffer_pool& operator=(const buffer_pool&) = delete;

  /// Writes the dirty pages back, ignoring errors. Call `flush()` first to learn of a failure.
  virtual ~buffer_pool() {
    try {
      flush();
    } catch (...) {  // NOLINT(bugprone-empty-catch)
    }
  }

  [[nodiscard]] std::size_t page_size() const noexcept { return cache_.frames().page_size(); }
  [[nodiscard]] std::size_t frames() const noexcept { return cache_.frames().size(); }
  [[nodiscard]] const pool_statistics& stats() const noexcept { return cache_.counts(); }

  /// Pins a page for reading. A hit takes constant time. A page that was never written reads as
  /// zeros.
  [[nodiscard]] read_pin pin_read(page_id page) { return {table(), fetch(page, true)}; }

  [[nodiscard]] write_pin pin_write(page_id page) { return pin_dirty(fetch(page, true)); }

  /// Like `pin_write`, but fills the page with zeros instead of reading it.
  [[nodiscard]] write_pin pin_blank(page_id page) {
    const bool is_resident = table().find(page) != detail::no_frame;
    write_pin pin = pin_dirty(fetch(page, false));
    std::fill_n(pin.bytes().data(), is_resident ? page_size() : 0, std::byte{0});
    return pin;
  }

  /// Starts to read pages that are about to be pinned. A store's pool reads them on worker threads.
  /// One call reads at most 128 missing pages, and fills at most a sixteenth of the frames.
  void prefetch(std::span<const page_id> pages) {
    for (const page_id page : pages) {
      device_->check(page);
    }
    grant_.run([&] { cache_.start_reading(pages, table().size() / 16); });
  }

  /// For the library's own use: a hint that a scan has finished with this page. The hint lets a
  /// pool of only two frames serve a reader and a writer together.
  void done_with(page_id page) noexcept { cache_.done_with(page); }

  /// Allocates a page in the file, fills it with zeros and pins it.
  [[nodiscard]] write_pin pin_new() {
    require_frame();
    return pin_blank(allocate(1));
  }

  /// Allocates `count` adjacent pages in the file, and returns the first.
  [[nodiscard]] page_id allocate(std::uint64_t count = 1) {
    detail::check_page_count(count);
    return grant_.run([&] { return device_->allocate(count); });
  }

  /// For the library's own use: whether any of `count` pages from `first` on is pinned.
  [[nodiscard]] bool is_pinned(page_id first, std::uint64_t count = 1) {
    step([] {});
    bool found = false;
    for_each_resident(first, count, [&](frame_id id) { found |= table()[id].pins > 0; });
    return found;
  }

  /// Frees pages in the file, and drops them from the pool without writing them back. Throws
  /// `usage_error` if one of them is pinned.
  void free(page_id first, std::uint64_t count = 1) {
    device_->check(first);
    for (page_id page = first + 1; page - first < count; ++page) {
      device_->check(page);
    }
    if (is_pinned(first, count)) {
      detail::fail<usage_error>({"cannot free page ", first,
                                 (count > 1 ? " and those after it: one" : ": it"), " is pinned"});
    }
    grant_.run([&] {
      for_each_resident(first, count, [this](frame_id id) { cache_.discard(id); });
      device_->free(first, count);
    });
  }

  /// Writes all dirty pages back. They stay in memory.
  void flush() {
    step([this] { cache_.flush(0); });
  }

 protected:
  // The protected members are for the library's own use: a store needs them.

  buffer_pool(context& ctx, std::shared_ptr<detail::page_device> device, std::size_t most_frames)
      : ctx_(&ctx),
        device_(std::move(device)),
        grant_(ctx.budget(), *this,
               {.purpose = "a buffer pool", .footprint = footprint, .is_polled = true}),
        cache_(ctx, grant_, *device_, most_frames == 0 ? detail::unlimited : most_frames) {}

  /// A counter that changes whenever a page leaves its frame or becomes clean. While it is
  /// unchanged, a page that was pinned may still be used at the same address without the pin: for
  /// reading, and also for writing if the pin was a `write_pin`.
  [[nodiscard]] const std::uint64_t& epoch() noexcept { return cache_.epoch(); }
  void next_epoch() noexcept { ++cache_.epoch(); }

  /// Drops every page without writing it back, and makes all later calls throw `failure`.
  void fail_for_good(const std::exception_ptr& failure) noexcept {
    try {
      grant_.run([&] { std::rethrow_exception(failure); });
    } catch (...) {  // NOLINT(bugprone-empty-catch)
    }
  }

  [[nodiscard]] bool has_failed() const noexcept { return has_failed_; }

  /// While this is set, a miss does not throw `cancelled`.
  [[nodiscard]] bool& ignores_stop() noexcept { return ignores_stop_; }

 private:
  /// The memory that the pool's own objects take, together with those of a store that contains it.
  static constexpr std::size_t footprint = 8_KiB;

  [[nodiscard]] detail::frame_table& table() noexcept { return cache_.frames(); }

  void check_cancelled() const {
    if (!ignores_stop_) {
      ctx_->check_cancelled();
    }
  }

  /// Runs `action` as a step of the pool, after waiting for any read in progress. Everything except
  /// a hit goes through here, and so can assume that no read is in progress.
  template <class Step>
  std::invoke_result_t<const Step&> step(const Step& action) {
    return grant_.run([&] {
      cache_.finish_reading();
      return action();
    });
  }

  write_pin pin_dirty(frame_id id) noexcept {
    table()[id].is_dirty = true;
    return {table(), id};
  }

  frame_id fetch(page_id page, bool is_read) {
    const frame_id id = table().find(page);
    if (id == detail::no_frame) [[unlikely]] {
      return load(page, is_read);
    }
    if (table()[id].is_arriving || table()[id].pages_ahead > 0) [[unlikely]] {
      await(id);
    }
    cache_.note_hit(id);
    return id;
  }

  [[gnu::noinline]] frame_id load(page_id page, bool is_read) {
    device_->check(page);
    require_frame();
    check_cancelled();  // Outside the step, so that the pool keeps its pages.
    return step([&] { return cache_.load(page, is_read); });
  }

  [[gnu::noinline]] void await(frame_id id) {
    const read_pin wanted(table(), id);
    check_cancelled();
    step([&] { cache_.read_on_from(id); });
  }

  /// Throws if every frame is pinned and no frame can be added. Call it before a step, so that
  /// these errors leave the pool usable.
  void require_frame() {
    step([] {});
    if (!table().is_all_pinned()) {
      return;
    }
    if (table().cost_of_growing() == 0) {
      detail::fail<usage_error>({"all ", table().size(),
                                 " frames of a buffer pool are pinned: hold fewer pins at once, or "
                                 "allow it more frames"});
    }
    ctx_->budget().require(table().cost_of_growing(), "a buffer pool with every frame pinned");
  }

  template <class Visitor>
  void for_each_resident(page_id first, std::uint64_t count, const Visitor& visit) {
    for (page_id page = first; page - first < count; ++page) {
      if (const frame_id id = table().find(page); id != detail::no_frame) {
        visit(id);
      }
    }
  }

  [[nodiscard]] std::size_t reclaimable() const noexcept override {
    return cache_.releasable_memory() + device_->cache_memory();
  }

  /// Memory for all frames, a sixteenth more for the staging buffer, and the device's present
  /// cache.
  [[nodiscard]] std::size_t most_useful() const noexcept override {
    const std::size_t most = cache_.frames().most_frames();
    return ((most + (most / 16)) * page_size()) + device_->cache_memory();
  }

  /// Frees a quarter of the frames. That satisfies most requests, and the other pages stay cached.
  void compact() override {
    const auto first = static_cast<frame_id>(frames() - (frames() / 4));
    step([&] { cache_.flush(first); });
    cache_.release(first, false);
  }

  void give_back(std::size_t /*bytes*/) override {
    flush();
    device_->drop_cache();
    cache_.release(0, false);
  }

  void abandon() noexcept override {
    has_failed_ = true;
    try {
      cache_.finish_reading();  // If this fails too, only the first failure is reported.
    } catch (...) {             // NOLINT(bugprone-empty-catch)
    }
    cache_.release(0, true);
  }

  context* ctx_;
  std::shared_ptr<detail::page_device> device_;
  detail::memory_grant grant_;
  detail::page_cache<Policy> cache_;
  bool has_failed_ = false;
  bool ignores_stop_ = false;
};

namespace detail {

/// The buffer pool of a store. It makes public the protected members that a store needs.
class store_pool final : public buffer_pool<> {
 public:
  store_pool(context& ctx, std::shared_ptr<page_device> device, std::size_t most_frames)
      : buffer_pool(ctx, std::move(device), most_frames) {}

  using buffer_pool::epoch;
  using buffer_pool::fail_for_good;
  using buffer_pool::has_failed;
  using buffer_pool::ignores_stop;
  using buffer_pool::next_epoch;
};

}  // namespace detail
}  // namespace outcore
