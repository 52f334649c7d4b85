// Keeps freed mappings for the next request, which saves the kernel from clearing new pages.
//
// A sort asks for the same few sizes again and again, but at the end of each run for halves and
// quarters of them. With memory full, the cache cannot hold every size. So a mapping is cut to
// serve a smaller request, and its parts grow together again when they come back.
#pragma once

#include <cstddef>
#include <cstdint>
#include <outcore/core/raw_memory.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class memory_cache {
 public:
  memory_cache() { entries_.reserve(most_entries); }

  /// The bytes that it holds.
  [[nodiscard]] std::size_t size() const noexcept { return bytes_; }

  /// A mapping of this size, or an empty one. It is the most recently freed of those that fit best,
  /// or the front of that.
  raw_memory take(std::size_t size) noexcept {
    auto best = entries_.end();
    for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) {
      if (can_serve(*entry, size) && (best == entries_.end() || entry->size() <= best->size())) {
        best = entry;
      }
    }
    if (best == entries_.end()) {
      return {};
    }

    bytes_ -= size;
    if (best->size() > size) {
      return cut_front(*best, size);
    }
    raw_memory whole = std::move(*best);
    entries_.erase(best);
    return whole;
  }

  void put(raw_memory memory) noexcept {
    if (!memory.is_mapping() || entries_.size() == most_entries) {
      return;
    }
    bytes_ += memory.size();
    for (auto entry = entries_.begin(); entry != entries_.end();) {
      entry = try_to_join(memory, *entry) ? entries_.erase(entry) : entry + 1;
    }
    entries_.push_back(std::move(memory));
  }

  /// Unmaps the oldest entries until at most `bytes` remain.
  void trim(std::size_t bytes) noexcept {
    while (bytes_ > bytes) {
      bytes_ -= entries_.front().size();
      entries_.erase(entries_.begin());
    }
  }

 private:
  /// Enough for all the chunks of one run.
  static constexpr std::size_t most_entries = 512;

  /// Only multiples of this are cut off. It is one of every system's page, and a smaller part would
  /// spoil a mapping to save little.
  static constexpr std::size_t cut_unit = 256_KiB;

  static bool can_serve(const raw_memory& entry, std::size_t size) noexcept {
    return entry.size() == size || (entry.size() > size && size > 0 && size % cut_unit == 0);
  }

  raw_memory cut_front(raw_memory& whole, std::size_t size) noexcept {
    whole.family_ = whole.family_ == 0 ? ++families_ : whole.family_;

    raw_memory front;
    front.data_ = std::exchange(whole.data_, whole.data_ + size);
    front.size_ = size;
    front.mapped_ = true;
    front.family_ = whole.family_;
    whole.size_ -= size;
    return front;
  }

  /// Neighbours from different mappings stay apart, as mremap refuses a range that spans two.
  static bool try_to_join(raw_memory& kept, raw_memory& other) noexcept {
    if (kept.family_ == 0 || kept.family_ != other.family_) {
      return false;
    }
    if (other.data_ + other.size_ == kept.data_) {
      kept.swap(other);
    }
    if (kept.data_ + kept.size_ != other.data_) {
      return false;
    }
    kept.size_ += std::exchange(other.size_, 0);
    other.data_ = nullptr;
    other.mapped_ = false;
    return true;
  }

  std::vector<raw_memory> entries_;  // The oldest comes first.
  std::size_t bytes_ = 0;
  std::uint64_t families_ = 0;
};

}  // namespace outcore::detail
