// One level of a hybrid hash join. It splits both inputs into pairs of partitions. The build side
// of the first pair, called the resident partition, stays in memory, so that this pair needs no
// I/O.
//
// There are enough partitions for each to fit in memory. A large budget gets more of them, so that
// each hash table fits in the CPU cache. The resident partition gets the memory that the
// partitions' writers leave. If the size of the input was misjudged and the resident partition
// overflows, it goes to disk like the others.
//
// Keeping more in memory is not always faster. A probe of a table that is far larger than the CPU
// cache takes three cache misses, which costs more than spilling a narrow record to the page cache
// and reading it back.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <outcore/join/block/join_input.hpp>
#include <outcore/join/block/partitioner.hpp>
#include <outcore/join/block/side_writer.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

struct split_plan {
  std::size_t spilled = 0;  // Partitions on disk. Fewer than 2 if there is no room to partition.
  buffer_shape writer;
  std::size_t resident_limit = 0;
  double resident = 0;  // The fraction of the records that goes to the resident partition.

  /// Plans for a build side that would take `needed` bytes in memory. The writers and the resident
  /// partition may take `limit` bytes together.
  split_plan(const context& ctx, std::uint64_t needed, std::size_t limit,
             std::size_t most_resident = unlimited) {
    constexpr std::size_t cached_table = 2_MiB;
    constexpr std::size_t good_buffer = 128_KiB;
    const std::size_t page = least_transfer(ctx);
    const buffer_policy& policy = ctx.policy();

    // Add a quarter, because partitions vary in size by chance and through an uneven hash.
    const std::uint64_t must = 1 + ((needed + (needed / 4)) / std::max(limit, page));
    const std::uint64_t may =
        std::min<std::uint64_t>(needed / cached_table, policy.for_speed(limit) / (8 * good_buffer));
    const std::uint64_t most = std::min(limit / page, partitioner::most_partitions);
    spilled = std::min(std::max<std::uint64_t>({2, must, may}), most);

    const std::size_t each = policy.for_speed(limit) / (4 * std::max<std::size_t>(1, spilled));
    writer.blocks = ctx.options().direct_io && each >= 2 * std::max(page, 32_KiB) ? 2 : 1;
    writer.paged =
        std::max(page, round_down(std::min(each / writer.blocks, 2 * good_buffer), page));

    resident_limit =
        std::min(most_resident, limit - std::min(limit, spilled * cost_of(ctx, writer)));
    if (resident_limit > cost_of(ctx, writer)) {
      resident =
          std::min(0.9, 0.9 * static_cast<double>(resident_limit) / static_cast<double>(needed));
    }
  }

  /// The heap memory of the partitions' writers, and of the runs that they are writing.
  [[nodiscard]] std::size_t footprint() const noexcept {
    return (spilled + 1) * (512 + (2 * stored_run::footprint));
  }
};

/// The size of the largest resident table that is worth keeping. That is a table that fits in the
/// CPU cache, if the records are narrow and a spill costs only a copy to the page cache. A spill is
/// taken to be that cheap if no option suggests a small or slow disk, and the system has the memory
/// to cache both inputs. Otherwise there is no limit.
///
/// Without this limit, a join of 16-byte rows takes a third longer in 128 MiB, and a tenth longer
/// in 64 MiB.
inline std::size_t most_resident(const context& ctx, const std::array<input_size, 2>& sizes,
                                 const std::array<framing, 2>& layouts) {
  constexpr std::size_t shared_cache = 16_MiB;
  constexpr std::size_t narrow_record = 32;
  const context_options& options = ctx.options();
  if (options.memory <= shared_cache || options.direct_io || options.temp_limit > 0 ||
      options.compression.make_compressor) {
    return unlimited;
  }

  for (const join_side side : {left_side, right_side}) {
    if (!sizes[side].is_known || !layouts[side].is_fixed() ||
        layouts[side].fixed_size() > narrow_record) {
      return unlimited;
    }
  }
  const bool is_cached = sizes[left_side].bytes + sizes[right_side].bytes <= usable_memory() / 8;
  return is_cached ? shared_cache : unlimited;
}

class hash_split {
 public:
  hash_split(const join_job& job, const join_task& task, join_side build, const lane_plan& lanes,
             const split_plan& plan)
      : job_(&job),
        wanted_(task.wanted),
        level_(task.level),
        build_(build),
        plan_(plan),
        partitioner_(job, lanes, task.level, plan.spilled, plan.resident),
        parts_(partitioner_.partitions()) {}

  /// Partitions all of the build side. Returns the resident partition, unless it overflowed.
  std::optional<record_block> split_build(input_reader& input, input_size size) {
    std::optional<record_block> resident(std::in_place, *job_, build_,
                                         job_->index_bytes(build_, wanted_));
    if (size.is_known) {  // Growing later would break up the huge pages that random probes need.
      const double expected = 1.02 * plan_.resident * static_cast<double>(size.bytes);
      resident->reserve(static_cast<std::size_t>(expected), plan_.resident_limit);
    }
    open_writers(build_);

    while (!input.peek().empty()) {
      partitioner_.deal(build_, input.peek());
      if (resident && !resident->append_all(partitioner_.segments(0), plan_.resident_limit)) {
        parts_[0][build_].runs = resident->to_runs();
        resident.reset();
      }
      write_segments([&](std::size_t partition) { return partition > 0 || !resident; });
    }
    close_writers(build_);

    has_resident_ = resident.has_value();
    open_writers(other(build_));
    return resident;
  }

