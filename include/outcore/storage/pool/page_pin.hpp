// A pin, which keeps a page of a buffer pool in memory and at a fixed address.
#pragma once

#include <cstddef>
#include <outcore/storage/pool/frame_table.hpp>
#include <span>
#include <utility>

namespace outcore {

/// A pin holds its page until the pin is destroyed or assigned to. A copy is another pin. A pin
/// must not outlive its pool. Pins are not locks: all pins on a page see the same bytes.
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

  /// Whether the pin holds a page. `id()` and `bytes()` require that it does.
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

/// A pin through which the page may be changed. The page is written back before its frame is
/// reused.
using write_pin = page_pin<std::byte>;

}  // namespace outcore
