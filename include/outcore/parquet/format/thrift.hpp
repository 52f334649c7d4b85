// Thrift's compact protocol, in which Parquet stores its footer and the headers of its pages.
//
// A struct is a list of fields, each with a number and a type, so a reader can skip what it does
// not know. The reader streams from the file and builds no tree. A footer of any size thus takes
// one small buffer, and a damaged length cannot cause a large allocation.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <outcore/parquet/format/numbers.hpp>
#include <outcore/system/file.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

enum class wire_type : std::uint8_t {
  none,
  yes,
  no,
  byte,
  i16,
  i32,
  i64,
  real,
  binary,
  list,
  set,
  map,
  structure,
  uuid
};

/// At any time, one value is next. Take it with the function for its type, or leave it to be
/// skipped. A value of another type is `damage`.
class thrift_reader {
 public:
  /// Reads the structs that lie from `offset` to `end`. Keeps a reference to `input`.
  thrift_reader(file& input, std::uint64_t offset, std::uint64_t end, std::size_t buffer_size)
      : input_(&input), offset_(offset), end_(end), buffer_size_(buffer_size) {}

  /// The place in the file of the first byte that has not been taken.
  [[nodiscard]] std::uint64_t offset() const noexcept { return offset_; }

  /// Takes a struct, and calls `visit` with the number of each field when its value is next.
  void fields(const std::function<void(int)>& visit) {
    constexpr int deepest = 32;
    require(take_type() == wire_type::structure && ++depth_ < deepest, wrong_type);
    std::uint16_t number = 0;
    for (std::uint8_t head = take_byte(); head != 0; head = take_byte()) {
      number = static_cast<std::uint16_t>(head >= 16 ? number + (head >> 4U)
                                                     : from_zigzag(take_number()));
      next_ = static_cast<wire_type>(head & 15U);
      visit(number);
      skip();
    }
    next_ = --depth_ == 0 ? wire_type::structure : wire_type::none;
  }

  /// Takes a list, and calls `visit` when each element is next.
  void elements(const std::function<void()>& visit) {
    const wire_type type = take_type();
    require(type == wire_type::list || type == wire_type::set, wrong_type);
    const std::uint8_t head = take_byte();
    repeat(head >> 4U == 15 ? take_number() : head >> 4U, {head & 15U}, visit);
  }

  std::int64_t integer() {
    const wire_type type = take_type();
    require(type >= wire_type::byte && type <= wire_type::i64, wrong_type);
    return type == wire_type::byte ? take_byte() : from_zigzag(take_number());
  }

  /// An integer that is a size, a count or an offset.
  std::uint64_t count() {
    const std::int64_t value = integer();
    require(value >= 0, "a size is negative");
    return static_cast<std::uint64_t>(value);
  }

  /// An integer that has 32 bits in a sound file, and is not negative.
  int small_count() {
    const std::uint64_t value = count();
    require(value <= INT32_MAX, "a size is too large");
    return static_cast<int>(value);
  }

  bool truth() {
    const wire_type type = take_type();
    require(type == wire_type::yes || type == wire_type::no, wrong_type);
    return type == wire_type::yes;
  }

  /// Returns no text, and skips it, if it has more than `most` bytes.
  std::optional<std::string> text(std::size_t most) {
    require(take_type() == wire_type::binary, wrong_type);
    const std::uint64_t size = take_number();
    if (size > most) {
      pass_over(size);
      return std::nullopt;
    }
    std::string bytes(size, '\0');
    std::ranges::generate(bytes, [this] { return static_cast<char>(take_byte()); });
    return bytes;
  }

 private:
  static constexpr const char* wrong_type = "a field of the metadata has the wrong type";
  static constexpr const char* too_short = "the metadata ends too early";

  wire_type take_type() noexcept { return std::exchange(next_, wire_type::none); }

  std::uint8_t take_byte() {
    if (offset_ - buffered_at_ >= buffer_.size()) [[unlikely]] {
      require(offset_ < end_, too_short);
      buffer_.resize(std::min<std::uint64_t>(buffer_size_, end_ - offset_));
      buffered_at_ = offset_;
      require(input_->read(offset_, std::as_writable_bytes(std::span(buffer_))) == buffer_.size(),
              too_short);
    }
    return static_cast<std::uint8_t>(buffer_[offset_++ - buffered_at_]);
  }

  std::uint64_t take_number() {
    return take_varint([this] { return take_byte(); });
  }

