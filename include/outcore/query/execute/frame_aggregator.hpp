// Aggregates over a frame that slides through a partition, in amortised constant time for each row.
//
// Both edges of a frame only move forward, so the frame is a queue: rows enter at its end and leave
// at its start. A sum could subtract the rows that leave, but a minimum cannot. So the queue is
// made of two stacks. Rows enter the newer stack, which keeps one state for all of them. Rows leave
// from the older stack, in which each has the state of itself and all rows below it. When the older
// stack is empty, the newer one is turned over onto it. The frame's state is then made of just two
// states, and each row is merged a constant number of times, whatever the width of the frame.
//
// The states are those of a group-by. All lists are the library's queues and stacks, so a frame may
// be larger than memory.
#pragma once

#include <cstdint>
#include <optional>
#include <outcore/containers/queue.hpp>
#include <outcore/containers/stack.hpp>
#include <outcore/query/execute/accumulators.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// An entry in one of the lists of a window. A place is a position in a partition, as bytes that
/// memcmp orders.
struct window_entry {
  byte_buffer place;
  byte_buffer content;
  std::uint64_t rows = 0;  // How many neighbouring rows the entry stands for.

  /// An entry that refers to its arguments, and is meant to be pushed.
  static window_entry of(std::string_view place, std::string_view content, std::uint64_t rows = 1) {
    window_entry entry{.place = {}, .content = {}, .rows = rows};
    entry.place.borrow(place);
    entry.content.borrow(content);
    return entry;
  }
};

template <>
struct default_codec<window_entry>
    : members<&window_entry::place, &window_entry::content, &window_entry::rows> {};

/// The states of the rows that are in a frame.
class frame_states {
 public:
  /// If `lets_rows_leave` is false, the start of the frame never moves, so only the total is kept.
  frame_states(context& ctx, std::vector<accumulator> accumulators, bool lets_rows_leave)
      : accumulators_(std::move(accumulators)), nothing_(accumulators_.size(), '\0') {
    if (lets_rows_leave) {
      newer_.emplace(ctx);
      older_.emplace(ctx);
    }
    newer_total_.assign(nothing_);
  }

  void add(std::string_view place, std::string_view state) {
    if (newer_) {
      newer_->push(window_entry::of(place, state));
    }
    add_to_total(state);
  }

  void drop_before(std::string_view place) {
    while (older_ && !(older_->empty() && newer_->empty())) {
      if (older_->empty()) {
        turn_over();
      }
      if (older_->top().place.view() >= place) {
        return;
      }
      older_->pop();
    }
  }

  /// The state of all rows. It is valid until the next call of any member.
  std::string_view total() {
    return older_ && !older_->empty() ? merged(older_->top().content.view(), newer_total_.view())
                                      : newer_total_.view();
  }

  void clear() {
    for (std::optional<stack<window_entry>>* rows : {&newer_, &older_}) {
      while (*rows && !(*rows)->empty()) {
        (*rows)->pop();
      }
    }
    newer_total_.assign(nothing_);
  }

 private:
  std::string_view merged(std::string_view first, std::string_view second) {
    merged_.clear();
    char* const out = merged_.room_for(first.size() + second.size() +
                                       (accumulators_.size() * packed_decimal::longest));
    merged_.end_at(merge_states(accumulators_, first, second, out));
    return merged_.view();
  }

  void add_to_total(std::string_view state) {
    merged(newer_total_.view(), state);
    std::swap(newer_total_, merged_);
  }

  void turn_over() {
    newer_total_.assign(nothing_);
    for (; !newer_->empty(); newer_->pop()) {
      add_to_total(newer_->top().content.view());
      older_->push(window_entry::of(newer_->top().place.view(), newer_total_.view()));
    }
    newer_total_.assign(nothing_);
  }

  std::vector<accumulator> accumulators_;
  std::string nothing_;  // The state of no rows.
  std::optional<stack<window_entry>> newer_;
  std::optional<stack<window_entry>> older_;
  byte_buffer newer_total_;
  byte_buffer merged_;
};

/// Takes the rows of one partition after another, and gives the state of each row's frame, in the
/// same order. A row's result is ready once a row beyond the end of its frame has come.
class frame_aggregator {
 public:
  /// The frame edges that stand for the start and the end of the partition. They sort before and
  /// after all places.
  static constexpr std::string_view open_start = "";  // NOLINT(*-redundant-string-init)
  static constexpr std::string_view open_end = "\xFF\xFF";

  frame_aggregator(context& ctx, std::vector<accumulator> accumulators, bool has_start,
                   bool may_end_early)
      : ctx_(&ctx), inside_(ctx, std::move(accumulators), has_start), waiting_(ctx), results_(ctx) {
    if (may_end_early) {
      ahead_.emplace(ctx);
    }
  }

  /// Adds a row at `place`, whose frame has the places from `start` to `end`, both included.
  void add(std::string_view place, std::string_view state, std::string_view start,
           std::string_view end) {
    finish_before(place);
    if (ahead_) {
      ahead_->push(window_entry::of(place, state));
    } else {
      inside_.add(place, state);
    }

    if (latest_.rows > 0 && (latest_.place.view() != end || latest_.content.view() != start)) {
      waiting_.push(latest_);
      latest_.rows = 0;
    }
    if (latest_.rows++ == 0) {
      latest_.place.assign(end);
      latest_.content.assign(start);
    }
  }

  void end_partition() {
    finish_before("\xFF\xFF\xFF");
    inside_.clear();
    while (ahead_ && !ahead_->empty()) {
      ahead_->pop();
    }
  }

  [[nodiscard]] bool has_result() const noexcept { return !results_.empty(); }

  /// Appends the cells of the next result to `cells`.
  void take_result(byte_buffer& cells) {
    window_entry& next = results_.front();
    cells.append(next.content.view());
    if (--next.rows == 0) {
      results_.pop();
    }
  }

 private:
  /// Works out the results of the rows whose frames end before `place`.
  void finish_before(std::string_view place) {
    for (; !waiting_.empty() && waiting_.front().place.view() < place; waiting_.pop()) {
      ctx_->check_cancelled();
      finish(waiting_.front());
    }
    if (waiting_.empty() && latest_.rows > 0 && latest_.place.view() < place) {
      finish(latest_);
      latest_.rows = 0;
    }
  }

  void finish(const window_entry& frame) {
    for (; ahead_ && !ahead_->empty() && ahead_->front().place.view() <= frame.place.view();
         ahead_->pop()) {
      inside_.add(ahead_->front().place.view(), ahead_->front().content.view());
    }
    inside_.drop_before(frame.content.view());
    results_.push(window_entry::of("", inside_.total(), frame.rows));
  }

  context* ctx_;
  frame_states inside_;
  std::optional<queue<window_entry>> ahead_;  // The rows that no frame has reached yet.

  // The frames of the rows that have no result yet. The place of an entry is the frame's end, and
  // its content is the start. Neighbours with the same frame share an entry.
  queue<window_entry> waiting_;
  window_entry latest_;

  queue<window_entry> results_;
};

}  // namespace outcore::detail
