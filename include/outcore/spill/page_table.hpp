// A number or two for each page of a temporary file, in bounded memory.
//
// The first entries are in memory. The others, which would grow with the data, are in a second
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

/// An entry that was never stored is 0. Any thread may use it.
class page_table {
 public:
  using entry = std::uint32_t;

  explicit page_table(context& ctx) noexcept : ctx_(&ctx) {}

  void store(std::uint64_t first, std::span<const entry> entries);

  void load(std::uint64_t first, std::span<entry> entries);

 private:
  /// Of checksums, so many cover 256 MiB in sectors of 4 KiB.
  static constexpr std::uint64_t resident_entries = 256_KiB / sizeof(entry);

  static std::uint64_t overflow_offset(std::uint64_t index) noexcept;

  context* ctx_;
  std::mutex mutex_;
  std::vector<entry> resident_;
  std::unique_ptr<file> overflow_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/spill/page_table.ipp>
#endif
