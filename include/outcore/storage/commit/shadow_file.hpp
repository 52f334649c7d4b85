// A file of numbered pages that changes atomically from one commit to the next.
//
// This is shadow paging. A changed page keeps its number, but never overwrites its committed
// version: it goes to a free place, and so do the changed nodes of the page map. A commit syncs
// those writes, and then writes a header with the map's new roots. There is therefore no log, no
// second file and no recovery, and the structures built on the file need not know how it commits.
// The price is that pages which are changed at random drift apart in the file.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/core/linkage.hpp>
#include <outcore/storage/commit/store_header.hpp>
#include <outcore/storage/pool/page_device.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

class shadow_file final : public page_device {
 public:
  /// An empty file in temporary space, which is never committed.
  shadow_file(context& ctx, std::size_t page_size)
      : ctx_(&ctx),
        header_{.page_size = page_size},
        file_(ctx, nullptr, page_size, 0),
        map_(ctx.budget(), file_, places_, header_.roots) {}

  /// Opens the store in `named` at its last commit.
  shadow_file(context& ctx, std::unique_ptr<file> named, bool is_writer);

  [[nodiscard]] std::size_t page_size() const noexcept override { return file_.page_size(); }
  [[nodiscard]] std::uint64_t places() const noexcept { return file_.places(); }
  [[nodiscard]] page_id end_page() const noexcept { return header_.end_page; }
  [[nodiscard]] blob_ref& catalog() noexcept { return header_.catalog; }

  /// Releases the disk space that uncommitted changes left at the end of the file. Only a writer
  /// calls this, and only once it knows that the file is sound.
  void discard_tail() { file_.discard_tail(); }

  page_id allocate(std::uint64_t count) override;

  void free(page_id first, std::uint64_t count) override;

  void check(page_id page) const override;

  std::size_t count_written(page_id first, std::size_t most) override;

  /// Looks the pages up in the map on the calling thread. Worker threads only read the pages and
  /// verify their checksums, which is most of the work.
  void start_reading(std::span<const page_request> requests) override;

  void finish_reading() override;

  void write(page_id first, byte_span pages) override;

  [[nodiscard]] std::size_t cache_memory() const noexcept override { return map_.memory(); }
  void drop_cache() override { map_.drop_cache(); }

  /// Makes all written pages permanent. Requires a named file. If this throws, the object must not
  /// be used again.
  void commit();

 private:
  struct wanted_page {
    map_entry entry;
    std::byte* buffer;
  };

  /// The head of the list of free extents of `count` pages. `count` is a power of two.
  page_id& free_list(std::uint64_t count);

  /// Reads and verifies `pages`. Pages that are adjacent both in the file and in memory are read in
  /// one call.
  void read_wanted(std::span<const wanted_page> pages);

  context* ctx_;
  header_slots slots_;
  store_header header_;
  place_file file_;
  free_places places_{file_, header_.free_chain};
  page_map map_;
  std::vector<wanted_page> wanted_;
  std::atomic<std::size_t> next_wanted_{0};  // The first of `wanted_` that no thread has taken.
  bool is_reading_ = false;
  task_group reading_{ctx_->io_workers()};
};

}  // namespace outcore::detail

#if OUTCORE_HAS_BODIES
#include <outcore/storage/commit/shadow_file.ipp>
#endif
