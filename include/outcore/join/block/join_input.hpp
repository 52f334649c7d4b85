// The input of one side of a hash or loop join, or a part of that input. It consists of runs on
// disk, optionally followed by the unread rest of the user's range.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/join/block/join_job.hpp>
#include <outcore/join/block/side_writer.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

/// One traversal of the user's range, as stored records.
class live_input {
 public:
  live_input(std::optional<std::uint64_t> count, bool is_stored) noexcept
      : expected_(count), is_stored_(is_stored) {}

  live_input(const live_input&) = delete;
  live_input& operator=(const live_input&) = delete;
  virtual ~live_input() = default;

  /// Whether `peek` would run the operators upstream.
  [[nodiscard]] bool must_fetch() const noexcept { return rest_.empty() && !ended_; }

  /// Whether operators upstream may still hold memory for this input.
  [[nodiscard]] bool has_upstream() const noexcept { return !is_stored_ && !ended_; }

  /// The next records, or an empty range at the end. The caller consumes records by advancing the
  /// range's `begin`.
  record_range& peek() {
    if (must_fetch()) {
      const counted_records next = produce();
      rest_ = next.bytes;
      ended_ = rest_.empty();
      bytes_ += rest_.size();
      count_ += next.count;
    }
    return rest_;
  }

  /// The size of the unconsumed input. Records not yet fetched are assumed to have the average
  /// length of those fetched so far.
  [[nodiscard]] input_size size(framing layout) {
    input_size left{peek().size(), count_records(layout, rest_), ended_ || expected_ >= count_};
    if (!ended_ && left.is_known) {
      const std::uint64_t more = *expected_ - count_;
      left.bytes += more * divide_up(bytes_, count_);
      left.count += more;
    }
    return left;
  }

  /// Whether `restart()` is cheap and gives exactly the unconsumed records. That needs a stored
  /// range of which nothing has been consumed.
  [[nodiscard]] bool can_restart() const noexcept { return is_stored_ && bytes_ == rest_.size(); }

  [[nodiscard]] virtual std::shared_ptr<live_input> restart() const = 0;

  /// The rest of the range, once it has been written to disk so that several readers can share it.
  std::optional<std::vector<stored_run>> spooled;

 protected:
  struct counted_records {
    record_range bytes;
    std::size_t count = 0;
  };

 private:
  virtual counted_records produce() = 0;

  std::optional<std::uint64_t> expected_;
  bool is_stored_;
  bool ended_ = false;
  record_range rest_;
  std::uint64_t bytes_ = 0;
  std::uint64_t count_ = 0;
};

struct join_input {
  std::vector<stored_run> runs;
  std::shared_ptr<live_input> live{};

  /// The size of the input. This fetches the first records of the user's range, which starts the
  /// operators upstream.
  [[nodiscard]] input_size size(framing layout) const {
    input_size total = live ? live->size(layout) : input_size{};
    for (const stored_run& run : runs) {
      total.bytes += run.size();
      total.count += layout.is_fixed() ? run.size() / layout.fixed_size()
                                       : std::min(run.count, run.size() / word_bytes);
    }
    return total;
  }

  [[nodiscard]] bool has_upstream() const noexcept { return live && live->has_upstream(); }

  /// Whether a `copy()` can be read without first writing the input to disk.
  [[nodiscard]] bool is_repeatable() const noexcept { return !live || live->can_restart(); }

  /// The same records, for another reader. Call `resolve_sharing` on both the original and the copy
  /// before reading them.
  [[nodiscard]] join_input copy() const {
    return {runs, live && live->can_restart() ? live->restart() : live};
  }

  /// Writes the rest of the user's range to disk, if another input shares its traversal or if
  /// `spool` is true.
  void resolve_sharing(const join_job& job, join_side side, bool spool = false) {
    if (!live || (live.use_count() == 1 && !live->spooled && !spool)) {
      return;
    }
    if (!live->spooled) {
      side_writer writer(job, side, {.paged = job.shared_buffer_size()});
      while (!live->peek().empty()) {
        writer.append(std::exchange(live->peek(), {}));
      }
      writer.finish(live->spooled.emplace());
    }
    runs.insert(runs.end(), live->spooled->begin(), live->spooled->end());
    live.reset();
  }

