// A hold on a page of a buffer pool, which keeps it in memory and at one address.
#pragma once

#include <cstddef>
#include <outcore/storage/pool/frame_table.hpp>
#include <span>
#include <utility>

namespace outcore {

/// Holds its page until it is destroyed or assigned to. A copy is another pin. It must not outlive
/// its pool. Pins do not exclude each other: all of them see the same bytes.
template <class Byte>
class page_pin {
 public:
  /// Holds nothing.
  page_pin() = default;

  /// For the library's own use.
  page_pin(detail::frame_table& frames, frame_id frame) noexcept : frames_(&frames), frame_(frame) {
    frames.pin(frame);
  }

  page_pin(const page_pin& other) noexcept : frames_(other.frames_), frame_(other.frame_) {
    if (frames_ != nullptr) {
      frames_->pin(frame_);
    }
  }

  page_pin(page_pin&& other) noexcept
      : frames_(std::exchange(other.frames_, nullptr)), frame_(other.frame_) {}

  page_pin& operator=(page_pin other) noexcept {
    std::swap(frames_, other.frames_);
    std::swap(frame_, other.frame_);
    return *this;
  }

  ~page_pin() {
    if (frames_ != nullptr) {
      frames_->unpin(frame_);
    }
  }

  /// Whether it holds a page, which the other members require.
  explicit operator bool() const noexcept { return frames_ != nullptr; }

  [[nodiscard]] page_id id() const noexcept { return (*frames_)[frame_].page; }

  /// The whole page. It is aligned to 64 bytes.
  [[nodiscard]] std::span<Byte> bytes() const noexcept {
    return {(*frames_)[frame_].data, frames_->page_size()};
  }

 private:
  detail::frame_table* frames_ = nullptr;
  frame_id frame_ = 0;
};

using read_pin = page_pin<const std::byte>;

/// Its page is written back before the frame is used for another.
using write_pin = page_pin<std::byte>;

}  // namespace outcore
