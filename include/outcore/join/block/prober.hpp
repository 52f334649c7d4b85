// Runs probe records against a build table on all threads, and hands out the matches.
//
// The records are dealt to lanes, each with a buffer for its matches. A lane whose buffer is full
// stops until the caller has emptied it, so a join of any fan-out runs in fixed memory. The caller
// takes one lane's matches while the others go on.
//
// If the join has a `row_maker`, a lane also builds the rows of its matches, while their records
// are in its core's cache. The caller then only exchanges the lane's buffer of rows for an empty
// one.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/join/block/build_table.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// How a block of records is divided among the threads.
struct lane_plan {
  std::size_t lanes;
  std::size_t bytes;      // Of each lane's buffer.
  std::size_t row_bytes;  // Of each lane's buffer for rows. 0 if the caller builds all rows.

  /// The lanes take at most `useful` bytes together.
  explicit lane_plan(const join_job& job, std::uint64_t useful = unlimited) noexcept {
    constexpr std::size_t least = 2 * probe_cursor::least_room * sizeof(stored_row);
    constexpr std::size_t usual_task = 128_KiB;
    // A probe costs about the same for any record, so a task of wide records needs more bytes to be
    // worth starting.
    const std::size_t width =
        std::max(job.layout(left_side).fixed_size(), job.layout(right_side).fixed_size());
    const std::size_t worth_a_task = std::clamp(1024 * width, usual_task, 4 * usual_task);
    const std::size_t total =
        job.ctx->policy().for_speed(std::min<std::uint64_t>(job.shared_buffer_size(), useful));
    // A few lanes are worth having even if they are small.
    const std::size_t fed =
        std::max(total / worth_a_task, std::min<std::size_t>(total / 16_KiB, 4));
    lanes = std::clamp<std::size_t>(fed, 1, job.ctx->threads() == 1 ? 1 : 2 * job.ctx->threads());
    bytes = std::max(least, round_down(total / lanes, cache_line));
    const bool makes_rows = job.make_rows && lanes > 1 && bytes >= usual_task / 2;
    row_bytes = makes_rows ? 2 * bytes : 0;
  }

  [[nodiscard]] buffer_shape shape() const noexcept { return scratch_shape(lanes * bytes); }

  /// The memory of the buffers for rows, including one that the consumer reads.
  [[nodiscard]] std::size_t rows_memory() const noexcept { return (lanes + 1) * row_bytes; }

  /// The heap memory of the lanes' own objects. At most eight lanes are counted: the others belong
  /// to threads whose memory the budget has already counted.
  [[nodiscard]] std::size_t footprint() const noexcept {
    return std::min<std::size_t>(lanes, 8) * (sizeof(probe_cursor) + 3_KiB);
  }
};

class prober {
 public:
  prober(const join_job& job, const lane_plan& plan, build_table table)
      : job_(&job),
        table_(std::move(table)),
        buffers_(allocate(*job.ctx, plan.shape(), "the matches of a join")),
        decoded_(job.budget(), 0, "the records that a join compares") {
    for (std::size_t index = 0; index < plan.lanes; ++index) {
      lane& added = *lanes_.emplace_back(heap_object<lane>::make(job.ctx->workers()));
      added.cursor.matches = {reinterpret_cast<stored_row*>(buffers_.data() + (index * plan.bytes)),
                              plan.bytes / sizeof(stored_row)};
      added.rows = memory_block(job.budget(), plan.row_bytes, rows_purpose);
    }
  }

  [[nodiscard]] build_table& table() noexcept { return table_; }
  [[nodiscard]] std::size_t memory() const noexcept {
    return table_.memory() + buffers_.counted() + (lanes_.size() * lanes_.front()->rows.counted());
  }

  [[nodiscard]] bool is_settled() const noexcept { return table_.view().is_settled(); }

  /// Starts probing with `ranges`, at most one for each lane. The records must stay valid until
  /// `next()` has returned an empty span.
  void feed(std::span<const record_range> ranges) {
    decoded_.resize(std::min(job_->threads(), lanes_.size()) * job_->largest_decoded());
    on_workers_ = job_->threads() > 1 && ranges.size() > 1;
    current_ = 0;
    for (std::size_t index = 0; index < ranges.size(); ++index) {
      lanes_[index]->cursor.rest = ranges[index];
      launch(*lanes_[index]);
    }
  }

