// The blocks in which rows pass between the caller and the workers that parse or format them.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/context/buffer_shape.hpp>
#include <string_view>

namespace outcore::detail {

/// Copies a cell, and returns the end of the copy. A short cell is copied as a fixed 32 bytes,
/// which is faster than a copy of its exact length. So both the cell and `out` need 32 bytes of
/// padding.
[[gnu::always_inline]] inline char* copy_padded(std::string_view cell, char* out) noexcept {
  constexpr std::size_t short_cell = 32;
  if (cell.size() <= short_cell) [[likely]] {
    std::array<char, short_cell> copy;  // The padding of the cell may overlap `out`.
    std::memcpy(copy.data(), cell.data(), short_cell);
    std::memcpy(out, copy.data(), short_cell);
  } else {
    std::memcpy(out, cell.data(), cell.size());
  }
  return out + cell.size();
}

inline char* text_in(const memory_block& memory) noexcept {
  return reinterpret_cast<char*>(memory.data());
}

/// There are enough blocks for every thread to have one while the caller uses another.
struct block_shape {
  std::size_t count;
  std::size_t size;

  explicit block_shape(context& ctx) noexcept : count(1), size(stream_buffer_size(ctx) / 4) {
    constexpr std::size_t worth_a_task = 16_KiB;
    constexpr std::size_t most_blocks = 8;  // The caller could not keep more blocks busy.
    size = std::max(size, 1_KiB);
    if (ctx.threads() > 1 && size >= worth_a_task) {
      count = std::min(2 * ctx.threads(), most_blocks);
      size = std::min(size * 8 / count, 128_KiB);
    }
  }
};

}  // namespace outcore::detail
