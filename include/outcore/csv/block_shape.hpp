// The blocks in which rows pass between the caller and the workers that parse or format them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/context/buffer_shape.hpp>

namespace outcore::detail {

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
