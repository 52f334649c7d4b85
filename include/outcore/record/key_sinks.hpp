// Two sinks for a normalised key (see key_traits.hpp): one keeps a single word of the key, and the
// other keeps all of it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <outcore/record/bytes.hpp>
#include <outcore/record/encoding.hpp>
#include <span>

namespace outcore::detail {

/// Keeps the eight bytes of a key that start at `offset`. For a key of fixed width and a constant
/// offset, the compiler reduces this to a load and a shift for each field.
class key_window {
 public:
  explicit key_window(std::size_t offset) noexcept : offset_(offset) {}

  void put(std::uint64_t word, std::size_t count) noexcept {
    if (position_ >= offset_ && position_ < offset_ + word_bytes) {
      word_ |= word >> (8 * (position_ - offset_));
    } else if (position_ < offset_ && position_ + count > offset_) {
      word_ |= word << (8 * (offset_ - position_));
    }
    position_ += count;
  }

  /// Whether the key goes on past the window.
  [[nodiscard]] bool full() const noexcept { return position_ > offset_ + word_bytes; }

  /// The eight bytes that were kept, padded with zeros if the key ended early.
  [[nodiscard]] std::uint64_t word() const noexcept { return word_; }

 private:
  std::size_t offset_;
  std::size_t position_ = 0;
  std::uint64_t word_ = 0;
};

/// Appends a whole key to an encoder.
class key_encoder {
 public:
  explicit key_encoder(encoder& out) noexcept : out_(&out) {}

  void put(std::uint64_t word, std::size_t count) noexcept { out_->write_leading(word, count); }

  static constexpr bool full() noexcept { return false; }

 private:
  encoder* out_;
};

}  // namespace outcore::detail
