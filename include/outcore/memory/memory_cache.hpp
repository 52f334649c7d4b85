// Keeps freed mappings for the next request, which saves the kernel from clearing new pages.
//
// A sort asks for the same few sizes again and again, but at the end of each run for halves and
// quarters of them. With memory full, the cache cannot hold every size. So a mapping is cut to
// serve a smaller request, and its parts grow together again when they come back.
#pragma once

#include <cstddef>
#include <cstdint>
#include <outcore/memory/raw_memory.hpp>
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
    raw_memory* best = nullptr;
    for (std::size_t index = entries_.size(); index-- > 0;) {
      raw_memory& entry = entries_[index];
      if (entry.size() == size) {
        bytes_ -= size;
        raw_memory whole = std::move(entry);
        entries_.erase(entries_.begin() + static_cast<std::ptrdiff_t>(index));
        return whole;
      }
      if (entry.size() > size && (best == nullptr || entry.size() < best->size())) {
        best = &entry;
      }
    }

    if (best == nullptr || size == 0 || size % cut_unit != 0) {
      return {};
    }
    bytes_ -= size;
    return best->cut_front(size, ++cuts_);
  }

  void put(raw_memory memory) noexcept {
    if (!memory.is_mapping() || entries_.size() == most_entries) {
      return;
    }
    bytes_ += memory.size();
    for (auto entry = entries_.begin(); memory.was_cut() && entry != entries_.end();) {
      entry = memory.try_to_join(*entry) ? entries_.erase(entry) : entry + 1;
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

  /// Only multiples of this are cut off. It is whole pages on every system, and a smaller part
  /// would spoil a mapping to save little.
  static constexpr std::size_t cut_unit = 256_KiB;

  std::vector<raw_memory> entries_;  // The oldest comes first.
  std::size_t bytes_ = 0;
  std::uint64_t cuts_ = 0;
};

}  // namespace outcore::detail
