// A few bytes about each page of a temporary file, in bounded memory.
//
// The first entries are in memory. The others, which would grow with the data, are in a second
// temporary file.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <outcore/io/temporary_file.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

/// An entry that was never stored is all zeros. Any thread may use it.
template <class Entry>
class page_table {
 public:
  explicit page_table(context& ctx) noexcept : ctx_(&ctx) {}

  void store(std::uint64_t first_page, std::span<const Entry> entries) {
    const std::lock_guard lock(mutex_);
    for (; first_page < resident_entries && !entries.empty(); entries = entries.subspan(1)) {
      resident_.resize(std::max<std::size_t>(resident_.size(), first_page + 1));
      resident_[first_page++] = entries.front();
    }
    if (!entries.empty()) {
      if (!overflow_) {
        overflow_ = create_temporary_file(*ctx_, {});
      }
      overflow_->write(overflow_offset(first_page), std::as_bytes(entries));
    }
  }

  void load(std::uint64_t first_page, std::span<Entry> entries) {
    std::ranges::fill(entries, Entry{});
    const std::lock_guard lock(mutex_);
    for (; first_page < resident_.size() && !entries.empty(); entries = entries.subspan(1)) {
      entries.front() = resident_[first_page++];
    }
    const std::uint64_t end_page = first_page + entries.size();
    if (overflow_ && end_page > resident_entries) {
      entries = entries.last(std::min<std::size_t>(entries.size(), end_page - resident_entries));
      overflow_->read(overflow_offset(end_page - entries.size()), std::as_writable_bytes(entries));
    }
  }

 private:
  /// Of checksums, so many cover 4 GiB in pages of 64 KiB.
  static constexpr std::uint64_t resident_entries = 256_KiB / sizeof(Entry);

  static std::uint64_t overflow_offset(std::uint64_t page) noexcept {
    return (page - resident_entries) * sizeof(Entry);
  }

  context* ctx_;
  std::mutex mutex_;
  std::vector<Entry> resident_;
  std::unique_ptr<file> overflow_;
};

}  // namespace outcore::detail
