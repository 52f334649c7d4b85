// Byte-size literals, and rounding to multiples of a unit.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>

namespace outcore {
inline namespace literals {

/// `4_KiB` is 4 × 1024 bytes.
constexpr std::size_t operator""_KiB(unsigned long long count) noexcept {
  return static_cast<std::size_t>(count << 10U);
}

/// `4_MiB` is 4 × 1024² bytes.
constexpr std::size_t operator""_MiB(unsigned long long count) noexcept {
  return static_cast<std::size_t>(count << 20U);
}

/// `4_GiB` is 4 × 1024³ bytes.
constexpr std::size_t operator""_GiB(unsigned long long count) noexcept {
  return static_cast<std::size_t>(count << 30U);
}

}  // namespace literals

namespace detail {

inline constexpr std::size_t unlimited = std::numeric_limits<std::size_t>::max();

/// Every buffer starts on a cache line, so this is also the strictest alignment of a record.
inline constexpr std::size_t cache_line = 64;

/// Direct I/O wants addresses, offsets and lengths in multiples of the device's block size. This
/// covers both common sizes, 512 and 4096.
inline constexpr std::size_t direct_io_alignment = 4_KiB;

template <class Size>
constexpr Size divide_up(Size value, std::size_t unit) noexcept {
  return (value / unit) + (value % unit == 0 ? 0 : 1);
}

template <class Size>
constexpr Size round_up(Size value, std::size_t unit) noexcept {
  return divide_up(value, unit) * unit;
}

template <class Size>
constexpr Size round_down(Size value, std::size_t unit) noexcept {
  return value - (value % unit);
}

/// The number of bits up to the highest one that is set.
constexpr unsigned bits_of(std::uint64_t value) noexcept {
  return static_cast<unsigned>(std::bit_width(value));
}

/// The number of items between two addresses in one buffer. Requires `from <= to`.
template <class Item>
constexpr std::size_t count_between(const Item* from, const Item* to) noexcept {
  return static_cast<std::size_t>(to - from);
}

}  // namespace detail
}  // namespace outcore
