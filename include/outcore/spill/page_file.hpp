// A temporary file of pages that can be allocated, written, read and freed.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/core/ownership.hpp>
#include <outcore/spill/page_store.hpp>
#include <span>
#include <string>
#include <utility>

namespace outcore {

/// The number of a page in its file, from 0.
using page_id = std::uint64_t;

namespace detail {

inline void check_page_count(std::uint64_t count) {
  if (count == 0) {
    fail<usage_error>("cannot allocate 0 pages");
  }
}

}  // namespace detail

/// A handle on an unnamed file with pages of the context's size. Copies of the handle and the runs
/// stored in the file all share it. The file is created by the first allocation, and vanishes when
/// nothing shares it any more. A `page_file` takes no buffer. Threads may use different pages at
/// once. Using pages that are not allocated, or a span that is not whole pages, is a `usage_error`.
class page_file {
 public:
  /// A new file, separate from the one that operators spill to.
  explicit page_file(context& ctx) : store_(detail::make_shared_as<detail::page_store>(ctx)) {}

  /// The file that the context's operators spill to.
  [[nodiscard]] static page_file shared(context& ctx) {
    return page_file(detail::page_store::shared_by(ctx));
  }

  [[nodiscard]] std::size_t page_size() const noexcept { return store_->page_size(); }

  /// The number of pages in the file, free or not.
  [[nodiscard]] std::uint64_t pages() const { return in_pages(store_->sector_counts().first); }

  [[nodiscard]] std::uint64_t pages_in_use() const {
    return in_pages(store_->sector_counts().second);
  }

  /// Allocates `count` adjacent pages, reusing freed ones if possible, and returns the first. The
  /// time is linear in the number of free gaps.
  [[nodiscard]] page_id allocate(std::uint64_t count = 1) {
    detail::check_page_count(count);
    return store_->allocate(count * sectors_a_page()).first / sectors_a_page();
  }

  /// Makes `count` pages from `first` on available again.
  void free(page_id first, std::uint64_t count = 1) {
    store_->free(allocated_sectors(first, count));
  }

  /// Writes one or more adjacent pages, and records the checksum of each.
  void write(page_id first, std::span<const std::byte> pages) {
    store_->write(allocated_sectors(first, whole_pages(pages.size())).first, pages);
  }

  /// Reads one or more adjacent pages. Throws `io_error` if a page does not hold what was last
  /// written to it.
  void read(page_id first, std::span<std::byte> pages) const {
    store_->read(allocated_sectors(first, whole_pages(pages.size())).first, pages);
  }

  // The rest is for the library's own use.

  /// The sectors that make up these pages. Throws `usage_error` unless they are allocated.
  [[nodiscard]] detail::sector_extent allocated_sectors(page_id first, std::uint64_t count) const {
    const std::uint64_t most = ~std::uint64_t{0} / sectors_a_page();
    const detail::sector_extent sectors{first * sectors_a_page(), count * sectors_a_page()};
    if (count == 0 || std::max(first, count) > most || !store_->is_allocated(sectors)) {
      detail::fail<usage_error>(
          {"the ", count, " page(s) from page ", first, " on are not allocated"});
    }
    return sectors;
  }

  [[nodiscard]] bool is_written(page_id page) const {
    return store_->is_written(page * sectors_a_page());
  }

  [[nodiscard]] const std::shared_ptr<detail::page_store>& internals() const noexcept {
    return store_;
  }

 private:
  explicit page_file(std::shared_ptr<detail::page_store> store) : store_(std::move(store)) {}

  [[nodiscard]] std::uint64_t sectors_a_page() const noexcept {
    return page_size() / store_->sector_size();
  }

  [[nodiscard]] std::uint64_t in_pages(std::uint64_t sectors) const noexcept {
    return detail::divide_up(sectors, sectors_a_page());
  }

  [[nodiscard]] std::uint64_t whole_pages(std::size_t bytes) const {
    if (bytes % page_size() != 0) {
      detail::fail<usage_error>({bytes, " bytes are not whole pages of ", page_size()});
    }
    return bytes / page_size();
  }

  std::shared_ptr<detail::page_store> store_;
};

}  // namespace outcore
