// A queue of records that can be scanned again and again, and spills if it must.
//
// A merge join keeps here the right records that the current left record may match.
// Each record is followed by a flag, which an outer join sets when it has found a match.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/spill/window_blocks.hpp>
#include <utility>

namespace outcore::detail {

/// The position of a record in a window. It stays valid until that record is popped.
struct window_place {
  std::uint64_t block = 0;
  std::size_t offset = window_block::first_offset;

  friend auto operator<=>(const window_place&, const window_place&) = default;
};

template <class T>
class record_window {
 public:
  explicit record_window(context& ctx, const char* purpose = "the equal keys of a merge join")
      : blocks_(ctx, purpose), current_(&blocks_.add(1)), decoded_(ctx.budget(), 0, "a record") {}

  [[nodiscard]] window_place begin() const noexcept { return begin_; }
  [[nodiscard]] window_place end() const noexcept { return end_; }
  [[nodiscard]] bool empty() const noexcept { return begin_ == end_; }

  /// Throws if a spill has failed.
  void check() { blocks_.check(); }

  /// Invalidates any place that was equal to `end()`.
  void push_back(const T& record) {
    if (empty()) {
      end_.offset = window_block::first_offset;  // Reuse the block while it is in the cache.
      begin_ = end_;
    }

    std::size_t size = write(record);
    if (end_.offset + size > current_->memory.size()) [[unlikely]] {
      start_block(size);
      size = write(record);
    }
    end_.offset += size;
    current_->sizes().end = end_.offset;
    current_->is_saved = false;
  }

  void pop_front() {
    begin_ = after(begin_);
    if (begin_.offset == window_block::first_offset) [[unlikely]] {
      blocks_.drop_before(begin_.block);
    }
  }

  /// If the window holds a large record, frees the decoded copy and lets the current block be
  /// spilled. The next use of the window takes both back.
  void pause() {
    if (largest_heap_ > 4_KiB) {
      object_ = T{};
      decoded_.resize(0);
      current_number_ = paused;
      blocks_.close();
    }
  }

  /// The reference is valid until the window is next used.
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
    if (place.block != end_.block && place.offset == block_of(place).sizes().end) [[unlikely]] {
      return {blocks_.after(place.block, *current_)};
    }
    return place;
  }

  [[nodiscard]] bool is_marked(window_place place) { return flag(place) != std::byte{0}; }

  void mark(window_place place) {
    if (!is_marked(place)) {
      flag(place) = std::byte{1};
      current_->is_saved = false;
    }
  }

 private:
  /// The flag after a fixed-size record is padded, to keep the next record aligned.
  static constexpr std::size_t flag_size = fixed_size_record<T> ? alignof(T) : 1;

  /// No block has this number.
  static constexpr std::uint64_t paused = ~std::uint64_t{0};

  window_block& block_of(window_place place) {
    if (place.block != current_number_) [[unlikely]] {
      decoded_.resize(largest_heap_);
      current_ = &blocks_.open(place.block);
      current_number_ = place.block;
    }
    return *current_;
  }

  std::byte* address(window_place place) { return block_of(place).memory.data() + place.offset; }

  std::size_t entry_size(window_place place) {
    if constexpr (fixed_size_record<T>) {
      return sizeof(T) + flag_size;
    } else {
      const std::byte* const record = address(place);
      return count_between(record, framing::frames().end_of(record)) + flag_size;
    }
  }

  std::byte& flag(window_place place) { return address(place)[entry_size(place) - 1]; }

  /// Writes a record and its flag at the end of the last block, if they fit. Returns their size
  /// either way.
  std::size_t write(const T& record) {
    std::byte* const place = address(end_);
    encoder out({place, current_->memory.size() - end_.offset});
    encode_stored(out, record);
    if constexpr (!fixed_size_record<T>) {
      largest_heap_ = std::max(largest_heap_, out.heap());
      decoded_.resize(largest_heap_);
    }
    out.write(std::array<std::byte, flag_size>{});
    return out.size();
  }

  void start_block(std::size_t size) {
    const bool was_empty = empty();
    const window_place start{blocks_.end()};
    current_ = &blocks_.add(size);
    end_ = start;
    current_number_ = end_.block;
    if (was_empty) {
      begin_ = end_;
      blocks_.drop_before(begin_.block);
    }
  }

  window_blocks blocks_;
  window_block* current_;
  std::uint64_t current_number_ = 0;
  window_place begin_;
  window_place end_;
  std::size_t largest_heap_ = 0;  // Of one decoded record.
  memory_reservation decoded_;
  std::conditional_t<fixed_size_record<T>, std::nullptr_t, T> object_{};
};

}  // namespace outcore::detail