  /// Partitions some of the probe side. Returns the records for the resident partition.
  std::vector<record_range> split_probe(record_range& rest) {
    const join_side probe = other(build_);
    partitioner_.deal(probe, rest);
    write_segments([&](std::size_t partition) {
      const bool may_yield_rows =
          !parts_[partition][build_].runs.empty() || wanted_.unmatched[probe];
      return may_yield_rows && (partition > 0 || !has_resident_);
    });
    return has_resident_ ? partitioner_.segments(0) : std::vector<record_range>();
  }

  [[nodiscard]] std::size_t memory() const noexcept {
    std::size_t total = 0;
    for (const side_writer& writer : writers_) {
      total += writer.memory();
    }
    return total;
  }

  /// The heap memory of the writers and of the runs so far.
  [[nodiscard]] std::size_t footprint() const noexcept {
    std::size_t total = plan_.footprint();
    for (const std::array<join_input, 2>& pair : parts_) {
      total += footprint_of(pair);
    }
    return total;
  }

  /// Frees the writers' buffers. The writers take new buffers when more records come.
  void release_writers() { close_writers(other(build_)); }

  /// Turns the resident partition into a spilled one, and frees the writers' buffers. The caller
  /// has written three sets of runs: `all` the partition's build records, those that are still
  /// `unmatched`, and the `untried` probe records that the partition was given.
  void lose_resident(std::vector<stored_run> all, std::vector<stored_run> unmatched,
                     std::vector<stored_run> untried) {
    parts_[0][build_].runs = std::move(all);
    parts_[0][other(build_)].runs = std::move(untried);
    unmatched_resident_ = std::move(unmatched);
    has_resident_ = false;
    release_writers();
  }

  /// Adds a task for each pair of partitions on disk. Call this after the last probe record.
  void finish(std::vector<join_task>& tasks) {
    close_writers(other(build_));
    std::uint64_t total = 0;
    for (const auto& pair : parts_) {
      total += size_of(pair[build_], build_);
    }

    for (std::size_t partition = 0; partition < parts_.size(); ++partition) {
      join_task task{std::move(parts_[partition]), wanted_, level_ + 1};

      // A partition that holds nearly all of its parent's records has only a few keys, or only one
      // hash value. Partitioning it again would not split it.
      constexpr unsigned deepest = 32;
      const bool has_shrunk =
          partition == 0 || size_of(task.inputs[build_], build_) < total - (total / 16);
      task.may_partition = has_shrunk && task.level < (partition == 0 ? deepest / 2 : deepest);

      if (partition == 0 && unmatched_resident_) {
        add_interrupted(tasks, std::move(task), build_, std::move(*unmatched_resident_));
      } else {
        tasks.push_back(std::move(task));
      }
    }
  }

  /// Adds the tasks that finish a task whose probing was interrupted. A build record that has
  /// already found a match must not come out as a single later. So the build side's singles get a
  /// task of their own, which reads only the records that were still `unmatched`.
  static void add_interrupted(std::vector<join_task>& tasks, join_task task, join_side build,
                              std::vector<stored_run> unmatched) {
    if (task.wanted.singles(build)) {
      join_task singles{{}, task.wanted.only_singles(build), task.level, task.may_partition};
      singles.inputs[build].runs = std::move(unmatched);
      singles.inputs[other(build)] = task.inputs[other(build)].copy();
      tasks.push_back(std::move(singles));
    }
    task.wanted = task.wanted.without_singles(build);
    if (task.wanted.any()) {
      tasks.push_back(std::move(task));
    }
  }

 private:
  [[nodiscard]] std::uint64_t size_of(const join_input& input, join_side side) const {
    return input.size(job_->layout(side)).bytes;
  }

  /// Appends the partitioner's segments to the writers, for each partition that `is_spilled`. Each
  /// thread takes one partition at a time, and writes its buffer when that is full.
  template <class Predicate>
  void write_segments(const Predicate& is_spilled) {
    for (std::size_t partition = 0; partition < writers_.size(); ++partition) {
      if (!writers_[partition].is_open() && is_spilled(partition)) {
        partitioner_.for_each_segment(partition, [&](record_range) { writers_[partition].open(); });
      }
    }
    constexpr std::size_t worth_a_thread = 64_KiB;
    const auto write = [&](std::size_t partition) {
      if (is_spilled(partition)) {
        partitioner_.for_each_segment(
            partition, [&](record_range records) { writers_[partition].append(records); });
      }
    };
    job_->ctx->workers().spread(writers_.size(), partitioner_.dealt() / worth_a_thread,
                                std::cref(write));
  }

  void open_writers(join_side side) {
    writers_.clear();
    for (std::size_t partition = 0; partition < parts_.size(); ++partition) {
      writers_.emplace_back(*job_, side, plan_.writer);
    }
  }

  void close_writers(join_side side) {
    constexpr std::size_t worth_a_thread = 256_KiB;
    job_->ctx->workers().spread(
        writers_.size(), memory() / worth_a_thread,
        [this](std::size_t partition) { writers_[partition].write_rest(); });
    for (std::size_t partition = 0; partition < parts_.size(); ++partition) {
      writers_[partition].finish(parts_[partition][side].runs);
    }
  }

  const join_job* job_;
  wanted_rows wanted_;
  unsigned level_;
  join_side build_;
  split_plan plan_;
  partitioner partitioner_;
  std::vector<std::array<join_input, 2>> parts_;
  std::vector<side_writer> writers_;
  bool has_resident_ = true;
  std::optional<std::vector<stored_run>> unmatched_resident_;
};

}  // namespace outcore::detail
