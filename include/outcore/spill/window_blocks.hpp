// The blocks of a merge join's window, in memory or on disk. They know nothing of records.
//
// Usually there is one, which is reused. But a window can hold a whole input, so blocks go to disk
// when the fair share of memory is used up. Scans run from front to back, so the block to evict is
// the one that was used last: the others are needed sooner.
//
// A block is known by the number of its first page, and starts with its own sizes. So one that is
// on disk takes no memory, however many there are.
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
#include <outcore/spill/page_sequence.hpp>
#include <utility>

namespace outcore::detail {

struct window_block {
  /// It is as long as the strictest alignment of a record.
  struct alignas(cache_line) header {
    std::size_t end;  // Of the last record.
    std::size_t capacity;
  };

  static constexpr std::size_t first_offset = sizeof(header);

  memory_block memory;
  bool is_saved = false;  // The copy on disk is up to date.

  [[nodiscard]] header& sizes() const noexcept { return *reinterpret_cast<header*>(memory.data()); }
};

/// One block is current, and stays in memory until another one is.
class window_blocks final : memory_user {
 public:
  explicit window_blocks(context& ctx)
      : ctx_(&ctx),
        store_(page_store::shared_by(ctx)),
        grant_(ctx.budget(), *this,
               {.purpose = "a merge join", .minimum = 4 * sector(), .footprint = 1_KiB}) {}

  window_blocks(const window_blocks&) = delete;
  window_blocks& operator=(const window_blocks&) = delete;
  ~window_blocks() = default;

  /// The number of the next block to be added.
  [[nodiscard]] std::uint64_t end() const noexcept { return end_; }

  /// The number of the block after `block`, which has `number`.
  [[nodiscard]] std::uint64_t after(std::uint64_t number, const window_block& block) const {
    return number + (block.memory.size() / sector());
  }

  /// Makes a block current.
  window_block& open(std::uint64_t number);

  /// Adds a current block at the back, with room for `bytes`.
  window_block& add(std::size_t bytes);

  /// Drops the blocks before `number`, which is that of a block.
  void drop_before(std::uint64_t number);

  /// Throws if a spill has failed.
  void check() {
    if (resident_.size() > 1 || pages_ || has_failed_) {
      grant_.run([] {});
    }
  }

 private:
  static constexpr std::uint64_t none = ~std::uint64_t{0};

  [[nodiscard]] std::size_t sector() const noexcept { return ctx_->policy().sector; }

  window_block& make_current(std::uint64_t number);

  void keep(std::uint64_t number, memory_block memory, bool is_saved);

  void forget(std::uint64_t number);

  memory_block take_memory(std::size_t bytes);

  void load(std::uint64_t number);

  void evict(std::uint64_t number);

  [[nodiscard]] std::size_t reclaimable() const noexcept override;

  /// Blocks go from the back, as a scan needs those last.
  void give_back(std::size_t bytes) override;

  /// The join may be reading the current block, and frees the others when it fails in turn.
  void abandon() noexcept override { has_failed_ = true; }

  context* ctx_;
  std::shared_ptr<page_store> store_;
  std::size_t usual_size_ = stream_buffer_size(*ctx_);
  std::map<std::uint64_t, window_block> resident_;
  std::size_t held_ = 0;
  std::uint64_t first_ = 0;
  std::uint64_t end_ = 0;
  std::uint64_t current_ = none;
  std::optional<page_sequence> pages_;
  std::uint64_t origin_ = 0;  // The block at the start of `pages_`.
  bool has_failed_ = false;
  memory_grant grant_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/spill/window_blocks.ipp>
#endif
