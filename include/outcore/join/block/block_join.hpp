// The engine of the hash and loop joins: a stack of tasks, one of which is running.
//
// A running task holds a build table, and hands out matches that point into it. When another
// operator needs that memory, the task is taken apart into new tasks on disk: the rows that were
// found but not handed out, and the build side against the probe records that are left. Those start
// like any other, in whatever memory there is by then.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/join/block/side_writer.hpp>
#include <outcore/join/block/task_start.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class block_join final : public memory_holder {
 public:
  block_join(context& ctx, std::shared_ptr<const join_kernel> kernel)
      : memory_holder(ctx.budget()), job_{&ctx, page_store::shared_by(ctx), std::move(kernel)} {}

  block_join(const block_join&) = delete;
  block_join& operator=(const block_join&) = delete;
  ~block_join() override = default;

  [[nodiscard]] join_job& job() noexcept { return job_; }

  void add(join_task task) { tasks_.push_back(std::move(task)); }

  /// Calls `take` with one or more matches, unless the join is over. It returns how many it used.
  template <class Consumer>
  void pull(const Consumer& take) {
    run_step([&] {
      while (ready_.empty() && advance()) {
      }
      if (!ready_.empty()) {
        ready_ = ready_.subspan(take(ready_));
      }
    });
  }

 private:
  /// Does a bounded amount of work. Returns false at the end.
  bool advance() {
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

  void start_task() {
    join_task task = std::move(tasks_.back());
    tasks_.pop_back();
    if (task.is_zipped) {
      zipped_.emplace(
          std::array{input_reader(job_, left_side, std::move(task.inputs[left_side])),
                     input_reader(job_, right_side, std::move(task.inputs[right_side]))});
      return;
    }

    running_ = std::make_unique<running_task>();
    running_->task = std::move(task);
    task_starter::start(job_, *running_, tasks_);
    if (!running_->probes) {
      running_.reset();
    }
  }

  void continue_task() {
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
    }
  }

  /// Passes on some probe records. Returns false if there are no more.
  bool feed() {
    record_range& rest =
        running_->early_rest.empty() ? running_->probes->peek() : running_->early_rest;
    if (rest.empty() || (!running_->split && running_->prober->is_settled())) {
      return false;
    }
    if (has_outgrown_its_plan()) {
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

  /// Whether larger records have turned up than the table has left room for.
  [[nodiscard]] bool has_outgrown_its_plan() const noexcept {
    const std::size_t share = job_.budget().fair_share();
    return job_.decoding_memory() > running_->planned_decoding + (share / 32) &&
           spillable_memory() > share / 4;
  }

  void next_zipped() {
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

  [[nodiscard]] std::size_t spillable_memory() const noexcept override {
    if (!running_ || !running_->prober) {
      return 0;
    }
    return running_->prober->memory() + (running_->split ? running_->split->memory() : 0) +
           (running_->early_probes ? running_->early_probes->memory() : 0);
  }

  /// Rows that were found, on their way to disk.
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

    /// Singles come back as records that have nothing to match.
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

  void spill() override {
    build_table& table = running_->prober->table();
    const join_side build = table.view().side;

    saved_rows rows(job_);
    side_writer untried_writer(job_, other(build));
    rows.save(std::exchange(ready_, {}));
    running_->prober->settle([&](std::span<const stored_row> matches) { rows.save(matches); },
                             [&](record_range records) { untried_writer.append(records); });
    untried_writer.append(std::exchange(running_->early_rest, {}));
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

  std::vector<stored_run> store_unmatched(build_table& table) const {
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

  void abandon() noexcept override {
    ready_ = {};
    running_.reset();
    zipped_.reset();
    tasks_.clear();
  }

  join_job job_;
  std::vector<join_task> tasks_;
  std::unique_ptr<running_task> running_;
  std::optional<std::array<input_reader, 2>> zipped_;
  std::array<stored_row, 64> zipped_matches_{};
  std::span<const stored_row> ready_;
};

}  // namespace outcore::detail
