// The base of the files that change the bytes of another file on their way in or out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/core/units.hpp>
#include <outcore/io/file.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace cli {

/// It has no size, so it is used in order. As it is, it passes on the bytes of `inner`.
class stream_file : public outcore::file {
 public:
  /// The buffers of these files are part of the 8 MiB that a process has beside its budget.
  static constexpr std::size_t buffer_size = std::size_t{64} * 1024;

  explicit stream_file(std::unique_ptr<file> inner) : inner_(std::move(inner)) {}

  [[nodiscard]] std::string name() const override { return inner_->name(); }
  [[nodiscard]] std::optional<std::uint64_t> size() override { return std::nullopt; }
  void sync() override { inner_->sync(); }
  void commit() override { inner_->commit(); }

  std::size_t read_some(std::uint64_t /*offset*/, std::span<std::byte> buffer) override {
    const std::size_t count = unread()
                                  .substr(0, buffer.size())
                                  .copy(reinterpret_cast<char*>(buffer.data()), buffer.size());
    consume(count);
    return count;
  }

  std::size_t write_some(std::uint64_t /*offset*/, std::span<const std::byte> bytes) override {
    inner_->write(offset_, bytes);
    offset_ += bytes.size();
    return bytes.size();
  }

  /// The next bytes of `inner`: at least so many, unless it ends first.
  std::string_view unread(std::size_t least = 1) {
    if (buffer_.size() - next_ < least && !has_ended_) {
      const std::size_t kept = buffer_.erase(0, std::exchange(next_, 0)).size();
      buffer_.resize(buffer_size);
      const std::size_t count =
          inner_->read(offset_, std::as_writable_bytes(std::span(buffer_).subspan(kept)));
      offset_ += count;
      buffer_.resize(kept + count);
      has_ended_ = buffer_.size() < buffer_size;
    }
    return std::string_view(buffer_).substr(next_);
  }

 protected:
  void consume(std::size_t count) noexcept { next_ += count; }

 private:
  std::unique_ptr<file> inner_;
  std::uint64_t offset_ = 0;
  std::string buffer_;
  std::size_t next_ = 0;
  bool has_ended_ = false;
};

}  // namespace cli
