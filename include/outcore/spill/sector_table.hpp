// An array of 32-bit entries in bounded memory. It holds one or two entries, such as a checksum,
// for each sector of a temporary file.
//
// The first entries are in memory. The rest would grow with the data, so they are in a second
// temporary file.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <outcore/context/context.hpp>
#include <outcore/core/linkage.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

/// An entry that was never stored is 0. Any thread may use a table.
class sector_table {
 public:
  using entry = std::uint32_t;

  explicit sector_table(context& ctx) noexcept : ctx_(&ctx) {}

  /// Sets the entries from index `first` on.
  void store(std::uint64_t first, std::span<const entry> entries);

  /// Fills `entries` with the entries from index `first` on.
  void load(std::uint64_t first, std::span<entry> entries);

 private:
  /// The number of entries kept in memory. As checksums of 4 KiB sectors, they cover 256 MiB.
  static constexpr std::uint64_t resident_entries = 256_KiB / sizeof(entry);

  /// The offset in `overflow_` of an entry that is not kept in memory.
  static std::uint64_t overflow_offset(std::uint64_t index) noexcept;

  context* ctx_;
  std::mutex mutex_;
  std::vector<entry> resident_;
  std::unique_ptr<file> overflow_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/spill/sector_table.ipp>
#endif
