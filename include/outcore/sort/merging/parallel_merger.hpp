// Merges runs and chunks on all threads, into one buffer of output after another.
//
// The usual parallel merge gives each thread its own range of keys from start to end. That needs a
// set of buffers for every thread, and all ranges finish at the same time, so it cannot feed a
// consumer as it goes. Here the threads share one set of buffers and move through the keys
// together. In each round the caller cuts the buffered records into slices, and workers merge each
// slice into its part of the output. Meanwhile the caller writes or consumes the previous round,
// and input blocks that were used up are read again.
//
// If the sort has a combiner, each worker also applies it to its own slice. The equal records on
// either side of a cut may stay apart, until a later merge or the consumer combines them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <list>
#include <outcore/core/ownership.hpp>
#include <outcore/sort/merging/merge_plan.hpp>
#include <outcore/sort/merging/slice_task.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

/// What one round has put at the start of its output.
struct merged_round {
  std::size_t size = 0;   // The bytes of output. It is 0 only when the merge has ended.
  std::size_t taken = 0;  // The bytes of input consumed. Combining may make `size` smaller.
  record_bounds grown{};  // Bounds the sizes of the records that were made by combining.
  // The number of records, if the workers have combined them and they are so many that the few
  // duplicates at the cuts do not matter. Otherwise 0, and the caller should apply the reduction.
  std::uint64_t combined = 0;
};

class parallel_merger {
 public:
  /// Takes over the data of `runs`. Keeps references to `job` and to the chunks, which it consumes.
  parallel_merger(const sort_job& job, std::span<stored_run> runs, std::span<sorted_chunk> chunks,
                  const merge_plan& plan, spent_sectors fate)
      : parallel_merger(job, runs, chunks, plan, fate, merge_planner(job, runs, chunks)) {}

  parallel_merger(const parallel_merger&) = delete;
  parallel_merger& operator=(const parallel_merger&) = delete;
  ~parallel_merger() { return_heap_to_system(heads_.size()); }

  /// Roughly the heap memory that a merger of `runs` runs needs besides its buffers.
  static constexpr std::size_t footprint(std::size_t runs) noexcept { return 2_KiB + (runs * 512); }

  /// Replaces the chunks that are merged, and takes the number of threads and the spare memory from
  /// `plan`. Call this only between rounds. Of equal records, those of the first `older` chunks go
  /// before those of the runs.
  void replace_chunks(std::span<sorted_chunk> chunks, std::size_t older, const merge_plan& plan,
                      const merge_planner& planner) {
    most_threads_ = plan.threads;
    heads_.resize(planner.heap(plan));
    if (spare_.size() != planner.spare(plan)) {
      spare_ = {};
      spare_ = memory_block(job_->budget(), planner.spare(plan), "a merge");
    }
    cutter_ = slice_cutter(*job_->kernel, readers_.size() + chunks.size());
    connect(chunks, older);
  }

  /// The memory that the merger's buffers take from the budget.
  [[nodiscard]] std::size_t memory() const noexcept {
    return heads_.size() + spare_.counted() + windows_.counted();
  }

  /// The bytes of input that the current round takes.
  [[nodiscard]] std::size_t round_size() const noexcept { return filled_; }

  /// The input record that ends the output of the latest round. It is known before the workers
  /// have finished, and valid until the next round starts.
  [[nodiscard]] const std::byte* last_record() const noexcept { return last_; }

  /// Starts a round that fills `output`, which must have room for the largest record. The previous
  /// round must have been finished.
  void start_round(std::span<std::byte> output) {
    job_->ctx->check_cancelled();
    refill();

    threads_ =
        std::min(most_threads_, threads_fed_by(output.size(), cutter_.inputs(), job_->layout()));
    const std::size_t wanted = part_size(output.size());
    output_ = output.data();
    filled_ = 0;
    for (launched_ = 0; launched_ < most_slices();) {
      if (launched_ == slices_.size()) {
        slices_.push_back(heap_object<slice_task>::make());
      }
      slice_task& slice = *slices_[launched_];
      const std::size_t size = slice.cut(cutter_, parts_a_slice(), wanted, output.subspan(filled_),
                                         spare_.size() > 0 ? spare_.data() + filled_ : nullptr);
      if (size == 0) {
        break;
      }
      filled_ += size;
      last_ = slice.parts().front().last;
      launch(slice);
      ++launched_;
      if (output.size() - filled_ < wanted * std::max<std::size_t>(2, parts_a_slice()) / 4 ||
          !step_to_loaded_blocks()) {
        break;
      }
    }
  }

  /// Waits for the round, and closes any gaps that combining has left between its slices.
  merged_round finish_round() {
    merging_.wait();
    merged_round round{.taken = std::exchange(filled_, 0)};
    std::size_t parts = 0;
    for (std::size_t index = 0; index < launched_; ++index) {
      for (const slice_task::part& part : slices_[index]->parts()) {
        if (output_ + round.size != part.output.data()) {
          std::memmove(output_ + round.size, part.output.data(), part.kept.size);
        }
        round.size += part.kept.size;
        round.grown.include(part.kept.grown);
        round.combined += part.kept.count;
        ++parts;
      }
    }
    constexpr std::size_t many_in_a_part = 64;
    round.combined = round.combined >= many_in_a_part * parts ? round.combined : 0;
    launched_ = 0;
    return round;
  }