  void pass_over(std::uint64_t size) {
    require(size <= end_ - offset_, too_short);
    offset_ += size;
  }

  /// Takes `count` entries of a list or a map. An entry has one value of each of `types`, and
  /// `visit` is called for each value. A boolean takes a whole byte here, unlike in a field.
  void repeat(std::uint64_t count, std::initializer_list<unsigned> types,
              const std::function<void()>& visit) {
    constexpr int deepest = 64;
    require(count <= end_ - offset_ && ++depth_ < deepest, too_short);
    for (; count > 0; --count) {
      for (const unsigned type : types) {
        require(type != 0, wrong_type);
        next_ = std::max(static_cast<wire_type>(type), wire_type::byte);
        visit();
        skip();
      }
    }
    --depth_;
  }

  /// Skips the next value, unless it has been taken.
  void skip() {
    if (next_ == wire_type::structure) {
      fields([](int /*number*/) {});
    } else if (next_ == wire_type::list || next_ == wire_type::set) {
      elements([] {});
    } else if (next_ == wire_type::map) {
      const std::uint64_t count = take_number();
      const unsigned types = count > 0 ? take_byte() : 0;
      repeat(count, {types >> 4U, types & 15U}, [] {});
    } else if (next_ == wire_type::binary) {
      pass_over(take_number());
    } else if (next_ == wire_type::real || next_ == wire_type::uuid) {
      pass_over(next_ == wire_type::real ? 8 : 16);
    } else if (next_ >= wire_type::byte) {
      integer();
    }
    next_ = wire_type::none;
  }

  file* input_;
  std::uint64_t offset_;
  std::uint64_t end_;
  std::size_t buffer_size_;
  std::string buffer_;
  std::uint64_t buffered_at_ = 0;
  wire_type next_ = wire_type::structure;
  int depth_ = 0;
};

/// Builds one struct. Add its fields in the order of their numbers, which are at most 15 apart.
class thrift_writer {
 public:
  thrift_writer& i32(int number, std::int64_t value) {
    return start(number, wire_type::i32).add_signed(value);
  }

  thrift_writer& i64(int number, std::uint64_t value) {
    return start(number, wire_type::i64).add_signed(static_cast<std::int64_t>(value));
  }

  thrift_writer& byte(int number, int value) {
    start(number, wire_type::byte).bytes_ += static_cast<char>(value);
    return *this;
  }

  thrift_writer& truth(int number, bool value) {
    return start(number, value ? wire_type::yes : wire_type::no);
  }

  thrift_writer& text(int number, std::string_view value) {
    return start(number, wire_type::binary).add_text(value);
  }

  thrift_writer& structure(int number, const thrift_writer& value) {
    return start(number, wire_type::structure).add_structure(value);
  }

  /// Starts a list. Its elements follow, through the three functions below.
  thrift_writer& list(int number, wire_type type, std::size_t size) {
    start(number, wire_type::list).bytes_ +=
        static_cast<char>((std::min<std::size_t>(size, 15) << 4U) | static_cast<unsigned>(type));
    return size < 15 ? *this : add_number(size);
  }

  thrift_writer& add_signed(std::int64_t value) {
    return add_number((static_cast<std::uint64_t>(value) << 1U) ^ (value < 0 ? ~0ULL : 0));
  }

  thrift_writer& add_text(std::string_view value) {
    add_number(value.size()).bytes_ += value;
    return *this;
  }

  thrift_writer& add_structure(const thrift_writer& value) {
    (bytes_ += value.bytes_) += '\0';
    return *this;
  }

  /// The whole struct.
  [[nodiscard]] std::string finished() const { return bytes_ + '\0'; }

  /// Removes the bytes so far and returns them, for a struct that is too large to be kept whole.
  std::string take_bytes() noexcept { return std::exchange(bytes_, {}); }

 private:
  thrift_writer& start(int number, wire_type type) {
    const auto step = static_cast<unsigned>(number - std::exchange(last_number_, number));
    bytes_ += static_cast<char>((step << 4U) | static_cast<unsigned>(type));
    return *this;
  }

  thrift_writer& add_number(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7U) {
      bytes_ += static_cast<char>(value | 0x80U);
    }
    bytes_ += static_cast<char>(value);
    return *this;
  }

  std::string bytes_;
  int last_number_ = 0;
};

}  // namespace outcore::detail::pq
