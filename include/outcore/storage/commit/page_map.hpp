// Says for each page of a store where in the file it is, and what its checksum is.
//
// The map is a forest, as in a Unix inode: tree 0 is one node, and each further tree has a level
// more. An entry of an inner node describes a node in the same way, so the header vouches for every
// byte. A write that was lost or went astray is caught too, which a checksum inside the page
// misses.
//
// The map grows with the data, so only some nodes are in memory, each with all its ancestors.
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
  /// The place was taken since the last commit, and may be written again. In the file, the bit
  /// means something only in a node that is fresh itself.
  static constexpr std::uint64_t fresh_bit = std::uint64_t{1} << 63U;

  std::uint64_t place_and_bit = no_place;
  std::uint64_t checksum = 0;  // With no place: the next of a list of free pages.

  [[nodiscard]] place_id place() const noexcept { return place_and_bit & ~fresh_bit; }
  [[nodiscard]] bool is_fresh() const noexcept { return (place_and_bit & fresh_bit) != 0; }

  /// Gives the entry a place that may be written, and the checksum of what is to go there.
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
  /// Refers to the first three.
  page_map(memory_budget& budget, place_file& file, free_places& places, const map_roots& roots)
      : budget_(&budget),
        file_(&file),
        places_(&places),
        fan_out_(file.page_size() / sizeof(map_entry)),
        roots_(roots),
        memory_(budget, 0, "the map of a store") {}

  [[nodiscard]] std::size_t memory() const noexcept { return memory_.size(); }

  [[nodiscard]] map_entry get(page_id page) { return *locate(page).second; }

  /// The entry lasts until the map is next used.
  [[nodiscard]] map_entry& edit(page_id page);

  /// Writes all that has changed, and returns the roots. Nothing is fresh afterwards.
  const map_roots& seal();

  void drop_cache();

 private:
  /// Enough for one path and a neighbour in a file of terabytes. They may be needed in a spill.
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
    map_entry* self;  // In the parent, or among the roots.
    std::size_t children = 0;
    bool is_dirty = false;
    bool was_used = true;
  };

  static void make_stale(std::span<map_entry> entries) noexcept;

  std::pair<node*, map_entry*> locate(page_id page);

  node& find(const node_name& name);

  std::vector<map_entry> read(const map_entry& self);

  void write(node& chosen);

  /// The cache takes only memory that is free, and up to a sixteenth of the budget.
  void make_room();

  /// Second chance: a node that was used, or has children, goes to the back.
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
