// Works on the pieces of an input on all threads, and hands the results back in input order.
//
// A lane is a reader of pieces together with a buffer for its results. The caller gives each free
// lane the next piece, and a worker runs the lane until the piece ends or the buffer is full. The
// caller then visits the lanes in the order of their pieces. So the memory is fixed, and both
// results and exceptions come in the order of the input.
//
// A lane whose buffer fills up must wait for its turn, so the ring sizes the pieces to nearly fill
// a buffer. It starts with small pieces on the caller's thread, and uses workers only while pieces
// are large or slow enough to repay a task. So a small job starts no thread, and a few records with
// a slow function still reach every core. The number of lanes grows with the work done so far,
// as far as the budget allows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <list>
#include <memory>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/core/linkage.hpp>
#include <outcore/stream/piece_reader.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

class lane {
 public:
  lane() = default;
  lane(const lane&) = delete;
  lane& operator=(const lane&) = delete;
  virtual ~lane() = default;

  [[nodiscard]] virtual piece_cursor& input() const noexcept = 0;

  /// Called on the context's thread before each `work()`, so it may use the budget.
  virtual void prepare() {}

  /// Replaces the lane's results with the next ones. Any thread may call it.
  virtual void work() = 0;

  /// Whether the piece needs another call of `work()`.
  [[nodiscard]] virtual bool has_more() const noexcept { return input().has_more(); }

  /// How full the results have made the lane, from 0 to about 1.
  [[nodiscard]] virtual double load() const noexcept = 0;

  /// These two are as in `piece_cursor`, but leave out the memory of `input()`.
  [[nodiscard]] virtual std::size_t memory() const noexcept { return 0; }
  [[nodiscard]] virtual std::size_t excess() const noexcept { return 0; }
};

/// A lane that goes through the records of its piece, and may stop between any two.
template <class T>
class record_lane : public lane {
 public:
  explicit record_lane(std::unique_ptr<piece_reader<T>> reader) noexcept
      : reader_(std::move(reader)) {}

  [[nodiscard]] piece_reader<T>& input() const noexcept final { return *reader_; }

  [[nodiscard]] bool has_more() const noexcept override {
    return !unread_.empty() || reader_->has_more();
  }

 protected:
  /// Calls `use(records)`, which returns how many it used, until the piece ends or stalls, or
  /// `is_full()`.
  template <class Use, class IsFull>
  void read_until(const IsFull& is_full, const Use& use) {
    while (record_lane::has_more() && !is_full() && !reader_->is_stalled()) {
      unread_ = unread_.empty() ? reader_->read() : unread_;
      unread_ = unread_.subspan(use(unread_));
    }
  }

 private:
  std::unique_ptr<piece_reader<T>> reader_;
  std::span<const T> unread_;
};

class lane_ring {
 public:
  /// Makes a lane whose buffers have up to the given number of bytes each.
  using lane_maker = std::function<std::unique_ptr<lane>(std::size_t)>;

  static constexpr std::size_t usual_part = 8;

  /// The lanes take about 1/`part` of a fair share together, but there is always one lane.
  lane_ring(context& ctx, bool calls_user_code, lane_maker make_lane,
            std::size_t part = usual_part);

  lane_ring(const lane_ring&) = delete;
  lane_ring& operator=(const lane_ring&) = delete;
  ~lane_ring();

  /// Waits for the next results, and returns the lane that holds them, or null at the end. They are
  /// valid until the next call. The lanes' tasks never use the budget, so the caller may.
  lane* next();

  /// Takes no more pieces. `next()` still returns the results of those that were taken.
  void stop() noexcept { is_stopped_ = true; }

  /// Whether the ring has seen the end of the input.
  [[nodiscard]] bool has_ended() const noexcept { return has_ended_; }

  /// Whether the pieces have proved large or slow enough to be given to workers.
  [[nodiscard]] bool is_parallel() const noexcept { return is_worth_a_task_; }

  /// The number of records in all pieces so far, as the first reader of the chain counts them.
  [[nodiscard]] std::uint64_t records_taken() const noexcept { return records_taken_; }

 private:
  struct slot;

  /// Gives pieces to free lanes, as far as memory and threads allow.
  void deal();

  /// Whether another piece may be started now, in addition to those in progress.
  [[nodiscard]] bool may_deal() const noexcept;

  void launch(slot& chosen);

  /// Notes the memory of a lane that is not working, and charges the budget for its large records.
  void count_memory(slot& chosen);

  /// Sets the size of the next pieces from what one piece has cost.
  void adapt_to(const slot& done) noexcept;

  context* ctx_;
  bool calls_user_code_;
  lane_maker make_lane_;
  std::size_t allowance_;
  std::size_t buffer_size_;
  std::size_t piece_bytes_;
  std::size_t lane_memory_ = 0;  // What the latest lane needs.
  std::size_t busy_memory_ = 0;
  double seconds_spent_ = 0;  // In the user's functions, roughly.
  std::uint64_t bytes_taken_ = 0;
  std::uint64_t records_taken_ = 0;
  bool is_worth_a_task_ = false;
  bool has_large_records_ = false;
  bool is_stopped_ = false;
  bool has_ended_ = false;
  bool has_shown_front_ = false;
  std::exception_ptr failure_;  // From taking a piece. It comes after all earlier results.
  memory_reservation kept_by_malloc_;
  std::list<slot> idle_;
  std::list<slot> busy_;  // In the order of their pieces.
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/stream/lane_ring.ipp>
#endif
