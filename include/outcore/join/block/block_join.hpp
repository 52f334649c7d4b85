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

  /// Calls `take` with one or more matches, unless the join is over. It returns how many it used.
  template <class Consumer>
  void pull(const Consumer& take) {
    if (find_matches()) {
      grant_.run([&] { ready_ = ready_.subspan(take(ready_)); });
    }
  }

 private:
  /// Returns whether any are ready. The probe records are fetched between two steps, so that the
  /// operators upstream can take this join's memory if they need it.
  bool find_matches();

  /// Does a bounded amount of work. Returns false at the end.
  bool advance();

  void start_task();

  void continue_task();

  /// Passes on some probe records. Returns false if there are no more.
  bool feed();

  /// Whether larger records have turned up than the table has left room for.
  [[nodiscard]] bool has_outgrown_its_plan() const noexcept;

  void next_zipped();

  [[nodiscard]] std::size_t reclaimable() const noexcept override;

  /// A table cannot shrink, so it goes as a whole.
  void give_back(std::size_t /*bytes*/) override;

  void spill();

  std::vector<stored_run> store_unmatched(build_table& table) const;

  void abandon() noexcept override;

  join_job job_;
  std::vector<join_task> tasks_;
  std::unique_ptr<running_task> running_;
  std::optional<std::array<input_reader, 2>> zipped_;
  std::array<stored_row, 64> zipped_matches_{};
  std::span<const stored_row> ready_;
  std::shared_ptr<live_input> wanted_range_;  // The running task waits for its next records.
  join_side wanted_side_ = left_side;
  memory_grant grant_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/join/block/block_join.ipp>
#endif
