// The base class of files that transform the bytes of another file as they are read or written.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/core/units.hpp>
#include <outcore/memory/raw_memory.hpp>
#include <outcore/system/file.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace outcore::detail {

/// A `stream_file` has no size, so it is used sequentially. This base class passes the bytes of
/// `inner` through unchanged, and lets a reader look ahead in them.
class stream_file : public file {
 public:
  static constexpr std::size_t usual_buffer = 64_KiB;

  explicit stream_file(std::unique_ptr<file> inner, std::size_t buffer_size = usual_buffer)
      : inner_(std::move(inner)), buffer_size_(buffer_size) {}

  [[nodiscard]] std::string name() const override { return inner_->name(); }
  [[nodiscard]] std::optional<std::uint64_t> size() override { return std::nullopt; }
  void sync() override { inner_->sync(); }
  void commit() override { inner_->commit(); }

  /// Passes the hint on to `inner`. If `inner` decodes another file, it may then start decoding.
  void will_read(std::uint64_t /*offset*/, std::uint64_t size) noexcept override {
    inner_->will_read(offset_, size);
  }

  std::size_t read_some(std::uint64_t /*offset*/, std::span<std::byte> buffer) override {
    if (next_ == buffer_.size() && !has_ended_) {
      const std::size_t count = inner_->read_some(offset_, buffer);
      offset_ += count;
      return count;
    }
    const std::size_t count =
        buffer_.copy(reinterpret_cast<char*>(buffer.data()), buffer.size(), next_);
    consume(count);
    return count;
  }

  std::size_t write_some(std::uint64_t /*offset*/, std::span<const std::byte> bytes) override {
    inner_->write(offset_, bytes);
    offset_ += bytes.size();
    return bytes.size();
  }

  /// The next bytes of `inner`, without consuming them: at least `least` bytes, unless `inner` ends
  /// first.
  std::string_view unread(std::size_t least = 1) {
    if (buffer_.size() - next_ < least && !has_ended_) {
      const std::size_t kept = buffer_.erase(0, std::exchange(next_, 0)).size();
      buffer_.resize(buffer_size_);
      const std::size_t count =
          inner_->read(offset_, std::as_writable_bytes(std::span(buffer_).subspan(kept)));
      offset_ += count;
      buffer_.resize(kept + count);
      has_ended_ = buffer_.size() < buffer_size_;
    }
    return std::string_view(buffer_).substr(next_);
  }

 protected:
  [[nodiscard]] file& inner() const noexcept { return *inner_; }
  void consume(std::size_t count) noexcept { next_ += count; }

 private:
  std::unique_ptr<file> inner_;
  std::size_t buffer_size_;
  std::uint64_t offset_ = 0;
  std::string buffer_;
  std::size_t next_ = 0;
  bool has_ended_ = false;
};

/// Returns the first `size` bytes of an input that has not been read yet, or all its bytes if it
/// has fewer. If `input` is a stream, it is replaced by a stream that returns those bytes again.
inline std::string peek(std::unique_ptr<file>& input, std::size_t size) {
  if (input->size()) {
    // A read that is not aligned would make the file give up direct I/O.
    const raw_memory start(round_up(size, direct_io_alignment));
    const std::size_t count = input->read(0, {start.data(), start.size()});
    return {reinterpret_cast<const char*>(start.data()), std::min(size, count)};
  }
  auto* const buffered = new stream_file(std::move(input), size);
  input.reset(buffered);
  return std::string(buffered->unread());
}

}  // namespace outcore::detail
