// Reads a number of up to eight characters as one word.
//
// Most numbers in a file are that short, and have only digits and perhaps a point. A loop over
// their digits would mispredict its end for nearly every cell, because the lengths vary. This code
// has no branch that depends on the length.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/record/bytes.hpp>
#include <outcore/record/decimal.hpp>
#include <outcore/record/decimal_text.hpp>
#include <string_view>
#include <utility>

namespace outcore::detail {

class short_number {
 public:
  /// Reads `cell`, and returns whether it is up to eight digits with at most one point between
  /// them. In a cell such as 1.234 the point might separate thousands, so such a cell is accepted
  /// only if it starts with 0, or if `has_points` says that its column has decimal points. Eight
  /// bytes must be readable at the start of the cell.
  [[gnu::always_inline]] bool read(std::string_view cell, bool has_points) noexcept {
    if (cell.size() - 1 >= word_bytes) {
      return false;
    }
    // The first character goes into the highest byte, and each digit becomes its value.
    const std::uint64_t used = ~std::uint64_t{0} << (64 - (8 * cell.size()));
    digits_ = (load_word(cell.data()) ^ (ones * '0')) & used;
    const std::uint64_t others =
        (((digits_ & (ones * 0x7F)) + (ones * 0x76)) | digits_) & (ones * 0x80);
    whole_ = count_ = static_cast<int>(cell.size());
    if (others == 0) {
      return true;
    }

    whole_ = std::countl_zero(others) / 8;
    count_ -= 1;
    const std::uint64_t after_whole = ~std::uint64_t{0} >> (8 * whole_);
    digits_ = (digits_ & ~after_whole) | ((digits_ << 8U) & after_whole);
    return (others & (others - 1)) == 0 && cell[static_cast<std::size_t>(whole_)] == '.' &&
           whole_ > 0 && whole_ < count_ && (decimals() != 3 || has_points || cell[0] == '0');
  }

  /// Sets the value to `digits` × 10^-`scale`. Returns false if `digits` is negative or has more
  /// than eight digits.
  [[gnu::always_inline]] bool assign(std::int64_t digits, int scale) noexcept {
    digits_ = __builtin_bswap64(eight_digits(static_cast<std::uint64_t>(digits)));
    count_ = 8;
    whole_ = count_ - scale;
    return static_cast<std::uint64_t>(digits) < ten_to_the_eighth;
  }

  [[nodiscard]] int decimals() const noexcept { return count_ - whole_; }

  /// Whether the number has no decimals and no leading zero.
  [[nodiscard]] bool is_plain_integer() const noexcept {
    return decimals() == 0 && digits_ >> 56U != 0;
  }

  /// The value of all digits, without the point.
  [[nodiscard]] std::int64_t value() const noexcept {
    const std::uint64_t pairs = pairs_of(digits_ >> (64 - (8 * count_)));
    const std::uint64_t fours = (((pairs >> 16U) * 100) + pairs) & 0x0000'FFFF'0000'FFFF;
    return static_cast<std::int64_t>(((fours >> 32U) * 10'000) + (fours & 0xFFFF));
  }

  [[nodiscard]] bool is_zero() const noexcept { return digits_ == 0; }

  /// Returns the significant digits, and how many of them come before the point. Each pair of
  /// digits is a number in 16 bits of the word, with the first pair in the highest bits. The number
  /// must not be zero.
  [[nodiscard]] std::pair<std::uint64_t, int> significant_pairs() const noexcept {
    const int zeros = std::countl_zero(digits_) / 8;
    return {pairs_of(digits_ << (8 * zeros)), whole_ - zeros};
  }

 private:
  static constexpr std::uint64_t ones = 0x0101'0101'0101'0101;

  /// Turns eight digits into four numbers from 0 to 99, each in 16 bits.
  static std::uint64_t pairs_of(std::uint64_t digits) noexcept {
    constexpr std::uint64_t low_bytes = 0x00FF'00FF'00FF'00FF;
    return (((digits >> 8U) & low_bytes) * 10) + (digits & low_bytes);
  }

  std::uint64_t digits_ = 0;  // From the highest byte down, followed by zeros.
  int count_ = 0;
  int whole_ = 0;  // How many of them come before the point.
};

}  // namespace outcore::detail
