// A queue of records that can be scanned again and again, and spills if it must.
//
// A merge join keeps here the right records that the current left record may match. Usually that is
// a few, in one block that is reused. But it can be a whole input, so blocks go to disk when the
// fair share of memory is used up. Scans run from front to back, so the block to evict is the one
// that was used last: the others are needed sooner.
//
// Each record is followed by a flag, which an outer join sets when it has found a match.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <deque>
#include <memory>
#include <outcore/io/buffer_shape.hpp>
#include <outcore/storage/page_sequence.hpp>
#include <utility>

namespace outcore::detail {

/// A place in a window. It stays valid until the front has passed it.
struct window_place {
  std::uint64_t block = 0;
  std::size_t offset = 0;

  friend auto operator<=>(const window_place&, const window_place&) = default;
};

/// The blocks of a window, which know nothing of records. One of them is current, and in memory.
class window_blocks final : public memory_holder {
 public:
  struct block {
    memory_block memory;
    std::size_t size = 0;
    std::unique_ptr<page_sequence> pages{};  // Null unless the copy on disk is up to date.
  };

  explicit window_blocks(context& ctx)
      : memory_holder(ctx.budget()), ctx_(&ctx), store_(page_store::shared_by(ctx)) {}

  window_blocks(const window_blocks&) = delete;
  window_blocks& operator=(const window_blocks&) = delete;
  ~window_blocks() override = default;

  [[nodiscard]] std::uint64_t first() const noexcept { return first_; }
  [[nodiscard]] std::uint64_t last() const noexcept { return first_ + blocks_.size() - 1; }
  [[nodiscard]] std::size_t size_of(std::uint64_t number) const {
    return blocks_[number - first_].size;
  }

  /// Makes a block current. It stays in memory until another one is.
  block& open(std::uint64_t number) {
    block& wanted = blocks_[number - first_];
    if (wanted.memory.size() == 0) {
      run_step([&] {
        wanted.memory = take_memory(wanted.size);
        wanted.pages->read(0,
                           wanted.memory.bytes().first(round_up(wanted.size, ctx_->page_size())));
      });
    }
    current_ = &wanted;
    return wanted;
  }

  /// Adds a current block of at least `bytes` at the back.
  block& add(std::size_t bytes) {
    // A window of one block is no holder: it has nothing to give back.
    memory_block memory =
        blocks_.empty() ? take_memory(bytes) : run_step([&] { return take_memory(bytes); });
    current_ = &blocks_.emplace_back(block{std::move(memory)});
    return *current_;
  }

  /// Requires that there is another block.
  void drop_first() noexcept {
    held_ -= blocks_.front().memory.size();
    current_ = current_ == &blocks_.front() ? nullptr : current_;
    blocks_.pop_front();
    ++first_;
  }

  /// Throws if a spill has failed.
  void check() {
    if (blocks_.size() > 1) {
      run_step([] {});
    }
  }

 private:
  memory_block take_memory(std::size_t bytes) {
    memory_budget& budget = ctx_->budget();
    const std::size_t size = std::max(usual_size_, round_up(bytes, ctx_->page_size()));
    if (current_ != nullptr) {
      const std::size_t share = budget.fair_share();
      if (size > budget.available() && (held_ + size > share || !budget.make_room(size, share))) {
        evict(*current_);
      }
      if (size > budget.available() && size > usual_size_) {
        current_ = nullptr;
        spill();
      }
    }

    memory_block memory(budget, size, "the equal keys of a merge join");
    held_ += size;
    return memory;
  }

  void evict(block& victim) {
    if (!victim.pages) {
      auto pages = std::make_unique<page_sequence>(store_);
      pages->append(victim.memory.bytes().first(round_up(victim.size, ctx_->page_size())));
      victim.pages = std::move(pages);
    }
    held_ -= victim.memory.size();
    victim.memory = {};
  }

  [[nodiscard]] std::size_t spillable_memory() const noexcept override {
    return held_ - (current_ == nullptr ? 0 : current_->memory.size());
  }

  void spill() override {
    for (block& each : blocks_) {
      if (&each != current_ && each.memory.size() > 0) {
        evict(each);
      }
    }
  }

