// The layout of an I/O buffer, and what the budget is charged for it.
//
// Records may cross the boundaries of sectors, so that sorted memory goes to disk with no copy. A
// buffer is therefore whole sectors plus a margin for the record that straddles its edge.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/context/buffer_sizes.hpp>
#include <outcore/memory/memory_block.hpp>
#include <outcore/record/framing.hpp>

namespace outcore::detail {

/// The layout of a buffer: one or two equal blocks. With two, the disk works on one block while the
/// program works on the other.
struct buffer_shape {
  std::size_t paged = 0;   // The bytes of a block that are whole sectors.
  std::size_t margin = 0;  // Further bytes, for a record that straddles the edge.
  std::size_t marks = 0;   // Bytes for the marks of frames.
  std::size_t blocks = 1;
  bool counted = true;  // False only for a buffer that is used while an operator spills.

  [[nodiscard]] std::size_t capacity() const noexcept { return paged + margin; }
  [[nodiscard]] std::size_t block_size() const noexcept { return paged + margin + marks; }
  [[nodiscard]] std::size_t size() const noexcept { return blocks * block_size(); }
};

/// The alignment of each part of a buffer that has `paged` bytes of whole sectors. Padding would
/// double the size of a short buffer, so a short buffer is aligned only to a cache line unless
/// direct I/O needs more.
inline std::size_t buffer_alignment(const context& ctx, std::size_t paged) noexcept {
  const bool is_short = paged < std::max(ctx.page_size(), 16_KiB);
  return is_short && !ctx.options().direct_io ? cache_line : ctx.policy().alignment;
}

/// A buffer that can be filled in whole sectors with records of up to `largest` bytes.
inline buffer_shape shape_for_writing(const context& ctx, framing layout, std::size_t largest,
                                      std::size_t paged, std::size_t blocks) noexcept {
  const bool straddles = !layout.is_fixed() || ctx.policy().sector % layout.fixed_size() != 0;
  const std::size_t margin = straddles ? round_up(largest, buffer_alignment(ctx, paged)) : 0;
  return {.paged = paged, .margin = margin, .marks = 0, .blocks = blocks};
}

/// A buffer that always holds at least one whole record after it is filled with whole sectors.
inline buffer_shape shape_for_reading(const context& ctx, framing layout, std::size_t largest,
                                      std::size_t paged, std::size_t blocks) noexcept {
  buffer_shape shape = shape_for_writing(ctx, layout, largest, paged, blocks);
  shape.marks = round_up(layout.marks_size(shape.capacity()), buffer_alignment(ctx, paged));
  return shape;
}

/// A small buffer for an operator's own use. A tight budget treats it as a margin.
inline buffer_shape scratch_shape(std::size_t bytes) noexcept {
  return {.margin = round_up(bytes, cache_line)};
}

/// The bytes that the budget is charged for a buffer of this shape.
inline std::size_t cost_of(const context& ctx, const buffer_shape& shape) noexcept {
  const bool left_out = shape.margin + shape.marks <= ctx.policy().uncounted_margin;
  return !shape.counted ? 0 : shape.blocks * (left_out ? shape.paged : shape.block_size());
}

inline memory_block allocate(context& ctx, const buffer_shape& shape, const char* purpose) {
  return {ctx.budget(), shape.size(), cost_of(ctx, shape), purpose};
}

}  // namespace outcore::detail
