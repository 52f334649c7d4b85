// Finds and walks the entries of a B+ tree. It sees keys only as bytes, and pins one page at a
// time.
#pragma once

#include <cstddef>
#include <outcore/storage/pages/tree_node.hpp>

namespace outcore::detail {

class tree_reader {
 public:
  /// Keeps references to both arguments.
  tree_reader(store_pool& pool, const tree_root& root) noexcept : pool_(&pool), root_(&root) {}

  /// Returns the position at which to insert: just before the first entry for whose key `is_before`
  /// is false. The position may be one past the last slot of a leaf.
  template <class IsBefore>
  [[nodiscard]] tree_path descend(const IsBefore& is_before) const {
    tree_path path = find_leaf(is_before);
    search_leaf(path, is_before);
    return path;
  }

  /// The first half of `descend`: finds the leaf, without reading it.
  template <class IsBefore>
  [[nodiscard]] tree_path find_leaf(const IsBefore& is_before) const {
    tree_path path;
    page_id page = root_->page;
    for (std::size_t level = root_->height; level-- > 1;) {
      const read_pin pin = pool_->pin_read(page);
      path.set(level, page, find_slot(pin.bytes(), 1, is_before) - 1);
      page = child_of_cell(slotted_page(pin.bytes())[path.slots[level]]);
    }
    path.pages[0] = page;
    return path;
  }

  /// The second half of `descend`: finds the slot within the leaf of `path`.
  template <class IsBefore>
  void search_leaf(tree_path& path, const IsBefore& is_before) const {
    if (!path.is_end()) {
      path.set(0, path.pages[0], find_slot(pool_->pin_read(path.pages[0]).bytes(), 0, is_before));
    }
  }

  /// Returns the first entry for whose key `is_before` is false, or the end.
  template <class IsBefore>
  [[nodiscard]] tree_path seek(const IsBefore& is_before) const {
    tree_path path = descend(is_before);
    settle(path, 0);
    return path;
  }

  [[nodiscard]] tree_path first() const {
    return seek([](byte_span /*key*/) { return false; });
  }

  [[nodiscard]] tree_path after_last() const {
    return descend([](byte_span /*key*/) { return true; });
  }

  void advance(tree_path& path) const {
    ++path.slots[0];
    settle(path, 0);
  }

  /// Moves `path` to the previous entry. Throws `usage_error` if there is none.
  void retreat(tree_path& path) const {
    path = path.is_end() ? after_last() : path;
    std::size_t level = 0;
    while (path.slots[level] == 0) {
      if (++level >= root_->height) {
        fail<usage_error>("an iterator cannot move before the first entry of a btree");
      }
    }
    for (--path.slots[level]; level > 0; --level) {
      const page_id child = child_at(path, level);
      path.set(level - 1, child, size_of(child) - 1);
    }
  }

  /// Makes `path` point to an entry, or to the end. The path must be valid from `level` up, except
  /// that its slot at `level` may be past the last; it then moves on to the next entry.
  void settle(tree_path& path, std::size_t level) const {
    while (level < root_->height && path.slots[level] >= size_of(path.pages[level])) {
      if (++level < root_->height) {
        ++path.slots[level];
      }
    }
    if (level >= root_->height) {
      path.set(0, 0, 0);
      return;
    }
    for (; level > 0; --level) {
      path.set(level - 1, child_at(path, level), 0);
    }
  }

  /// Returns `visit(cell)` for the entry at `path`. The cell's page is pinned during the call.
  template <class Visitor>
  [[nodiscard]] auto with_cell(const tree_path& path, const Visitor& visit) const {
    const read_pin pin = pool_->pin_read(path.pages[0]);
    return visit(slotted_page(pin.bytes())[path.slots[0]]);
  }

 private:
  [[nodiscard]] std::size_t size_of(page_id page) const {
    return slotted_page(pool_->pin_read(page).bytes()).size();
  }

  [[nodiscard]] page_id child_at(const tree_path& path, std::size_t level) const {
    const read_pin pin = pool_->pin_read(path.pages[level]);
    return child_of_cell(slotted_page(pin.bytes())[path.slots[level]]);
  }

  store_pool* pool_;
  const tree_root* root_;
};

}  // namespace outcore::detail
