// The nodes of a B+ tree, and a path through them.
//
// A node is a slotted page whose cells are in key order. A cell holds the size of a key and the
// key. In a leaf, a field with the value follows; in an inner node, the page number of a child. No
// key in that child is smaller than the cell's key, and no key in the previous child is larger. The
// key of an inner node's first cell is not used.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/storage/pages/blob.hpp>
#include <outcore/storage/pages/slotted_page.hpp>

namespace outcore::detail {

inline byte_span key_of_cell(byte_span cell) noexcept {
  return sized_bytes(cell.data());
}

inline byte_span after_key(byte_span cell) noexcept {
  const byte_span key = key_of_cell(cell);
  return {key.data() + key.size(), cell.data() + cell.size()};
}

inline page_id child_of_cell(byte_span cell) noexcept {
  return load_object<page_id>(cell.data() + cell.size() - sizeof(page_id));
}

/// What follows the key in an inner node.
struct child_link {
  page_id page;

  static constexpr std::size_t size() noexcept { return sizeof(page_id); }
  void write(std::byte* out) const noexcept { std::memcpy(out, &page, sizeof page); }
};

/// A cell that is about to be written. `Rest` is a `new_field` or a `child_link`.
template <class Rest>
struct new_cell {
  byte_span key;
  Rest rest;

  [[nodiscard]] std::size_t size() const noexcept {
    return varint_size(key.size()) + key.size() + rest.size();
  }

  void insert_into(slotted_page<> node, std::size_t slot) const noexcept {
    std::byte* const out = write_varint(node.insert(slot, size()).data(), key.size());
    rest.write(std::copy(key.begin(), key.end(), out));
  }
};

inline void append_cells(slotted_page<> to, slotted_page<> from, std::size_t first,
                         std::size_t end) noexcept {
  for (; first < end; ++first) {
    const byte_span cell = from[first];
    std::copy(cell.begin(), cell.end(), to.insert(to.size(), cell.size()).data());
  }
}

/// Returns the first slot from `first` on for whose key `is_before` is false.
///
/// Each step of a binary search misses the processor's cache twice, at a slot and then at its key.
/// Prefetching all the slots, and both keys that may be compared next, overlaps most of the misses.
template <class IsBefore>
std::size_t find_slot(byte_span page, std::size_t first, const IsBefore& is_before) {
  for (std::size_t offset = 0; offset < page.size() / 4; offset += cache_line) {
    __builtin_prefetch(page.data() + offset);
  }

  const slotted_page node(page);
  for (std::size_t count = node.size() - first; count > 0;) {
    const std::size_t half = count / 2;
    __builtin_prefetch(node[first + (half / 2)].data());
    __builtin_prefetch(node[first + half + ((count - half - 1) / 2)].data());
    const bool goes_right = is_before(key_of_cell(node[first + half]));
    first += goes_right ? half + 1 : 0;
    count = goes_right ? count - half - 1 : half;
  }
  return first;
}

/// What the catalog keeps of a tree.
struct tree_root {
  page_id page = 0;
  std::uint64_t height = 0;  // 0 if it is empty.
  std::uint64_t entries = 0;
  std::uint64_t nodes = 0;
};

/// A position in a tree: a page and a slot for each level, from the leaf at level 0 up to the root.
/// Leaves are not linked to each other. The path leads to a leaf's neighbours instead, and so a
/// split touches one page fewer.
struct tree_path {
  /// No tree gets this tall: a root splits only when it is full, so the pages would run out first.
  static constexpr std::size_t most_levels = 32;

  std::array<page_id, most_levels> pages{};
  std::array<std::uint16_t, most_levels> slots{};

  [[nodiscard]] bool is_end() const noexcept { return pages[0] == 0; }

  void set(std::size_t level, page_id page, std::size_t slot) noexcept {
    pages[level] = page;
    slots[level] = static_cast<std::uint16_t>(slot);
  }

  friend bool operator==(const tree_path& left, const tree_path& right) noexcept {
    return left.pages[0] == right.pages[0] && left.slots[0] == right.slots[0];
  }
};

}  // namespace outcore::detail
