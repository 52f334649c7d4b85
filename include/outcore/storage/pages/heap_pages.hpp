// Stores the records of a heap file, as bytes, in slotted pages.
//
// New records go to one page, the open page, until it is full. Every other page that has room is
// listed in a B+ tree ordered by its room, so one search finds the best fit however large the file
// is. Room is free space counted in sixteenths of a page, so most erasures do not change that tree.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/core/linkage.hpp>
#include <outcore/storage/pages/catalog.hpp>
#include <outcore/storage/pages/tree_writer.hpp>
#include <utility>

namespace outcore {

/// Identifies a record of a `heap_file`. The id stays the same until the record is erased, even if
/// the file is reopened. After the erasure, a new record may get the same id. Ids can be stored as
/// records themselves, and they sort in the order of a scan.
enum class record_id : std::uint64_t {};

namespace detail {

class heap_pages {
 public:
  static constexpr record_id end_id{~std::uint64_t{0}};

  /// Keeps references to both arguments.
  heap_pages(store_pool& pool, structure_state& state) noexcept : pool_(&pool), state_(&state) {}

  /// The index of the record's page among the pages of the heap file.
  static std::uint64_t page_of(record_id id) noexcept;

  /// Whether a record of `size` bytes is stored as a blob, in pages of its own.
  static bool is_large(std::size_t size, std::size_t page_size) noexcept;

  /// Adds a record to the open page if it fits, or else to the best-fitting page or a new one.
  record_id insert(byte_span bytes);

  /// Adds a record whose id is higher than that of every other record.
  record_id append(byte_span bytes);

  /// Erases a record, which must exist.
  void erase(record_id id);

  /// Returns a pin on the record's page, and the record's field. The pin is empty if there is no
  /// such record.
  [[nodiscard]] std::pair<read_pin, byte_span> find(record_id id) const;

  /// Calls `visit(id, field)` for each record from the id `from` on, until it returns false.
  /// Returns the id of the record at which it stopped, or `end_id`.
  template <class Visitor>
  [[nodiscard]] record_id visit_from(record_id from, const Visitor& visit) const {
    std::size_t slot = slot_of(from);
    for (std::uint64_t index = page_of(from); index < state_->pages.size; ++index) {
      const read_pin pin = pool_->pin_read(state_->pages[index]);
      for (const slotted_page page(pin.bytes()); slot < page.size(); ++slot) {
        if (!page.is_vacant(slot) && !visit(make_id(index, slot), page[slot])) {
          return make_id(index, slot);
        }
      }
      slot = 0;
      pool_->done_with(state_->pages[index]);
    }
    return end_id;
  }

  /// The first record whose id is `from` or later, or `end_id`.
  [[nodiscard]] record_id first_from(std::uint64_t from) const;

  /// Frees the blobs of all large records, which takes reading every page. The records must not be
  /// used afterwards.
  void free_blobs();

 private:
  static constexpr unsigned slot_bits = 16;
  static constexpr std::size_t steps_of_room = 16;

  /// A longer field becomes a blob. Beyond half a page, a record wastes more space in a shared page
  /// than in pages of its own.
  static std::size_t longest_field(std::size_t page_size) noexcept { return page_size / 2; }

  static record_id make_id(std::uint64_t page, std::size_t slot) noexcept;

  static std::size_t slot_of(record_id id) noexcept { return static_cast<std::uint16_t>(id); }

  [[nodiscard]] write_pin pin_write(std::uint64_t index) const;

  [[nodiscard]] std::size_t step() const noexcept { return pool_->page_size() / steps_of_room; }

  /// The free space of a page, in sixteenths of a page.
  [[nodiscard]] std::size_t room_of(const write_pin& pin) const noexcept;

  /// Writes `field` to `slot` of `page`, and returns the record's id. `page` must be the open page,
  /// and `slot` must be vacant or one past the last.
  record_id put(const new_field& field, slotted_page<>& page, std::size_t slot);

  /// Stops filling the open page, and lists it in the tree if it has room left.
  void close_page(std::size_t room_left);

  write_pin open_new_page();

  /// Closes the open page, and opens the page that best fits `cell_size`, or else a new one.
  write_pin open_another_page(std::size_t room_left, std::size_t cell_size);

  /// A key of the tree is one number, with the room in its top byte and the page's index below.
  static std::uint64_t key_for(std::uint64_t room, std::uint64_t page) noexcept;

  static std::uint64_t number_in(byte_span key) noexcept;

  /// The first entry of the tree that is not before `key_for(room, page)`.
  [[nodiscard]] tree_path seek(std::size_t room, std::uint64_t page) const;

  /// `list` adds a page to the tree, and `unlist` removes it. Both ignore a page with no room.
  void list(std::size_t room, std::uint64_t page);

  void unlist(std::size_t room, std::uint64_t page);

  store_pool* pool_;
  structure_state* state_;
};

}  // namespace detail
}  // namespace outcore

#if OUTCORE_HAS_BODIES
#include <outcore/storage/pages/heap_pages.ipp>
#endif
