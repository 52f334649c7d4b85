// Run formation: fills memory with sorted chunks, and merges them into a run when it is full.
//
// Sorting all of memory at once would need as much again as scratch, leave the other cores idle
// while it fills, and miss the cache on every pass. Instead records go into chunks of about 1/16 of
// memory, and a worker sorts each one while the next is filled. Only chunks that are being sorted
// need scratch, so a run is nine tenths of the budget. Memory is taken a chunk at a time, so a
// small job takes little and several sorters can grow side by side. chunk_shape.hpp says where
// chunks are smaller: at the start of an input, and at the end of each run. Input in order, and
// direct I/O, make it write before memory is full: see growing_run.hpp.
//
// Replacement selection would make runs twice as long, but its heap misses the cache on every
// record, and with a fan-in in the hundreds it rarely saves a pass.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/sort/forming/chunk_queue.hpp>
#include <outcore/sort/forming/compaction.hpp>
#include <outcore/sort/forming/growing_run.hpp>
#include <outcore/sort/merging/merge_passes.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

class run_former final : public memory_holder {
 public:
  /// The runs of a whole sort may be cut short, and are merged when there are thousands of them.
  run_former(sort_job job, bool is_whole_sort)
      : memory_holder(job.budget()), job_(std::move(job)), is_whole_sort_(is_whole_sort) {}

  run_former(const run_former&) = delete;
  run_former& operator=(const run_former&) = delete;
  ~run_former() override = default;

  [[nodiscard]] const sort_job& job() const noexcept { return job_; }

  /// Announces the input, so that the operators upstream leave a share of memory. Its size is for
  /// choosing the size of chunks, and for progress.
  void expect(std::optional<std::uint64_t> records) {
    expected_ = records;
    enlist();
  }

  /// Counts records of that input which the caller has dealt with itself, for progress.
  void skip(std::uint64_t records) noexcept { skipped_ += records; }

  /// Where the next records go. It is empty after a spill or a failure.
  [[nodiscard]] chunk_room& room() noexcept { return room_; }

  /// Afterwards, `room()` fits `record`. If that is too large, nothing has changed.
  void make_room(const record_bounds& record) {
    check_record_size(job_, record);
    run_step([&] {
      park();
      while (!open_ || !open_->room().fits(record)) {
        if (!try_to_grow()) {
          close_chunk(!chunk_shape::is_in_place(job_));
          open_chunk(record);
        }
      }
      room_ = open_->room();
    });
  }

  /// The records of all chunks that have been closed.
  [[nodiscard]] std::uint64_t taken() const noexcept { return taken_; }

  [[nodiscard]] std::span<const sorted_chunk> chunks() const noexcept { return parts_.chunks; }

  /// Sorts what is left, and hands everything over.
  sorted_parts finish() {
    sorted_parts parts = run_step([&] {
      sort_all();
      growing_.end();
      if (parts_.runs.empty() && parts_.memory() > job_.budget().fair_share() / 4 * 3) {
        compact();  // The consumer's own needs would make it spill what it could have combined.
      }
      job_.ctx->report({phase::forming_runs, taken_ + skipped_, taken_ + skipped_});
      return std::exchange(parts_, {});
    });
    withdraw();
    return parts;
  }

 private:
  /// The memory that this sort can have.
  [[nodiscard]] std::size_t reach() const noexcept {
    return std::max(job_.budget().fair_share(), spillable_memory() + job_.budget().available());
  }

  [[nodiscard]] std::size_t full_chunk_size() const noexcept {
    return spills_early() ? background_spill::chunk_size(job_, reach())
                          : chunk_size_for(job_, reach());
  }

  [[nodiscard]] std::size_t chunk_size() const noexcept {
    if (growing_.is_natural()) {
      return std::min(least_parallel_chunk, full_chunk_size());
    }
    return parts_.runs.empty()
               ? size_in_first_run(job_, reach(), parts_.memory(), expected_.value_or(0))
               : full_chunk_size();
  }

  /// Frees memory without spilling this sorter, until `bytes` are available or it cannot.
  bool find_room(std::size_t bytes) {
    memory_budget& budget = job_.budget();
    while (bytes > budget.available() && !sorting_.empty()) {
      collect_oldest();
    }
    if (bytes > budget.available() && growing_.is_spilling()) {
      growing_.end();
    }
    const std::size_t share = budget.fair_share();
    return bytes <= budget.available() ||
           (spillable_memory() + bytes <= share && budget.make_room(bytes, share));
  }

  bool try_to_grow() {
    const bool in_place = chunk_shape::is_in_place(job_);
    if (!open_ || (!in_place && (taken_ > 0 || open_->shape().spare == 0))) {
      return false;
    }

    constexpr std::size_t growth = 4;
    const chunk_shape current = open_->shape();
    const chunk_shape larger =
        chunk_shape::of_size(job_, std::min(growth * current.records, chunk_size()));
    if (larger.records <= current.records || !find_room(larger.cost() - current.cost())) {
      return false;
    }
    open_->grow(larger);
    return true;
  }

  /// Whether another chunk fits beside those in memory, and still leaves room to merge them all.
  bool can_add(const chunk_shape& shape, const record_bounds& record) {
    if (chunk_shape::is_in_place(job_) || parts_.chunks.size() + sorting_.size() >= widest_merge) {
      return false;
    }
    // The merge will have the memory that the chunk needs for sorting. That is too little if the
    // chunks are many and small: each slice of the merge's output costs a search in all of them.
    constexpr std::size_t output_part = 16;
    const std::size_t to_merge = std::max(
        merge_planner(job_, {}, parts_.chunks).least_memory() + record.stored + record.decoded,
        (parts_.memory() + sorting_.memory() - sorting_.scratch()) / output_part);
    const std::size_t to_compact =
        may_compact() ? compaction::head_start(uncompacted_ + 1, shape.records) : 0;
    return find_room(std::max(shape.cost(), shape.records + to_merge + to_compact));
  }

