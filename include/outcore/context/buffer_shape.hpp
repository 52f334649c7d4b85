// The size of an I/O buffer, and what the budget is charged for it.
//
// Records run on across page boundaries, so that sorted memory goes to disk with no copy. A buffer
// is therefore whole pages plus a margin, for the record that straddles its edge.
//
// A budget of few pages is tight: there, one page more or less changes the number of passes. It is
// counted as the textbooks count it, in whole pages. Small margins are then left out, up to 1 MiB
// in all, which is part of the 8 MiB that a process may use beyond its budget.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <outcore/context/context.hpp>
#include <outcore/memory/memory_block.hpp>
#include <outcore/record/framing.hpp>
#include <string>

namespace outcore::detail {

inline bool has_tight_budget(const context& ctx) noexcept {
  return is_tight(ctx.options());
}

/// Rounds down to a power of two of pages. Such sizes repeat, so freed memory is used again.
inline std::size_t coarse_size(const context& ctx, std::size_t size) noexcept {
  return ctx.page_size() * std::bit_floor(std::max<std::size_t>(1, size / ctx.page_size()));
}

/// The size of a buffer or a batch for a sequential reader or writer. It is a small part of the
/// memory that can be had, so the more of them are open, the smaller the next one is.
inline std::size_t stream_buffer_size(context& ctx) noexcept {
  constexpr std::size_t part = 64;
  const std::size_t wanted = ctx.budget().fair_share() / part;
  if (ctx.options().direct_io) {
    // A direct transfer should be long, and is several times faster from whole huge pages.
    return coarse_size(ctx, std::min(wanted + (wanted / 8), 2_MiB));
  }
  // A cached one should stay in the core's own cache.
  return std::max(ctx.page_size(), round_down(std::min(wanted, 256_KiB), ctx.page_size()));
}

/// The size of a batch of decoded records. A larger one would be out of the core's cache by the
/// time that it is read. In a budget of few pages, the batches of a pipeline share about one.
inline std::size_t batch_size(context& ctx) noexcept {
  return std::min(stream_buffer_size(ctx), std::clamp(ctx.budget().limit() / 64, 1_KiB, 64_KiB));
}

/// The threads that may decode records of `size` bytes. Large ones stay on the caller's thread:
/// malloc keeps about twice the largest block that a worker freed, and cannot be made to let go.
inline std::size_t threads_to_decode(const context& ctx, std::size_t size) noexcept {
  constexpr std::size_t most_kept = 512_KiB;
  return size * ctx.threads() > most_kept ? 1 : ctx.threads();
}

/// One or two equal blocks. With two, the disk works on one while the program works on the other.
struct buffer_shape {
  std::size_t paged = 0;   // Whole pages.
  std::size_t margin = 0;  // More room for records.
  std::size_t marks = 0;   // Room for the marks of frames.
  std::size_t blocks = 1;
  bool counted = true;  // False only for a page that is used while an operator spills.

  [[nodiscard]] std::size_t capacity() const noexcept { return paged + margin; }
  [[nodiscard]] std::size_t block_size() const noexcept { return paged + margin + marks; }
  [[nodiscard]] std::size_t size() const noexcept { return blocks * block_size(); }
};

/// What the parts of a buffer are aligned to.
inline std::size_t buffer_alignment(const context& ctx) noexcept {
  const bool can_spare = !has_tight_budget(ctx) && ctx.page_size() % direct_io_alignment == 0;
  return ctx.options().direct_io || can_spare ? direct_io_alignment : cache_line;
}

/// A buffer that can be filled in whole pages with records of up to `largest` bytes.
inline buffer_shape shape_for_writing(const context& ctx, framing layout, std::size_t largest,
                                      std::size_t paged, std::size_t blocks) noexcept {
  const bool straddles = !layout.is_fixed() || ctx.page_size() % layout.fixed_size() != 0;
  const std::size_t margin = straddles ? round_up(largest, buffer_alignment(ctx)) : 0;
  return {.paged = paged, .margin = margin, .marks = 0, .blocks = blocks};
}

/// A buffer that always has a whole record after whole pages were read into it.
inline buffer_shape shape_for_reading(const context& ctx, framing layout, std::size_t largest,
                                      std::size_t paged, std::size_t blocks) noexcept {
  buffer_shape shape = shape_for_writing(ctx, layout, largest, paged, blocks);
  shape.marks = round_up(layout.marks_size(shape.capacity()), buffer_alignment(ctx));
  return shape;
}

/// A small buffer for an operator's own use. A tight budget treats it as a margin.
inline buffer_shape scratch_shape(std::size_t bytes) noexcept {
  return {.margin = round_up(bytes, cache_line)};
}

inline std::size_t cost_of(const context& ctx, const buffer_shape& shape) noexcept {
  const std::size_t pages = ctx.options().memory / ctx.page_size();
  const std::size_t small_margin = std::min(2 * ctx.page_size(), 1_MiB / pages);
  const bool left_out = has_tight_budget(ctx) && shape.margin + shape.marks <= small_margin;
  return !shape.counted ? 0 : shape.blocks * (left_out ? shape.paged : shape.block_size());
}

inline memory_block allocate(context& ctx, const buffer_shape& shape, const char* purpose) {
  return {ctx.budget(), shape.size(), cost_of(ctx, shape), purpose};
}

/// A budget in which a record of `size` bytes can be read, sorted in any order, and written. A
/// merge holds two of them, its output and its consumer, each perhaps both stored and decoded.
inline std::size_t budget_for_record(const context& ctx, std::size_t size) noexcept {
  constexpr std::size_t copies = 8;
  constexpr std::size_t other_pages = 16;
  return std::max((copies * size) + (other_pages * ctx.page_size()), ctx.options().memory + size);
}

[[noreturn]] inline void fail_record_too_large(const context& ctx, std::size_t size) {
  fail<budget_error>(message({"a record that takes ", size, " bytes to store"}),
                     budget_for_record(ctx, size), ctx.options().memory);
}

}  // namespace outcore::detail
