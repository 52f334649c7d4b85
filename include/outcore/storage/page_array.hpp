// A growing array of pages. Its extents double in size, so a few numbers find any page, and pages
// that follow one another mostly have numbers that do. A number takes no space until it is written.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/storage/blob.hpp>
#include <utility>

namespace outcore::detail {

struct page_array {
  std::uint64_t size = 0;
  std::array<page_id, 48> extents{};  // Extent k has 2^k pages.

  [[nodiscard]] page_id operator[](std::uint64_t index) const noexcept {
    return extents[extent_of(index)] + (index + 1 - std::bit_floor(index + 1));
  }

  /// Adds a page of zeros.
  write_pin push_back(store_pool& pool) {
    if (extents.at(extent_of(size)) == 0) {
      extents[extent_of(size)] = pool.allocate(size + 1);
    }
    return pool.pin_blank((*this)[size++]);
  }

  /// Frees the extents past twice the new size, so that going back and forth costs nothing.
  void shrink(store_pool& pool, std::uint64_t pages) {
    for (std::size_t extent = extents.size(); extent-- > 0;) {
      const std::uint64_t count = std::uint64_t{1} << extent;
      if (extents[extent] != 0 && count - 1 >= 2 * pages) {
        pool.free(std::exchange(extents[extent], 0), count);
      }
    }
    size = pages;
  }

 private:
  static std::size_t extent_of(std::uint64_t index) noexcept {
    return static_cast<std::size_t>(std::bit_width((index + 1) / 2));
  }
};

}  // namespace outcore::detail
