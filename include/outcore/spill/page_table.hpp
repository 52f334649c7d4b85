// A number or two for each page of a temporary file, in bounded memory.
//
// The first entries are in memory. The others, which would grow with the data, are in a second
// temporary file.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <outcore/spill/temporary_file.hpp>
#include <span>
#include <vector>

namespace outcore::detail {

/// An entry that was never stored is 0. Any thread may use it.
class page_table {
 public:
  using entry = std::uint32_t;

  explicit page_table(context& ctx) noexcept : ctx_(&ctx) {}

  void store(std::uint64_t first, std::span<const entry> entries) {
    const std::lock_guard lock(mutex_);
    for (; first < resident_entries && !entries.empty(); entries = entries.subspan(1)) {
      resident_.resize(std::max<std::size_t>(resident_.size(), first + 1));
      resident_[first++] = entries.front();
    }
    if (!entries.empty()) {
      if (!overflow_) {
        overflow_ = create_temporary_file(*ctx_, {});
      }
      overflow_->write(overflow_offset(first), std::as_bytes(entries));
    }
  }

  void load(std::uint64_t first, std::span<entry> entries) {
    std::fill_n(entries.data(), entries.size(), 0U);
    const std::lock_guard lock(mutex_);
    for (; first < resident_.size() && !entries.empty(); entries = entries.subspan(1)) {
      entries.front() = resident_[first++];
    }
    const std::uint64_t end = first + entries.size();
    if (overflow_ && end > resident_entries) {
      entries = entries.last(std::min<std::size_t>(entries.size(), end - resident_entries));
      overflow_->read(overflow_offset(end - entries.size()), std::as_writable_bytes(entries));
    }
  }

 private:
  /// Of checksums, so many cover 4 GiB in pages of 64 KiB.
  static constexpr std::uint64_t resident_entries = 256_KiB / sizeof(entry);

  static std::uint64_t overflow_offset(std::uint64_t index) noexcept {
    return (index - resident_entries) * sizeof(entry);
  }

  context* ctx_;
  std::mutex mutex_;
  std::vector<entry> resident_;
  std::unique_ptr<file> overflow_;
};

}  // namespace outcore::detail
