// Decodes DELTA_BINARY_PACKED, in which integers are stored as their differences.
//
// After the first value come blocks. A block has the least of its differences, and then miniblocks,
// each of which packs the rest of its differences into as few bits as they need.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/parquet/format/hybrid.hpp>
#include <string_view>
#include <utility>

namespace outcore::detail::pq {

/// A position in the values. A copy goes on from the same position.
class delta_decoder {
 public:
  delta_decoder() = default;

  /// Sixteen bytes must be readable after `bytes`, which may go on beyond the values.
  explicit delta_decoder(std::string_view bytes)
      : next_(bytes.data()), end_(bytes.data() + bytes.size()) {
    const std::uint64_t block_size = take_varint(next_, end_);
    miniblocks_ = take_varint(next_, end_);
    require(block_size <= UINT32_MAX && miniblocks_ > 0 && block_size / miniblocks_ > 0 &&
                block_size / miniblocks_ % 8 == 0,
            "the blocks of differences have an invalid size");
    miniblock_size_ = block_size / miniblocks_;
    left_ = take_varint(next_, end_);
    value_ = static_cast<std::uint64_t>(from_zigzag(take_varint(next_, end_)));
  }

  /// Sums wrap around, so the low half is right for a column of 32 bits.
  std::uint64_t next() {
    require(left_ > 0, "the values end too early");
    if (!std::exchange(is_at_first_, false)) {
      if (left_in_miniblock_ == 0) {
        start_miniblock();
      }
      const unsigned low = std::min(width_, 32U);
      value_ += least_ +
                (bits_at(packed_, bit_, low) | bits_at(packed_, bit_ + low, width_ - low) << low);
      bit_ += width_;
      --left_in_miniblock_;
    }
    --left_;
    return value_;
  }

  /// The bytes after the last value. Call it before any value is taken.
  [[nodiscard]] std::string_view rest() const {
    delta_decoder ahead = *this;
    ahead.left_ -= std::min<std::uint64_t>(left_, 1);
    while (ahead.left_ > 0) {
      ahead.start_miniblock();
      ahead.left_ -= ahead.left_in_miniblock_;
    }
    return {ahead.next_, end_};
  }

 private:
  void start_miniblock() {
    if (widths_.empty()) {
      least_ = static_cast<std::uint64_t>(from_zigzag(take_varint(next_, end_)));
      require(miniblocks_ <= count_between(next_, end_), "the values end too early");
      widths_ = {std::exchange(next_, next_ + miniblocks_), miniblocks_};
    }
    width_ = static_cast<std::uint8_t>(widths_.front());
    widths_.remove_prefix(1);
    left_in_miniblock_ = std::min(miniblock_size_, left_);
    const std::size_t bytes = count_between(next_, end_);
    require(width_ <= 64 && left_in_miniblock_ * width_ <= 8 * bytes, "the values end too early");
    packed_ = next_;
    next_ += std::min<std::uint64_t>(miniblock_size_ * width_ / 8, bytes);
    bit_ = 0;
  }

  const char* next_ = nullptr;  // The next miniblock or block.
  const char* end_ = nullptr;
  std::uint64_t miniblocks_ = 0;
  std::uint64_t miniblock_size_ = 0;
  std::uint64_t left_ = 0;
  std::uint64_t value_ = 0;
  bool is_at_first_ = true;

  std::uint64_t least_ = 0;
  std::string_view widths_;  // Of the block's miniblocks that have not been started.
  const char* packed_ = nullptr;
  std::uint64_t bit_ = 0;
  std::uint64_t left_in_miniblock_ = 0;
  unsigned width_ = 0;
};

}  // namespace outcore::detail::pq
