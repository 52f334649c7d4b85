// The pages of a heap file, with records as bytes.
//
// New records go to one open page until it is full. Every other page that has room is in a B+ tree
// by how much, so the best fit is one search away however large the file is. Room is counted in
// sixteenths of a page, so most erasures leave that tree alone.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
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

  static std::uint64_t page_of(record_id id) noexcept {
    return static_cast<std::uint64_t>(id) >> slot_bits;
  }

  /// Whether a record goes to pages of its own.
  static bool is_large(std::size_t size, std::size_t page_size) noexcept {
    return new_field::needs_blob(size, longest_field(page_size));
  }

  record_id insert(byte_span bytes) {
    const new_field field(*pool_, bytes, longest_field(pool_->page_size()));
    write_pin pin = state_->pages.size > 0 ? pin_write(state_->open_page) : write_pin();
    if (!pin || !slotted_page(pin.bytes()).fits(field.size())) {
      const std::size_t room = pin ? room_of(pin) : 0;
      pin = {};
      pin = open_another_page(room, field.size());
    }

    slotted_page page(pin.bytes());
    std::size_t slot = std::min<std::size_t>(state_->open_slot, page.size());
    while (slot < page.size() && !page.is_vacant(slot)) {
      ++slot;
    }
    state_->open_slot = slot + 1;
    return put(field, page, slot);
  }

  /// After all other records.
  record_id append(byte_span bytes) {
    const new_field field(*pool_, bytes, longest_field(pool_->page_size()));
    write_pin pin = state_->pages.size > 0 ? pin_write(state_->open_page) : write_pin();
    if (!pin || state_->open_page + 1 < state_->pages.size ||
        !slotted_page(pin.bytes()).fits(field.size())) {
      const std::size_t room = pin ? room_of(pin) : 0;
      pin = {};
      close_page(room);
      pin = open_new_page();
    }
    slotted_page page(pin.bytes());
    return put(field, page, page.size());
  }

  /// Requires that there is such a record.
  void erase(record_id id) {
    write_pin pin = pin_write(page_of(id));
    slotted_page page(pin.bytes());
    const blob_ref blob = blob_of(page[slot_of(id)]);
    const std::size_t room_before = room_of(pin);

    page.vacate(slot_of(id));
    while (page.size() > 0 && page.is_vacant(page.size() - 1)) {
      page.erase(page.size() - 1);
    }
    const std::size_t room = room_of(pin);
    pin = {};

    if (page_of(id) == state_->open_page) {
      state_->open_slot = std::min<std::uint64_t>(state_->open_slot, slot_of(id));
    } else if (room != room_before) {
      unlist(room_before, page_of(id));
      list(room, page_of(id));
    }
    free_blob(*pool_, blob);
    --state_->records;
  }

  /// A pin on the record's page, and its field; or no pin if there is no such record.
  [[nodiscard]] std::pair<read_pin, byte_span> find(record_id id) const {
    if (page_of(id) < state_->pages.size) {
      read_pin pin = pool_->pin_read(state_->pages[page_of(id)]);
      const slotted_page page(pin.bytes());
      if (slot_of(id) < page.size() && !page.is_vacant(slot_of(id))) {
        return {std::move(pin), page[slot_of(id)]};
      }
    }
    return {};
  }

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
  [[nodiscard]] record_id first_from(std::uint64_t from) const {
    return visit_from(record_id{from}, [](record_id /*id*/, byte_span /*field*/) { return false; });
  }

  /// Reads every page. The records must not be used afterwards.
  void free_blobs() {
    const auto free = [this](record_id /*id*/, byte_span field) {
      free_blob(*pool_, blob_of(field));
      return true;
    };
    static_cast<void>(visit_from({}, free));
  }

 private:
  static constexpr unsigned slot_bits = 16;
  static constexpr std::size_t steps_of_room = 16;

  /// Beyond half a page, a record would strand more room than pages of its own do.
  static std::size_t longest_field(std::size_t page_size) noexcept { return page_size / 2; }

  static record_id make_id(std::uint64_t page, std::size_t slot) noexcept {
    return record_id{(page << slot_bits) | slot};
  }

  static std::size_t slot_of(record_id id) noexcept { return static_cast<std::uint16_t>(id); }

  [[nodiscard]] write_pin pin_write(std::uint64_t index) const {
    return pool_->pin_write(state_->pages[index]);
  }

  [[nodiscard]] std::size_t step() const noexcept { return pool_->page_size() / steps_of_room; }

  [[nodiscard]] std::size_t room_of(const write_pin& pin) const noexcept {
    return slotted_page(pin.bytes()).free_space() / step();
  }

  /// `page` is the open one, and `slot` is vacant or past the last.
  record_id put(const new_field& field, slotted_page<>& page, std::size_t slot) {
    field.write(slot < page.size() ? page.fill(slot, field.size()).data()
                                   : page.insert(slot, field.size()).data());
    ++state_->records;
    return make_id(state_->open_page, slot);
  }

  void close_page(std::size_t room_left) {
    pool_->done_with(state_->pages[state_->open_page]);
    list(room_left, state_->open_page);
    state_->open_slot = 0;
  }

  write_pin open_new_page() {
    state_->open_page = state_->pages.size;
    return state_->pages.push_back(*pool_);
  }

  write_pin open_another_page(std::size_t room_left, std::size_t cell_size) {
    close_page(room_left);
    tree_path best = seek(divide_up(cell_size + slotted_page<>::slot_size, step()), 0);
    if (best.is_end()) {
      return open_new_page();
    }

    const auto page_in = [](byte_span cell) { return number_in(key_of_cell(cell)) << 8U >> 8U; };
    state_->open_page = tree_reader(*pool_, state_->tree).with_cell(best, page_in);
    tree_writer(*pool_, state_->tree).erase(best);
    return pin_write(state_->open_page);
  }

  /// A key of the tree is one number: the room in its top byte, and the page below.
  static std::uint64_t key_for(std::uint64_t room, std::uint64_t page) noexcept {
    return (room << 56U) | page;
  }

  static std::uint64_t number_in(byte_span key) noexcept {
    return load_object<std::uint64_t>(key.data());
  }

  [[nodiscard]] tree_path seek(std::size_t room, std::uint64_t page) const {
    return tree_reader(*pool_, state_->tree).seek([wanted = key_for(room, page)](byte_span key) {
      return number_in(key) < wanted;
    });
  }

  void list(std::size_t room, std::uint64_t page) {
    if (room > 0) {
      const std::uint64_t added = key_for(room, page);
      const auto is_before = [added](byte_span key) { return number_in(key) <= added; };
      tree_writer tree(*pool_, state_->tree);
      tree.insert(tree_reader(*pool_, state_->tree).descend(is_before),
                  tree.make_cell(bytes_of(added), {}));
    }
  }

  void unlist(std::size_t room, std::uint64_t page) {
    if (room > 0) {
      tree_path path = seek(room, page);
      tree_writer(*pool_, state_->tree).erase(path);
    }
  }

  store_pool* pool_;
  structure_state* state_;
};

}  // namespace detail
}  // namespace outcore
