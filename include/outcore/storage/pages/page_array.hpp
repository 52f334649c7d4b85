// A growable array of pages. It is made of extents that double in size, so a few numbers locate any
// page, and consecutive pages mostly have consecutive page numbers. An allocated page takes no
// space in the file until it is written.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <outcore/storage/pages/blob.hpp>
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

  /// Whether `shrink(pool, pages)` is possible: no page that it would free is pinned.
  [[nodiscard]] bool can_shrink(store_pool& pool, std::uint64_t pages) const {
    for (std::size_t extent = 0; extent < extents.size(); ++extent) {
      if (is_spare(extent, pages) && pool.is_pinned(extents[extent], std::uint64_t{1} << extent)) {
        return false;
      }
    }
    return true;
  }

  void shrink(store_pool& pool, std::uint64_t pages) {
    for (std::size_t extent = extents.size(); extent-- > 0;) {
      if (is_spare(extent, pages)) {
        pool.free(std::exchange(extents[extent], 0), std::uint64_t{1} << extent);
      }
    }
    size = pages;
  }

 private:
  /// Whether shrinking to `pages` frees this extent. Only extents that start at twice that size or
  /// later are freed, so growing and shrinking around one size frees nothing.
  [[nodiscard]] bool is_spare(std::size_t extent, std::uint64_t pages) const noexcept {
    return extents[extent] != 0 && (std::uint64_t{1} << extent) - 1 >= 2 * pages;
  }

  static std::size_t extent_of(std::uint64_t index) noexcept {
    return static_cast<std::size_t>(std::bit_width((index + 1) / 2));
  }
};

}  // namespace outcore::detail
