// Decides how a task of a hash or loop join is done, and loads its build side.
//
//  - If one side fits in memory, the other is streamed past it once.
//  - Otherwise a hash join partitions both.
//  - A loop join, or a hash join whose keys will not split, takes one side a block at a time, and
//    scans the other once a block.
//
// Whether a probe record has a match is known only after all blocks. Keeping a flag for each probe
// record would take memory that grows with the data. So a side whose singles (see `wanted_rows`)
// are wanted is always the one taken in blocks. A full outer join wants the singles of both sides,
// so it takes a second task with the sides exchanged.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/join/block/hash_clusterer.hpp>
#include <outcore/join/block/hash_split.hpp>
#include <outcore/memory/memory_grant.hpp>
#include <tuple>
#include <utility>
#include <vector>

namespace outcore::detail {

/// A task under way. If it has a `split` but no `prober`, only partitioning is left to do.
struct running_task {
  join_task task;                    // Its inputs have been moved to the members below.
  std::size_t planned_decoding = 0;  // The memory set aside for decoded records.
  std::size_t footprint = 0;         // The heap memory of its lanes and its inputs' runs.
  std::optional<hash_split> split;
  std::optional<record_block> early_probes;  // Read while it was unclear which side is smaller.
  std::optional<hash_clusterer> clusterer;
  record_range
      ready_probes;  // The part of `early_probes` or of a clustered block yet to be probed.
  std::optional<input_reader> probes;
  std::optional<detail::prober> prober;
};

class task_starter {
 public:
  /// Prepares `running` to do its task. Work that is put off is added to `later`. If there is
  /// nothing to do now, `running.probes` stays empty.
  static void start(const join_job& job, memory_grant& grant, running_task& running,
                    std::vector<join_task>& later) {
    task_starter starter(job, grant, running, later);
    if (starter.is_pointless()) {
      return;
    }
    if (!running.task.may_partition) {
      starter.start_block();
    } else if (!starter.start_in_memory()) {
      starter.start_split();
    }
  }

 private:
  task_starter(const join_job& job, memory_grant& grant, running_task& running,
               std::vector<join_task>& later)
      : job_(&job),
        grant_(&grant),
        running_(&running),
        task_(&running.task),
        later_(&later),
        lanes_(job, 0) {
    running.footprint = lanes_.footprint() + footprint_of(running.task.inputs);
    grant.set_bookkeeping(footprint());
    for (const join_side side : {left_side, right_side}) {
      input(side).resolve_sharing(job, side, job.spools_inputs && input(side).has_upstream());
    }
    for (const join_side side : {left_side, right_side}) {
      sizes_[side] = input(side).size(job.layout(side));
    }
    running.footprint -= lanes_.footprint();
    lanes_ = lane_plan(job, useful_for_lanes());
    running.footprint += lanes_.footprint();
    grant.set_bookkeeping(footprint());
    limit_ = find_limit();
  }

  /// The most memory that the lanes could put to use for these inputs. An input of unknown size
  /// arrives in batches, which feed only a few lanes at a time.
  [[nodiscard]] std::uint64_t useful_for_lanes() const noexcept {
    std::uint64_t useful = 64_KiB;
    for (const input_size& size : sizes_) {
      useful = std::max<std::uint64_t>(
          useful, size.is_known ? size.bytes : std::max<std::uint64_t>(size.bytes, 1_MiB));
    }
    // In a loop join, each probe record is compared with a whole block.
    constexpr std::uint64_t more_work = 16;
    return job_->kernel->traits().hashes || useful == 64_KiB ? useful : more_work * useful;
  }

  /// The heap memory of this task, and of the tasks that wait.
  [[nodiscard]] std::size_t footprint() const noexcept {
    return running_->footprint + footprint_of(*later_);
  }

  [[nodiscard]] join_input& input(join_side side) const noexcept { return task_->inputs[side]; }

  [[nodiscard]] std::uint64_t needed(join_side side) const noexcept {
    return job_->memory_to_build(side, task_->wanted, sizes_[side]);
  }

  [[nodiscard]] record_block new_block(join_side side) const {
    return {*job_, side, job_->index_bytes(side, task_->wanted)};
  }

