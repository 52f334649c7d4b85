// How large the buffers, the batches and the records of an operator may be in a given budget.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <outcore/context/context.hpp>

namespace outcore::detail {

/// Rounds `size` down to `unit` times a power of two, but not below `unit`. Such sizes recur, so
/// freed buffers can be reused.
constexpr std::size_t coarse_size(std::size_t unit, std::size_t size) noexcept {
  return unit * std::bit_floor(std::max<std::size_t>(1, size / unit));
}

/// The shortest read or write that an operator should plan with. That is a page, unless a fair
/// share has room for only a few pages.
inline std::size_t least_transfer(const context& ctx) noexcept {
  constexpr std::size_t transfers_in_share = 32;
  const std::size_t affordable = ctx.budget().fair_share() / transfers_in_share;
  return affordable >= ctx.page_size() ? ctx.page_size()
                                       : coarse_size(ctx.policy().sector, affordable);
}

/// 1/`part` of a fair share, for buffers that the budget cannot reclaim. The result gets smaller
/// quickly once such essential memory fills much of the budget.
inline std::size_t essential_part(const context& ctx, std::size_t part) noexcept {
  const memory_budget& budget = ctx.budget();
  const double plenty = std::min(
      1.0, static_cast<double>(budget.obtainable()) / (0.75 * static_cast<double>(budget.limit())));
  const double scale = (plenty * plenty) * (plenty * plenty);
  return static_cast<std::size_t>(scale * static_cast<double>(budget.fair_share())) / part;
}

/// The size of a buffer or a batch for a sequential reader or writer.
inline std::size_t stream_buffer_size(const context& ctx) noexcept {
  const std::size_t wanted = essential_part(ctx, 64);
  const std::size_t unit = wanted >= ctx.page_size() ? ctx.page_size() : ctx.policy().sector;
  if (ctx.options().direct_io) {
    // A direct transfer should be long, and is several times faster from whole huge pages.
    return coarse_size(unit, std::min(wanted + (wanted / 8), 2_MiB));
  }
  // A transfer through the page cache should fit in the core's own cache.
  return std::max(unit, round_down(std::min(wanted, 256_KiB), unit));
}

/// The size of a batch that points into an operator's own memory. Such a batch is not copied, so it
/// need not fit in the cache. A consumer may write it to a file as it is, and a long write lets the
/// system use large pages, which halves its cost.
inline std::size_t lent_batch_size(const context& ctx) noexcept {
  return std::max(stream_buffer_size(ctx), std::min(essential_part(ctx, 64), 2_MiB));
}

/// The size of a batch of decoded records. A larger batch would have left the core's cache by the
/// time it is read. In a budget of few pages, the batches of a pipeline together take about one
/// page. With thousands of operators, a batch takes a small part of each one's share.
inline std::size_t batch_size(const context& ctx) noexcept {
  const std::size_t part = std::min(ctx.budget().limit() / 64, ctx.budget().fair_share() / 16);
  return std::min(stream_buffer_size(ctx), std::clamp(part, 1_KiB, 64_KiB));
}

/// Whether memory that cannot be reclaimed fills over half of the budget. That happens when many
/// operators in a row each hold a large record.
inline bool is_crowded(const context& ctx) noexcept {
  return ctx.budget().obtainable() < ctx.budget().limit() / 2;
}

/// The number of threads that may decode records of `size` bytes. Large records are decoded on the
/// caller's thread only, because malloc keeps about twice the largest block that a worker has
/// freed, and cannot be made to release it.
inline std::size_t threads_to_decode(const context& ctx, std::size_t size) noexcept {
  constexpr std::size_t most_kept = 512_KiB;
  return size * ctx.threads() > most_kept ? 1 : ctx.threads();
}

/// A budget in which a record of `size` bytes can be read, sorted in any order, and written. A
/// merge holds two such records as inputs, one as output and one for its consumer, and each may
/// exist in both stored and decoded form.
inline std::size_t budget_for_record(const context& ctx, std::size_t size) noexcept {
  constexpr std::size_t copies = 8;
  constexpr std::size_t other_pages = 16;
  const std::size_t for_operators = (copies * size) + (other_pages * ctx.page_size());
  return std::max(whole_budget_for(for_operators), ctx.options().memory + size);
}

[[noreturn]] inline void fail_record_too_large(const context& ctx, std::size_t size) {
  fail<budget_error>(message({"a record that takes ", size, " bytes to store"}),
                     budget_for_record(ctx, size), ctx.options().memory);
}

}  // namespace outcore::detail
