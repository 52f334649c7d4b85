// Gathers bytes into whole pages and writes them, behind the program if it has room for two blocks.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <functional>
#include <outcore/core/worker_pool.hpp>
#include <outcore/io/buffer_shape.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

class block_writer {
 public:
  /// Writes the first `size` bytes of `pages`. That is all of them, except in the last call. Calls
  /// do not overlap, but may come from any thread.
  using write_function = std::function<void(byte_span pages, std::size_t size)>;

  block_writer(context& ctx, const buffer_shape& shape, write_function write)
      : ctx_(&ctx),
        shape_(shape),
        memory_(allocate(ctx, shape, "a write buffer")),
        write_(std::move(write)),
        block_(memory_.data()),
        writing_(ctx.io_workers()) {}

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
  void flush() {
    const byte_span pages(block_, round_down(filled_, ctx_->page_size()));
    if (pages.empty()) {
      return;
    }
    ctx_->check_cancelled();

    if (shape_.blocks > 1) {
      writing_.wait();
      writing_.run([this, pages] { write_(pages, pages.size()); });
      block_ = memory_.data() + (block_ == memory_.data() ? shape_.block_size() : 0);
    } else {
      write_(pages, pages.size());
    }
    filled_ -= pages.size();
    std::memmove(block_, pages.data() + pages.size(), filled_);
  }

  /// Writes the rest. Without this call, the end of the data is dropped.
  void finish() {
    writing_.wait();
    if (filled_ > 0) {
      write_({block_, round_up(filled_, ctx_->page_size())}, filled_);
      filled_ = 0;
    }
  }

 private:
  context* ctx_;
  buffer_shape shape_;
  memory_block memory_;
  write_function write_;
  std::byte* block_;
  std::size_t filled_ = 0;
  task_group writing_;
};

}  // namespace outcore::detail
