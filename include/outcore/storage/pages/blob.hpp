// Blobs and fields. A blob is a string of bytes of any length, stored in a chain of pages. A field
// is how a page stores a value: it holds either the value's bytes or a reference to a blob.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <outcore/record/single_record.hpp>
#include <outcore/storage/commit/store_header.hpp>
#include <outcore/storage/pool/buffer_pool.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Writes `bytes` as a new blob, pinning one page at a time. Each page starts with the number of
/// the next.
inline blob_ref write_blob(store_pool& pool, byte_span bytes) {
  const blob_ref blob{bytes.empty() ? 0 : pool.allocate(1), bytes.size()};
  for (page_id page = blob.first; page != 0;) {
    const write_pin pin = pool.pin_blank(page);
    const std::size_t size = std::min(bytes.size(), pool.page_size() - sizeof page);
    std::memcpy(pin.bytes().data() + sizeof page, bytes.data(), size);
    bytes = bytes.subspan(size);

    page = bytes.empty() ? 0 : pool.allocate(1);
    std::memcpy(pin.bytes().data(), &page, sizeof page);
  }
  return blob;
}

/// Reads a blob into `rest`, which must be of the blob's size.
inline void read_blob(store_pool& pool, blob_ref blob, std::span<std::byte> rest) {
  for (page_id page = blob.first; !rest.empty();) {
    const read_pin pin = pool.pin_read(page);
    const std::size_t size = std::min(rest.size(), pool.page_size() - sizeof page);
    std::memcpy(rest.data(), pin.bytes().data() + sizeof page, size);
    rest = rest.subspan(size);
    page = load_object<page_id>(pin.bytes().data());
  }
}

inline memory_block read_blob(memory_budget& budget, store_pool& pool, blob_ref blob) {
  memory_block bytes(budget, blob.size, "a record that is larger than a page");
  read_blob(pool, blob, bytes.bytes());
  return bytes;
}

/// Throws `budget_error` for a record of more than half of the budget. A record is read back whole,
/// so one that is too large for that is refused while the caller still has it.
inline void check_readable(const memory_budget& budget, byte_span record) {
  if (record.size() > budget.limit() / 2) [[unlikely]] {
    budget.refuse(2 * record.size(),
                  message({"a record that takes ", record.size(), " bytes to store"}));
  }
}

inline void free_blob(store_pool& pool, blob_ref blob) {
  for (page_id page = blob.first; page != 0;) {
    const auto next = load_object<page_id>(pool.pin_read(page).bytes().data());
    pool.free(std::exchange(page, next));
  }
}

/// Changes a blob in place. The editor knows only the pages that it has allocated, so the blob must
/// start empty.
class blob_editor {
 public:
  [[nodiscard]] bool has_written() const noexcept { return !pages_.empty(); }

  /// Overwrites bytes of the blob, or appends them. It pins one page at a time.
  void write(store_pool& pool, blob_ref& blob, std::size_t offset, byte_span bytes) {
    const std::size_t room = pool.page_size() - sizeof(page_id);
    while (!bytes.empty()) {
      const bool is_new = offset / room == pages_.size();
      if (is_new) {
        const page_id added = pool.allocate(1);
        if (pages_.empty()) {
          blob.first = added;
        } else {
          std::memcpy(pool.pin_write(pages_.back()).bytes().data(), &added, sizeof added);
        }
        pages_.push_back(added);
      }

      const write_pin pin =
          is_new ? pool.pin_blank(pages_.back()) : pool.pin_write(pages_[offset / room]);
      const std::size_t size = std::min(bytes.size(), room - (offset % room));
      std::fill_n(pin.bytes().data(), is_new ? sizeof(page_id) : 0, std::byte{0});
      std::memcpy(pin.bytes().data() + sizeof(page_id) + (offset % room), bytes.data(), size);
      bytes = bytes.subspan(size);
      blob.size = std::max<std::uint64_t>(blob.size, offset += size);
    }
  }

 private:
  std::vector<page_id> pages_;
};

/// A field that is about to be written: a tag of 0 and the bytes, or a tag of 1 and a `blob_ref`.
class new_field {
 public:
  static constexpr std::size_t size_for_a_blob = 1 + sizeof(blob_ref);

  static bool needs_blob(std::size_t size, std::size_t most) noexcept { return 1 + size > most; }

  /// Keeps a view of `bytes`. Writes them as a blob if the field would be longer than `most`.
  new_field(store_pool& pool, byte_span bytes, std::size_t most)
      : bytes_(bytes),
        blob_(needs_blob(bytes.size(), most) ? write_blob(pool, bytes) : blob_ref{}) {}

  [[nodiscard]] std::size_t size() const noexcept { return 1 + content().size(); }

  void write(std::byte* out) const noexcept {
    *out = std::byte{blob_.first != 0};
    std::copy(content().begin(), content().end(), out + 1);
  }

 private:
  [[nodiscard]] byte_span content() const noexcept {
    return blob_.first != 0 ? std::as_bytes(std::span(&blob_, 1)) : bytes_;
  }

  byte_span bytes_;
  blob_ref blob_;
};

/// The blob that a field refers to, or an empty `blob_ref` if the field holds its bytes itself.
inline blob_ref blob_of(byte_span field) noexcept {
  return field.front() == std::byte{0} ? blob_ref{} : load_object<blob_ref>(field.data() + 1);
}

/// Returns the bytes of a field's value. If they are in a blob, they are read into `large`.
inline byte_span field_bytes(memory_budget& budget, store_pool& pool, byte_span field,
                             memory_block& large) {
  if (const blob_ref blob = blob_of(field); blob.first != 0) [[unlikely]] {
    large = read_blob(budget, pool, blob);
    return large.bytes();
  }
  return field.subspan(1);
}

template <class T>
T read_field(memory_budget& budget, store_pool& pool, byte_span field) {
  memory_block large;
  return decode_record<T>(field_bytes(budget, pool, field, large));
}

}  // namespace outcore::detail
