// The header of a store. Writing the header is what makes a commit take effect.
//
// The file has two copies of the header. A commit takes effect when it has written and synced one
// copy, and it then writes the other. A torn write therefore leaves an intact copy of either the
// old state or the new. Between commits the copies are identical, so damage to one cannot silently
// bring back an older commit.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <outcore/io/file_signature.hpp>
#include <outcore/storage/commit/page_map.hpp>
#include <span>
#include <string>

namespace outcore::detail {

inline constexpr file_signature store_signature{
    .magic = {'\x89', 'O', 'C', 'S', 'T', 'O', 'R', 'E'}, .version = 1};

/// The limits of the page size. A tree node needs room for a few keys, and a slotted page has
/// 16-bit offsets.
inline constexpr std::size_t least_store_page = 512;
inline constexpr std::size_t largest_store_page = 32_KiB;

constexpr bool is_store_page_size(std::uint64_t size) noexcept {
  return size >= least_store_page && size <= largest_store_page && size % cache_line == 0;
}

/// Refers to a blob: a string of bytes stored in a chain of pages.
struct blob_ref {
  page_id first = 0;
  std::uint64_t size = 0;
};

struct store_header {
  file_signature signature = store_signature;
  std::uint64_t page_size = 0;
  std::uint64_t commits = 0;
  std::uint64_t places = 0;
  place_id free_chain = no_place;
  page_id end_page = 1;  // The first page number never used. Page 0 means "no page".
  blob_ref catalog{};
  map_roots roots{};
  std::array<page_id, 48> free_pages{};  // List k holds the free extents of 2^k pages.
  std::uint64_t checksum = 0;
};

static_assert(sizeof(store_header) == 592);

/// Reads and writes the two copies of the header.
class header_slots {
 public:
  /// Makes `target` an empty store.
  static void format(file& target, std::size_t page_size) {
    for (const std::size_t slot : {0U, 1U}) {
      write(target, slot, {.page_size = page_size});
    }
  }

  /// Returns the header of the last commit. Throws `format_error` if the file is not an intact
  /// store.
  store_header read(file& source) {
    const std::array slots{read_slot(source, 0), read_slot(source, 1)};
    const auto is_whole = [&](std::size_t slot) {
      return slots[slot].checksum == checksum_of_header(slots[slot]);
    };
    const std::size_t chosen =
        is_whole(1) && (!is_whole(0) || slots[1].commits > slots[0].commits) ? 1 : 0;
    first_to_write_ = 1 - chosen;
    committed_ = slots[chosen];
    is_lagging_ = is_whole(first_to_write_) && slots[first_to_write_].commits < committed_.commits;

    check(source, is_whole(chosen));
    return committed_;
  }

  /// Syncs the file, and updates the older copy of the header. A writer must call this before its
  /// first write. The previous writer may have been killed between writing its header and syncing
  /// it. The header on disk is then the older one, and still needs places that the new one lists as
  /// free.
  void finish_last_commit(file& target) const {
    target.sync();
    if (is_lagging_) {
      write(target, first_to_write_, committed_);
    }
  }

  /// Commits `header`, whose pages must have been written. On failure it tries to restore the
  /// header of the last commit, and throws.
  void commit(file& target, const store_header& header) {
    target.sync();
    try {
      write(target, first_to_write_, header);
      target.sync();
    } catch (...) {
      try_to_write(target, first_to_write_, committed_);
      throw;
    }
    committed_ = header;

    // The second copy needs no sync here: the next commit syncs before it writes any header.
    if (!try_to_write(target, 1 - first_to_write_, header)) {
      first_to_write_ = 1 - first_to_write_;
    }
  }

 private:
  static constexpr std::size_t slot_size = place_file::header_slot_size;

  static store_header read_slot(file& source, std::size_t slot) {
    const raw_memory block(slot_size);
    source.read(slot * slot_size, {block.data(), slot_size});
    store_header header;
    std::memcpy(&header, block.data(), sizeof header);
    return header;
  }

  static void write(file& target, std::size_t slot, store_header header) {
    header.checksum = checksum_of_header(header);
    const raw_memory block(slot_size);
    std::memcpy(block.data(), &header, sizeof header);
    target.write(slot * slot_size, {block.data(), slot_size});
  }

  static bool try_to_write(file& target, std::size_t slot, const store_header& header) {
    try {
      write(target, slot, header);
      return true;
    } catch (const io_error&) {
      return false;
    }
  }

  void check(file& source, bool is_whole) const {
    const std::uint64_t size = source.size().value_or(0);
    if (size == 0) {
      fail<format_error>(
          {source.name(), " is empty, and so no store: remove it to make a new one"});
    }
    committed_.signature.check(store_signature, source.name(), "a store");

    const bool is_sound = is_whole && is_store_page_size(committed_.page_size);
    if (size < place_file::first_offset ||
        (is_sound &&
         (size - place_file::first_offset) / committed_.page_size < committed_.places)) {
      fail<format_error>({source.name(), " is cut short: it has only ", size, " bytes"});
    }
    if (!is_sound) {
      fail<format_error>({source.name(), " is damaged: neither copy of its header is whole"});
    }
  }

  store_header committed_;
  bool is_lagging_ = false;
  std::size_t first_to_write_ = 0;  // The other copy is known to hold `committed_`.
};

}  // namespace outcore::detail
