// The file of a store, seen as an array of places numbered from 1. Each place holds one page.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <outcore/record/hash.hpp>
#include <outcore/spill/temporary_file.hpp>
#include <span>
#include <string>
#include <utility>

namespace outcore::detail {

using place_id = std::uint64_t;
inline constexpr place_id no_place = 0;

class place_file {
 public:
  /// The two copies of the header come first, each in a disk block of its own.
  static constexpr std::size_t header_slot_size = 4_KiB;
  static constexpr std::size_t first_offset = 2 * header_slot_size;

  /// If `named` is null, a temporary file is created at the first write.
  place_file(context& ctx, std::unique_ptr<file> named, std::size_t page_size, std::uint64_t places)
      : ctx_(&ctx),
        is_temporary_(!named),
        file_(std::move(named)),
        page_size_(page_size),
        places_(places) {}

  place_file(const place_file&) = delete;
  place_file& operator=(const place_file&) = delete;
  ~place_file() { counters().temp_bytes -= is_temporary_ ? places_ * page_size_ : 0; }

  [[nodiscard]] std::size_t page_size() const noexcept { return page_size_; }
  [[nodiscard]] std::uint64_t places() const noexcept { return places_; }

  /// Requires a named file.
  [[nodiscard]] file& named() const noexcept { return *file_; }

  /// Adds a place at the end of the file. The caller must write it before the next commit.
  place_id extend() noexcept {
    counters().add_temp_bytes(is_temporary_ ? page_size_ : 0);
    return ++places_;
  }

  /// Releases the disk space past the last place of a named file, left by uncommitted changes.
  void discard_tail() {
    const std::uint64_t end = offset_of(places_ + 1);
    if (const std::uint64_t size = file_->size().value_or(0); size > end) {
      file_->discard(end, size - end);
    }
  }

  void check_place(place_id place) const {
    if (place == no_place || place > places_) {
      fail_damaged(place, "lies past the end of the file");
    }
  }

  /// Reads adjacent places, which must have passed `check_place`. Any thread may call it.
  void read(place_id first, std::span<std::byte> pages) const {
    const std::size_t count = pages.size() / page_size_;
    if (file_->read(offset_of(first), pages) != pages.size()) {
      fail_damaged(first, "lies past the end of the file");
    }
    counters().bytes_read += counted_bytes(count);
  }

  void write(place_id first, byte_span pages) {
    if (!file_) {
      file_ = create_temporary_file(*ctx_, ctx_->file_options());
    }
    file_->write(offset_of(first), pages);
    counters().bytes_written += counted_bytes(pages.size() / page_size_);
  }

  /// Like `read` and `write`, for one page whose buffer need not be aligned for direct I/O.
  void read_unaligned(place_id place, std::span<std::byte> page) {
    check_place(place);
    read(place, bounce_page());
    std::memcpy(page.data(), bounce_.data(), page_size_);
  }

  void write_unaligned(place_id place, byte_span page) {
    std::memcpy(bounce_page().data(), page.data(), page_size_);
    write(place, bounce_page());
  }

  void verify(place_id place, byte_span bytes, std::uint64_t expected) const {
    if (hash_bytes(bytes) != expected) {
      fail_damaged(place, "has the wrong checksum");
    }
  }

  [[noreturn]] void fail_damaged(place_id place, const char* fault) const {
    const std::string text =
        message({file_ ? file_->name() : "a temporary file", " is damaged: the page at byte ",
                 offset_of(place), " ", fault});
    if (is_temporary_) {
      fail<io_error>(text);
    }
    fail<format_error>(text);
  }

 private:
  /// The bytes to add to the context's statistics. A page of a temporary store counts as one page
  /// of the context, whatever its real size. The pages of a named store are not counted.
  [[nodiscard]] std::uint64_t counted_bytes(std::size_t pages) const noexcept {
    return is_temporary_ ? pages * ctx_->page_size() : 0;
  }

  [[nodiscard]] detail::counters& counters() const noexcept { return ctx_->internals().counters; }

  [[nodiscard]] std::uint64_t offset_of(place_id place) const noexcept {
    return first_offset + ((place - 1) * page_size_);
  }

  std::span<std::byte> bounce_page() {
    if (bounce_.size() == 0) {
      bounce_ = raw_memory(page_size_);
    }
    return {bounce_.data(), page_size_};
  }

  context* ctx_;
  bool is_temporary_;
  std::unique_ptr<file> file_;
  std::size_t page_size_;
  std::uint64_t places_;
  raw_memory bounce_;
};

}  // namespace outcore::detail
