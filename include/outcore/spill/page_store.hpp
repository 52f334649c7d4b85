// A temporary file of checksummed sectors, moved an extent at a time. `page_file` is its public
// face.
//
// A checksum is kept apart from its page. Inside, it would take the last bytes: N pages of records
// would no longer fit in N pages, and sorted memory could not be written as it lies. Kept apart, it
// also catches a write that was lost or went astray, where the old page would vouch for itself.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <outcore/context/context.hpp>
#include <outcore/core/linkage.hpp>
#include <outcore/core/ownership.hpp>
#include <outcore/record/hash.hpp>
#include <outcore/spill/page_allocator.hpp>
#include <outcore/spill/page_table.hpp>
#include <span>
#include <string>

namespace outcore::detail {

/// Any thread may use it, as long as no two use one page at once.
class page_store {
 public:
  explicit page_store(context& ctx);
  page_store(const page_store&) = delete;
  page_store& operator=(const page_store&) = delete;
  ~page_store();

  /// The store that all operators of a context spill to, so that they share one descriptor.
  static std::shared_ptr<page_store> shared_by(context& ctx);

  [[nodiscard]] std::size_t sector_size() const noexcept { return ctx_->policy().sector; }

  [[nodiscard]] std::size_t page_size() const noexcept { return ctx_->page_size(); }

  /// The sectors of the file, and those of them that are in use.
  [[nodiscard]] std::pair<std::uint64_t, std::uint64_t> sector_counts();

  [[nodiscard]] bool is_allocated(page_extent sectors);

  /// Whether a sector is allocated, and has been written since.
  [[nodiscard]] bool is_written(std::uint64_t sector);

  /// Exactly `count` adjacent sectors that start on a page. They count as never written.
  page_extent allocate(std::uint64_t count);

  /// Sectors for a sequential writer that has `wanted` to write, and has been given `so_far`. It
  /// may get more or fewer. A short sequence gets short extents, so that thousands of them waste
  /// little.
  page_extent allocate_about(std::uint64_t wanted, std::uint64_t so_far);

  void free(page_extent pages);

  /// Tells the file system that it may take these pages' space. Call it before `free`.
  void discard(page_extent pages) noexcept;

  void will_read(page_extent pages) noexcept;

  /// `bytes` is whole pages.
  void write(std::uint64_t first_page, byte_span bytes);

  /// `buffer` is whole pages. Throws `io_error` unless they are what was written.
  void read(std::uint64_t first_page, std::span<std::byte> buffer);

 private:
  using checksum = page_table::entry;

  /// The checksum of a page that was never written.
  static constexpr checksum no_checksum = 0;

  static checksum checksum_of(byte_span page) noexcept;

  [[nodiscard]] bool is_compressed() const noexcept;

  /// A compressed file counts its own.
  [[nodiscard]] std::uint64_t counted_bytes() const noexcept;

  [[nodiscard]] detail::counters& counters() const noexcept { return ctx_->internals().counters; }

  page_extent take(std::uint64_t least, std::uint64_t most, std::uint64_t alignment);

  /// A cached transfer goes in steps, so that the checksum and the copy meet in the core's cache.
  template <class Byte, class Step>
  void in_steps(std::uint64_t page, std::span<Byte> bytes, const Step& step) {
    constexpr std::size_t most_pages = 1024;
    const std::size_t step_bytes = ctx_->options().direct_io ? 16_MiB : 512_KiB;
    const std::size_t step_pages =
        std::clamp<std::size_t>(step_bytes / sector_size(), 1, most_pages);
    std::array<checksum, most_pages> sums;  // NOLINT(*-member-init): `step` fills what it uses

    while (!bytes.empty()) {
      const std::size_t count = std::min(step_pages, bytes.size() / sector_size());
      step(page, bytes.first(count * sector_size()), std::span(sums).first(count));
      bytes = bytes.subspan(count * sector_size());
      page += count;
    }
  }

  void verify(std::uint64_t first_page, byte_span bytes, std::span<const checksum> sums) const;

  context* ctx_;
  std::mutex mutex_;
  page_allocator allocator_;
  std::unique_ptr<file> file_;  // Set by the first allocation.
  page_table checksums_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/spill/page_store.ipp>
#endif