  void open_chunk(const record_bounds& record) {
    if (count_in_memory() / 2 >= job_.reduction.limit) {
      compact();
    }

    std::size_t size = chunk_size();
    if (spills_early()) {
      spill_early();
    } else {
      size = tapered_size(job_, size, reach(), job_.budget().available() + sorting_.scratch());
    }
    if (taken_ == 0) {
      size = std::min(size, first_chunk_size(record));
    }
    if (count_in_memory() > 0 && !can_add(chunk_shape::for_record(job_, record, size), record)) {
      make_way(record);
      size = chunk_size();
    }

    const std::size_t page = job_.ctx->page_size();
    while (size >= 2 * page && !find_room(chunk_shape::for_record(job_, record, size).cost())) {
      size = round_down(size / 2, page);
    }
    const chunk_shape shape = chunk_shape::for_record(job_, record, size);
    job_.budget().require(shape.cost(), "a sort");
    open_ = std::make_unique<chunk_buffer>(job_, shape);
  }

  [[nodiscard]] std::uint64_t count_in_memory() const noexcept {
    return merge_totals({}, parts_.chunks).count + sorting_.records();
  }

  /// With memory full. A compaction must leave a fifth free, or the next would follow too soon.
  void make_way(const record_bounds& record) {
    if (may_compact()) {
      compact();
      const chunk_shape next = chunk_shape::for_record(job_, record, chunk_size());
      if (find_room(next.cost() + (parts_.memory() / 4)) && can_add(next, record)) {
        return;
      }
      compaction_pays_ = false;
    }

    sort_all();
    if (!growing_.start_natural()) {
      spill();
    }
    if (is_whole_sort_) {
      limit_run_count(job_, parts_);
    }
  }

  [[nodiscard]] bool may_compact() const noexcept {
    return job_.reduction.exists() && compaction_pays_ && !growing_.is_natural();
  }

  void compact() override {
    if (may_compact()) {
      sort_all();
      job_.reduction.compact(job_, parts_.chunks, full_chunk_size());
      uncompacted_ = 0;
    }
  }

  [[nodiscard]] bool spills_early() const noexcept {
    return is_whole_sort_ && !growing_.is_natural() &&
           background_spill::pays(job_, parts_.runs, reach());
  }

  /// Whether the input is known to end before memory is full again.
  [[nodiscard]] bool rest_fits() const noexcept {
    const std::uint64_t written = taken_ + skipped_ - count_in_memory();
    return job_.layout().is_fixed() && expected_ >= written &&
           expected_ <= written + (reach() / job_.layout().fixed_size());
  }

  /// Hands the sorted chunks to a growing run, once they have their part of memory.
  void spill_early() {
    if (parts_.memory() + chunk_size() > background_spill::room_for_chunks(reach()) &&
        !rest_fits()) {
      growing_.end();
      const std::size_t buffers = background_spill::room_for_buffers(reach());
      if (!growing_.start_natural() && find_room(buffers)) {
        growing_.start_spill(buffers);
      }
    }
  }

  /// Takes back what `room()` lent out.
  void park() noexcept {
    if (room_.cursor != nullptr) {
      open_->take_back(std::exchange(room_, {}));
    }
  }

  void close_chunk(bool on_worker) {
    const std::size_t closed = open_ ? open_->size() : 0;
    if (open_ && open_->count() > 0) {
      taken_ += open_->count();
      ++uncompacted_;
      sorting_.start(std::move(open_), on_worker);
      const std::uint64_t done = taken_ + skipped_;
      job_.ctx->report({phase::forming_runs, done, done > expected_ ? std::nullopt : expected_});
    }
    open_.reset();

    // With a chunk for every thread in hand, the caller joins in before it reads on.
    while (sorting_.size() > job_.threads() || sorting_.has_finished_one()) {
      collect_oldest();
    }
    growing_.advance(closed);
  }

  void collect_oldest() { parts_.chunks.push_back(sorting_.finish_oldest()); }

  void sort_all() {
    park();
    close_chunk(!sorting_.empty());
    while (!sorting_.empty()) {
      collect_oldest();
    }
  }

  [[nodiscard]] std::size_t spillable_memory() const noexcept override {
    return parts_.memory() + sorting_.memory() + (open_ ? open_->shape().cost() : 0) +
           growing_.memory();
  }

  void spill() override {
    sort_all();
    growing_.end();
    const std::uint64_t bytes = merge_totals({}, parts_.chunks).bytes;
    const std::size_t runs = parts_.runs.size();
    uncompacted_ = 0;
    spill_chunks(job_, parts_, parts_.chunks.size());
    compaction_pays_ |= merge_totals(std::span(parts_.runs).subspan(runs), {}).bytes <= bytes / 2;
  }

  void abandon() noexcept override {
    room_ = {};
    open_.reset();
    sorting_ = {};
    growing_.abandon();
    parts_ = {};
  }

  sort_job job_;
  bool is_whole_sort_;
  std::optional<std::uint64_t> expected_;
  std::uint64_t taken_ = 0;  // The records of all chunks but the open one.
  std::uint64_t skipped_ = 0;
  std::size_t uncompacted_ = 0;  // The newest chunks, which have not been through a compaction.
  bool compaction_pays_ = true;  // Until one fails, and again once a spill has shrunk by half.
  sorted_parts parts_;
  growing_run growing_{job_, parts_};
  chunk_queue sorting_;
  std::unique_ptr<chunk_buffer> open_;
  chunk_room room_;
};

}  // namespace outcore::detail
