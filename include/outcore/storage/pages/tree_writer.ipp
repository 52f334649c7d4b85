// The bodies of tree_writer.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE new_cell<new_field> tree_writer::make_cell(byte_span key, byte_span value) const {
  const std::size_t room = largest_key(pool_->page_size()) - key.size();
  return {key, new_field(*pool_, value, room + new_field::size_for_a_blob)};
}

OUTCORE_INLINE bool tree_writer::insert(const tree_path& path, const new_cell<new_field>& cell) {
  ++root_->entries;
  if (root_->height == 0) {
    cell.insert_into(slotted_page(add_root().bytes()), 0);
    return false;
  }
  return insert_at(path, 0, path.slots[0], cell);
}

OUTCORE_INLINE void tree_writer::erase(tree_path& path) {
  free_blob(*pool_, reader().with_cell(path, [](auto cell) { return blob_of(after_key(cell)); }));
  --root_->entries;

  std::size_t lowest_kept = 0;
  std::size_t slot = path.slots[0];
  for (std::size_t level = 0;; ++level) {
    const std::size_t used = erase_cell(path.pages[level], slot);
    if (used == 0) {
      free_node(path.pages[level]);
      lowest_kept = level + 1;
    }
    if (level + 1 == root_->height) {
      *root_ = used == 0 ? tree_root{} : *root_;
      break;
    }
    slot = path.slots[level + 1];
    if (used > 0 && (used >= capacity() / 3 || !merge_with_neighbour(path, level, slot))) {
      break;
    }
  }
  reader().settle(path, lowest_kept);
  shorten();
}

OUTCORE_INLINE void tree_writer::clear() {
  if (root_->height > 0) {
    free_subtree(root_->page, root_->height - 1);
  }
  *root_ = {};
}

OUTCORE_INLINE std::size_t tree_writer::capacity() const noexcept {
  return pool_->page_size() - slotted_page<>::header_size;
}

OUTCORE_INLINE write_pin tree_writer::new_node() {
  ++root_->nodes;
  return pool_->pin_new();
}

OUTCORE_INLINE void tree_writer::free_node(page_id page) {
  --root_->nodes;
  pool_->free(page);
}

OUTCORE_INLINE write_pin tree_writer::add_root() {
  write_pin pin = new_node();
  root_->page = pin.id();
  ++root_->height;
  return pin;
}

OUTCORE_INLINE void tree_writer::link_sibling(const tree_path& path, std::size_t level,
                                              const new_cell<child_link>& link) {
  if (level + 1 < root_->height) {
    insert_at(path, level + 1, path.slots[level + 1] + std::size_t{1}, link);
    return;
  }
  const write_pin root = add_root();
  new_cell<child_link>{{}, {path.pages[level]}}.insert_into(slotted_page(root.bytes()), 0);
  link.insert_into(slotted_page(root.bytes()), 1);
}

OUTCORE_INLINE bool tree_writer::is_rightmost(const tree_path& path, std::size_t level) const {
  while (++level < root_->height) {
    const read_pin pin = pool_->pin_read(path.pages[level]);
    if (path.slots[level] + std::size_t{1} != slotted_page(pin.bytes()).size()) {
      return false;
    }
  }
  return true;
}

OUTCORE_INLINE std::size_t tree_writer::split(const write_pin& left, slotted_page<> right) {
  std::vector<std::byte> copy(left.bytes().begin(), left.bytes().end());
  const slotted_page<> old(copy);
  std::size_t kept = 0;
  for (std::size_t bytes = 0;; ++kept) {
    const std::size_t next = old[kept].size() + slotted_page<>::slot_size;
    if (bytes + (next / 2) > old.used_space() / 2) {
      break;
    }
    bytes += next;
  }

  std::fill_n(left.bytes().data(), copy.size(), std::byte{0});
  append_cells(slotted_page(left.bytes()), old, 0, kept);
  append_cells(right, old, kept, old.size());
  return kept;
}

OUTCORE_INLINE std::size_t tree_writer::erase_cell(page_id page, std::size_t slot) {
  const write_pin pin = pool_->pin_write(page);
  slotted_page node(pin.bytes());
  node.erase(slot);
  return node.used_space();
}

OUTCORE_INLINE bool tree_writer::merge_with_neighbour(tree_path& path, std::size_t level,
                                                      std::size_t& slot) {
  const std::size_t own = slot;
  for (slot = std::max<std::size_t>(own, 1); slot <= own + 1; ++slot) {
    if (try_to_merge(path, level, slot)) {
      return true;
    }
  }
  return false;
}

OUTCORE_INLINE bool tree_writer::try_to_merge(tree_path& path, std::size_t level,
                                              std::size_t slot) {
  read_pin parent_pin = pool_->pin_read(path.pages[level + 1]);
  const slotted_page parent(parent_pin.bytes());
  if (slot >= parent.size()) {
    return false;
  }
  const page_id left_page = child_of_cell(parent[slot - 1]);
  const page_id right_page = child_of_cell(parent[slot]);
  const byte_span key = level > 0 ? key_of_cell(parent[slot]) : byte_span();
  const std::vector<std::byte> separator(key.begin(), key.end());
  parent_pin = {};

  const auto used = [&](page_id page) {
    return slotted_page(pool_->pin_read(page).bytes()).used_space();
  };
  if (used(left_page) + used(right_page) + separator.size() + 1 > capacity()) {
    return false;
  }

  const std::size_t left_size = concatenate(left_page, right_page, level, separator);
  if (path.pages[level] == right_page) {
    path.set(level, left_page, left_size + path.slots[level]);
    --path.slots[level + 1];
  }
  free_node(right_page);
  return true;
}

OUTCORE_INLINE std::size_t tree_writer::concatenate(page_id left_page, page_id right_page,
                                                    std::size_t level, byte_span separator) {
  const write_pin left_pin = pool_->pin_write(left_page);
  const write_pin right_pin = pool_->pin_write(right_page);
  const slotted_page left(left_pin.bytes());
  const slotted_page right(right_pin.bytes());
  const std::size_t size = left.size();

  if (level > 0) {  // The right node's first key was unused and may be stale, so replace it.
    new_cell<child_link>{separator, {child_of_cell(right[0])}}.insert_into(left, size);
  }
  append_cells(left, right, level > 0 ? 1 : 0, right.size());
  return size;
}

OUTCORE_INLINE void tree_writer::shorten() {
  for (; root_->height > 1; --root_->height) {
    read_pin pin = pool_->pin_read(root_->page);
    const slotted_page node(pin.bytes());
    if (node.size() > 1) {
      return;
    }
    const page_id child = child_of_cell(node[0]);
    pin = {};
    free_node(std::exchange(root_->page, child));
  }
}

OUTCORE_INLINE void tree_writer::free_subtree(page_id page, std::size_t level) {
  for (std::size_t slot = 0;; ++slot) {
    read_pin pin = pool_->pin_read(page);
    const slotted_page node(pin.bytes());
    if (slot == node.size()) {
      break;
    }
    if (level == 0) {
      free_blob(*pool_, blob_of(after_key(node[slot])));
    } else {
      const page_id child = child_of_cell(node[slot]);
      pin = {};
      free_subtree(child, level - 1);
    }
  }
  pool_->free(page);
}

}  // namespace outcore::detail
