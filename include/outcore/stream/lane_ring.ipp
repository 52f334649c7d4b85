// The bodies of lane_ring.hpp, which includes this file.
#pragma once

#include <algorithm>
#include <bit>
#include <chrono>

namespace outcore::detail {

struct lane_ring::slot {
  slot(context& ctx, std::unique_ptr<detail::lane> made)
      : lane(std::move(made)), excess(ctx.budget(), 0, "a large record"), working(ctx.workers()) {}

  [[nodiscard]] std::size_t memory() const noexcept {
    constexpr std::size_t objects = 1_KiB;
    return lane->memory() + lane->input().memory() + excess.size() + objects;
  }

  void work() {
    const auto start = std::chrono::steady_clock::now();
    lane->work();
    seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  std::unique_ptr<detail::lane> lane;
  memory_reservation excess;
  std::size_t counted = 0;  // This slot's part of `busy_memory_`.
  std::size_t asked = 0;
  piece_size piece;
  double seconds = 0;
  bool is_resumed = false;  // The lane has handed back some of this piece's results before.
  bool is_put_off = false;  // The caller is to do the work when the lane's turn comes.
  task_group working;
};

/// A piece of this many bytes is worth a task, even if the task does nothing but read it.
inline constexpr std::size_t large_piece = 64_KiB;

/// Aims at two lanes for each thread, with two buffers each. But a task that fills a small buffer
/// costs more to start than it gains, so a small allowance gets fewer lanes instead.
inline std::size_t lane_buffer_size(std::size_t allowance, std::size_t threads) noexcept {
  const std::size_t fed = std::clamp<std::size_t>(allowance / 512_KiB, 4, 16);
  return std::bit_floor(std::min(allowance / (4 * std::min(threads, fed)), 256_KiB));
}

OUTCORE_INLINE lane_ring::lane_ring(context& ctx, bool calls_user_code, lane_maker make_lane,
                                    std::size_t part)
    : ctx_(&ctx),
      calls_user_code_(calls_user_code),
      make_lane_(std::move(make_lane)),
      allowance_(essential_part(ctx, part)),
      buffer_size_(std::max(batch_size(ctx), lane_buffer_size(allowance_, ctx.threads()))),
      piece_bytes_(calls_user_code ? 1 : large_piece / 4),
      kept_by_malloc_(ctx.budget(), 0, "large records") {}

OUTCORE_INLINE lane_ring::~lane_ring() = default;

OUTCORE_INLINE lane* lane_ring::next() {
  ctx_->check_cancelled();
  if (std::exchange(has_shown_front_, true)) {
    slot& shown = busy_.front();
    shown.is_resumed = shown.lane->has_more();
    if (shown.is_resumed) {
      launch(shown);
    } else {
      busy_memory_ -= std::exchange(shown.counted, 0);
      idle_.splice(idle_.begin(), busy_, busy_.begin());
    }
  }
  deal();
  idle_.clear();
  if (busy_.empty()) {
    has_shown_front_ = false;
    if (failure_) {
      std::rethrow_exception(failure_);
    }
    return nullptr;
  }

  slot& front = busy_.front();
  front.is_put_off ? front.work() : front.working.wait();
  count_memory(front);
  if (!front.is_resumed) {
    adapt_to(front);
  }
  return front.lane.get();
}

OUTCORE_INLINE void lane_ring::deal() {
  try {
    while (may_deal()) {
      if (idle_.empty()) {
        idle_.emplace_back(*ctx_, make_lane_(buffer_size_));
      }
      slot& free = idle_.front();
      free.asked = piece_bytes_;
      free.piece = free.lane->input().take(piece_bytes_);
      has_ended_ = free.piece.records == 0;
      if (!has_ended_) {
        bytes_taken_ += free.piece.bytes;
        records_taken_ += free.piece.records;
        launch(free);
        busy_.splice(busy_.end(), idle_, idle_.begin());
      }
    }
  } catch (...) {
    failure_ = std::current_exception();
    stop();
  }
}

OUTCORE_INLINE bool lane_ring::may_deal() const noexcept {
  if (is_stopped_ || has_ended_ || busy_.empty()) {
    return !is_stopped_ && !has_ended_;
  }
  // Each new lane may start a thread, so lanes are added only in proportion to the work so far.
  constexpr double seconds_a_lane = 400e-6;
  const std::uint64_t earned =
      4 + (bytes_taken_ / 8_MiB) + static_cast<std::uint64_t>(seconds_spent_ / seconds_a_lane);
  return is_worth_a_task_ && !has_large_records_ &&
         busy_.size() < std::min<std::uint64_t>(earned, 2 * ctx_->threads()) &&
         busy_memory_ + lane_memory_ <= allowance_;
}

OUTCORE_INLINE void lane_ring::launch(slot& chosen) {
  if (chosen.lane->input().is_stalled()) {
    chosen.lane->input().resume();
  }
  chosen.lane->prepare();
  count_memory(chosen);
  chosen.is_put_off = !is_worth_a_task_ || has_large_records_ || chosen.is_resumed;
  if (!chosen.is_put_off) {
    chosen.working.run([&chosen] { chosen.work(); });
  }
}

OUTCORE_INLINE void lane_ring::count_memory(slot& chosen) {
  const std::size_t excess = chosen.lane->excess() + chosen.lane->input().excess();
  chosen.excess.resize(excess);
  lane_memory_ = chosen.memory();
  busy_memory_ += lane_memory_ - std::exchange(chosen.counted, lane_memory_);

  // Each worker's malloc keeps about twice the largest block that it has freed. If the lanes cannot
  // pay for that, such records are left to the caller's thread.
  const std::size_t kept = threads_to_decode(*ctx_, excess) > 1 ? 0 : 2 * excess * ctx_->threads();
  has_large_records_ = kept > allowance_;
  if (!has_large_records_) {
    kept_by_malloc_.resize(std::max(kept_by_malloc_.size(), kept));
  }
}

OUTCORE_INLINE void lane_ring::adapt_to(const slot& done) noexcept {
  constexpr double growth = 4;
  constexpr double aimed_load = 0.85;
  constexpr double aimed_seconds = 2e-3;
  constexpr double seconds_worth_a_task = 50e-6;
  const auto asked = static_cast<double>(done.asked);
  const auto taken = static_cast<double>(done.piece.bytes);

  const double load = done.lane->has_more() ? 2 : done.lane->load();
  double bytes = std::min(growth * std::max(asked, taken), taken * aimed_load / (load + 1e-9));
  if (calls_user_code_) {
    seconds_spent_ += done.seconds;
    // A piece may seem slow only because its thread was interrupted, so shrink by half at most.
    bytes = std::min(bytes, std::max(asked / 2, taken * aimed_seconds / (done.seconds + 1e-9)));
  }

  // Keep a piece small compared with the input so far. Otherwise all other lanes would idle while
  // one finishes the last piece.
  const std::uint64_t lanes =
      std::clamp<std::size_t>(allowance_ / lane_memory_, 1, 2 * ctx_->threads());
  const std::uint64_t most = std::clamp<std::uint64_t>(bytes_taken_ / lanes, large_piece, 16_MiB);
  piece_bytes_ = std::clamp<std::uint64_t>(static_cast<std::uint64_t>(bytes), 1, most);

  const bool is_slow = calls_user_code_ && done.seconds >= seconds_worth_a_task;
  is_worth_a_task_ = ctx_->threads() > 1 && (is_slow || piece_bytes_ >= large_piece / 4) &&
                     (is_slow || bytes_taken_ >= large_piece);
}

}  // namespace outcore::detail
