// A temporary file of checksummed sectors, which are read and written an extent at a time.
// `page_file` is its public interface.
//
// Checksums are stored apart from their sectors. A checksum inside a sector would take its last
// bytes: N sectors of records would no longer fit in N sectors, and sorted memory could not be
// written without a copy. A separate checksum also catches a write that was lost or went to the
// wrong offset, where the old sector would still match a checksum inside it.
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
#include <outcore/spill/sector_allocator.hpp>
#include <outcore/spill/sector_table.hpp>
#include <span>
#include <string>

namespace outcore::detail {

/// Any thread may use a store, as long as no two threads use the same sector at once.
class page_store {
 public:
  explicit page_store(context& ctx);
  page_store(const page_store&) = delete;
  page_store& operator=(const page_store&) = delete;
  ~page_store();

  /// The store that all operators of a context spill to, so that they share one file descriptor.
  static std::shared_ptr<page_store> shared_by(context& ctx);

  [[nodiscard]] std::size_t sector_size() const noexcept { return ctx_->policy().sector; }

  [[nodiscard]] std::size_t page_size() const noexcept { return ctx_->page_size(); }

  /// The number of sectors in the file, and the number of them that are in use.
  [[nodiscard]] std::pair<std::uint64_t, std::uint64_t> sector_counts();

  /// Whether every one of `sectors` is in use.
  [[nodiscard]] bool is_allocated(sector_extent sectors);

  /// Whether a sector is allocated, and has been written since.
  [[nodiscard]] bool is_written(std::uint64_t sector);

  /// Allocates exactly `count` adjacent sectors that start on a page boundary. They count as never
  /// written.
  sector_extent allocate(std::uint64_t count);

  /// Allocates an extent for a sequential writer that needs `wanted` more sectors, and has been
  /// given `so_far` already. The extent may be longer or shorter than `wanted`. A short sequence
  /// gets short extents, so that thousands of short sequences waste little space.
  sector_extent allocate_about(std::uint64_t wanted, std::uint64_t so_far);

  /// Makes allocated sectors available again.
  void free(sector_extent sectors);

  /// Tells the file system that it may reclaim the space of these sectors. Call this before `free`.
  void discard(sector_extent sectors) noexcept;

  /// Hints that these sectors will be read soon.
  void will_read(sector_extent sectors) noexcept;

  /// Writes `bytes`, which must be whole sectors, from the given sector on, and records their
  /// checksums.
  void write(std::uint64_t first_sector, byte_span bytes);

  /// Fills `buffer`, which must be whole sectors, from the given sector on. Throws `io_error` if a
  /// sector does not hold what was last written to it.
  void read(std::uint64_t first_sector, std::span<std::byte> buffer);

  /// As `write` and `read`, for several extents, none of them empty. Their contents lie one after
  /// another at the start of the memory. A large transfer is spread over threads, however short its
  /// extents are.
  void write(std::span<const sector_extent> extents, byte_span bytes);
  void read(std::span<const sector_extent> extents, std::span<std::byte> buffer);

 private:
  using checksum = sector_table::entry;

  /// Stands for the checksum of a sector that was never written. `checksum_of` never returns it.
  static constexpr checksum no_checksum = 0;

  static checksum checksum_of(byte_span sector) noexcept;

  [[nodiscard]] bool is_compressed() const noexcept;

  /// What this store adds to the `temp_bytes` counter. That is 0 with compression, because a
  /// `compressed_file` counts its own space.
  [[nodiscard]] std::uint64_t counted_bytes() const noexcept;

  [[nodiscard]] detail::counters& counters() const noexcept { return ctx_->internals().counters; }

  /// Allocates as `sector_allocator::allocate` does, and creates the file on first use. The caller
  /// must hold `mutex_`.
  sector_extent take(std::uint64_t least, std::uint64_t most, std::uint64_t alignment);

  /// Cuts the transfer of `extents` into steps, and calls
  /// `step(first sector, offset in the transfer, room for checksums)` for each. Without direct I/O
  /// the steps are small, so that one stays in the core's cache between being checksummed and being
  /// copied. Each small step lies in one stripe of the file, and if `may_spread` is set, the steps
  /// run on several threads.
  template <class Step>
  void in_steps(std::span<const sector_extent> extents, bool may_spread, const Step& step);

  /// Throws `io_error` unless `bytes` has a sector that matches each of `sums`.
  void verify(std::uint64_t first_sector, byte_span bytes, std::span<const checksum> sums) const;

  context* ctx_;
  std::mutex mutex_;
  sector_allocator allocator_;
  std::unique_ptr<file> file_;  // Set by the first allocation.
  std::size_t real_files_ = 1;  // In each directory.
  sector_table checksums_;
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/spill/page_store.ipp>
#endif
