// Gathers bytes into whole sectors and writes them, in the background if there are two blocks.
//
// With direct I/O, the disk would idle between two writes while a thread wakes and computes
// checksums. So the write of the next block starts as soon as that block is full, even if the
// previous write has not finished.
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
  /// Writes the first `size` bytes of `pages`, which is whole sectors, at `offset`. `size` is less
  /// than `pages.size()` only in the last call. With two blocks, two calls may run at once, on any
  /// threads.
  using write_function =
      std::function<void(std::uint64_t offset, byte_span pages, std::size_t size)>;

  block_writer(context& ctx, const buffer_shape& shape, write_function write)
      : ctx_(&ctx),
        shape_(shape),
        memory_(allocate(ctx, shape, "a write buffer")),
        write_(std::move(write)),
        block_(memory_.data()),
        writing_{task_group(ctx.io_workers()), task_group(ctx.io_workers())} {}

  /// The number of bytes accepted so far, whether or not they have been written yet.
  [[nodiscard]] std::uint64_t size() const noexcept { return flushed_ + filled_; }

  /// The free space into which the next bytes go. It is always longer than the shape's margin.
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

  /// Writes the whole sectors that have gathered.
  void flush();

  [[nodiscard]] const buffer_shape& shape() const noexcept { return shape_; }

  /// Writes the whole sectors that have gathered, and goes on with a buffer of another shape.
  void reshape(const buffer_shape& shape);

  /// Writes the rest. Without this call, the end of the data is dropped.
  void finish();

 private:
  /// Starts to write the current block, and switches to the other block once that one is free.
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
