// The last merge, which hands its output to a consumer and can be set aside at any point.
//
// A consumer may stop reading for as long as it likes, and start other operators meanwhile. When
// they need the memory, the merge is taken apart: all that it has not handed out becomes runs on
// disk, and only the batch that the consumer is looking at stays. The next read plans a new merge
// of those runs, in whatever memory it can get by then.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/sort/merging/merge_passes.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class merge_stream final : public memory_holder {
 public:
  merge_stream(sort_job job, sorted_parts parts)
      : memory_holder(job.budget()),
        job_(std::move(job)),
        parts_(std::move(parts)),
        totals_(parts_.runs, parts_.chunks) {
    enlist();
  }

  merge_stream(const merge_stream&) = delete;
  merge_stream& operator=(const merge_stream&) = delete;
  ~merge_stream() override = default;

  [[nodiscard]] const merge_totals& totals() const noexcept { return totals_; }

  /// Merged records that have not been consumed; none at the end. They are valid until the budget
  /// is next asked for memory. Whatever was lent before is no longer valid.
  record_range peek() {
    return run_step([this] {
      lent_ = {};
      if (ready_.empty()) {
        job_.ctx->report({phase::final_merge, consumed_, totals_.bytes});
        fetch();
      }
      return ready_;
    });
  }

  /// Consumes the first `size` bytes of `peek()`.
  void consume(std::size_t size) noexcept {
    ready_.begin += size;
    consumed_ += size;
  }

  /// As `consume`, and keeps those bytes where they are until the next `peek()`.
  byte_span lend(std::size_t size) noexcept {
    lent_ = {ready_.begin, size};
    consume(size);
    return lent_;
  }

 private:
  void fetch() {
    if (!merger_) {
      front_ = {};
      if (parts_.runs.empty() && parts_.chunks.size() <= 1) {
        show_only_chunk();
        return;
      }
      open();
    }

    if (back_.size() == 0) {
      merger_->start_round(front_.bytes());
    } else {
      std::swap(front_, back_);
    }
    ready_ = {front_.data(), front_.data() + finish_round()};

    if (ready_.empty()) {
      close();
      parts_ = {};
      front_ = {};
    } else if (back_.size() > 0) {
      merger_->start_round(back_.bytes());
    }
  }

  /// Returns the bytes of its output. Those that it has combined away count as consumed.
  std::size_t finish_round() {
    const merged_round round = merger_->finish_round();
    consumed_ += round.taken - round.size;
    totals_.largest.include(round.grown);
    return round.size;
  }

  /// What fits in one chunk needs no merge and no buffer.
  void show_only_chunk() {
    if (!parts_.chunks.empty()) {
      front_ = std::move(parts_.chunks.front().memory);
      ready_ = parts_.chunks.front().records;
      parts_.chunks.clear();
    }
  }

  void open() {
    const std::size_t allowance = prepare_last_merge(job_, parts_);
    const merge_planner planner(job_, parts_.runs, parts_.chunks);
    const merge_plan plan = planner.plan(allowance);
    job_.budget().require(planner.cost(plan), "a merge");
    count_passes();
    totals_.bytes = consumed_ + planner.totals().bytes;  // A reduction changes both.
    totals_.largest.include(planner.totals().largest);

    buffer_shape half = planner.output(plan);
    half.blocks = 1;
    front_ = allocate(*job_.ctx, half, "the output of a merge");
    if (plan.output_blocks > 1) {
      back_ = allocate(*job_.ctx, half, "the output of a merge");
    }
    merger_memory_ = planner.cost(plan) - front_.counted();
    merger_.emplace(job_, parts_.runs, parts_.chunks, plan, spent_pages::discard);
    parts_.runs.clear();

    if (back_.size() > 0) {
      merger_->start_round(back_.bytes());
    }
  }

  void close() noexcept {
    merger_.reset();
    back_ = {};
    merger_memory_ = 0;
  }

  void count_passes() noexcept {
    for (const stored_run& run : parts_.runs) {
      const std::size_t passes = std::max(passes_, run.level + 1);
      job_.ctx->internals().counters.merge_passes += passes - std::exchange(passes_, passes);
    }
  }

  [[nodiscard]] std::size_t spillable_memory() const noexcept override {
    return parts_.memory() + merger_memory_ + front_.counted() - front_.cost_of_keeping(lent_);
  }

  void spill() override {
    std::vector<stored_run> runs;
    const auto store = [&](const memory_block& memory, record_range records) {
      if (!records.empty()) {
        runs.push_back(store_in_place(job_.store, memory.bytes(), records, totals_.largest));
      }
    };

    // What was already merged goes first, so that it still wins ties.
    store(front_, std::exchange(ready_, {}));
    if (merger_) {
      store(back_, {back_.data(), back_.data() + finish_round()});
      merger_->add_remainder_to(runs);
      close();
    }
    for (stored_run& run : parts_.runs) {
      runs.push_back(std::move(run));
    }
    parts_.runs.swap(runs);
    front_.keep_only(lent_);

    std::erase_if(parts_.chunks, [](const sorted_chunk& chunk) { return chunk.records.empty(); });
    spill_chunks(job_, parts_, parts_.chunks.size());
  }

  void abandon() noexcept override {
    close();
    parts_ = {};
    front_.keep_only(lent_);
  }

  sort_job job_;
  sorted_parts parts_;
  merge_totals totals_;
  memory_block front_;  // The consumer reads this one,
  memory_block back_;   // while workers fill this one, if there are two.
  record_range ready_;
  byte_span lent_;
  std::uint64_t consumed_ = 0;
  std::size_t passes_ = 0;
  std::size_t merger_memory_ = 0;
  std::optional<parallel_merger> merger_;
};

}  // namespace outcore::detail
