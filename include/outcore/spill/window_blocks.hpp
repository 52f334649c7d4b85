// Stores the blocks of a merge join's window, in memory or on disk. The records inside the blocks
// are left to record_window.hpp.
//
// A window usually has one block, which is reused. But a window can hold a whole input, so blocks
// are spilled when the fair share of memory is used up. The block to evict is the most recently
// used one: scans run from front to back, so the other blocks are needed sooner.
//
// A block is identified by the number of its first sector, and starts with a header that gives its
// sizes. So blocks on disk take no memory, however many there are.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <map>
#include <memory>
#include <optional>
#include <outcore/context/buffer_shape.hpp>
#include <outcore/core/linkage.hpp>
#include <outcore/spill/sector_sequence.hpp>
#include <utility>

namespace outcore::detail {

struct window_block {
  /// The header is padded to the strictest alignment that a record may have.
  struct alignas(cache_line) header {
    std::size_t end;  // The offset at which the last record ends.
    std::size_t capacity;
  };

  static constexpr std::size_t first_offset = sizeof(header);

  memory_block memory;
  bool is_saved = false;  // The copy on disk is up to date.

  [[nodiscard]] header& sizes() const noexcept { return *reinterpret_cast<header*>(memory.data()); }
};

/// One block is current. It stays in memory until another block becomes current.
class window_blocks final : memory_user {
 public:
  /// `purpose` is what an error calls the owner.
  window_blocks(context& ctx, const char* purpose)
      : ctx_(&ctx),
        purpose_(purpose),
        store_(page_store::shared_by(ctx)),
        grant_(ctx.budget(), *this,
               {.purpose = purpose, .minimum = 4 * sector(), .footprint = 1_KiB}) {}

  window_blocks(const window_blocks&) = delete;
  window_blocks& operator=(const window_blocks&) = delete;
  ~window_blocks() = default;

  /// The number of the next block to be added.
  [[nodiscard]] std::uint64_t end() const noexcept { return end_; }

  /// The number of the block that follows `block`, whose own number is `number`.
  [[nodiscard]] std::uint64_t after(std::uint64_t number, const window_block& block) const {
    return number + (block.memory.size() / sector());
  }

  /// Makes a block current, and reads it from disk if it was spilled.
  window_block& open(std::uint64_t number);

  /// Adds a block with room for `bytes` at the back, and makes it current.
  window_block& add(std::size_t bytes);

  /// Makes no block current, so that all may be spilled.
  void close() {
    current_ = none;
    grant_.run([] {});
  }

  /// Drops the blocks before block `number`.
  void drop_before(std::uint64_t number);

  /// Throws if a spill has failed.
  void check() {
    if (resident_.size() > 1 || sectors_ || has_failed_) {
      grant_.run([] {});
    }
  }

 private:
  static constexpr std::uint64_t none = ~std::uint64_t{0};

  [[nodiscard]] std::size_t sector() const noexcept { return ctx_->policy().sector; }

  /// The block must be in memory.
  window_block& make_current(std::uint64_t number);

  /// Adds a block to those in memory.
  void keep(std::uint64_t number, memory_block memory, bool is_saved);

  /// Frees a block's memory without writing the block.
  void forget(std::uint64_t number);

  /// Allocates memory for a block of at least `bytes`. This may evict blocks, including the current
  /// one.
  memory_block take_memory(std::size_t bytes);

  /// Reads a spilled block into memory.
  void load(std::uint64_t number);

  /// Writes a block to disk, unless the copy there is up to date, and frees its memory.
  void evict(std::uint64_t number);

  [[nodiscard]] std::size_t reclaimable() const noexcept override;

  /// Evicts blocks from the back of the window first, because a scan needs those last.
  void give_back(std::size_t bytes) override;

  /// Frees nothing, because the join may be reading the current block. The blocks are freed when
  /// the join itself fails.
  void abandon() noexcept override { has_failed_ = true; }

  context* ctx_;
  const char* purpose_;
  std::shared_ptr<page_store> store_;
  std::size_t usual_size_ = stream_buffer_size(*ctx_);
  std::map<std::uint64_t, window_block> resident_;
  std::size_t held_ = 0;
  std::uint64_t first_ = 0;
  std::uint64_t end_ = 0;
  std::uint64_t current_ = none;
  std::optional<sector_sequence> sectors_;
  std::uint64_t origin_ = 0;  // The number of the block at the start of `sectors_`.
  bool has_failed_ = false;
  memory_grant grant_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/spill/window_blocks.ipp>
#endif
