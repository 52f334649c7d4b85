// The pages of a heap file, with records as bytes.
//
// New records go to one open page until it is full. Every other page that has room is in a B+ tree
// by how much, so the best fit is one search away however large the file is. Room is counted in
// sixteenths of a page, so most erasures leave that tree alone.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/core/linkage.hpp>
#include <outcore/storage/pages/catalog.hpp>
#include <outcore/storage/pages/tree_writer.hpp>
#include <utility>

namespace outcore {

/// Where a record of a `heap_file` is. It stays the same until the record is erased, also when the
/// file is reopened; after that, a new record may get it. Ids are records, and order as a scan
/// does.
enum class record_id : std::uint64_t {};

namespace detail {

class heap_pages {
 public:
  static constexpr record_id end_id{~std::uint64_t{0}};

  /// Refers to both.
  heap_pages(store_pool& pool, structure_state& state) noexcept : pool_(&pool), state_(&state) {}

  static std::uint64_t page_of(record_id id) noexcept;

  /// Whether a record goes to pages of its own.
  static bool is_large(std::size_t size, std::size_t page_size) noexcept;

  record_id insert(byte_span bytes);

  /// After all other records.
  record_id append(byte_span bytes);

  /// Requires that there is such a record.
  void erase(record_id id);

  /// A pin on the record's page, and its field; or no pin if there is no such record.
  [[nodiscard]] std::pair<read_pin, byte_span> find(record_id id) const;

  /// Calls `visit(id, field)` for the records from the id `from` on, until it returns false. Gives
  /// the id at which it did, or `end_id`.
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

  /// Reads every page. The records must not be used afterwards.
  void free_blobs();

 private:
  static constexpr unsigned slot_bits = 16;
  static constexpr std::size_t steps_of_room = 16;

  /// Beyond half a page, a record would strand more room than pages of its own do.
  static std::size_t longest_field(std::size_t page_size) noexcept { return page_size / 2; }

  static record_id make_id(std::uint64_t page, std::size_t slot) noexcept;

  static std::size_t slot_of(record_id id) noexcept { return static_cast<std::uint16_t>(id); }

  [[nodiscard]] write_pin pin_write(std::uint64_t index) const;

  [[nodiscard]] std::size_t step() const noexcept { return pool_->page_size() / steps_of_room; }

  [[nodiscard]] std::size_t room_of(const write_pin& pin) const noexcept;

  /// `page` is the open one, and `slot` is vacant or past the last.
  record_id put(const new_field& field, slotted_page<>& page, std::size_t slot);

  void close_page(std::size_t room_left);

  write_pin open_new_page();

  write_pin open_another_page(std::size_t room_left, std::size_t cell_size);

  /// A key of the tree is one number: the room in its top byte, and the page below.
  static std::uint64_t key_for(std::uint64_t room, std::uint64_t page) noexcept;

  static std::uint64_t number_in(byte_span key) noexcept;

  [[nodiscard]] tree_path seek(std::size_t room, std::uint64_t page) const;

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
