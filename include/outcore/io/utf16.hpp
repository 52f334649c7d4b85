// Converts UTF-16 to UTF-8, a piece at a time. Windows saves "Unicode" text as UTF-16.
//
// iconv is not used, because it needs an extra library on some systems, and conversion modules that
// small containers leave out.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/memory/memory_block.hpp>
#include <outcore/record/bytes.hpp>
#include <string>
#include <utility>

namespace outcore::detail {

class utf16_converter {
 public:
  /// `name` is what an error calls the text. Takes `bytes` of the budget.
  utf16_converter(memory_budget& budget, std::size_t bytes, std::endian order, std::string name)
      : buffer_(budget, bytes, "text from UTF-16"), order_(order), name_(std::move(name)) {}

  /// Converts the start of `rest`, and removes that part from `rest`. `rest` may end inside a
  /// character. The result is valid until the next call.
  byte_span convert(byte_span& rest) {
    constexpr std::size_t longest_character = 4;
    size_ = 0;
    for (; !rest.empty() && size_ + longest_character <= buffer_.size(); rest = rest.subspan(1)) {
      const auto byte = std::to_integer<std::uint32_t>(rest.front());
      if (offset_++ % 2 == 0) {
        first_byte_ = byte;
      } else {
        add_unit(order_ == std::endian::big ? (first_byte_ << 8U) | byte
                                            : (byte << 8U) | first_byte_);
      }
    }
    return buffer_.bytes().first(size_);
  }

  /// Throws if the text has ended inside a character.
  void finish() const { expect(offset_ % 2 == 0 && high_surrogate_ == 0); }

 private:
  static constexpr std::uint32_t first_high = 0xD800;
  static constexpr std::uint32_t first_low = 0xDC00;
  // The number of high surrogates, and also of low surrogates.
  static constexpr std::uint32_t surrogates = 0x400;

  void add_unit(std::uint32_t unit) {
    const bool is_low = unit - first_low < surrogates;
    expect(is_low == (high_surrogate_ != 0));
    if (is_low) {
      const std::uint32_t high = std::exchange(high_surrogate_, 0) - first_high;
      add_character(0x1'0000 + (high * surrogates) + (unit - first_low));
    } else if (unit - first_high < surrogates) {
      high_surrogate_ = unit;
    } else {
      add_character(unit);
    }
  }

  /// Appends `code` as UTF-8. In a sequence of several bytes, the first starts with as many 1 bits
  /// as the sequence has bytes. The other bytes hold six bits of `code` each.
  void add_character(std::uint32_t code) noexcept {
    const unsigned following =
        unsigned{code >= 0x80} + unsigned{code >= 0x800} + unsigned{code >= 0x1'0000};
    const std::uint32_t lead = following == 0 ? 0 : 0xFF80U >> following;
    buffer_.data()[size_++] = static_cast<std::byte>(lead | (code >> (6 * following)));
    for (unsigned left = following; left-- > 0;) {
      buffer_.data()[size_++] = static_cast<std::byte>(0x80U | ((code >> (6 * left)) & 0x3FU));
    }
  }

  void expect(bool is_whole) const {
    if (!is_whole) {
      fail<format_error>({name_, " starts as UTF-16, but has half a character before byte ",
                          offset_, ": it is damaged or cut short; set verbatim if it is not text"});
    }
  }

  memory_block buffer_;
  std::size_t size_ = 0;
  std::endian order_;
  std::string name_;
  std::uint64_t offset_ = 0;
  std::uint32_t first_byte_ = 0;
  std::uint32_t high_surrogate_ = 0;
};

}  // namespace outcore::detail
