// Moves pages between a device and the frames of a buffer pool. Adjacent pages take one transfer
// even if their frames are scattered, by way of a staging buffer.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/storage/pool/frame_table.hpp>
#include <outcore/storage/pool/page_device.hpp>
#include <span>
#include <utility>

namespace outcore {

/// What a buffer pool has done since it was made.
struct pool_statistics {
  std::uint64_t hits = 0;           ///< Pins of a page that was in memory.
  std::uint64_t misses = 0;         ///< Pins that had to wait for their page.
  std::uint64_t pages_read = 0;     ///< Includes the pages that were read ahead.
  std::uint64_t pages_written = 0;  ///< A page may be written more than once.
  std::uint64_t transfers = 0;      ///< Reads and writes, each of one or more pages.
};

namespace detail {

/// The frames of one transfer.
class frame_run {
 public:
  static constexpr std::size_t longest = 128;

  void push_back(frame_id id) noexcept { ids_[size_++] = id; }
  void sort() noexcept { std::sort(ids_.data(), ids_.data() + size_); }
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::span<const frame_id> ids() const noexcept { return {ids_.data(), size_}; }

 private:
  std::array<frame_id, longest> ids_{};
  std::size_t size_ = 0;
};

class page_mover {
 public:
  /// Keeps references to all three arguments.
  page_mover(page_device& device, frame_table& frames, pool_statistics& counts) noexcept
      : device_(&device), frames_(&frames), counts_(&counts) {}

  /// The most pages that one transfer can take.
  [[nodiscard]] std::size_t longest_run() const noexcept {
    return std::max<std::size_t>(1, staging_.size() / frames_->page_size());
  }

  [[nodiscard]] std::size_t memory() const noexcept { return staging_.counted(); }
  void release() noexcept { staging_ = {}; }

  /// Grows the staging buffer to allow transfers of up to a sixteenth of the frames, if the budget
  /// has that much free.
  void fit_to_frames(memory_budget& budget) {
    constexpr std::size_t cached = 512_KiB;
    const std::size_t pages =
        std::min({frames_->size() / 16, frame_run::longest, cached / frames_->page_size()});
    if (pages > longest_run() && pages * frames_->page_size() <= budget.available()) {
      staging_ = memory_block(budget, pages * frames_->page_size(), "a buffer pool");
    }
  }

  /// The frames that a read is filling. They are pinned.
  [[nodiscard]] const frame_run& arriving() const noexcept { return arriving_; }

  /// Starts to read the page that each frame of `run` is attached to. Requires that no read is in
  /// progress. Consecutive pages whose frames are scattered are read through the staging buffer.
  void start_reading(const frame_run& run) {
    std::array<page_request, frame_run::longest> requests;  // NOLINT(*-member-init)
    const std::size_t page_size = frames_->page_size();
    const page_id first = (*frames_)[run.ids().front()].page;
    std::size_t count = 0;
    page_id next = first;
    bool is_sequence = true;

    arriving_ = run;
    for (const frame_id id : run.ids()) {
      frame& each = (*frames_)[id];
      frames_->pin(id);
      each.is_arriving = true;
      const bool follows = std::exchange(next, each.page + 1) == each.page;
      is_sequence &= follows;
      if (count > 0 && follows && std::to_address(requests[count - 1].buffer.end()) == each.data) {
        std::span<std::byte>& buffer = requests[count - 1].buffer;
        buffer = {buffer.data(), buffer.size() + page_size};
      } else {
        requests[count++] = {each.page, {each.data, page_size}};
      }
    }

    // Separate reads of fewer pages than this cost more than one staged read and a copy.
    constexpr std::size_t worth_a_call = 64;
    is_staged_ =
        is_sequence && (count - 1) * worth_a_call > run.size() && run.size() <= longest_run();
    if (is_staged_) {
      requests[0] = {first, staging_.bytes().first(run.size() * page_size)};
      count = 1;
    }
    counts_->pages_read += run.size();
    counts_->transfers += count;
    device_->start_reading(std::span(requests).first(count));
  }

  /// Waits for the read in progress, if there is one. Its frames are unpinned even if this throws.
  void finish_reading() {
    if (arriving_.size() > 0) {
      receive();
    }
  }

  /// Writes the frames of `run` to the adjacent pages from `first` on. Requires that no read is in
  /// progress.
  void write(page_id first, const frame_run& run) {
    const std::span<std::byte> pages = place_for(run);
    for (std::size_t index = 0; pages.data() == staging_.data() && index < run.size(); ++index) {
      std::memcpy(staged(index), data_of(run, index), frames_->page_size());
    }
    device_->write(first, pages);
    counts_->pages_written += run.size();
    ++counts_->transfers;
  }

 private:
  void receive() {
    const frame_run run = std::exchange(arriving_, {});
    for (const frame_id id : run.ids()) {
      frames_->unpin(id);
      (*frames_)[id].is_arriving = false;
    }
    device_->finish_reading();
    for (std::size_t index = 0; is_staged_ && index < run.size(); ++index) {
      std::memcpy(data_of(run, index), staged(index), frames_->page_size());
    }
  }

  [[nodiscard]] std::byte* data_of(const frame_run& run, std::size_t index) const noexcept {
    return (*frames_)[run.ids()[index]].data;
  }

  [[nodiscard]] std::byte* staged(std::size_t index) const noexcept {
    return staging_.data() + (index * frames_->page_size());
  }

  /// The memory to write `run` from: the frames if they are adjacent, or else the staging buffer.
  [[nodiscard]] std::span<std::byte> place_for(const frame_run& run) const noexcept {
    bool is_adjacent = true;
    for (std::size_t index = 1; index < run.size(); ++index) {
      is_adjacent &= data_of(run, index) == data_of(run, index - 1) + frames_->page_size();
    }
    return {is_adjacent ? data_of(run, 0) : staging_.data(), run.size() * frames_->page_size()};
  }

  page_device* device_;
  frame_table* frames_;
  pool_statistics* counts_;
  memory_block staging_;
  frame_run arriving_;
  bool is_staged_ = false;
};

}  // namespace detail
}  // namespace outcore
