// Maps each page number of a store to the page's place in the file and its checksum.
//
// The map is a forest, as in a Unix inode: tree 0 is a single node, and each further tree has one
// more level. An inner node holds the place and checksum of each child, so a chain of checksums
// leads from the header to every page. This also catches a write that was lost or went to the wrong
// place, which a checksum inside the page would miss.
//
// The map grows with the data, so only some nodes are cached. A cached node's ancestors are always
// cached too.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <list>
#include <outcore/core/linkage.hpp>
#include <outcore/memory/memory_block.hpp>
#include <outcore/spill/page_file.hpp>
#include <outcore/storage/commit/free_places.hpp>
#include <span>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

namespace outcore::detail {

struct map_entry {
  /// Marks a fresh place: one that was taken since the last commit, and so may be overwritten. In a
  /// node that is read from the file, the bit is valid only if that node's own place is fresh.
  static constexpr std::uint64_t fresh_bit = std::uint64_t{1} << 63U;

  std::uint64_t place_and_bit = no_place;
  std::uint64_t checksum = 0;  // For the first page of a free extent: the next free extent.

  [[nodiscard]] place_id place() const noexcept { return place_and_bit & ~fresh_bit; }
  [[nodiscard]] bool is_fresh() const noexcept { return (place_and_bit & fresh_bit) != 0; }

  /// Prepares to write `content`: gives the entry a fresh place if it has none, and records the
  /// checksum. Returns the place to write to.
  place_id prepare(free_places& places, byte_span content) {
    if (!is_fresh()) {
      release(places);
      place_and_bit = places.take() | fresh_bit;
    }
    checksum = hash_bytes(content);
    return place();
  }

  void release(free_places& places) {
    if (place() != no_place) {
      places.release(place(), is_fresh());
    }
    *this = {};
  }
};

using map_roots = std::array<map_entry, 8>;

class page_map {
 public:
  /// Keeps references to `budget`, `file` and `places`.
  page_map(memory_budget& budget, place_file& file, free_places& places, const map_roots& roots)
      : budget_(&budget),
        file_(&file),
        places_(&places),
        fan_out_(file.page_size() / sizeof(map_entry)),
        roots_(roots),
        memory_(budget, 0, "the map of a store") {}

  [[nodiscard]] std::size_t memory() const noexcept { return memory_.size(); }

  [[nodiscard]] map_entry get(page_id page) { return *locate(page).second; }

  /// Returns the entry of `page`, to be changed. The reference is valid until the map is next used.
  [[nodiscard]] map_entry& edit(page_id page);

  /// Writes every changed node for a commit, and returns the roots. No entry is fresh afterwards.
  const map_roots& seal();

  /// Evicts all but `uncounted_nodes` nodes, and returns their memory to the budget.
  void drop_cache();

 private:
  /// This many cached nodes are not charged to the budget, because a spill may need them. They are
  /// enough for one path from a root and one neighbour, in a file of terabytes.
  static constexpr std::size_t uncounted_nodes = 5;
  static constexpr std::size_t bytes_beside_a_node = 160;

  struct node_name {
    std::uint64_t tree;
    std::uint64_t level;
    std::uint64_t index;

    [[nodiscard]] std::uint64_t packed() const noexcept { return index * 64 + level * 8 + tree; }
  };

  struct node {
    node_name name;
    std::vector<map_entry> entries;
    node* parent;
    map_entry* self;  // This node's entry in its parent, or among the roots.
    std::size_t children = 0;
    bool is_dirty = false;
    bool was_used = true;
  };

  /// Clears the fresh bit of each entry.
  static void make_stale(std::span<map_entry> entries) noexcept;

  /// Returns the leaf that covers `page`, and the page's entry in it.
  std::pair<node*, map_entry*> locate(page_id page);

  /// Returns a node, first loading it and its ancestors if they are not cached.
  node& find(const node_name& name);

  /// Reads and verifies the node that `self` describes. A node that was never written is all zeros.
  std::vector<map_entry> read(const map_entry& self);

  /// Writes a node if it is dirty, which makes its parent dirty.
  void write(node& chosen);

  /// Makes room in the cache for one more node, by growing or by evicting. The cache grows only
  /// into free memory, and to at most a sixteenth of the budget.
  void make_room();

  /// Evicts a node by the second-chance rule: a node that was recently used, or has cached
  /// children, goes to the back of the queue instead.
  void evict_one();

  memory_budget* budget_;
  place_file* file_;
  free_places* places_;
  std::size_t fan_out_;
  map_roots roots_;
  memory_reservation memory_;
  std::list<node> nodes_;
  std::unordered_map<std::uint64_t, node*> index_;
  node* last_leaf_ = nullptr;
  page_id last_first_ = 0;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/storage/commit/page_map.ipp>
#endif
