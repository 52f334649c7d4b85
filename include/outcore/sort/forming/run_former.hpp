// Run formation: fills memory with sorted chunks, and merges them into a run when it is full.
//
// Sorting all of memory at once would need as much scratch memory again, leave the other cores idle
// while memory fills, and miss the cache on every pass. Instead records go into chunks of about
// 1/16 of memory, and a worker sorts each one while the next is filled. Only chunks that are being
// sorted need scratch memory, so a run is nine tenths of the budget. Memory is taken a chunk at a
// time, so a small job takes little and many sorters can grow side by side.
//
// Replacement selection would make runs twice as long, but its heap misses the cache on every
// record, and with a fan-in in the hundreds it rarely saves a pass.
//
// `run_former` obtains the memory. chunk_sizing.hpp chooses the size of each chunk,
// chunk_pipeline.hpp gets the chunks sorted, and spill_policy.hpp decides what becomes of them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/core/linkage.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/memory/memory_grant.hpp>
#include <outcore/sort/forming/chunk_room.hpp>
#include <outcore/sort/job/sort_job.hpp>
#include <outcore/stream/staging_buffer.hpp>
#include <span>

namespace outcore::detail {

class chunk_pipeline;
class spill_policy;
struct chunk_outlook;

class run_former final : memory_user {
 public:
  /// If `merges_early` is set, runs are merged during the input whenever their list grows too long.
  run_former(sort_job job, bool merges_early);

  run_former(const run_former&) = delete;
  run_former& operator=(const run_former&) = delete;
  ~run_former();

  [[nodiscard]] const sort_job& job() const noexcept { return job_; }

  /// Announces that input is coming, so that the operators upstream leave this sort a share of
  /// memory. The number of records, if known, is used to size the chunks and to report progress.
  void expect(std::optional<std::uint64_t> records);

  /// Counts towards progress some announced records that the caller has handled without this sort.
  void skip(std::uint64_t records) noexcept { skipped_ += records; }

  /// The space that the next records are written to. It is empty after a spill or a failure.
  [[nodiscard]] chunk_room& room() noexcept { return room_; }

  /// Ensures that `record` fits in `room()`, spilling if need be. If the record is too large for
  /// the budget, this throws and changes nothing.
  void make_room(const record_bounds& record);

  /// Adds records that another thread has encoded.
  void append(staged_records staged);

  /// Adds the fixed-size records that take the first `size` bytes of `room()`. `fill` writes them
  /// later, in the task that sorts the chunk.
  void fill_later(std::size_t size, chunk_filler fill);

  /// Whether the sort is between steps, and holds or can get the memory to take more records.
  [[nodiscard]] bool can_take_records() const noexcept;

  /// The number of records in all chunks that have been closed so far.
  [[nodiscard]] std::uint64_t taken() const noexcept;

  /// The sorted chunks in memory. They are valid until the budget is next asked for memory.
  [[nodiscard]] std::span<const sorted_chunk> chunks() const noexcept { return parts_.chunks; }

  /// Sorts the remaining records, and hands all runs and chunks to the caller.
  sorted_parts finish();

 private:
  /// Gathers the inputs of `chunk_size`.
  [[nodiscard]] chunk_outlook outlook() const noexcept;

  /// Tries to make `bytes` available without spilling this sort. Returns whether it succeeded.
  bool find_room(std::size_t bytes);

  /// Grows the open chunk if it is the first or is sorted in place, and returns whether it grew.
  /// The first chunk starts small, so that a tiny job touches little memory.
  bool try_to_enlarge_chunk();

  /// Whether another chunk fits beside those in memory, and still leaves room to merge them all.
  bool can_add_chunk(const record_bounds& record);

  /// Opens a chunk that `record` fits in. If memory is full, it first compacts or spills.
  void open_chunk(const record_bounds& record);

  /// Compacts if the policy allows it, and returns whether that made room for another chunk. A
  /// fifth of memory must be free afterwards, or the next compaction would follow too soon.
  bool makes_room_by_compacting(const record_bounds& record);

  /// Sorts and compacts all chunks. Does nothing unless the policy is in its compacting state.
  void compact_chunks();

  /// Tells the open chunk what was written to `room_`, and leaves `room_` empty.
  void take_back_room() noexcept;

  /// Starts to sort the open chunk, and reports progress.
  void close_chunk(bool on_worker);

  /// Closes the open chunk, and waits until every chunk is sorted.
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
  heap_object<chunk_pipeline> pipeline_;
  heap_object<spill_policy> policy_;
  chunk_room room_;
  memory_grant grant_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/sort/forming/run_former.ipp>
#endif
