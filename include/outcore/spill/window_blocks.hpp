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
#include <map>
#include <memory>
#include <optional>
#include <outcore/context/buffer_shape.hpp>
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
class window_blocks final : public memory_holder {
 public:
  explicit window_blocks(context& ctx)
      : memory_holder(ctx.budget()), ctx_(&ctx), store_(page_store::shared_by(ctx)) {}

  window_blocks(const window_blocks&) = delete;
  window_blocks& operator=(const window_blocks&) = delete;
  ~window_blocks() override = default;

  /// The number of the next block to be added.
  [[nodiscard]] std::uint64_t end() const noexcept { return end_; }

  /// The number of the block after `block`, which has `number`.
  [[nodiscard]] std::uint64_t after(std::uint64_t number, const window_block& block) const {
    return number + (block.memory.size() / page_size());
  }

  /// Makes a block current.
  window_block& open(std::uint64_t number) {
    if (!resident_.contains(number)) {
      run_step([&] { load(number); });
    }
    return make_current(number);
  }

  /// Adds a current block at the back, with room for `bytes`.
  window_block& add(std::size_t bytes) {
    const auto take = [&] { return take_memory(window_block::first_offset + bytes); };

    // A window of one block is no holder: it has nothing to give back.
    memory_block memory = end_ == 0 ? take() : run_step(take);
    new (memory.data()) window_block::header{window_block::first_offset, memory.size()};
    const std::uint64_t number = std::exchange(end_, end_ + (memory.size() / page_size()));
    keep(number, std::move(memory), false);
    return make_current(number);
  }

  /// Drops the blocks before `number`, which is that of a block.
  void drop_before(std::uint64_t number) {
    while (!resident_.empty() && resident_.begin()->first < number) {
      forget(resident_.begin()->first);
    }
    first_ = number;
    if (pages_ && first_ - origin_ >= pages_->size()) {
      pages_.reset();
    } else if (pages_) {
      pages_->release_before(first_ - origin_, spent_pages::reuse);
    }
  }

  /// Throws if a spill has failed.
  void check() {
    if (resident_.size() > 1 || pages_ || has_failed_) {
      run_step([] {});
    }
  }

 private:
  static constexpr std::uint64_t none = ~std::uint64_t{0};

  [[nodiscard]] std::size_t page_size() const noexcept { return ctx_->page_size(); }

  window_block& make_current(std::uint64_t number) { return resident_.at(current_ = number); }

  void keep(std::uint64_t number, memory_block memory, bool is_saved) {
    held_ += resident_.emplace(number, window_block{std::move(memory), is_saved})
                 .first->second.memory.size();
  }

  void forget(std::uint64_t number) {
    held_ -= resident_.extract(number).mapped().memory.size();
    current_ = current_ == number ? none : current_;
  }

  memory_block take_memory(std::size_t bytes) {
    memory_budget& budget = ctx_->budget();
    const std::size_t size = std::max(usual_size_, round_up(bytes, page_size()));
    const std::size_t share = budget.fair_share();
    if (current_ != none && size > budget.available() &&
        (held_ + size > share || !budget.make_room(size, share))) {
      evict(current_);
    }
    if (size > budget.available() && size > usual_size_) {
      current_ = none;
      spill();
    }
    return {budget, size, "the equal keys of a merge join"};
  }

  void load(std::uint64_t number) {
    memory_block memory = take_memory(usual_size_);
    pages_->read(number - origin_, memory.bytes().first(page_size()));
    const auto [end, capacity] = *reinterpret_cast<const window_block::header*>(memory.data());

    std::size_t loaded = page_size();
    if (capacity > memory.size()) {
      memory = {};
      memory = take_memory(capacity);
      loaded = 0;
    }
    pages_->read(number - origin_ + (loaded / page_size()),
                 memory.bytes().first(round_up(end, page_size())).subspan(loaded));
    keep(number, std::move(memory), true);
  }

  void evict(std::uint64_t number) {
    const window_block& victim = resident_.at(number);
    if (!pages_) {
      pages_.emplace(store_);
      origin_ = first_;
    }
    if (!victim.is_saved) {
      pages_->write(number - origin_,
                    victim.memory.bytes().first(round_up(victim.sizes().end, page_size())));
    }
    forget(number);
  }

  [[nodiscard]] std::size_t spillable_memory() const noexcept override {
    return held_ - (current_ == none ? 0 : resident_.find(current_)->second.memory.size());
  }

  void spill() override {
    for (auto next = resident_.begin(); next != resident_.end();) {
      if (const std::uint64_t number = (next++)->first; number != current_) {
        evict(number);
      }
    }
  }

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
};

}  // namespace outcore::detail