  /// The memory for the build side: the join's fair share, less its buffers. With variable-length
  /// records, more is held back in case they turn out large.
  [[nodiscard]] std::size_t find_limit() const {
    const std::size_t share = grant_->share();
    std::size_t buffers = cost_of(*job_->ctx, lanes_.shape()) + lanes_.rows_memory() +
                          (job_->kernel->traits().hashes ? cache_line : 0);
    for (const join_side side : {left_side, right_side}) {
      buffers += input_reader::cost(*job_, side, input(side));
    }
    if (!job_->layout(left_side).is_fixed() || !job_->layout(right_side).is_fixed()) {
      buffers += (share / 4) + job_->decoding_memory();
    }
    running_->planned_decoding = job_->decoding_memory();

    // A hash join cannot partition in less than `least`, so take that much if it can be had, even
    // beyond the fair share.
    const std::size_t obtainable = job_->budget().obtainable();
    const std::size_t least =
        (3 * least_transfer(*job_->ctx)) + cost_of(*job_->ctx, lanes_.shape());
    const std::size_t floor = std::min(least, obtainable - std::min(obtainable, buffers));
    return std::max(share - std::min(share, buffers), floor);
  }

  /// Whether the task can yield no rows, because a side is empty.
  [[nodiscard]] bool is_pointless() const noexcept {
    const auto only_unmatched = [&](join_side side) {
      return sizes_[other(side)].bytes == 0 &&
             (sizes_[side].bytes == 0 || !task_->wanted.unmatched[side]);
    };
    return only_unmatched(left_side) || only_unmatched(right_side);
  }

  void start_probing(record_block block, std::size_t limit) {
    running_->prober.emplace(*job_, lanes_,
                             build_table(*job_, std::move(block), task_->wanted, limit));
  }

  /// The side to read next: one that is known to fit, or else the one that seems smaller so far.
  /// Sides of unknown size are thus read by turns until one ends.
  [[nodiscard]] join_side next_to_load(const std::array<record_block, 2>& blocks) const noexcept {
    const auto rank = [&](join_side side) {
      const bool fits = sizes_[side].is_known && needed(side) <= limit_;
      return std::pair(!fits, std::max<std::uint64_t>(needed(side), blocks[side].cost()));
    };
    return rank(left_side) < rank(right_side) ? left_side : right_side;
  }

  /// Tries to load the smaller side whole. If that side does not fit, spills the records that were
  /// read, puts them back at the front of their inputs, and returns false.
  bool start_in_memory() {
    std::array blocks{new_block(left_side), new_block(right_side)};
    join_side side = next_to_load(blocks);
    if (needed(side) > limit_) {
      return false;
    }
    blocks[side].reserve(sizes_[side].bytes, limit_);

    std::array readers{input_reader(*job_, left_side, std::move(input(left_side))),
                       input_reader(*job_, right_side, std::move(input(right_side)))};
    const auto room = [&] { return limit_ - std::min(limit_, blocks[other(side)].memory()); };
    while (!readers[side].peek().empty()) {
      side = next_to_load(blocks);
      if (!blocks[side].append(readers[side].peek(), room())) {
        put_back(blocks, readers);
        return false;
      }
    }

    std::size_t limit = room();
    const std::size_t table_size = blocks[side].cost();
    const std::size_t spare =
        limit - std::min(limit, blocks[side].memory() + blocks[side].index_cost() + cache_line);
    if (const std::size_t memory = hash_clusterer::memory_for(*job_, table_size, spare)) {
      running_->clusterer.emplace(*job_, blocks[side], memory);
      limit -= memory;
    }
    running_->probes.emplace(std::move(readers[other(side)]));
    running_->ready_probes =
        running_->early_probes.emplace(std::move(blocks[other(side)])).records();
    start_probing(std::move(blocks[side]), limit);
    return true;
  }

  void put_back(std::array<record_block, 2>& blocks, std::array<input_reader, 2>& readers) {
    for (const join_side side : {left_side, right_side}) {
      input(side) = readers[side].remainder();
      input(side).prepend(blocks[side].to_runs());
      blocks[side] = new_block(side);
      sizes_[side] = input(side).size(job_->layout(side));
    }
    limit_ = find_limit();
  }

