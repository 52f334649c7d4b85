// Orders a block of narrow records by the first bits of their hashes, for a large table in memory.
//
// A probe of a table of hundreds of megabytes misses the cache three times. The first bits of a
// hash choose its bucket. So if both sides are ordered by those bits, a large block at a time, the
// probes of one cluster share the cache lines of one part of the table. Without this, a join of
// 16-byte rows that fits in memory takes over 1.5 times as long as one that spills.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/core/cpu/prefetch.hpp>
#include <outcore/join/block/record_block.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class hash_clusterer {
 public:
  /// The memory for a clusterer beside a table of `table_size` bytes, given `spare` bytes. It is 0
  /// if clustering does not pay. Clustering moves each record twice, so the records must be narrow.
  static std::size_t memory_for(const join_job& job, std::size_t table_size,
                                std::size_t spare) noexcept {
    constexpr std::size_t narrow_record = 64;
    constexpr std::size_t cached_table = 48_MiB;
    const auto is_narrow = [&](join_side side) {
      return job.layout(side).is_fixed() && job.layout(side).fixed_size() <= narrow_record;
    };
    // A block that is much smaller than the table seldom touches a cache line twice.
    const std::size_t memory = std::min({table_size / 4 * 3, spare, 2_GiB});
    const bool pays = job.kernel->traits().hashes && table_size > cached_table &&
                      memory >= table_size / 4 && is_narrow(left_side) && is_narrow(right_side);
    return pays ? memory : 0;
  }

  /// Keeps a reference to `job`. Clusters the records of `build` in place, and then takes probe
  /// records.
  hash_clusterer(const join_job& job, record_block& build, std::size_t memory)
      : job_(&job),
        side_(other(build.side())),
        memory_(job.budget(), memory, "the probe records of a join") {
    for (std::span<std::byte> rest = build.bytes(); !rest.empty();) {
      const std::span<std::byte> block =
          rest.first(std::min(rest.size(), block_size(build.side())));
      job.ctx->workers().copy(cluster(build.side(), block).begin, block.size(), block.data());
      rest = rest.subspan(block.size());
    }
  }

  [[nodiscard]] std::size_t memory() const noexcept { return memory_.counted(); }

  /// Copies probe records from the front of `rest` until the block is full. Returns whether it is.
  bool gather(record_range& rest) {
    const std::size_t most = block_size(side_);
    const std::size_t size = std::min(rest.size(), most - gathered_);
    job_->ctx->workers().copy(std::exchange(rest.begin, rest.begin + size), size,
                              memory_.data() + gathered_);
    gathered_ += size;
    return gathered_ == most;
  }

  /// The records that have been gathered and not yet taken.
  [[nodiscard]] record_range gathered() const noexcept {
    return {memory_.data(), memory_.data() + gathered_};
  }

  /// Returns the gathered records, clustered. They are valid until the next call.
  record_range take() { return cluster(side_, memory_.bytes().first(std::exchange(gathered_, 0))); }

 private:
  static constexpr std::size_t clusters = 256;
  using counters = std::array<std::uint32_t, clusters>;

  /// The memory holds two blocks, and then a byte for each record of one.
  [[nodiscard]] std::size_t block_size(join_side side) const noexcept {
    const std::size_t size = job_->layout(side).fixed_size();
    return memory_.size() / ((2 * size) + 1) * size;
  }

  /// A counting sort of `records` into the second block. Each thread counts a slice, and then moves
  /// it.
  [[nodiscard]] record_range cluster(join_side side, byte_span records) const {
    constexpr std::size_t most_slices = 128;
    job_->ctx->check_cancelled();
    const std::size_t size = job_->layout(side).fixed_size();
    const std::size_t count = records.size() / size;
    const std::size_t slices = std::min(most_slices, 2 * job_->threads());
    std::byte* const output = memory_.data() + block_size(side);
    auto* const numbers = reinterpret_cast<std::uint8_t*>(output + block_size(side));
    const auto first = [&](std::size_t slice) { return count * slice / slices; };
    const auto records_of = [&](std::size_t slice) {
      return record_range{records.data() + (first(slice) * size),
                          records.data() + (first(slice + 1) * size)};
    };

    std::vector<counters> places(slices);
    job_->ctx->workers().spread(slices, job_->threads(), [&](std::size_t slice) {
      places[slice] = count_clusters(side, records_of(slice), numbers + first(slice));
    });
    std::uint32_t next = 0;
    for (std::size_t number = 0; number < clusters; ++number) {
      for (counters& each : places) {
        next += std::exchange(each[number], next);
      }
    }
    job_->ctx->workers().spread(slices, job_->threads(), [&](std::size_t slice) {
      with_usual_size(job_->layout(side), [&](framing layout) __attribute__((always_inline)) {
        scatter(layout, records_of(slice), numbers + first(slice), places[slice], output);
      });
    });
    return {output, output + records.size()};
  }

  /// Writes the cluster of each record to `numbers`, and returns the size of each cluster.
  counters count_clusters(join_side side, record_range rest, std::uint8_t* numbers) const {
    constexpr unsigned top_byte = 56;
    counters counts{};
    std::array<std::uint64_t, 256> buffer;  // NOLINT(*-member-init): the kernel fills what is used
    while (!rest.empty()) {
      for (const std::uint64_t hash : job_->kernel->hash(side, rest, buffer)) {
        ++counts[hash >> top_byte];
        *numbers++ = static_cast<std::uint8_t>(hash >> top_byte);
      }
    }
    return counts;
  }

  [[gnu::always_inline]] static void scatter(framing layout, record_range rest,
                                             const std::uint8_t* numbers, counters places,
                                             std::byte* to) {
    const std::size_t size = layout.fixed_size();
    for (; !rest.empty(); rest.begin += size) {
      std::byte* const place = to + (places[*numbers++]++ * size);
      std::memcpy(place, rest.begin, size);
      prefetch_near(place, 2 * cache_line);
    }
  }

  const join_job* job_;
  join_side side_;
  memory_block memory_;
  std::size_t gathered_ = 0;
};

}  // namespace outcore::detail
