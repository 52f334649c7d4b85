// Bytes that are first appended, and then read in any order. They go to the temporary file only if
// they outgrow one buffer.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <outcore/memory/memory_block.hpp>
#include <outcore/spill/page_store.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

class byte_spool {
 public:
  /// The buffer grows up to about `memory` bytes, and at least to a page.
  byte_spool(context& ctx, std::size_t memory, const char* purpose)
      : ctx_(&ctx),
        full_size_(std::max(ctx.page_size(), round_down(memory, ctx.page_size()))),
        buffer_(ctx.budget(), 0, purpose) {}
  byte_spool(const byte_spool&) = delete;
  byte_spool& operator=(const byte_spool&) = delete;
  ~byte_spool() { clear(); }

  [[nodiscard]] std::uint64_t size() const noexcept { return size_; }

  /// Once the spool has been read, it must be cleared before anything more is appended.
  void append(byte_span bytes) {
    while (!bytes.empty()) {
      if (buffered() == full_size_) {
        write_buffer();
      }
      const std::size_t count = std::min(bytes.size(), full_size_ - buffered());
      if (buffered() + count > buffer_.size()) {
        buffer_.resize(std::min(full_size_, round_up(2 * (buffered() + count), 4_KiB)));
      }
      std::ranges::copy(bytes.first(count), buffer_.data() + buffered());
      bytes = bytes.subspan(count);
      size_ += count;
    }
  }

  /// Passes `size` bytes from `offset` on to `use`, in one or more parts.
  void read(std::uint64_t offset, std::uint64_t size, const std::function<void(byte_span)>& use) {
    if (extents_.empty()) {
      return use(buffer_.bytes().subspan(offset, size));
    }
    if (size_ > extents_.size() * full_size_) {
      write_buffer();  // From now on, the buffer is for reading.
    }
    const std::size_t sector = store_->sector_size();
    while (size > 0) {
      const std::size_t start = offset % full_size_;
      const std::size_t count = std::min<std::uint64_t>(size, full_size_ - start);
      store_->read(extents_[offset / full_size_].first + (start / sector),
                   buffer_.bytes().first(round_up((start % sector) + count, sector)));
      use(buffer_.bytes().subspan(start % sector, count));
      offset += count;
      size -= count;
    }
  }

  /// Fills `target` with the bytes from `offset` on.
  void read(std::uint64_t offset, std::span<std::byte> target) {
    std::byte* out = target.data();
    read(offset, target.size(), [&](byte_span part) { out = std::ranges::copy(part, out).out; });
  }

  /// Removes all bytes, and keeps the buffer.
  void clear() {
    for (const sector_extent each : std::exchange(extents_, {})) {
      store_->free(each);
    }
    size_ = 0;
  }

 private:
  [[nodiscard]] std::size_t buffered() const noexcept {
    return size_ - (extents_.size() * full_size_);
  }

  void write_buffer() {
    store_ = store_ ? store_ : page_store::shared_by(*ctx_);
    const std::size_t size = round_up(buffered(), ctx_->page_size());
    extents_.push_back(store_->allocate(size / store_->sector_size()));
    store_->write(extents_.back().first, buffer_.bytes().first(size));
  }

  context* ctx_;
  std::size_t full_size_;
  memory_block buffer_;
  std::uint64_t size_ = 0;
  std::shared_ptr<page_store> store_;
  std::vector<sector_extent> extents_;  // One for each time that the buffer was written.
};

}  // namespace outcore::detail
