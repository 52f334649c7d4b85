// The bodies of sector_table.hpp, which includes this file.
#pragma once

#include <outcore/spill/temporary_file.hpp>

namespace outcore::detail {

OUTCORE_INLINE void sector_table::store(std::uint64_t first, std::span<const entry> entries) {
  std::unique_lock lock(mutex_);
  for (; first < resident_entries && !entries.empty(); entries = entries.subspan(1)) {
    resident_.resize(std::max<std::size_t>(resident_.size(), first + 1));
    resident_[first++] = entries.front();
  }
  if (!entries.empty()) {
    if (!overflow_) {
      overflow_ = create_temporary_file(*ctx_, {});
    }
    lock.unlock();
    overflow_->write(overflow_offset(first), std::as_bytes(entries));
  }
}

OUTCORE_INLINE void sector_table::load(std::uint64_t first, std::span<entry> entries) {
  std::fill_n(entries.data(), entries.size(), 0U);
  std::unique_lock lock(mutex_);
  for (; first < resident_.size() && !entries.empty(); entries = entries.subspan(1)) {
    entries.front() = resident_[first++];
  }
  const std::uint64_t end = first + entries.size();
  if (overflow_ && end > resident_entries) {
    entries = entries.last(std::min<std::size_t>(entries.size(), end - resident_entries));
    lock.unlock();
    overflow_->read(overflow_offset(end - entries.size()), std::as_writable_bytes(entries));
  }
}

OUTCORE_INLINE std::uint64_t sector_table::overflow_offset(std::uint64_t index) noexcept {
  return (index - resident_entries) * sizeof(entry);
}

}  // namespace outcore::detail