  void start_split() {
    // An input of unknown size is taken to be several times what has been seen of it.
    const auto guess = [&](join_side side) {
      return sizes_[side].is_known ? needed(side)
                                   : 8 * std::max<std::uint64_t>(needed(side), limit_);
    };
    const join_side build = guess(left_side) < guess(right_side) ? left_side : right_side;
    const std::size_t limit = limit_ - std::min(limit_, cost_of(*job_->ctx, lanes_.shape()));
    const split_plan plan(*job_->ctx, guess(build), limit,
                          most_resident(*job_->ctx, sizes_, job_->kernel->traits().layouts));
    if (plan.spilled < 2) {
      task_->may_partition = false;
      start_block();
      return;
    }

    grant_->set_bookkeeping(footprint() + plan.footprint());
    input_reader builds(*job_, build, std::move(input(build)));
    std::optional<record_block> resident =
        running_->split.emplace(*job_, *task_, build, lanes_, plan)
            .split_build(builds, sizes_[build]);
    running_->probes.emplace(*job_, other(build), std::move(input(other(build))));
    if (resident) {
      start_probing(std::move(*resident), plan.resident_limit);
    }
  }

  /// The side to take in blocks. The first choice is a side that fits in memory, the second a side
  /// whose singles are wanted, and the third the side that costs less I/O.
  [[nodiscard]] join_side block_side() const noexcept {
    const auto rank = [&](join_side side) {
      const std::uint64_t blocks = divide_up(needed(side), std::max<std::size_t>(1, limit_));
      const bool fits = sizes_[side].is_known && blocks <= 1;
      const bool both_known = sizes_[left_side].is_known && sizes_[right_side].is_known;
      // An input that cannot be reread, such as another operator's output, costs no read if it is
      // taken in blocks. If it is the side that is scanned, it costs one extra write.
      const std::uint64_t scans = blocks + (input(other(side)).is_repeatable() ? 0 : 1);
      const double reads =
          (input(side).is_repeatable() ? static_cast<double>(sizes_[side].bytes) : 0) +
          (static_cast<double>(scans) * static_cast<double>(sizes_[other(side)].bytes));
      return std::tuple(!fits, !fits && !task_->wanted.singles(side), both_known ? reads : 0.0);
    };
    return rank(right_side) < rank(left_side) ? right_side : left_side;
  }

  void start_block() {
    const join_side build = block_side();
    const join_side probe = other(build);
    const bool can_rescan = input(probe).is_repeatable() && !task_->wanted.singles(probe);
    if (!can_rescan && sizes_[build].is_known && needed(build) > limit_ &&
        sizes_[build].count > 1) {
      prepare_rescans(build);
      return;
    }

    std::optional block = new_block(build);
    block->reserve(std::min<std::uint64_t>(sizes_[build].bytes, limit_), limit_);
    input_reader builds(*job_, build, std::move(input(build)));
    while (!builds.peek().empty() && block->append(builds.peek(), limit_)) {
    }

    if (!builds.peek().empty()) {
      input(build) = builds.remainder();
      if (!can_rescan) {
        input(build).prepend(block->to_runs());
        block.reset();
        prepare_rescans(build);
        return;
      }
      later_->push_back({{}, task_->wanted, task_->level, false});
      later_->back().inputs[build] = std::move(input(build));
      later_->back().inputs[probe] = input(probe).copy();
    }
    running_->probes.emplace(*job_, probe, std::move(input(probe)));
    start_probing(std::move(*block), limit_);
  }

  /// Replaces the task with one or two tasks whose probe sides can be scanned repeatedly, and have
  /// no singles wanted.
  void prepare_rescans(join_side build) {
    const join_side probe = other(build);
    input(probe).resolve_sharing(*job_, probe, !input(probe).is_repeatable());
    if (task_->wanted.singles(probe)) {
      later_->push_back({{input(left_side).copy(), input(right_side).copy()},
                         task_->wanted.only_singles(probe),
                         task_->level,
                         false});
      task_->wanted = task_->wanted.without_singles(probe);
    }
    if (task_->wanted.any()) {
      later_->push_back(std::move(*task_));
    }
  }

  const join_job* job_;
  memory_grant* grant_;
  running_task* running_;
  join_task* task_;
  std::vector<join_task>* later_;
  lane_plan lanes_;
  std::array<input_size, 2> sizes_;
  std::size_t limit_ = 0;
};

}  // namespace outcore::detail
