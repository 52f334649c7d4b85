// Copies, compares and searches the few bytes of a typical key or cell.
//
// The C library's functions branch on the size, which changes from one cell to the next, so the
// branch is mispredicted. Instead, four loads of four bytes, which may overlap, cover every size
// from 4 to 16.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace outcore::detail {

class short_bytes {
 public:
  static constexpr bool holds(std::size_t size) noexcept { return size >= 4 && size <= 16; }

  /// Requires `holds(size)`.
  [[gnu::always_inline]] short_bytes(const void* bytes, std::size_t size) noexcept
      : size_(size),
        parts_{load(bytes, 0), load(bytes, step()), load(bytes, size - 4 - step()),
               load(bytes, size - 4)} {}

  [[gnu::always_inline]] void copy_to(void* place) const noexcept {
    store(place, 0, parts_[0]);
    store(place, step(), parts_[1]);
    store(place, size_ - 4 - step(), parts_[2]);
    store(place, size_ - 4, parts_[3]);
  }

  /// Whether `other` points to the same bytes. It must point to at least as many.
  [[nodiscard, gnu::always_inline]] bool is_same_as(const void* other) const noexcept {
    const std::array theirs = short_bytes(other, size_).parts_;
    return ((parts_[0] ^ theirs[0]) | (parts_[1] ^ theirs[1]) | (parts_[2] ^ theirs[2]) |
            (parts_[3] ^ theirs[3])) == 0;
  }

  /// Whether any byte is less than `limit`, which must be at most 128.
  [[nodiscard, gnu::always_inline]] bool has_byte_below(std::uint32_t limit) const noexcept {
    const auto borrows = [limit](std::uint32_t part) { return (part - (limit * ones)) & ~part; };
    return ((borrows(parts_[0]) | borrows(parts_[1]) | borrows(parts_[2]) | borrows(parts_[3])) &
            (0x80 * ones)) != 0;
  }

 private:
  static constexpr std::uint32_t ones = 0x0101'0101;

  /// The distance in bytes from the first part to the second, and from the third to the fourth.
  [[nodiscard]] std::size_t step() const noexcept { return size_ / 8 * 4; }

  static std::uint32_t load(const void* bytes, std::size_t offset) noexcept {
    std::uint32_t part = 0;
    std::memcpy(&part, static_cast<const std::byte*>(bytes) + offset, sizeof part);
    return part;
  }

  static void store(void* bytes, std::size_t offset, std::uint32_t part) noexcept {
    std::memcpy(static_cast<std::byte*>(bytes) + offset, &part, sizeof part);
  }

  std::size_t size_;
  std::array<std::uint32_t, 4> parts_;
};

/// As `memmove`, but either address may be null if `size` is 0.
[[gnu::always_inline]] inline void move_bytes(void* to, const void* from,
                                              std::size_t size) noexcept {
  if (short_bytes::holds(size)) {
    short_bytes(from, size).copy_to(to);
  } else if (size > 0) {
    std::memmove(to, from, size);
  }
}

[[gnu::always_inline]] inline bool are_same_bytes(const void* left, const void* right,
                                                  std::size_t size) noexcept {
  return short_bytes::holds(size) ? short_bytes(left, size).is_same_as(right)
                                  : size == 0 || std::memcmp(left, right, size) == 0;
}

}  // namespace outcore::detail