  /// Takes some records from the front of `rest` for each lane, and starts probing with them.
  void feed_from(record_range& rest) {
    // Give each lane enough work to be worth handing to a thread. A hash probe is quick, so a lane
    // needs many records. In a loop join each record scans the whole block, so few are enough.
    const std::size_t least =
        job_->kernel->traits().hashes ? 16_KiB : 1 + (1_MiB / (1 + table_.view().count));
    const std::size_t most = std::max(least, lanes_.front()->cursor.matches.size_bytes() / 4 * 3);
    const std::size_t share = std::clamp(divide_up(rest.size(), lanes_.size()), least, most);

    std::vector<record_range> ranges;
    while (ranges.size() < lanes_.size() && !rest.empty()) {
      ranges.push_back(take_records(job_->layout(other(table_.view().side)), rest, share));
    }
    feed(ranges);
  }

  /// The next matches, which are valid until the next call. Returns an empty span when all records
  /// that were fed have been probed.
  std::span<const stored_row> next() {
    if (lent_ != nullptr) {
      launch(*std::exchange(lent_, nullptr));
    }
    for (std::size_t idle = 0; idle < lanes_.size();) {
      lane& chosen = *lanes_[std::exchange(current_, (current_ + 1) % lanes_.size())];
      idle = chosen.is_busy ? 0 : idle + 1;
      if (const std::span<const stored_row> matches = collect(chosen); !matches.empty()) {
        lent_ = &chosen;
        return matches;
      }
      launch(chosen);
    }
    return {};
  }

  /// Exchanges `rows` for a block that holds the rows of the first matches that `next()` has just
  /// returned, and returns their number and size. Both are 0 if the caller must build the rows
  /// itself.
  made_rows trade_rows(memory_block& rows) {
    if (lent_ == nullptr || lent_->made.count == 0) {
      return {};
    }
    const made_rows made = std::exchange(lent_->made, {});
    if (rows.size() != lent_->rows.size()) {
      rows = {};
      if (lent_->rows.size() > job_->budget().available()) {
        return {};
      }
      rows = memory_block(job_->budget(), lent_->rows.size(), rows_purpose);
    }
    std::swap(rows, lent_->rows);
    return made;
  }

  /// The next unmatched build records, if those are wanted, or an empty span when none are left.
  /// Call this after the last probe record.
  std::span<const stored_row> next_unmatched() {
    const join_side side = table_.view().side;
    probe_cursor& cursor = lanes_.front()->cursor;
    cursor.match_count = 0;
    if (table_.view().wanted.unmatched[side]) {
      table_.take_unmatched([&](const std::byte* record) {
        cursor.emit(side, record, nullptr);
        return cursor.has_room();
      });
    }
    return cursor.matches.first(cursor.match_count);
  }

  /// Stops probing, once each lane has finished its current group. Matches that were not handed out
  /// go to `save_matches`, and probe records that were not started go to `save_records`.
  template <class SaveMatches, class SaveRecords>
  void settle(const SaveMatches& save_matches, const SaveRecords& save_records) {
    lent_ = nullptr;
    for (const heap_object<lane>& held : lanes_) {
      lane& each = *held;
      save_matches(collect(each));
      save_records(std::exchange(each.cursor.rest, {}));
      while (!each.cursor.done()) {
        launch(each);
        save_matches(collect(each));
      }
    }
  }

 private:
  static constexpr const char* rows_purpose = "the rows of a join";

  struct lane {
    explicit lane(worker_pool& pool) noexcept : probing(pool) {}

    probe_cursor cursor;
    memory_block rows;
    made_rows made;
    bool is_busy = false;  // The lane was launched, and has not been collected.
    task_group probing;
    std::array<std::byte, cache_line> padding{};  // Two threads must not write to one cache line.
  };

  void launch(lane& chosen) {
    chosen.is_busy = !chosen.cursor.done();
    chosen.cursor.match_count = 0;
    chosen.made = {};
    if (chosen.is_busy && on_workers_) {
      chosen.probing.run([this, &chosen] { probe(chosen); });
    }
  }

  void probe(lane& chosen) const {
    job_->kernel->probe(table_.view(), chosen.cursor);
    if (chosen.rows.size() > 0) {
      chosen.made = job_->make_rows(chosen.cursor.matches.first(chosen.cursor.match_count),
                                    chosen.rows.bytes());
    }
  }

  std::span<const stored_row> collect(lane& chosen) {
    if (!std::exchange(chosen.is_busy, false)) {
      return {};
    }
    job_->ctx->check_cancelled();
    if (on_workers_) {
      chosen.probing.wait();
    } else {
      probe(chosen);
    }
    return chosen.cursor.matches.first(chosen.cursor.match_count);
  }

  const join_job* job_;
  build_table table_;
  memory_block buffers_;
  memory_reservation decoded_;
  bool on_workers_ = false;
  std::size_t current_ = 0;
  lane* lent_ = nullptr;
  std::vector<heap_object<lane>> lanes_;
};

}  // namespace outcore::detail
