// A temporary file of checksummed pages, moved an extent at a time. `page_file` is its public face.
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
#include <outcore/core/ownership.hpp>
#include <outcore/record/hash.hpp>
#include <outcore/spill/compressed_file.hpp>
#include <outcore/spill/page_allocator.hpp>
#include <outcore/spill/page_table.hpp>
#include <outcore/spill/temporary_file.hpp>
#include <span>
#include <string>

namespace outcore::detail {

/// Any thread may use it, as long as no two use one page at once.
class page_store {
 public:
  explicit page_store(context& ctx) : ctx_(&ctx), checksums_(ctx) {}
  page_store(const page_store&) = delete;
  page_store& operator=(const page_store&) = delete;
  ~page_store() { counters().temp_bytes -= counted_bytes(); }

  /// The store that all operators of a context spill to, so that they share one descriptor.
  static std::shared_ptr<page_store> shared_by(context& ctx) {
    const use_check::claim claim = ctx.budget().claim();
    std::shared_ptr<page_store> store = ctx.internals().temporary_pages.lock();
    if (!store) {
      store = make_shared_as<page_store>(ctx);
      ctx.internals().temporary_pages = store;
    }
    return store;
  }

  [[nodiscard]] std::size_t page_size() const noexcept { return ctx_->page_size(); }

  /// A copy of the bookkeeping's totals: the pages of the file, and those in use.
  [[nodiscard]] std::pair<std::uint64_t, std::uint64_t> page_counts() {
    const std::lock_guard lock(mutex_);
    return {allocator_.size(), allocator_.in_use()};
  }

  void check_allocated(page_extent pages) {
    const std::lock_guard lock(mutex_);
    if (pages.count == 0 || !allocator_.holds(pages)) {
      fail<usage_error>(
          {"the ", pages.count, " page(s) from page ", pages.first, " on are not allocated"});
    }
  }

  /// Whether a page is allocated, and has been written since.
  [[nodiscard]] bool is_written(std::uint64_t page) {
    checksum sum = no_checksum;
    checksums_.load(page, {&sum, 1});
    const std::lock_guard lock(mutex_);
    return sum != no_checksum && allocator_.holds({page, 1});
  }

  /// Exactly `count` adjacent pages, which count as never written.
  page_extent allocate(std::uint64_t count) {
    std::unique_lock lock(mutex_);
    const std::uint64_t used_before = allocator_.size();
    const page_extent pages = take(count, count);
    lock.unlock();

    const checksum none = no_checksum;
    for (std::uint64_t page = pages.first; page < std::min(pages.end(), used_before); ++page) {
      checksums_.store(page, {&none, 1});
    }
    return pages;
  }

  /// Pages for a sequential writer that has `wanted` to write. It may get more or fewer.
  page_extent allocate_about(std::uint64_t wanted) {
    const std::lock_guard lock(mutex_);
    return take(allocator_.grain(), std::max(wanted, allocator_.grain()));
  }

  void free(page_extent pages) {
    const std::lock_guard lock(mutex_);
    allocator_.free(pages);
  }

  /// Tells the file system that it may take these pages' space. Call it before `free`.
  void discard(page_extent pages) noexcept {
    file_->discard(pages.first * page_size(), pages.count * page_size());
  }

  void will_read(page_extent pages) noexcept {
    file_->will_read(pages.first * page_size(), pages.count * page_size());
  }

  /// `bytes` is whole pages.
  void write(std::uint64_t first_page, byte_span bytes) {
    in_steps(first_page, bytes, [&](std::uint64_t page, byte_span part, std::span<checksum> sums) {
      for (std::size_t index = 0; index < sums.size(); ++index) {
        sums[index] = checksum_of(part.subspan(index * page_size(), page_size()));
      }
      file_->write(page * page_size(), part);
      checksums_.store(page, sums);
      counters().pages_written += sums.size();
    });
  }

  /// `buffer` is whole pages. Throws `io_error` unless they are what was written.
  void read(std::uint64_t first_page, std::span<std::byte> buffer) {
    in_steps(first_page, buffer,
             [&](std::uint64_t page, std::span<std::byte> part, std::span<checksum> sums) {
               checksums_.load(page, sums);
               const std::size_t size = file_->read(page * page_size(), part);
               verify(page, part.first(size), sums);
               counters().pages_read += sums.size();
             });
  }

 private:
  using checksum = page_table::entry;

  /// The checksum of a page that was never written.
  static constexpr checksum no_checksum = 0;

  static checksum checksum_of(byte_span page) noexcept {
    return std::max<checksum>(1, static_cast<checksum>(hash_bytes(page)));
  }

  [[nodiscard]] bool is_compressed() const noexcept {
    return !ctx_->internals().compressors.empty();
  }

  /// A compressed file counts its own.
  [[nodiscard]] std::uint64_t counted_bytes() const noexcept {
    return is_compressed() ? 0 : allocator_.size() * page_size();
  }

  [[nodiscard]] detail::counters& counters() const noexcept { return ctx_->internals().counters; }

  page_extent take(std::uint64_t least, std::uint64_t most) {
    if (!file_) {
      file_ = is_compressed() ? make_unique_as<file, compressed_file>(*ctx_)
                              : create_temporary_file(*ctx_, ctx_->file_options());
    }
    const std::uint64_t before = counted_bytes();
    const page_extent pages = allocator_.allocate(least, most);
    counters().add_temp_bytes(counted_bytes() - before);
    return pages;
  }

  /// A cached transfer goes in steps, so that the checksum and the copy meet in the core's cache.
  template <class Byte, class Step>
  void in_steps(std::uint64_t page, std::span<Byte> bytes, const Step& step) {
    constexpr std::size_t most_pages = 1024;
    const std::size_t step_bytes = ctx_->options().direct_io ? 16_MiB : 512_KiB;
    const std::size_t step_pages = std::clamp<std::size_t>(step_bytes / page_size(), 1, most_pages);
    std::array<checksum, most_pages> sums;  // NOLINT(*-member-init): `step` fills what it uses

    while (!bytes.empty()) {
      const std::size_t count = std::min(step_pages, bytes.size() / page_size());
      step(page, bytes.first(count * page_size()), std::span(sums).first(count));
      bytes = bytes.subspan(count * page_size());
      page += count;
    }
  }

  void verify(std::uint64_t first_page, byte_span bytes, std::span<const checksum> sums) const {
    for (std::size_t index = 0; index < sums.size(); ++index) {
      const char* fault = nullptr;
      if (sums[index] == no_checksum) {
        fault = "it was never written";
      } else if (bytes.size() < (index + 1) * page_size()) {
        fault = "the file ends too soon";
      } else if (sums[index] != checksum_of(bytes.subspan(index * page_size(), page_size()))) {
        fault = "its checksum is wrong, so the data is damaged";
      }

      if (fault != nullptr) {
        fail<io_error>(
            {"cannot read page ", first_page + index, " of ", file_->name(), ": ", fault});
      }
    }
  }

  context* ctx_;
  std::mutex mutex_;
  page_allocator allocator_;
  std::unique_ptr<file> file_;  // Set by the first allocation.
  page_table checksums_;
};

}  // namespace outcore::detail
