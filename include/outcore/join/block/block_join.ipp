// The bodies of block_join.hpp, which includes this file.
#pragma once

#include <outcore/join/block/side_writer.hpp>
#include <outcore/join/block/task_start.hpp>

namespace outcore::detail {

/// Spills rows that were found but not yet handed out.
class saved_rows {
 public:
  explicit saved_rows(const join_job& job)
      : paired_{side_writer(job, left_side), side_writer(job, right_side)},
        single_{side_writer(job, left_side), side_writer(job, right_side)} {}

  void save(std::span<const stored_row> matches) {
    for (const stored_row& row : matches) {
      for (const join_side side : {left_side, right_side}) {
        if (row[side] != nullptr) {
          (row[other(side)] != nullptr ? paired_ : single_)[side].append_one(row[side]);
        }
      }
    }
  }

  /// Adds the tasks that will hand out the saved rows. Pairs become a zipped task. Rows of one
  /// record become a task whose other side is empty, so that they come out as unmatched records.
  void finish(std::vector<join_task>& tasks) {
    join_task pairs{.inputs = {}, .wanted = {}, .is_zipped = true};
    for (const join_side side : {left_side, right_side}) {
      paired_[side].finish(pairs.inputs[side].runs);
      join_task& singles = tasks.emplace_back();
      single_[side].finish(singles.inputs[side].runs);
      singles.wanted.unmatched[side] = true;
      singles.may_partition = false;
    }
    tasks.push_back(std::move(pairs));
  }

