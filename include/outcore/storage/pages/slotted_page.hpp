// A slotted page: holds byte strings of any size, called cells, each addressed by a slot number.
//
//     | count | size of cells | slot 0 | slot 1 | ... free ... | cell 1 | cell 0 |
//
// A slot holds the offset and the size of its cell, so a cell can move and keep its number. Erasing
// a cell closes the gap at once, so the free space is always in one piece. That moves half a page
// on average, which costs less than the miss that brought the page in.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/record/single_record.hpp>
#include <span>

namespace outcore {

/// A view of a page as slots and cells. It uses at most the first 65,535 bytes. A page of zeros is
/// a valid empty page. `Byte` is `const std::byte` for a page that is only read. Slot numbers must
/// be below `size()`, and any change invalidates the spans of all cells.
template <class Byte = std::byte>
class slotted_page {
 public:
  static constexpr std::size_t header_size = 4;
  static constexpr std::size_t slot_size = 4;

  explicit slotted_page(std::span<Byte> page) noexcept
      : page_(page.first(std::min(page.size(), reach))) {}

  /// The number of slots, including vacant ones.
  [[nodiscard]] std::size_t size() const noexcept { return number_at(0); }

  /// The bytes that are left for cells and their slots.
  [[nodiscard]] std::size_t free_space() const noexcept {
    return cells_start() - slot_offset(size());
  }

  [[nodiscard]] std::size_t used_space() const noexcept {
    return page_.size() - header_size - free_space();
  }

  /// Whether `insert` has room for a cell of this size.
  [[nodiscard]] bool fits(std::size_t cell_size) const noexcept {
    return cell_size + slot_size <= free_space();
  }

  [[nodiscard]] bool is_vacant(std::size_t slot) const noexcept { return offset_of(slot) == 0; }

  /// The cell of a slot, or an empty span if the slot is vacant. A cell is not aligned.
  std::span<Byte> operator[](std::size_t slot) const noexcept {
    return page_.subspan(offset_of(slot), number_at(slot_offset(slot) + 2));
  }

  /// Inserts a slot at position `slot`, from 0 to `size()`, and renumbers the slots after it.
  /// Returns the new cell for the caller to fill. Requires `fits(cell_size)`.
  std::span<Byte> insert(std::size_t slot, std::size_t cell_size) noexcept {
    std::memmove(page_.data() + slot_offset(slot + 1), page_.data() + slot_offset(slot),
                 (size() - slot) * slot_size);
    set_number(0, size() + 1);
    return fill(slot, cell_size);
  }

  /// Removes a slot with its cell, and renumbers those after it.
  void erase(std::size_t slot) noexcept {
    vacate(slot);
    set_number(0, size() - 1);
    std::memmove(page_.data() + slot_offset(slot), page_.data() + slot_offset(slot + 1),
                 (size() - slot) * slot_size);
  }

  /// Gives a vacant slot a cell of up to `free_space()` bytes, and returns the cell.
  std::span<Byte> fill(std::size_t slot, std::size_t cell_size) noexcept {
    const std::size_t offset = cells_start() - cell_size;
    set_number(2, page_.size() - offset);
    set_slot(slot, offset, cell_size);
    return page_.subspan(offset, cell_size);
  }

  /// Removes a cell. All slots keep their numbers.
  void vacate(std::size_t slot) noexcept {
    const std::size_t offset = offset_of(slot);
    const std::size_t gap = (*this)[slot].size();
    const std::size_t start = cells_start();
    set_slot(slot, 0, 0);
    if (gap == 0) {
      return;
    }

    std::memmove(page_.data() + start + gap, page_.data() + start, offset - start);
    std::memset(page_.data() + start, 0, gap);  // Keeps erased bytes out of later writes.
    set_number(2, page_.size() - start - gap);
    for (std::size_t other = 0, count = size(); other < count; ++other) {
      const std::size_t moved = offset_of(other);
      set_number(slot_offset(other), moved + (moved - 1 < offset ? gap : 0));
    }
  }

 private:
  static constexpr std::size_t reach = 0xFFFF;  // The largest 16-bit offset.

  static constexpr std::size_t slot_offset(std::size_t slot) noexcept {
    return header_size + (slot * slot_size);
  }

  [[nodiscard]] std::size_t number_at(std::size_t offset) const noexcept {
    return detail::load_object<std::uint16_t>(page_.data() + offset);
  }

  /// The offset at which the cells start. It is stored as a distance from the end of the page, so
  /// that a page of zeros is empty.
  [[nodiscard]] std::size_t cells_start() const noexcept { return page_.size() - number_at(2); }

  [[nodiscard]] std::size_t offset_of(std::size_t slot) const noexcept {
    return number_at(slot_offset(slot));
  }

  void set_number(std::size_t offset, std::size_t value) noexcept {
    const auto number = static_cast<std::uint16_t>(value);
    std::memcpy(page_.data() + offset, &number, sizeof number);
  }

  void set_slot(std::size_t slot, std::size_t offset, std::size_t cell_size) noexcept {
    set_number(slot_offset(slot), offset);
    set_number(slot_offset(slot) + 2, cell_size);
  }

  std::span<Byte> page_;
};

}  // namespace outcore
