// Deals records out to partitions by the hash of their keys.
//
// Partition 0 is meant to stay in memory, and takes a chosen fraction of all hashes. The other
// partitions share the rest equally. Each level of partitioning scrambles the hash differently, so
// that the records of one partition spread out at the next level. Each thread sorts a slice of the
// input by partition, in its own cache. The result is segments, which are the records of one slice
// that belong to one partition. They can be moved whole.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <outcore/join/block/prober.hpp>
#include <outcore/record/hash.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

class partitioner {
 public:
  /// The most spilled partitions. Every partition number, including 0, then fits in a byte.
  static constexpr std::size_t most_partitions = 255;

  /// Makes `spilled` partitions besides partition 0, which gets the fraction `resident` of the
  /// records.
  partitioner(const join_job& job, const lane_plan& plan, unsigned level, std::size_t spilled,
              double resident)
      : job_(&job),
        seed_(scramble(level + 1)),
        spilled_(spilled),
        threshold_(static_cast<std::uint64_t>(resident * 0x1p32)),
        lane_bytes_(plan.bytes),
        memory_(allocate(*job.ctx, plan.shape(), "partitioning")),
        slices_(plan.lanes) {}

  [[nodiscard]] std::size_t partitions() const noexcept { return spilled_ + 1; }

  /// Takes some records from `rest`, and sorts them into segments. The segments are valid until the
  /// next call, provided that the memory of `rest` is.
  void deal(join_side side, record_range& rest) {
    const framing layout = job_->layout(side);
    const std::size_t smallest = layout.is_fixed() ? layout.fixed_size() : word_bytes;
    // A lane's buffer also holds one byte per record, for the record's partition number.
    const std::size_t capacity = lane_bytes_ / (smallest + 1) * smallest;
    const std::size_t share =
        std::min(capacity, std::max(32_KiB, divide_up(rest.size(), slices_.size())));

    const std::byte* const first = rest.begin;
    for (used_ = 0; used_ < slices_.size() && !rest.empty(); ++used_) {
      slice& each = slices_[used_];
      each.input = take_records(layout, rest, share);
      each.output = memory_.data() + (used_ * lane_bytes_);
      each.numbers = reinterpret_cast<std::uint8_t*>(each.output + capacity);
      each.fits = each.input.size() <= capacity;
    }
    dealt_ = count_between(first, rest.begin);
    job_->ctx->workers().spread(used_, job_->threads(),
                                [&](std::size_t index) { sort_slice(side, slices_[index]); });
  }

  /// The bytes that the last `deal` took.
  [[nodiscard]] std::size_t dealt() const noexcept { return dealt_; }

  /// Calls `visit` with each segment of `partition` that is not empty: at most one for each lane.
  template <class Visitor>
  void for_each_segment(std::size_t partition, const Visitor& visit) const {
    for (const slice& each : std::span(slices_).first(used_)) {
      const std::byte* const base = each.fits ? each.output : each.input.begin;
      const std::size_t begin = partition == 0 ? 0 : each.ends[partition - 1];
      if (each.ends[partition] > begin) {
        visit(record_range{base + begin, base + each.ends[partition]});
      }
    }
  }

  [[nodiscard]] std::vector<record_range> segments(std::size_t partition) const {
    std::vector<record_range> all;
    for_each_segment(partition, [&](record_range records) { all.push_back(records); });
    return all;
  }

 private:
  struct slice {
    record_range input;
    std::byte* output = nullptr;
    std::uint8_t* numbers = nullptr;  // The partition of each record.
    bool fits = true;                 // If false, the input is one large record, left in place.
    std::size_t nulls = 0;
    std::array<std::size_t, most_partitions + 1> ends{};
    std::array<std::byte, cache_line> padding{};  // Two threads must not write to one cache line.
  };

  /// Sorts a slice by partition with a counting sort.
  void sort_slice(join_side side, slice& each) const {
    with_usual_size(job_->layout(side), [&](framing layout) __attribute__((always_inline)) {
      sort_slice(side, each, layout);
    });
  }

  [[gnu::always_inline]] void sort_slice(join_side side, slice& each, const framing layout) const {
    std::array<std::size_t, most_partitions + 1> places{};
    std::array<std::uint64_t, 256> buffer;  // NOLINT(*-member-init): the kernel fills what is used
    std::uint8_t only_number = 0;
    std::uint8_t* number = each.fits ? each.numbers : &only_number;
    const record_range input = each.input;

    for (record_range rest = input; !rest.empty();) {
      const std::byte* record = rest.begin;
      const std::span<std::uint64_t> hashes = job_->kernel->hash(side, rest, buffer);
      to_partitions(hashes, each.nulls);
      for (const std::uint64_t partition : hashes) {
        const std::byte* const end = layout.end_of(record);
        places[partition] += count_between(std::exchange(record, end), end);
        *number++ = static_cast<std::uint8_t>(partition);
      }
    }
    std::inclusive_scan(places.begin(), places.begin() + static_cast<std::ptrdiff_t>(partitions()),
                        each.ends.begin());
    std::exclusive_scan(places.begin(), places.begin() + static_cast<std::ptrdiff_t>(partitions()),
                        places.begin(), std::size_t{0});

    std::byte* const output = each.output;
    number = each.numbers;
    for (const std::byte* record = each.fits ? input.begin : input.end; record != input.end;) {
      const std::size_t size = count_between(record, layout.end_of(record));
      std::size_t& place = places[*number++];
      std::memcpy(output + std::exchange(place, place + size), record, size);
      record += size;
    }
  }

  /// Replaces each hash with its partition number. Null keys match nothing, so they can go
  /// anywhere. They are spread over the partitions, so that they do not act as one hot key.
  void to_partitions(std::span<std::uint64_t> hashes, std::size_t& nulls) const noexcept {
    const std::uint64_t seed = seed_;
    const std::uint64_t spilled = spilled_;
    const std::uint64_t threshold = threshold_;
    for (std::uint64_t& hash : hashes) {
      const std::uint64_t bits = scramble((hash == null_hash ? ++nulls : hash) + seed);
      const std::uint64_t partition = 1 + (((bits & 0xFFFF'FFFF) * spilled) >> 32U);
      hash = partition & -std::uint64_t{(bits >> 32U) >= threshold};
    }
  }

  const join_job* job_;
  std::uint64_t seed_;
  std::size_t spilled_;
  std::uint64_t threshold_;
  std::size_t lane_bytes_;
  memory_block memory_;
  std::vector<slice> slices_;
  std::size_t used_ = 0;  // The slices of the last `deal`.
  std::size_t dealt_ = 0;
};

}  // namespace outcore::detail
