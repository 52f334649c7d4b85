// Changes a B+ tree at a path that a search has found. It compares no keys, and pins two pages at
// most.
//
// A full node splits in the middle, unless the new cell is the last of the whole tree: then it
// alone starts the new node, so keys that come in order fill their pages. That is all a bulk load
// needs.
//
// A node that falls below a third is merged with a neighbour if the two fit in one. Cells are never
// moved just to even nodes out: that would change a key in the parent, which may then not fit.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/storage/pages/tree_reader.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class tree_writer {
 public:
  /// Refers to both.
  tree_writer(store_pool& pool, tree_root& root) noexcept : pool_(&pool), root_(&root) {}

  /// With this, a cell is at most a third of a node, so either half of a split has room for one.
  static constexpr std::size_t largest_key(std::size_t page_size) noexcept { return page_size / 4; }

  [[nodiscard]] new_cell<new_field> make_cell(byte_span key, byte_span value) const {
    const std::size_t room = largest_key(pool_->page_size()) - key.size();
    return {key, new_field(*pool_, value, room + new_field::size_for_a_blob)};
  }

  /// `path` is from `descend`. Returns whether it is still good: nothing had to split.
  bool insert(const tree_path& path, const new_cell<new_field>& cell) {
    ++root_->entries;
    if (root_->height == 0) {
      cell.insert_into(slotted_page(add_root().bytes()), 0);
      return false;
    }
    return insert_at(path, 0, path.slots[0], cell);
  }

  /// Moves `path` on to the next entry.
  void erase(tree_path& path) {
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

  /// Reads every node, to find the blobs.
  void clear() {
    if (root_->height > 0) {
      free_subtree(root_->page, root_->height - 1);
    }
    *root_ = {};
  }

 private:
  [[nodiscard]] tree_reader reader() const noexcept { return {*pool_, *root_}; }

  [[nodiscard]] std::size_t capacity() const noexcept {
    return pool_->page_size() - slotted_page<>::header_size;
  }

  write_pin new_node() {
    ++root_->nodes;
    return pool_->pin_new();
  }

  void free_node(page_id page) {
    --root_->nodes;
    pool_->free(page);
  }

  write_pin add_root() {
    write_pin pin = new_node();
    root_->page = pin.id();
    ++root_->height;
    return pin;
  }

  template <class Rest>
  bool insert_at(const tree_path& path, std::size_t level, std::size_t slot,
                 const new_cell<Rest>& cell) {
    write_pin pin = pool_->pin_write(path.pages[level]);
    const slotted_page node(pin.bytes());
    if (node.fits(cell.size())) [[likely]] {
      cell.insert_into(node, slot);
      return true;
    }

    const bool is_append = slot == node.size() && is_rightmost(path, level);
    write_pin sibling = new_node();
    const slotted_page right(sibling.bytes());
    const std::size_t kept = is_append ? node.size() : split(pin, right);
    cell.insert_into(slot < kept ? node : right, slot < kept ? slot : slot - kept);

    const byte_span first_key = key_of_cell(right[0]);
    const std::vector<std::byte> separator(first_key.begin(), first_key.end());
    const new_cell<child_link> link{separator, {sibling.id()}};
    pin = {};
    sibling = {};
    link_sibling(path, level, link);
    return false;
  }

  void link_sibling(const tree_path& path, std::size_t level, const new_cell<child_link>& link) {
    if (level + 1 < root_->height) {
      insert_at(path, level + 1, path.slots[level + 1] + std::size_t{1}, link);
      return;
    }
    const write_pin root = add_root();
    new_cell<child_link>{{}, {path.pages[level]}}.insert_into(slotted_page(root.bytes()), 0);
    link.insert_into(slotted_page(root.bytes()), 1);
  }

  [[nodiscard]] bool is_rightmost(const tree_path& path, std::size_t level) const {
    while (++level < root_->height) {
      const read_pin pin = pool_->pin_read(path.pages[level]);
      if (path.slots[level] + std::size_t{1} != slotted_page(pin.bytes()).size()) {
        return false;
      }
    }
    return true;
  }

  /// Moves the cells after the middle byte to `right`, and returns how many stay.
  static std::size_t split(const write_pin& left, slotted_page<> right) {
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

  /// Returns the space that is still in use.
  std::size_t erase_cell(page_id page, std::size_t slot) {
    const write_pin pin = pool_->pin_write(page);
    slotted_page node(pin.bytes());
    node.erase(slot);
    return node.used_space();
  }

  /// On success, `slot` becomes that of the parent's cell that must go.
  bool merge_with_neighbour(tree_path& path, std::size_t level, std::size_t& slot) {
    const std::size_t own = slot;
    for (slot = std::max<std::size_t>(own, 1); slot <= own + 1; ++slot) {
      if (try_to_merge(path, level, slot)) {
        return true;
      }
    }
    return false;
  }

  /// Moves the cells of the parent's child `slot` into the child before it.
  bool try_to_merge(tree_path& path, std::size_t level, std::size_t slot) {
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

  /// Returns how many cells the left node had.
  std::size_t concatenate(page_id left_page, page_id right_page, std::size_t level,
                          byte_span separator) {
    const write_pin left_pin = pool_->pin_write(left_page);
    const write_pin right_pin = pool_->pin_write(right_page);
    const slotted_page left(left_pin.bytes());
    const slotted_page right(right_pin.bytes());
    const std::size_t size = left.size();

    if (level > 0) {  // The first key was not used, and may be out of date.
      new_cell<child_link>{separator, {child_of_cell(right[0])}}.insert_into(left, size);
    }
    append_cells(left, right, level > 0 ? 1 : 0, right.size());
    return size;
  }

  /// Drops roots that have one child.
  void shorten() {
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

  void free_subtree(page_id page, std::size_t level) {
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

  store_pool* pool_;
  tree_root* root_;
};

}  // namespace outcore::detail
