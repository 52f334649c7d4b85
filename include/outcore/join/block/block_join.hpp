// The engine of the hash and loop joins: a stack of tasks, one of which is running.
//
// A running task holds a build table, and hands out matches that point into the table. When another
// operator needs that memory, the task is spilled and replaced by new tasks. Some of them hand out
// the rows that were found but not yet returned. The others join the build side with the remaining
// probe records. The new tasks start like any other, in whatever memory there is by then.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <outcore/core/linkage.hpp>
#include <outcore/join/block/join_input.hpp>
#include <outcore/memory/memory_grant.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

struct running_task;
class build_table;

class block_join final : memory_user {
 public:
  block_join(context& ctx, std::shared_ptr<const join_kernel> kernel);

  block_join(const block_join&) = delete;
  block_join& operator=(const block_join&) = delete;
  ~block_join();

  [[nodiscard]] join_job& job() noexcept { return job_; }

  void add(join_task task) { tasks_.push_back(std::move(task)); }

  /// Calls `take` with a span of one or more matches, unless the join is over. `take` must return
  /// how many of them it used.
  template <class Consumer>
  void pull(const Consumer& take) {
    if (find_matches()) {
      grant_.run([&] { ready_ = ready_.subspan(take(ready_)); });
    }
  }

  /// Call this from `take`, to get rows that workers have built. See `prober::trade_rows`.
  made_rows trade_rows(memory_block& rows);

 private:
  /// Works until `ready_` has matches, and returns false if the join ends first. Probe records are
  /// fetched from the input between two steps, so that upstream operators can take this join's
  /// memory if they need it.
  bool find_matches();

  /// Does a bounded amount of work. Returns false if no tasks are left.
  bool advance();

  /// Pops the top task and starts it. Starting may only replace it with other tasks.
  void start_task();

  /// Gets the running task's next matches, feeds it more probe records, or ends it.
  void continue_task();

  /// Passes some probe records to the running task, or sets `wanted_range_` if they must be fetched
  /// first. Returns false if none are left, or none can affect the result.
  bool feed();

  /// Whether the task should be spilled because records have turned up that need more memory to
  /// decode than was set aside when the table was built.
  [[nodiscard]] bool has_outgrown_its_plan() const noexcept;

  /// Whether the join should write the rest of its input to disk before it goes on. Every join of a
  /// chain holds several copies of the current record, and cannot give those back. With large
  /// records, a long chain would run out of memory. Once this join has read all its input, the
  /// operators upstream have ended and freed their copies.
  [[nodiscard]] bool should_spool_input() const noexcept;

  /// Pairs up the next records of a zipped task (see `join_task::is_zipped`) into `ready_`.
  void next_zipped();

  [[nodiscard]] std::size_t reclaimable() const noexcept override;

  /// Spills the whole build table, because a table cannot shrink. If there is no table, frees the
  /// buffers of the partitions' writers.
  void give_back(std::size_t /*bytes*/) override;

  /// Tells the budget how much heap memory the tasks and their lists of runs take.
  void count_bookkeeping();

  /// Writes the running task's build table, pending matches and untried probe records to disk, to
  /// be finished by later tasks.
  void spill();

  /// Writes the build records that have no match yet. Writes nothing if the table has no match
  /// flags.
  std::vector<stored_run> store_unmatched(build_table& table) const;

  void abandon() noexcept override;

  join_job job_;
  std::vector<join_task> tasks_;
  std::unique_ptr<running_task> running_;
  std::optional<std::array<input_reader, 2>> zipped_;
  std::array<stored_row, 64> zipped_matches_{};
  std::span<const stored_row> ready_;
  std::shared_ptr<live_input> wanted_range_;  // The input that the running task is waiting for.
  memory_grant grant_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/join/block/block_join.ipp>
#endif