  /// The join may be reading the current block, and frees the others when it fails in turn.
  void abandon() noexcept override {}

  context* ctx_;
  std::shared_ptr<page_store> store_;
  std::size_t usual_size_ = stream_buffer_size(*ctx_);
  std::deque<block> blocks_;
  std::uint64_t first_ = 0;
  block* current_ = nullptr;
  std::size_t held_ = 0;
};

template <class T>
class record_window {
 public:
  explicit record_window(context& ctx)
      : blocks_(ctx), current_(&blocks_.add(1)), decoded_(ctx.budget(), 0, "a record") {}

  [[nodiscard]] window_place begin() const noexcept { return begin_; }
  [[nodiscard]] window_place end() const noexcept { return end_; }
  [[nodiscard]] bool empty() const noexcept { return begin_ == end_; }

  void check() { blocks_.check(); }

  /// A place that was the end is not valid afterwards.
  void push_back(const T& record) {
    if (empty()) {
      end_.offset = 0;  // Start the block again, while it is in the cache.
      begin_ = end_;
    }

    std::size_t size = write(record);
    if (end_.offset + size > current_->memory.size()) [[unlikely]] {
      start_block(size);
      size = write(record);
    }
    end_.offset += size;
    current_->size = end_.offset;
    current_->pages.reset();
  }

  void pop_front() {
    begin_ = after(begin_);
    if (begin_.offset == 0) [[unlikely]] {
      drop_passed_blocks();
    }
  }

  /// The record lasts until the window is next used.
  const T& at(window_place place) {
    if constexpr (fixed_size_record<T>) {
      return *reinterpret_cast<const T*>(address(place));
    } else {
      decode_payload(sized_bytes(address(place)), object_);
      return object_;
    }
  }

  [[nodiscard]] window_place after(window_place place) {
    place.offset += entry_size(place);
    if (place.block != end_.block && place.offset == blocks_.size_of(place.block)) [[unlikely]] {
      return {place.block + 1, 0};
    }
    return place;
  }

  [[nodiscard]] bool is_marked(window_place place) { return flag(place) != std::byte{0}; }

  void mark(window_place place) {
    if (!is_marked(place)) {
      flag(place) = std::byte{1};
      current_->pages.reset();
    }
  }

 private:
  /// The flag of a fixed-size record is padded, to keep the next one aligned.
  static constexpr std::size_t flag_size = fixed_size_record<T> ? alignof(T) : 1;

  std::byte* address(window_place place) {
    if (place.block != current_number_) [[unlikely]] {
      current_ = &blocks_.open(place.block);
      current_number_ = place.block;
    }
    return current_->memory.data() + place.offset;
  }

  std::size_t entry_size(window_place place) {
    if constexpr (fixed_size_record<T>) {
      return sizeof(T) + flag_size;
    } else {
      const std::byte* const record = address(place);
      return count_between(record, framing::frames().end_of(record)) + flag_size;
    }
  }

  std::byte& flag(window_place place) { return address(place)[entry_size(place) - 1]; }

  /// Writes an entry at the end, if it fits. Returns its size either way.
  std::size_t write(const T& record) {
    std::byte* const place = address(end_);
    encoder out({place, current_->memory.size() - end_.offset});
    if constexpr (fixed_size_record<T>) {
      out.write(record);
    } else {
      encode_frame(out, record);
      decoded_.resize(std::max(decoded_.size(), out.heap()));
    }
    out.write(std::array<std::byte, flag_size>{});
    return out.size();
  }

  void start_block(std::size_t size) {
    const bool was_empty = empty();
    current_->size = end_.offset;
    current_ = &blocks_.add(size);
    end_ = {blocks_.last(), 0};
    current_number_ = end_.block;
    if (was_empty) {
      begin_ = end_;
      drop_passed_blocks();
    }
  }

  void drop_passed_blocks() noexcept {
    while (blocks_.first() < begin_.block) {
      blocks_.drop_first();
    }
  }

  window_blocks blocks_;
  window_blocks::block* current_;
  std::uint64_t current_number_ = 0;
  window_place begin_;
  window_place end_;
  memory_reservation decoded_;
  std::conditional_t<fixed_size_record<T>, std::nullptr_t, T> object_{};
};

}  // namespace outcore::detail
