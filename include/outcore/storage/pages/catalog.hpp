// The catalog of a store: for each named structure, its type and where its pages start.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <memory>
#include <outcore/storage/pages/blob.hpp>
#include <outcore/storage/pages/page_array.hpp>
#include <outcore/storage/pages/tree_node.hpp>
#include <span>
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

/// The structures of a store by name, and the blob in which they are stored.
///
/// A store may have thousands of structures, of which a commit changes one or two. So a commit
/// overwrites only the entries of the structures that have been open since the previous commit, and
/// appends the new entries. The whole blob is written only by the first commit, and after a
/// structure has been removed.
class catalog {
 public:
  struct entry {
    std::shared_ptr<structure> shared;
    std::size_t offset = 0;  // Of its state in the blob, or 0 if it is not there yet.
    bool may_have_changed = false;
  };
  using entries = std::map<std::string, entry, std::less<>>;

  /// Adds the structures of a stored catalog.
  void load(byte_span stored) {
    for (const auto& [name, state] :
         decode_record<std::vector<std::pair<std::string, structure_state>>>(stored)) {
      add(name, state);
    }
  }

  [[nodiscard]] const entries& all() const noexcept { return entries_; }

  /// The size that the blob has after the next `store`.
  [[nodiscard]] std::size_t stored_size() const noexcept {
    return varint_size(entries_.size()) + entry_bytes_;
  }

  void add(const std::string& name, const structure_state& state) {
    if (entries_.emplace(name, entry{std::make_shared<structure>(structure{state})}).second) {
      entry_bytes_ += bytes_for(name);
    }
  }

  /// Returns the structure of this name, which must exist, and notes that it may change.
  const std::shared_ptr<structure>& open(const std::string& name) {
    const auto found = entries_.find(name);
    if (!found->second.may_have_changed) {
      opened_.push_back(found);
      found->second.may_have_changed = true;
    }
    return found->second.shared;
  }

  /// The structure must exist.
  void remove(const std::string& name) {
    const auto found = entries_.find(name);
    std::erase(opened_, found);
    entry_bytes_ -= bytes_for(name);
    entries_.erase(found);
    editor_ = {};
  }

  /// Brings `blob` up to date.
  void store(store_pool& pool, blob_ref& blob) {
    const bool starts_anew = !editor_.has_written() || count_size_ != varint_size(entries_.size());
    if (starts_anew) {
      free_blob(pool, std::exchange(blob, {}));
      editor_ = {};
    }
    count_size_ = write_number(pool, blob, 0, entries_.size());

    for (auto next = entries_.begin(); starts_anew && next != entries_.end(); ++next) {
      next->second.offset = 0;
      write_entry(pool, blob, *next);
    }
    for (const entries::iterator each : opened_) {
      write_entry(pool, blob, *each);
      each->second.may_have_changed = each->second.shared.use_count() > 1;
    }
    std::erase_if(opened_, [](entries::iterator each) { return !each->second.may_have_changed; });
  }

 private:
  static std::size_t bytes_for(const std::string& name) noexcept {
    return varint_size(name.size()) + name.size() + sizeof(structure_state);
  }

  void write_entry(store_pool& pool, blob_ref& blob, entries::value_type& named) {
    auto& [name, own] = named;
    if (own.offset == 0) {
      write_number(pool, blob, blob.size, name.size());
      editor_.write(pool, blob, blob.size, std::as_bytes(std::span(name)));
      own.offset = blob.size;
    }
    editor_.write(pool, blob, own.offset, std::as_bytes(std::span(&own.shared->state, 1)));
  }

  /// Writes a varint, and returns its size.
  std::size_t write_number(store_pool& pool, blob_ref& blob, std::size_t offset,
                           std::size_t number) {
    std::array<std::byte, longest_varint> bytes{};
    const std::size_t size = count_between(bytes.data(), write_varint(bytes.data(), number));
    editor_.write(pool, blob, offset, std::span(bytes).first(size));
    return size;
  }

  entries entries_;
  std::size_t entry_bytes_ = 0;
  std::vector<entries::iterator> opened_;  // The entries that may have changed.
  blob_editor editor_;                     // Replaced when the blob has to be written anew.
  std::size_t count_size_ = 0;             // The bytes of the count at its start.
};

}  // namespace outcore::detail
