// The checksum of each page, kept apart from the page.
//
// A checksum inside the page would take its last bytes: N pages of records would no longer fit in
// N pages, and sorted memory could not be written as it lies. Kept apart, it also catches a write
// that was lost or went astray, where the old page would vouch for itself. The first entries are in
// memory. The others, which would grow with the data, are in a second temporary file.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <outcore/io/temporary_file.hpp>
#include <outcore/record/hash.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

using checksum = std::uint32_t;

/// The checksum of a page that was never written.
inline constexpr checksum no_checksum = 0;

inline checksum checksum_of(byte_span page) noexcept {
  return std::max<checksum>(1, static_cast<checksum>(hash_bytes(page)));
}

/// Any thread may use it.
class checksum_table {
 public:
  explicit checksum_table(context& ctx) noexcept : ctx_(&ctx) {}

  void store(std::uint64_t first_page, std::span<const checksum> sums) {
    const std::lock_guard lock(mutex_);
    for (; first_page < resident_entries && !sums.empty(); sums = sums.subspan(1)) {
      resident_.resize(std::max<std::size_t>(resident_.size(), first_page + 1), no_checksum);
      resident_[first_page++] = sums.front();
    }

    if (!sums.empty()) {
      if (!overflow_) {
        overflow_ = create_temporary_file(*ctx_, {});
      }
      overflow_->write(overflow_offset(first_page), std::as_bytes(sums));
    }
  }

  void load(std::uint64_t first_page, std::span<checksum> sums) {
    std::ranges::fill(sums, no_checksum);
    const std::lock_guard lock(mutex_);
    for (; first_page < resident_.size() && !sums.empty(); sums = sums.subspan(1)) {
      sums.front() = resident_[first_page++];
    }

    const std::uint64_t end_page = first_page + sums.size();
    if (overflow_ && end_page > resident_entries) {
      sums = sums.last(std::min<std::size_t>(sums.size(), end_page - resident_entries));
      overflow_->read(overflow_offset(end_page - sums.size()), std::as_writable_bytes(sums));
    }
  }

 private:
  /// 256 KiB of them, which cover 4 GiB in pages of 64 KiB.
  static constexpr std::uint64_t resident_entries = 65536;

  static std::uint64_t overflow_offset(std::uint64_t page) noexcept {
    return (page - resident_entries) * sizeof(checksum);
  }

  context* ctx_;
  std::mutex mutex_;
  std::vector<checksum> resident_;
  std::unique_ptr<file> overflow_;
};

}  // namespace outcore::detail