  /// Appends the unread part of each run to `runs`. Call this only between rounds. The chunks need
  /// no such step, because each already holds just its unread records.
  void add_remainder_to(std::vector<stored_run>& runs) const {
    for (const stored_run_reader& reader : readers_) {
      if (stored_run rest = reader.remainder(); rest.size() > 0) {
        runs.push_back(std::move(rest));
      }
    }
  }

 private:
  parallel_merger(const sort_job& job, std::span<stored_run> runs, std::span<sorted_chunk> chunks,
                  const merge_plan& plan, spent_sectors fate, const merge_planner& planner)
      : job_(&job),
        most_threads_(plan.threads),
        heads_(job.budget(), planner.heap(plan), "the heads of a merge"),
        spare_(job.budget(), planner.spare(plan), "a merge"),
        windows_(planner.allocate_windows(plan)),
        cutter_(*job.kernel, runs.size() + chunks.size()),
        merging_(job.ctx->workers()) {
    std::span<std::byte> unused = windows_.bytes();
    for (stored_run& run : runs) {
      const buffer_shape shape = planner.window(plan, run);
      readers_.emplace_back(*job.ctx, job.layout(), shape, unused.first(shape.size()),
                            std::move(run), fate);
      unused = unused.subspan(shape.size());
    }
    connect(chunks, 0);
  }

  void connect(std::span<sorted_chunk> chunks, std::size_t older) noexcept {
    std::size_t way = 0;
    for (sorted_chunk& chunk : chunks.first(older)) {
      cutter_.connect(way++, chunk.records);
    }
    for (stored_run_reader& reader : readers_) {
      cutter_.connect(way++, reader.blocks().records());
    }
    for (sorted_chunk& chunk : chunks.subspan(older)) {
      cutter_.connect(way++, chunk.records);
    }
  }

  /// The number of parts into which a task cuts its slice. It grows as the square root of the
  /// number of threads, so that the caller and each task make about equally many cuts. With up to
  /// two threads, cutting a slice again gains nothing.
  [[nodiscard]] std::size_t parts_a_slice() const noexcept {
    return threads_ <= 2 ? 1 : std::size_t{2} << (bits_of(threads_ - 1) / 2);
  }

  /// The size to aim at for what one thread merges at a time. A few such parts per thread even out
  /// the load. But each cut costs a search in every input, so a merge of many inputs needs long
  /// parts.
  [[nodiscard]] std::size_t part_size(std::size_t output) const noexcept {
    constexpr std::size_t parts_a_thread = 4;
    constexpr std::size_t worth_a_search = 8_KiB;
    const std::size_t share = output / threads_;
    const std::size_t worth_a_cut = std::min(share, cutter_.inputs() * worth_a_search);
    return threads_ == 1 ? output : std::max(share / parts_a_thread, worth_a_cut);
  }

  /// The most slices in a round. This bounds the memory of the slices' lists of inputs when the
  /// ends of blocks keep cutting slices short.
  [[nodiscard]] std::size_t most_slices() const noexcept {
    return threads_ == 1 ? 8 : 32 + (4 * threads_ / parts_a_slice());
  }

  /// Between rounds no slice points into a block, so the used ones can be loaded again.
  void refill() {
    for (stored_run_reader& reader : readers_) {
      reader.release_consumed();
      reader.blocks().read_ahead(task_kind::parallel);
    }
    for (stored_run_reader& reader : readers_) {
      if (reader.blocks().records().empty()) {
        reader.blocks().take_block();
      }
    }
  }

  /// Moves each run whose block is used up to its other block, if that is loaded. Returns whether
  /// every run has its next record in memory. If not, the caller ends the round and consumes the
  /// previous one rather than wait for the read.
  bool step_to_loaded_blocks() {
    for (stored_run_reader& reader : readers_) {
      block_reader& blocks = reader.blocks();
      if (blocks.records().empty() && !blocks.is_last()) {
        if (!blocks.has_loaded_next()) {
          return false;
        }
        blocks.advance();
      }
    }
    return true;
  }

  void launch(slice_task& slice) {
    if (threads_ > 1) {
      merging_.run([this, &slice] { slice.run(*job_, job_->reduction.combiner.get()); });
    } else {
      slice.run(*job_, nullptr);
    }
  }

  const sort_job* job_;
  std::size_t most_threads_;
  std::size_t threads_ = 1;  // In this round, whose output may be shorter than the plan's.
  memory_reservation heads_;
  memory_block spare_;
  memory_block windows_;
  std::list<stored_run_reader> readers_;
  slice_cutter cutter_;
  std::vector<heap_object<slice_task>> slices_;
  std::size_t launched_ = 0;
  std::byte* output_ = nullptr;
  std::size_t filled_ = 0;
  const std::byte* last_ = nullptr;
  task_group merging_;
};

}  // namespace outcore::detail
