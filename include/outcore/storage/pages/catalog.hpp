// The catalog of a store: for each named structure, its type and where its pages start.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <outcore/storage/pages/page_array.hpp>
#include <outcore/storage/pages/tree_node.hpp>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

enum class structure_kind : std::uint8_t { vector = 1, heap_file = 2, btree = 3 };

/// The part of a structure's C++ type that is stored, and checked when the structure is opened. A
/// size of 0 means that the size varies.
struct structure_type {
  std::uint64_t kind = 0;
  std::uint64_t key_size = 0;
  std::uint64_t record_size = 0;

  constexpr structure_type() = default;

  constexpr structure_type(structure_kind chosen, std::size_t key, std::size_t record) noexcept
      : kind(static_cast<std::uint64_t>(chosen)), key_size(key), record_size(record) {}

  [[nodiscard]] bool is(structure_kind other) const noexcept {
    return kind == static_cast<std::uint64_t>(other);
  }

  [[nodiscard]] std::string describe() const {
    if (is(structure_kind::btree)) {
      return message({"a btree of ", describe_size(key_size), " keys and ",
                      describe_size(record_size), " values"});
    }
    return message({is(structure_kind::vector) ? "a vector of " : "a heap_file of ",
                    describe_size(record_size), " records"});
  }

  friend bool operator==(const structure_type&, const structure_type&) = default;
};

/// What the catalog stores for one structure. All kinds of structure use this one layout.
struct structure_state {
  structure_type type;
  std::uint64_t records = 0;    // The number of records in a vector or a heap file.
  page_array pages{};           // The pages of a vector or a heap file.
  std::uint64_t open_page = 0;  // The page that a heap file is filling.
  std::uint64_t open_slot = 0;  // No slot of that page before this one is vacant.
  tree_root tree{};             // A btree, or the pages of a heap file that have room.
};

static_assert(sizeof(structure_state) == 472);

/// A structure in memory, shared by the catalog and by every handle that has it open.
struct structure {
  structure_state state;
  std::uint64_t version = 0;  // Counts the changes that invalidate iterators.
};

using catalog = std::map<std::string, std::shared_ptr<structure>, std::less<>>;
using stored_catalog = std::vector<std::pair<std::string, structure_state>>;

inline stored_catalog to_stored(const catalog& structures) {
  stored_catalog stored;
  for (const auto& [name, each] : structures) {
    stored.emplace_back(name, each->state);
  }
  return stored;
}

inline catalog from_stored(const stored_catalog& stored) {
  catalog structures;
  for (const auto& [name, state] : stored) {
    structures.emplace(name, std::make_shared<structure>(structure{state}));
  }
  return structures;
}

}  // namespace outcore::detail
