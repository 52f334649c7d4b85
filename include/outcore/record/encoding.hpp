// The writer and the reader that a codec works with.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/core/error.hpp>
#include <outcore/record/bytes.hpp>
#include <outcore/record/short_bytes.hpp>
#include <span>
#include <utility>

namespace outcore {

template <class T>
struct codec;

/// Appends bytes to a buffer that it does not own. Bytes that do not fit are counted but not
/// written, and the library then encodes again with more room. So a codec needs no separate
/// function to compute the size.
class encoder {
 public:
  /// With no buffer, the encoder only measures.
  explicit encoder(std::span<std::byte> buffer = {}) noexcept : buffer_(buffer) {}

  /// Appends any value that has a codec.
  template <class T>
  void write(const T& value) {
    codec<T>::encode(*this, value);
  }

  /// Appends `bytes` unchanged, with no length prefix.
  void write_bytes(std::span<const std::byte> bytes) noexcept {
    if (!bytes.empty() && fits() && bytes.size() <= buffer_.size() - size_) {
      std::memcpy(buffer_.data() + size_, bytes.data(), bytes.size());
    }
    size_ += bytes.size();
  }

  /// For the library's own use: appends the `count` most significant bytes of `word`, from 0 to 8,
  /// the highest first.
  void write_leading(std::uint64_t word, std::size_t count) noexcept {
    const std::uint64_t bytes = detail::big_endian(word);
    if (size_ + sizeof bytes <= buffer_.size()) [[likely]] {
      std::memcpy(buffer_.data() + size_, &bytes, sizeof bytes);  // One store, whatever `count` is.
      size_ += count;
    } else {
      write_bytes(std::as_bytes(std::span(&bytes, 1)).first(count));
    }
  }

  /// Appends a length or a count, in one byte if it is below 128.
  void write_size(std::size_t size) noexcept {
    const std::size_t length = detail::varint_size(size);
    if (size_ + length <= buffer_.size()) {
      detail::write_varint(buffer_.data() + size_, size);
    }
    size_ += length;
  }

  /// For the library's own use: the same as `write_size` followed by `write_bytes`, but faster when
  /// `bytes` is short.
  [[gnu::always_inline]] void write_with_size(std::span<const std::byte> bytes) noexcept {
    const std::size_t count = bytes.size();
    if (count < detail::varint_continues && fits() && count < buffer_.size() - size_) [[likely]] {
      std::byte* const place = buffer_.data() + std::exchange(size_, size_ + 1 + count);
      *place = static_cast<std::byte>(count);
      detail::move_bytes(place + 1, bytes.data(), count);
    } else {
      write_size(bytes.size());
      write_bytes(bytes);
    }
  }

  /// Calls `write_content()`, and prefixes the bytes that it appends with their length.
  /// `decoder::read_sized` reads the result.
  template <class Function>
  void write_sized(const Function& write_content) {
    // Reserve one byte for the length. In the rare case that it needs more, the content is moved.
    const std::size_t start = size_++;
    write_content();
    const std::size_t content = size_ - start - 1;
    const std::size_t length = detail::varint_size(content);
    size_ += length - 1;

    // The first condition implies the second, but GCC 12 cannot tell.
    if (fits() && content < buffer_.size()) {
      std::byte* const header = buffer_.data() + start;
      if (length > 1) {
        std::memmove(header + length, header + 1, content);
      }
      detail::write_varint(header, content);
    }
  }

  /// Declares heap memory that the decoded value will own, so that the budget can cover it.
  /// `write` does this for strings and vectors.
  void count_heap(std::size_t bytes) noexcept { heap_ += bytes; }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t heap() const noexcept { return heap_; }
  [[nodiscard]] bool fits() const noexcept { return size_ <= buffer_.size(); }

 private:
  std::span<std::byte> buffer_;
  std::size_t size_ = 0;
  std::size_t heap_ = 0;
};

/// Reads what an `encoder` wrote, from bytes that it does not own. Reading past their end throws
/// `format_error`.
class decoder {
 public:
  explicit decoder(std::span<const std::byte> bytes) noexcept : rest_(bytes) {}

  /// Overwrites `value`, reusing the memory that it already owns.
  template <class T>
  void read(T& value) {
    codec<T>::decode(*this, value);
  }

  /// Reads into a new value.
  template <class T>
  [[nodiscard]] T read() {
    T value{};
    read(value);
    return value;
  }

  /// Returns the next `size` bytes. Copy them: they are valid only until the codec returns.
  std::span<const std::byte> read_bytes(std::size_t size) {
    expect(size <= rest_.size());
    const std::span<const std::byte> bytes = rest_.first(size);
    rest_ = rest_.subspan(size);
    return bytes;
  }

  /// Reads what `write_size` wrote.
  std::size_t read_size() {
    expect(detail::starts_with_varint(rest_));
    const std::byte* next = rest_.data();
    const std::size_t size = detail::read_varint(next);
    rest_ = {next, rest_.data() + rest_.size()};
    return size;
  }

  /// Reads a length, and returns that many of the following bytes.
  std::span<const std::byte> read_sized() { return read_bytes(read_size()); }

  /// Declares heap memory that decoding has just added to the value. `read` does this for strings
  /// and vectors.
  void count_heap(std::size_t bytes) noexcept { heap_ += bytes; }

  [[nodiscard]] std::size_t remaining() const noexcept { return rest_.size(); }
  [[nodiscard]] std::size_t heap() const noexcept { return heap_; }

 private:
  static void expect(bool present) {
    if (!present) {
      detail::fail<format_error>(
          "a record ended before its codec had read it: decode must read what encode wrote");
    }
  }

  std::span<const std::byte> rest_;
  std::size_t heap_ = 0;
};

}  // namespace outcore
