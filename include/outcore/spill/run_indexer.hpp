// Notes the landmarks of a run of frames while the run is written. io/seekable_records.hpp says
// what they are for. Only the runs that are handed to the user need landmarks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/core/ownership.hpp>
#include <outcore/io/seekable_records.hpp>
#include <outcore/spill/run_bytes.hpp>
#include <utility>

namespace outcore::detail {

/// An indexer takes no memory from the budget, so it may be used while an operator spills.
class run_indexer {
 public:
  /// An indexer that notes nothing.
  run_indexer() = default;

  /// For a run that starts at position 0. The landmarks go to `store`.
  run_indexer(const context& ctx, std::shared_ptr<page_store> store) noexcept
      : ctx_(&ctx), store_(std::move(store)), due_(landmark_list::stride(ctx)) {}

  /// Notes that the next frame of the run has `size` bytes.
  void add_frame(std::size_t size) {
    if (next_.position >= due_) [[unlikely]] {
      add_landmark();
    }
    next_ = {next_.position + size, next_.number + 1};
  }

  void add_frames(record_range frames) {
    while (store_ && !frames.empty()) {
      const std::byte* const end = framing::frames().end_of(frames.begin);
      add_frame(count_between(std::exchange(frames.begin, end), end));
    }
  }

  /// Returns the landmarks, or null if the run is too short to have any.
  std::shared_ptr<const landmark_list> finish() {
    store_.reset();
    if (sectors_) {
      list_->groups = make_shared_as<const byte_source, run_bytes>(*ctx_, std::move(sectors_));
    }
    return std::move(list_);
  }

 private:
  [[gnu::noinline]] void add_landmark() {
    if (!list_) {
      list_ = make_shared_as<landmark_list>();
    }
    if (list_->latest.size() == landmark_list::group_size(*ctx_)) {
      if (!sectors_) {
        sectors_ = make_shared_as<sector_sequence>(store_);
      }
      const raw_memory sector(store_->sector_size());
      std::memcpy(sector.data(), list_->latest.data(), list_->latest.size() * sizeof(record_place));
      sectors_->append({sector.data(), sector.size()});
      list_->stored += list_->latest.size();
      list_->latest.clear();
    }
    list_->latest.push_back(next_);
    due_ = next_.position + landmark_list::stride(*ctx_);
  }

  const context* ctx_ = nullptr;
  std::shared_ptr<page_store> store_;
  std::shared_ptr<sector_sequence> sectors_;
  std::shared_ptr<landmark_list> list_;
  record_place next_;
  std::uint64_t due_ = unlimited;  // The next frame that starts here or later is a landmark.
};

}  // namespace outcore::detail
