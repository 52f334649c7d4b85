// The interface between a buffer pool and the file beneath it, and an adapter for `page_file`.
#pragma once

#include <cstddef>
#include <cstdint>
#include <outcore/spill/page_file.hpp>
#include <span>
#include <utility>

namespace outcore::detail {

/// A request to read the adjacent pages from `first` on into `buffer`.
struct page_request {
  page_id first;
  std::span<std::byte> buffer;
};

class page_device {
 public:
  page_device() = default;
  page_device(const page_device&) = delete;
  page_device& operator=(const page_device&) = delete;
  virtual ~page_device() = default;

  [[nodiscard]] virtual std::size_t page_size() const noexcept = 0;

  /// Allocates `count` adjacent pages, and returns the first. A store asks only for powers of two.
  virtual page_id allocate(std::uint64_t count) = 0;

  /// Frees `count` adjacent pages. A store frees exactly the pages of one `allocate` call.
  virtual void free(page_id first, std::uint64_t count) = 0;

  /// Throws if `page` cannot be the number of an allocated page. It does no I/O.
  virtual void check(page_id page) const = 0;

  /// How many consecutive pages from `first` on have been written, up to `most`.
  virtual std::size_t count_written(page_id first, std::size_t most) = 0;

  /// Starts to read pages, all of which must have been written. The buffers are filled once
  /// `finish_reading` returns, and it must be called before the next read. Other pages may be used
  /// in the meantime.
  virtual void start_reading(std::span<const page_request> requests) = 0;
  virtual void finish_reading() {}

  virtual void write(page_id first, byte_span pages) = 0;

  /// The bytes that the device uses for a cache of its own. `drop_cache` frees them.
  [[nodiscard]] virtual std::size_t cache_memory() const noexcept { return 0; }
  virtual void drop_cache() {}
};

class page_file_device final : public page_device {
 public:
  explicit page_file_device(page_file pages) noexcept : pages_(std::move(pages)) {}

  [[nodiscard]] std::size_t page_size() const noexcept override { return pages_.page_size(); }
  page_id allocate(std::uint64_t count) override { return pages_.allocate(count); }
  void free(page_id first, std::uint64_t count) override { pages_.free(first, count); }
  void check(page_id page) const override { static_cast<void>(pages_.allocated_sectors(page, 1)); }

  std::size_t count_written(page_id first, std::size_t most) override {
    std::size_t count = 0;
    while (count < most && pages_.is_written(first + count)) {
      ++count;
    }
    return count;
  }

  void start_reading(std::span<const page_request> requests) override {
    for (const page_request& request : requests) {
      pages_.read(request.first, request.buffer);
    }
  }

  void write(page_id first, byte_span pages) override { pages_.write(first, pages); }

 private:
  page_file pages_;
};

}  // namespace outcore::detail
