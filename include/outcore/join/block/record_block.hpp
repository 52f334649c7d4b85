// Records of one side of a join, gathered in one growing array.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstring>
#include <outcore/join/block/join_job.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class record_block {
 public:
  /// The block's `cost()` includes `index_bytes` per record, for the index that is built later.
  record_block(const join_job& job, join_side side, std::size_t index_bytes)
      : job_(&job), side_(side), index_bytes_(index_bytes), memory_(job.budget(), 0, purpose) {}

  [[nodiscard]] join_side side() const noexcept { return side_; }
  [[nodiscard]] std::size_t count() const noexcept { return count_; }
  [[nodiscard]] std::size_t memory() const noexcept { return memory_.counted(); }

  [[nodiscard]] record_range records() const noexcept {
    return {memory_.data(), memory_.data() + size_};
  }

  /// The records, for a caller that changes their order.
  [[nodiscard]] std::span<std::byte> bytes() const noexcept { return memory_.bytes().first(size_); }

  /// The memory of the records and their index.
  [[nodiscard]] std::size_t cost() const noexcept { return size_ + index_cost(); }
  [[nodiscard]] std::size_t index_cost() const noexcept { return count_ * index_bytes_; }

  /// Allocates about `bytes`, but at most `limit`, for an empty block. The size is rounded up
  /// coarsely, so that the next block can reuse the allocation.
  void reserve(std::size_t bytes, std::size_t limit) {
    const std::size_t step = std::max(cache_line, std::bit_floor(bytes) / 8);
    memory_ = memory_block(job_->budget(), std::min(round_up(bytes, step), limit), purpose);
  }

  /// Takes records from the front of `from` for as long as `cost()` stays within `limit`. An empty
  /// block always takes at least one. Returns whether all were taken.
  bool append(record_range& from, std::size_t limit) {
    const framing layout = job_->layout(side_);
    const std::size_t room = limit - std::min(limit, cost());
    const std::byte* end = from.begin;
    std::size_t count = 0;

    if (layout.is_fixed()) {
      const std::size_t fitting =
          std::max<std::size_t>(room / (layout.fixed_size() + index_bytes_), count_ == 0 ? 1 : 0);
      count = std::min({count_records(layout, from), fitting, most_records - count_});
      end += count * layout.fixed_size();
    } else {
      for (; end != from.end && count_ + count < most_records; end = layout.end_of(end), ++count) {
        const std::size_t needed =
            count_between(from.begin, layout.end_of(end)) + ((count + 1) * index_bytes_);
        if (needed > room && count_ + count > 0) {
          break;
        }
      }
    }

    const record_range taken{std::exchange(from.begin, end), end};
    job_->ctx->workers().copy(taken.begin, taken.size(), extend(taken.size(), limit));
    count_ += count;
    return from.empty();
  }

  /// Takes all of `ranges` if `cost()` then stays within `limit`, and otherwise none. Returns
  /// whether it took them.
  bool append_all(std::span<const record_range> ranges, std::size_t limit) {
    std::vector<std::size_t> offsets;
    std::size_t size = 0;
    std::size_t count = 0;
    for (const record_range& records : ranges) {
      offsets.push_back(std::exchange(size, size + records.size()));
      count += count_records(job_->layout(side_), records);
    }
    if (count > 0 &&
        (cost() + size + (count * index_bytes_) > limit || count_ + count > most_records)) {
      return false;
    }

    constexpr std::size_t worth_a_thread = 64_KiB;
    std::byte* const place = extend(size, limit);
    job_->ctx->workers().spread(ranges.size(), size / worth_a_thread, [&](std::size_t index) {
      std::copy(ranges[index].begin, ranges[index].end, place + offsets[index]);
    });
    count_ += count;
    return true;
  }

  /// Frees the unused capacity if the index would not otherwise fit within `limit`.
  void trim(std::size_t limit) {
    if (memory_.size() + index_cost() > limit) {
      memory_.resize(size_);
    }
  }

  /// Writes the records to disk. Returns one run, or no run if the block is empty.
  [[nodiscard]] std::vector<stored_run> to_runs() const {
    if (records().empty()) {
      return {};
    }
    stored_run run = store_in_place(job_->store, memory_.bytes(), records(), job_->largest[side_]);
    run.count = count_;
    return {std::move(run)};
  }

 private:
  static constexpr const char* purpose = "a block of a join";

  /// Records are numbered in 32 bits, and so are the buckets, of which there may be twice as many.
  static constexpr std::size_t most_records = link_format::none / 2;

  /// Adds `bytes` at the end of the block, and returns their address.
  std::byte* extend(std::size_t bytes, std::size_t limit) {
    const std::size_t needed = size_ + bytes;
    if (needed > memory_.size()) {
      memory_.resize(
          std::max(needed, std::min(round_up(needed + (needed / 8), cache_line), limit)));
    }
    return memory_.data() + std::exchange(size_, needed);
  }

  const join_job* job_;
  join_side side_;
  std::size_t index_bytes_;
  memory_block memory_;
  std::size_t size_ = 0;
  std::size_t count_ = 0;
};

}  // namespace outcore::detail
