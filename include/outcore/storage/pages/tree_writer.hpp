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
#include <outcore/core/linkage.hpp>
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

  [[nodiscard]] new_cell<new_field> make_cell(byte_span key, byte_span value) const;

  /// `path` is from `descend`. Returns whether it is still good: nothing had to split.
  bool insert(const tree_path& path, const new_cell<new_field>& cell);

  /// Moves `path` on to the next entry.
  void erase(tree_path& path);

  /// Reads every node, to find the blobs.
  void clear();

 private:
  [[nodiscard]] tree_reader reader() const noexcept { return {*pool_, *root_}; }

  [[nodiscard]] std::size_t capacity() const noexcept;

  write_pin new_node();

  void free_node(page_id page);

  write_pin add_root();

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

  void link_sibling(const tree_path& path, std::size_t level, const new_cell<child_link>& link);

  [[nodiscard]] bool is_rightmost(const tree_path& path, std::size_t level) const;

  /// Moves the cells after the middle byte to `right`, and returns how many stay.
  static std::size_t split(const write_pin& left, slotted_page<> right);

  /// Returns the space that is still in use.
  std::size_t erase_cell(page_id page, std::size_t slot);

  /// On success, `slot` becomes that of the parent's cell that must go.
  bool merge_with_neighbour(tree_path& path, std::size_t level, std::size_t& slot);

  /// Moves the cells of the parent's child `slot` into the child before it.
  bool try_to_merge(tree_path& path, std::size_t level, std::size_t slot);

  /// Returns how many cells the left node had.
  std::size_t concatenate(page_id left_page, page_id right_page, std::size_t level,
                          byte_span separator);

  /// Drops roots that have one child.
  void shorten();

  void free_subtree(page_id page, std::size_t level);

  store_pool* pool_;
  tree_root* root_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/storage/pages/tree_writer.ipp>
#endif
