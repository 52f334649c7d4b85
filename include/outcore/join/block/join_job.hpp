// The state that all tasks of one hash or loop join share.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/join/block/join_kernel.hpp>
#include <outcore/spill/stored_run.hpp>
#include <span>

namespace outcore::detail {

/// The size of an input, which may be an estimate.
struct input_size {
  std::uint64_t bytes = 0;
  std::uint64_t count = 0;
  bool is_known = true;  // If false, `bytes` and `count` are lower bounds.
};

/// The number and the size of the rows that a lane has built from its first matches.
struct made_rows {
  std::size_t count = 0;
  std::size_t bytes = 0;
};

/// Builds the rows of as many matches as fit in a buffer, one after another. Any thread may call
/// it.
using row_maker = std::function<made_rows(std::span<const stored_row>, std::span<std::byte>)>;

struct join_job {
  context* ctx;
  std::shared_ptr<page_store> store;
  std::shared_ptr<const join_kernel> kernel;
  std::array<record_bounds, 2> largest{};  // For each side, among the records read so far.
  row_maker make_rows{};                   // If it is empty, the caller builds all rows.
  bool spools_inputs = false;              // See `block_join::should_spool_input`.

  [[nodiscard]] memory_budget& budget() const noexcept { return ctx->budget(); }

  [[nodiscard]] framing layout(join_side side) const noexcept {
    return kernel->traits().layouts[side];
  }

  /// The decoded sizes of the largest left and the largest right record, added up.
  [[nodiscard]] std::size_t largest_decoded() const noexcept {
    return largest[left_side].decoded + largest[right_side].decoded;
  }

  [[nodiscard]] std::size_t threads() const noexcept {
    return kernel->traits().concurrent ? threads_to_decode(*ctx, largest_decoded()) : 1;
  }

  /// The memory for one decoded pair of records on each thread, and one more in the output.
  [[nodiscard]] std::size_t decoding_memory() const noexcept {
    return (threads() + 1) * largest_decoded();
  }

  /// The index memory for each build record: a bucket and a link in a hash join, an offset if the
  /// record is a frame, and a match flag if singles of this side are wanted.
  [[nodiscard]] std::size_t index_bytes(join_side side, const wanted_rows& wanted) const noexcept {
    return (kernel->traits().hashes ? 2 * sizeof(std::uint32_t) : 0) +
           (layout(side).is_fixed() ? 0 : sizeof(std::size_t)) + (wanted.singles(side) ? 1 : 0);
  }

  [[nodiscard]] std::uint64_t memory_to_build(join_side side, const wanted_rows& wanted,
                                              input_size size) const noexcept {
    return size.bytes + (size.count * index_bytes(side, wanted));
  }

  /// The size of a buffer that the threads work on together.
  [[nodiscard]] std::size_t shared_buffer_size() const noexcept {
    // Each use of the buffer costs the caller a few tasks, so many threads get a larger part of the
    // share. That part is a little over 1/32, so that the size is not rounded down when the budget
    // is a power of two.
    const std::size_t part = ctx->threads() > 4 && ctx->policy().buys_speed ? 30 : 64;
    const std::size_t wanted = std::min(budget().fair_share() / part, 512_KiB * ctx->threads());
    return coarse_size(least_transfer(*ctx), wanted);
  }
};

}  // namespace outcore::detail