 private:
  std::array<side_writer, 2> paired_;
  std::array<side_writer, 2> single_;
};

OUTCORE_INLINE block_join::block_join(context& ctx, std::shared_ptr<const join_kernel> kernel)
    : job_{&ctx, page_store::shared_by(ctx), std::move(kernel)},
      grant_(ctx.budget(), *this,
             {.purpose = "a join", .minimum = 16 * ctx.policy().sector, .footprint = 4_KiB}) {}

OUTCORE_INLINE block_join::~block_join() {
  abandon();
}

OUTCORE_INLINE made_rows block_join::trade_rows(memory_block& rows) {
  return running_ && running_->prober ? running_->prober->trade_rows(rows) : made_rows{};
}

OUTCORE_INLINE bool block_join::find_matches() {
  while (true) {
    const std::shared_ptr<live_input> range = grant_.run([this] {
      while (ready_.empty() && !wanted_range_ && advance()) {
      }
      return std::exchange(wanted_range_, nullptr);
    });
    if (!range) {
      return !ready_.empty();
    }
    try {
      range->peek();
    } catch (...) {
      // Rethrowing inside a step marks the join as failed, and frees its memory.
      grant_.run([] { throw; });
    }
  }
}

OUTCORE_INLINE bool block_join::advance() {
  job_.ctx->check_cancelled();
  if (zipped_) {
    next_zipped();
  } else if (running_) {
    continue_task();
  } else if (tasks_.empty()) {
    return false;
  } else {
    start_task();
  }
  return true;
}

OUTCORE_INLINE void block_join::start_task() {
  join_task task = std::move(tasks_.back());
  tasks_.pop_back();
  if (task.is_zipped) {
    zipped_.emplace(std::array{input_reader(job_, left_side, std::move(task.inputs[left_side])),
                               input_reader(job_, right_side, std::move(task.inputs[right_side]))});
    return;
  }

  running_ = std::make_unique<running_task>();
  running_->task = std::move(task);
  task_starter::start(job_, grant_, *running_, tasks_);
  if (!running_->probes) {
    running_.reset();
  }
}

OUTCORE_INLINE void block_join::continue_task() {
  std::optional<prober>& probing = running_->prober;
  if (probing) {
    ready_ = probing->next();
  }
  if (!ready_.empty() || feed()) {
    return;
  }

  if (probing) {
    ready_ = probing->next_unmatched();
  }
  if (ready_.empty()) {
    if (running_->split) {
      running_->split->finish(tasks_);
    }
    running_.reset();
    count_bookkeeping();
  }
}

OUTCORE_INLINE bool block_join::feed() {
  if (!running_->split && running_->prober->is_settled()) {
    return false;
  }
  if (running_->ready_probes.empty()) {
    wanted_range_ = running_->probes->range_to_fetch();
    if (wanted_range_) {
      return true;
    }
  }
  record_range& rest =
      running_->ready_probes.empty() ? running_->probes->peek() : running_->ready_probes;
  if (running_->clusterer && running_->ready_probes.empty()) {
    const bool has_ended = rest.empty();
    if (has_ended || running_->clusterer->gather(rest)) {
      running_->ready_probes = running_->clusterer->take();
    }
    return !has_ended || !running_->ready_probes.empty();
  }
  if (rest.empty()) {
    return false;
  }
  if (const bool spools = should_spool_input(); spools || has_outgrown_its_plan()) {
    job_.spools_inputs = job_.spools_inputs || spools;
    spill();
    return true;
  }

  if (!running_->split) {
    running_->prober->feed_from(rest);
  } else if (const auto resident = running_->split->split_probe(rest); running_->prober) {
    running_->prober->feed(resident);
  }
  return true;
}

OUTCORE_INLINE bool block_join::has_outgrown_its_plan() const noexcept {
  const std::size_t share = grant_.share();
  return job_.decoding_memory() > running_->planned_decoding + (share / 32) && running_->prober &&
         reclaimable() > share / 4;
}

OUTCORE_INLINE bool block_join::should_spool_input() const noexcept {
  return job_.largest_decoded() > std::max(batch_size(*job_.ctx), 4_KiB) && running_->prober &&
         running_->probes->has_upstream() && is_crowded(*job_.ctx);
}

OUTCORE_INLINE void block_join::next_zipped() {
  record_range& left = (*zipped_)[left_side].peek();
  record_range& right = (*zipped_)[right_side].peek();
  std::size_t count = 0;
  for (; count < zipped_matches_.size() && !left.empty() && !right.empty(); ++count) {
    zipped_matches_[count] = {take_records(job_.layout(left_side), left, 0).begin,
                              take_records(job_.layout(right_side), right, 0).begin};
  }
  ready_ = std::span(zipped_matches_).first(count);
  if (count == 0) {
    zipped_.reset();
  }
}

OUTCORE_INLINE std::size_t block_join::reclaimable() const noexcept {
  if (!running_) {
    return 0;
  }
  const std::size_t writers = running_->split ? running_->split->memory() : 0;
  const std::size_t early = running_->early_probes ? running_->early_probes->memory() : 0;
  const std::size_t clustering = running_->clusterer ? running_->clusterer->memory() : 0;
  return writers + (running_->prober ? running_->prober->memory() + early + clustering : 0);
}

OUTCORE_INLINE void block_join::give_back(std::size_t /*bytes*/) {
  if (running_->prober) {
    spill();
  } else {
    running_->split->release_writers();
  }
  count_bookkeeping();
}

OUTCORE_INLINE void block_join::count_bookkeeping() {
  std::size_t bytes = footprint_of(tasks_);
  if (running_) {
    bytes += running_->footprint + (running_->split ? running_->split->footprint() : 0);
  }
  grant_.set_bookkeeping(bytes);
}

OUTCORE_INLINE void block_join::spill() {
  build_table& table = running_->prober->table();
  const join_side build = table.view().side;

  saved_rows rows(job_);
  side_writer untried_writer(job_, other(build));
  rows.save(std::exchange(ready_, {}));
  running_->prober->settle([&](std::span<const stored_row> matches) { rows.save(matches); },
                           [&](record_range records) { untried_writer.append(records); });
  untried_writer.append(std::exchange(running_->ready_probes, {}));
  untried_writer.append(running_->clusterer ? running_->clusterer->gathered() : record_range{});
  std::vector<stored_run> untried;
  untried_writer.finish(untried);

  std::vector<stored_run> unmatched = store_unmatched(table);
  std::vector<stored_run> all = table.block().to_runs();
  running_->prober.reset();

  if (running_->split) {
    running_->split->lose_resident(std::move(all), std::move(unmatched), std::move(untried));
  } else {
    join_task& rest = running_->task;
    rest.inputs[build] = {std::move(all)};
    rest.inputs[other(build)] = running_->probes->remainder();
    rest.inputs[other(build)].prepend(untried);
    hash_split::add_interrupted(tasks_, std::move(rest), build, std::move(unmatched));
    running_.reset();
  }
  rows.finish(tasks_);
}

OUTCORE_INLINE std::vector<stored_run> block_join::store_unmatched(build_table& table) const {
  side_writer writer(job_, table.view().side);
  if (table.view().matched != nullptr) {
    table.take_unmatched([&](const std::byte* record) {
      writer.append_one(record);
      return true;
    });
  }
  std::vector<stored_run> runs;
  writer.finish(runs);
  return runs;
}

OUTCORE_INLINE void block_join::abandon() noexcept {
  ready_ = {};
  running_.reset();
  zipped_.reset();
  tasks_.clear();
}

}  // namespace outcore::detail
