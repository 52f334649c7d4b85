// A growable string of bytes, which holds the contents of rows and keys.
//
// A row is built from a few short pieces, millions of times a second. `std::string` would call into
// the standard library for each piece, and cannot hand out room without filling it first.
//
// The buffer can also borrow bytes that lie elsewhere. Borrowing lets a row pass from the parser
// through the steps of a query, and from a merge to the writer, without being copied at each step.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>
#include <outcore/record/bytes.hpp>
#include <outcore/record/short_bytes.hpp>
#include <outcore/record/standard_codecs.hpp>
#include <span>
#include <string_view>
#include <utility>

namespace outcore::detail {

class byte_buffer {
 public:
  byte_buffer() = default;
  byte_buffer(const byte_buffer& other) { assign(other.view()); }
  byte_buffer(byte_buffer&& other) noexcept { swap(other); }
  ~byte_buffer() = default;

  byte_buffer& operator=(const byte_buffer& other) {
    if (this != &other) {
      assign(other.view());
    }
    return *this;
  }

  byte_buffer& operator=(byte_buffer&& other) noexcept {
    swap(other);
    return *this;
  }

  [[nodiscard]] char* data() const noexcept { return data_; }
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::string_view view() const noexcept { return {data(), size_}; }

  /// The heap memory that the buffer owns.
  [[nodiscard]] std::size_t heap() const noexcept { return heap_for_size(capacity_); }

  /// The heap memory that a buffer needs to hold a copy of `size` bytes.
  static std::size_t heap_for_size(std::size_t size) noexcept {
    return size == 0 ? 0 : round_up(size, capacity_step) + allocation_overhead;
  }

  void clear() noexcept { size_ = 0; }

  /// Returns room for up to `most` more bytes. After writing them, pass their end to `end_at`.
  char* room_for(std::size_t most) {
    if (size_ + most > capacity_) [[unlikely]] {
      grow(size_ + most + (size_ / 2));
    }
    return data() + size_;
  }

  void end_at(const char* end) noexcept { size_ = count_between<char>(data(), end); }

  void push_back(char byte) {
    *room_for(1) = byte;
    ++size_;
  }

  /// `bytes` must not point into this buffer. The same holds for `assign`.
  void append(std::string_view bytes) {
    if (!bytes.empty()) {
      move_bytes(room_for(bytes.size()), bytes.data(), bytes.size());
      size_ += bytes.size();
    }
  }

  void assign(std::string_view bytes) {
    clear();
    append(bytes);
  }

  /// Makes the buffer refer to `bytes` without copying them. They must not be changed through
  /// `data()`. A copy of the buffer owns its bytes, and so does this buffer once anything is
  /// appended to it.
  void borrow(std::string_view bytes) noexcept {
    if (capacity_ > 0) [[unlikely]] {
      owned_.reset();
      capacity_ = 0;
    }
    data_ = const_cast<char*>(bytes.data());
    size_ = bytes.size();
  }

 private:
  using storage = std::unique_ptr<char[]>;  // NOLINT(*-avoid-c-arrays)

  [[gnu::noinline]] void grow(std::size_t least) {
    storage larger(new char[round_up(least, capacity_step)]);
    std::copy_n(data(), size_, larger.get());
    owned_ = std::move(larger);
    data_ = owned_.get();
    capacity_ = round_up(least, capacity_step);
  }

  void swap(byte_buffer& other) noexcept {
    std::swap(owned_, other.owned_);
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  storage owned_;
  char* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;  // Of `owned_`.
};

template <>
struct default_codec<byte_buffer> {
  [[gnu::always_inline]] static void encode(encoder& out, const byte_buffer& buffer) noexcept {
    out.write_with_size(std::as_bytes(std::span(buffer.data(), buffer.size())));
    out.count_heap(byte_buffer::heap_for_size(buffer.size()));
  }

  static void decode(decoder& in, byte_buffer& buffer) {
    const std::size_t before = buffer.heap();
    buffer.assign(as_text_view(in.read_sized()));
    in.count_heap(buffer.heap() - before);
  }
};

}  // namespace outcore::detail
