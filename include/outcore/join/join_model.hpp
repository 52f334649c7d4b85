// The cost model of the joins: the bytes that each algorithm writes to temporary space and reads
// back.
//
// `join` and the planner of queries choose their algorithms by this model, and EXPLAIN shows its
// figures. Unlike the textbook's formulas in cost.hpp, it has the buffers that a join really gets,
// and the partitions that the hash join really makes.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <outcore/join/block/hash_split.hpp>
#include <outcore/join/cost.hpp>
#include <outcore/sort/sort_model.hpp>

namespace outcore::detail {

struct join_load {
  std::array<sort_load, 2> sides;
  double pairs = 0;      // The pairs of rows whose keys match.
  double left_keys = 0;  // The distinct keys of each side.
  double right_keys = 0;
};

class join_model {
 public:
  /// Keeps references to `ctx` and `load`. `memory` is the part of the budget that the join will
  /// have.
  join_model(const context& ctx, std::size_t memory, const join_load& load) noexcept
      : ctx_(&ctx), memory_(memory), load_(&load), page_(static_cast<double>(ctx.page_size())) {}

  /// Chooses between the hash and the merge join, for a join on equal keys. The loop join is not
  /// considered, because it compares all pairs.
  [[nodiscard]] join_algorithm cheaper_on_equal_keys() const {
    if (std::ranges::all_of(load_->sides, &sort_load::is_presorted)) {
      return join_algorithm::sort_merge;
    }
    constexpr double for_sorting = 1.15;  // At equal I/O, the hash join computes much less.
    const double hashed = hashing(1, 0);
    return hashed > 0 && for_sorting * merging() < hashed ? join_algorithm::sort_merge
                                                          : join_algorithm::grace_hash;
  }

  [[nodiscard]] double bytes_moved(join_algorithm algorithm) const {
    if (algorithm == join_algorithm::sort_merge) {
      return merging();
    }
    return algorithm == join_algorithm::grace_hash ? hashing(1, 0) : looping();
  }

 private:
  static constexpr double hash_bytes = 8;
  static constexpr double offset_bytes = 8;

  /// A frame is stored with the hash of its key.
  [[nodiscard]] double stored(join_side side) const noexcept {
    const sort_load& own = load_->sides[side];
    return own.rows * (own.stored_bytes() + (own.is_framed ? hash_bytes : 0));
  }

  /// As `join_job::memory_to_build`. Each row takes `table_bytes` in the hash table, and a frame
  /// also has an offset.
  [[nodiscard]] double needed(join_side side, double table_bytes) const noexcept {
    const sort_load& own = load_->sides[side];
    return stored(side) + (own.rows * (table_bytes + (own.is_framed ? offset_bytes : 0)));
  }

  /// As `task_starter::find_limit`. At level 0, inputs of variable-length records take about seven
  /// batches of memory, and fixed-size ones take one. At later levels each input is read from disk
  /// through a buffer.
  [[nodiscard]] double limit(unsigned level) const noexcept {
    const context& ctx = *ctx_;
    const bool has_frames = std::ranges::any_of(load_->sides, &sort_load::is_framed);
    const double batches =
        (level == 0 && has_frames ? 7.0 : 1.0) * static_cast<double>(batch_size(ctx));
    const double share = std::max(0.0, static_cast<double>(memory_) - batches);
    const double buffer = std::max(page_, std::min(share / 64, static_cast<double>(1_MiB)));
    const double buffers =
        (level == 0 ? 0 : 2 * buffer) +
        static_cast<double>(ctx.policy().for_speed(static_cast<std::size_t>(buffer)));
    constexpr double decoded_pairs = 3;
    constexpr double beside_cells = 128;  // The object, and what malloc adds.
    const double pair = 2 * (load_->sides[0].bytes + load_->sides[1].bytes + beside_cells);
    const double held_back = has_frames ? (share / 4) + (decoded_pairs * pair) : 0;
    return std::max(share - buffers - held_back, 3 * page_);
  }

  /// The bytes that a hash join moves for a pair of partitions that holds the fraction `part` of
  /// the rows.
  [[nodiscard]] double hashing(double part, unsigned level) const {
    constexpr double table_bytes = 8;
    const double build =
        part * std::min(needed(left_side, table_bytes), needed(right_side, table_bytes));
    const double keys = part * std::min(load_->left_keys, load_->right_keys);

    // Partitions differ by chance, so near the limit some of them fit and some do not.
    const double spread = level == 0 ? 1 : 3 * build / __builtin_sqrt(std::max(1.0, keys));
    const double too_large = std::clamp(0.5 + ((build - limit(level)) / spread), 0.0, 1.0);
    if (too_large == 0 || (keys < 1 && level > 0)) {
      return 0;
    }

    const split_plan plan(*ctx_, static_cast<std::uint64_t>(std::min(build, 1e18)),
                          static_cast<std::size_t>(limit(level)));
    const auto count = static_cast<double>(plan.spilled);
    const double spilled = part * (1 - plan.resident);
    const double written = (spilled * (stored(left_side) + stored(right_side))) + (count * page_);
    return too_large * ((2 * written) + (count * hashing(spilled / count, level + 1)));
  }

  /// The bytes that a loop join moves. One side is written once, and read once for each block of
  /// the other side.
  [[nodiscard]] double looping() const noexcept {
    const double block = limit(1);
    if (std::min(needed(left_side, 0), needed(right_side, 0)) <= limit(0)) {
      return 0;
    }
    const auto with_blocks_of = [&](join_side side) {
      return stored(other(side)) * (1 + __builtin_ceil(needed(side, 0) / block));
    };
    return std::min(with_blocks_of(left_side), with_blocks_of(right_side));
  }

  /// The bytes that a merge join moves: those of its two sorts, and for each left row the part of
  /// the window that does not fit in memory.
  [[nodiscard]] double merging() const {
    const auto& [left, right] = load_->sides;
    const double window = right.stored_bytes() * load_->pairs / std::max(1.0, left.rows);
    const double room = std::max(page_, static_cast<double>(memory_) / 3);
    return sort_model(*ctx_, memory_).bytes_moved(left, right) +
           (left.rows * std::max(0.0, window - room));
  }

  const context* ctx_;
  std::size_t memory_;
  const join_load* load_;
  double page_;
};

}  // namespace outcore::detail
