// The bodies of heap_pages.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE std::uint64_t heap_pages::page_of(record_id id) noexcept {
  return static_cast<std::uint64_t>(id) >> slot_bits;
}

OUTCORE_INLINE bool heap_pages::is_large(std::size_t size, std::size_t page_size) noexcept {
  return new_field::needs_blob(size, longest_field(page_size));
}

OUTCORE_INLINE record_id heap_pages::insert(byte_span bytes) {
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

OUTCORE_INLINE record_id heap_pages::append(byte_span bytes) {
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

OUTCORE_INLINE void heap_pages::erase(record_id id) {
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

OUTCORE_INLINE std::pair<read_pin, byte_span> heap_pages::find(record_id id) const {
  if (page_of(id) < state_->pages.size) {
    read_pin pin = pool_->pin_read(state_->pages[page_of(id)]);
    const slotted_page page(pin.bytes());
    if (slot_of(id) < page.size() && !page.is_vacant(slot_of(id))) {
      return {std::move(pin), page[slot_of(id)]};
    }
  }
  return {};
}

OUTCORE_INLINE record_id heap_pages::first_from(std::uint64_t from) const {
  return visit_from(record_id{from}, [](record_id /*id*/, byte_span /*field*/) { return false; });
}

OUTCORE_INLINE void heap_pages::free_blobs() {
  const auto free = [this](record_id /*id*/, byte_span field) {
    free_blob(*pool_, blob_of(field));
    return true;
  };
  static_cast<void>(visit_from({}, free));
}

OUTCORE_INLINE record_id heap_pages::make_id(std::uint64_t page, std::size_t slot) noexcept {
  return record_id{(page << slot_bits) | slot};
}

OUTCORE_INLINE write_pin heap_pages::pin_write(std::uint64_t index) const {
  return pool_->pin_write(state_->pages[index]);
}

OUTCORE_INLINE std::size_t heap_pages::room_of(const write_pin& pin) const noexcept {
  return slotted_page(pin.bytes()).free_space() / step();
}

OUTCORE_INLINE record_id heap_pages::put(const new_field& field, slotted_page<>& page,
                                         std::size_t slot) {
  field.write(slot < page.size() ? page.fill(slot, field.size()).data()
                                 : page.insert(slot, field.size()).data());
  ++state_->records;
  return make_id(state_->open_page, slot);
}

OUTCORE_INLINE void heap_pages::close_page(std::size_t room_left) {
  pool_->done_with(state_->pages[state_->open_page]);
  list(room_left, state_->open_page);
  state_->open_slot = 0;
}

OUTCORE_INLINE write_pin heap_pages::open_new_page() {
  state_->open_page = state_->pages.size;
  return state_->pages.push_back(*pool_);
}

OUTCORE_INLINE write_pin heap_pages::open_another_page(std::size_t room_left,
                                                       std::size_t cell_size) {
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

OUTCORE_INLINE std::uint64_t heap_pages::key_for(std::uint64_t room, std::uint64_t page) noexcept {
  return (room << 56U) | page;
}

OUTCORE_INLINE std::uint64_t heap_pages::number_in(byte_span key) noexcept {
  return load_object<std::uint64_t>(key.data());
}

OUTCORE_INLINE tree_path heap_pages::seek(std::size_t room, std::uint64_t page) const {
  return tree_reader(*pool_, state_->tree).seek([wanted = key_for(room, page)](byte_span key) {
    return number_in(key) < wanted;
  });
}

OUTCORE_INLINE void heap_pages::list(std::size_t room, std::uint64_t page) {
  if (room > 0) {
    const std::uint64_t added = key_for(room, page);
    const auto is_before = [added](byte_span key) { return number_in(key) <= added; };
    tree_writer tree(*pool_, state_->tree);
    tree.insert(tree_reader(*pool_, state_->tree).descend(is_before),
                tree.make_cell(bytes_of(added), {}));
  }
}

OUTCORE_INLINE void heap_pages::unlist(std::size_t room, std::uint64_t page) {
  if (room > 0) {
    tree_path path = seek(room, page);
    tree_writer(*pool_, state_->tree).erase(path);
  }
}

}  // namespace outcore::detail
