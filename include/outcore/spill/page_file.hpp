// A temporary file of pages that can be allocated, written, read and freed.
#pragma once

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

/// A handle on a nameless file with pages of the context's size. Copies and the runs stored in it
/// share the file, which is created by the first allocation and vanishes with the last of them.
/// It takes no buffer. Threads may use different pages at once. Using pages that are not allocated,
/// or a span that is not whole pages, is a `usage_error`.
class page_file {
 public:
  /// A file of its own.
  explicit page_file(context& ctx) : store_(detail::make_shared_as<detail::page_store>(ctx)) {}

  /// The file that the context's operators spill to.
  [[nodiscard]] static page_file shared(context& ctx) {
    return page_file(detail::page_store::shared_by(ctx));
  }

  [[nodiscard]] std::size_t page_size() const noexcept { return store_->page_size(); }

  /// The pages of the file, free or not.
  [[nodiscard]] std::uint64_t pages() const { return store_->page_counts().first; }

  [[nodiscard]] std::uint64_t pages_in_use() const { return store_->page_counts().second; }

  /// The first of `count` adjacent pages, freed ones if possible. Linear in the number of gaps.
  [[nodiscard]] page_id allocate(std::uint64_t count = 1) {
    detail::check_page_count(count);
    return store_->allocate(count).first;
  }

  /// Makes `count` pages from `first` on available again.
  void free(page_id first, std::uint64_t count = 1) {
    store_->check_allocated({first, count});
    store_->free({first, count});
  }

  /// Writes one or more adjacent pages, and records the checksum of each.
  void write(page_id first, std::span<const std::byte> pages) {
    check(first, pages.size());
    store_->write(first, pages);
  }

  /// Reads one or more adjacent pages. Throws `io_error` for one that is not as last written.
  void read(page_id first, std::span<std::byte> pages) const {
    check(first, pages.size());
    store_->read(first, pages);
  }

  /// For the library's own use.
  [[nodiscard]] const std::shared_ptr<detail::page_store>& internals() const noexcept {
    return store_;
  }

 private:
  explicit page_file(std::shared_ptr<detail::page_store> store) : store_(std::move(store)) {}

  void check(page_id first, std::size_t bytes) const {
    if (bytes % page_size() != 0) {
      detail::fail<usage_error>({bytes, " bytes are not whole pages of ", page_size()});
    }
    store_->check_allocated({first, bytes / page_size()});
  }

  std::shared_ptr<detail::page_store> store_;
};

}  // namespace outcore
