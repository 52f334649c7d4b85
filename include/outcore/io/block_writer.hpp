// Gathers bytes into whole pages and writes them, behind the program if it has room for two blocks.
//
// A direct write is a wait, and the disk idles between two of them while a thread wakes and
// computes checksums. So the next block is handed over as soon as it is full, before the last has
// arrived.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/core/linkage.hpp>
#include <outcore/core/worker_pool.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

class block_writer {
 public:
  /// Writes the first `size` bytes of `pages` at `offset`. That is all of them, except in the last
  /// call. With two blocks, two calls may run at once, on any threads.
  using write_function =
      std::function<void(std::uint64_t offset, byte_span pages, std::size_t size)>;

  block_writer(context& ctx, const buffer_shape& shape, write_function write)
      : ctx_(&ctx),
        shape_(shape),
        memory_(allocate(ctx, shape, "a write buffer")),
        write_(std::move(write)),
        block_(memory_.data()),
        writing_{task_group(ctx.io_workers()), task_group(ctx.io_workers())} {}

  /// The bytes that have been accepted.
  [[nodiscard]] std::uint64_t size() const noexcept { return flushed_ + filled_; }

  /// Where the next bytes go. It is longer than the shape's margin.
  [[nodiscard]] std::span<std::byte> space() const noexcept {
    return {block_ + filled_, shape_.capacity() - filled_};
  }

  /// Accepts the first `size` bytes of `space()`.
  void commit(std::size_t size) {
    filled_ += size;
    if (filled_ >= shape_.paged) [[unlikely]] {
      flush();
    }
  }

  void append(byte_span bytes) {
    while (!bytes.empty()) {
      const std::size_t size = std::min(bytes.size(), space().size());
      std::memcpy(space().data(), bytes.data(), size);
      commit(size);
      bytes = bytes.subspan(size);
    }
  }

  /// Writes the whole pages that have gathered.
  void flush();

  [[nodiscard]] const buffer_shape& shape() const noexcept { return shape_; }

  /// Writes the whole sectors that have gathered, and goes on with a buffer of another shape.
  void reshape(const buffer_shape& shape);

  /// Writes the rest. Without this call, the end of the data is dropped.
  void finish();

 private:
  /// Starts to write the current block, and moves on to the other once that is free.
  void write_behind(byte_span pages);

  context* ctx_;
  buffer_shape shape_;
  memory_block memory_;
  write_function write_;
  std::byte* block_;
  std::size_t filled_ = 0;
  std::uint64_t flushed_ = 0;
  std::array<task_group, 2> writing_;  // One for each block.
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/io/block_writer.ipp>
#endif
