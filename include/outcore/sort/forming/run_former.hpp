// Run formation: fills memory with sorted chunks, and merges them into a run when it is full.
//
// Sorting all of memory at once would need as much again as scratch, leave the other cores idle
// while it fills, and miss the cache on every pass. Instead records go into chunks of about 1/16 of
// memory, and a worker sorts each one while the next is filled. Only chunks that are being sorted
// need scratch, so a run is nine tenths of the budget. Memory is taken a chunk at a time, so a
// small job takes little and many sorters can grow side by side.
//
// Replacement selection would make runs twice as long, but its heap misses the cache on every
// record, and with a fan-in in the hundreds it rarely saves a pass.
//
// This class finds the memory. chunk_sizing.hpp says how much a chunk gets, chunk_pipeline.hpp has
// the chunks sorted, and spill_policy.hpp decides what becomes of them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/core/linkage.hpp>
#include <outcore/memory/memory_grant.hpp>
#include <outcore/sort/forming/chunk_room.hpp>
#include <outcore/sort/job/sort_job.hpp>
#include <span>

namespace outcore::detail {

class chunk_pipeline;
class spill_policy;
struct chunk_outlook;

class run_former final : memory_user {
 public:
  /// With `merges_early`, it merges runs when they become too many to list in memory.
  run_former(sort_job job, bool merges_early);

  run_former(const run_former&) = delete;
  run_former& operator=(const run_former&) = delete;
  ~run_former();

  [[nodiscard]] const sort_job& job() const noexcept { return job_; }

  /// Announces the input, so that the operators upstream leave a share of memory. The number of
  /// records is for choosing the size of chunks, and for progress.
  void expect(std::optional<std::uint64_t> records);

  /// Counts records of that input which the caller has dealt with itself, for progress.
  void skip(std::uint64_t records) noexcept { skipped_ += records; }

  /// Where the next records go. It is empty after a spill or a failure.
  [[nodiscard]] chunk_room& room() noexcept { return room_; }

  /// Afterwards, `room()` fits `record`. If the record is too large for the budget, this throws and
  /// nothing has changed.
  void make_room(const record_bounds& record);

  /// Whether it holds or can have the least memory with which it takes more records.
  [[nodiscard]] bool can_take_records() const noexcept;

  /// The records of all chunks that have been closed.
  [[nodiscard]] std::uint64_t taken() const noexcept;

  /// The sorted chunks in memory. They last until the budget is next asked for memory.
  [[nodiscard]] std::span<const sorted_chunk> chunks() const noexcept { return parts_.chunks; }

  /// Sorts what is left, and hands everything over.
  sorted_parts finish();

 private:
  [[nodiscard]] chunk_outlook outlook() const noexcept;

  /// Frees memory without spilling this sort, until `bytes` are available. Returns whether they
  /// are.
  bool find_room(std::size_t bytes);

  /// The first chunk starts small and grows, so that a tiny job touches little memory.
  bool try_to_enlarge_chunk();

  /// Whether another chunk fits beside those in memory, and still leaves room to merge them all.
  bool can_add_chunk(const record_bounds& record);

  void open_chunk(const record_bounds& record);

  /// A compaction must leave a fifth of memory free, or the next would follow too soon.
  bool makes_room_by_compacting(const record_bounds& record);

  void compact() override;

  void take_back_room() noexcept;

  void close_chunk(bool on_worker);

  void sort_all();

  [[nodiscard]] std::size_t reclaimable() const noexcept override;

  /// Sorting the open chunk frees its scratch memory and its unused part, and a compaction may free
  /// more. If that is not enough, all chunks are spilled, as that makes the longest run.
  void give_back(std::size_t bytes) override;

  void abandon() noexcept override;

  sort_job job_;
  bool merges_early_;
  std::optional<std::uint64_t> expected_;
  std::uint64_t skipped_ = 0;
  sorted_parts parts_;
  std::unique_ptr<chunk_pipeline> pipeline_;
  std::unique_ptr<spill_policy> policy_;
  chunk_room room_;
  memory_grant grant_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/sort/forming/run_former.ipp>
#endif
