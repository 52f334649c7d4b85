// Inserts and erases the entries of a B+ tree, at a path that a search has found. It compares no
// keys, and pins at most two pages at a time.
//
// A full node splits in the middle, unless the new cell is the last of the whole tree. In that case
// the new node starts with the new cell alone, so keys that arrive in order fill their pages. A
// bulk load needs no other mechanism.
//
// A node that becomes less than a third full is merged with a neighbour, if the two fit in one
// page. Cells are never moved just to balance two nodes: that would change a key in the parent, and
// the new key might not fit there.
#pragma once

#include <algorithm>
#include <cstddef>
#include <outcore/core/linkage.hpp>
#include <outcore/storage/pages/tree_reader.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class tree_writer {
 public:
  /// Keeps references to both arguments.
  tree_writer(store_pool& pool, tree_root& root) noexcept : pool_(&pool), root_(&root) {}

  /// This limit keeps a cell to at most a third of a node, so either half of a split node has room
  /// for the new cell.
  static constexpr std::size_t largest_key(std::size_t page_size) noexcept { return page_size / 4; }

  /// Prepares a leaf cell. A value that is too large for the cell is written as a blob now.
  [[nodiscard]] new_cell<new_field> make_cell(byte_span key, byte_span value) const;

  /// Inserts `cell` at `path`, which comes from `tree_reader::descend`. Returns whether `path` is
  /// still valid, which it is unless a node was added.
  bool insert(const tree_path& path, const new_cell<new_field>& cell);

  /// Erases the entry at `path`, and moves `path` on to the next entry.
  void erase(tree_path& path);

  /// Frees every node and blob of the tree. It has to read every node to find the blobs.
  void clear();

 private:
  [[nodiscard]] tree_reader reader() const noexcept { return {*pool_, *root_}; }

  [[nodiscard]] std::size_t capacity() const noexcept;

  write_pin new_node();

  void free_node(page_id page);

  write_pin add_root();

  /// Inserts `cell` into the path's node at `level`, and splits that node if it is full. Returns
  /// true if there was no split.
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

  /// After the node at `level` has split, inserts the link to its new sibling into the parent. Adds
  /// a new root if the node was the root.
  void link_sibling(const tree_path& path, std::size_t level, const new_cell<child_link>& link);

  [[nodiscard]] bool is_rightmost(const tree_path& path, std::size_t level) const;

  /// Moves the second half of the cells of `left`, measured in bytes, to `right`. Returns how many
  /// cells stay.
  static std::size_t split(const write_pin& left, slotted_page<> right);

  /// Erases one cell, and returns the bytes that the node still uses.
  std::size_t erase_cell(page_id page, std::size_t slot);

  /// Tries to merge the path's node at `level` with its left neighbour, and then with its right
  /// one. `slot` is the node's slot in its parent. On success it becomes the slot that the caller
  /// must erase from the parent.
  bool merge_with_neighbour(tree_path& path, std::size_t level, std::size_t& slot);

  /// Moves the cells of the parent's child `slot` into the previous child, and frees the emptied
  /// node. Returns false if there is no such child or the cells do not fit.
  bool try_to_merge(tree_path& path, std::size_t level, std::size_t slot);

  /// Appends the cells of the right node to the left one, and returns how many cells the left one
  /// had before. `separator` is the parent's key for the right node.
  std::size_t concatenate(page_id left_page, page_id right_page, std::size_t level,
                          byte_span separator);

  /// Replaces the root with its child for as long as it has only one.
  void shorten();

  void free_subtree(page_id page, std::size_t level);

  store_pool* pool_;
  tree_root* root_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/storage/pages/tree_writer.ipp>
#endif