  void prepend(const std::vector<stored_run>& earlier) {
    runs.insert(runs.begin(), earlier.begin(), earlier.end());
  }
};

class input_reader {
 public:
  /// Takes no buffer until the first `peek()`.
  input_reader(const join_job& job, join_side side, join_input input)
      : job_(&job), side_(side), input_(std::move(input)), shape_(shape_for(job, side, input_)) {}

  /// The memory that reading `input` takes, not counting what the user's range holds.
  static std::size_t cost(const join_job& job, join_side side, const join_input& input) noexcept {
    return input.runs.empty() ? 0 : cost_of(*job.ctx, shape_for(job, side, input));
  }

  /// The next records, or an empty range at the end. The caller consumes records by advancing the
  /// range's `begin`. The records stay valid until all are consumed and `peek` is called again.
  record_range& peek() {
    while (run_ || !input_.runs.empty()) {
      if (!run_) {
        run_ = std::make_unique<open_run>(*job_->ctx, job_->layout(side_), shape_,
                                          std::move(input_.runs.front()), spent_sectors::reuse);
        input_.runs.erase(input_.runs.begin());
      }
      block_reader& blocks = run_->blocks();
      if (blocks.records().empty()) {
        run_->release_consumed();
        blocks.take_block();
      }
      if (!blocks.records().empty()) {
        return blocks.records();
      }
      run_.reset();
    }
    return input_.live ? input_.live->peek() : nothing_;
  }

  /// The user's range, if the next `peek()` would have to fetch records from it; else null.
  [[nodiscard]] std::shared_ptr<live_input> range_to_fetch() const noexcept {
    const bool is_next = !run_ && input_.runs.empty() && input_.live && input_.live->must_fetch();
    return is_next ? input_.live : nullptr;
  }

  [[nodiscard]] bool has_upstream() const noexcept { return input_.has_upstream(); }

  /// Ends the reading, and returns what was not consumed.
  join_input remainder() {
    if (run_) {
      input_.prepend({run_->remainder()});
      run_.reset();
    }
    return std::exchange(input_, {});
  }

 private:
  using open_run = with_own_buffer<stored_run_reader>;

  static buffer_shape shape_for(const join_job& job, join_side side,
                                const join_input& input) noexcept {
    std::size_t largest = 0;
    for (const stored_run& run : input.runs) {
      largest = std::max(largest, run.largest.stored);
    }
    const std::size_t paged = job.shared_buffer_size();
    const bool reads_ahead = paged >= 64_KiB && largest <= paged;
    return shape_for_reading(*job.ctx, job.layout(side), largest, paged,
                             reads_ahead ? job.ctx->policy().most_blocks : 1);
  }

  const join_job* job_;
  join_side side_;
  join_input input_;
  buffer_shape shape_;
  std::unique_ptr<open_run> run_;
  record_range nothing_;
};

/// A part of a join that can be done on its own.
struct join_task {
  std::array<join_input, 2> inputs;
  wanted_rows wanted;
  unsigned level = 0;         // How often the inputs have been partitioned.
  bool may_partition = true;  // False for a loop join, and where partitioning did not help.
  bool is_zipped = false;     // The rows are already found: left record i pairs with right i.
};

/// The heap memory of the inputs' runs.
inline std::size_t footprint_of(const std::array<join_input, 2>& inputs) noexcept {
  std::size_t total = 0;
  for (const join_input& input : inputs) {
    for (const stored_run& run : input.runs) {
      total += stored_run::footprint + (run.sectors ? run.sectors->footprint() : 0);
    }
  }
  return total;
}

inline std::size_t footprint_of(const std::vector<join_task>& tasks) noexcept {
  std::size_t total = tasks.size() * sizeof(join_task);
  for (const join_task& task : tasks) {
    total += footprint_of(task.inputs);
  }
  return total;
}

}  // namespace outcore::detail
