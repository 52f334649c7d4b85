// Keeps freed memory mappings for reuse, so that the operating system need not clear new pages.
//
// A mapping is reused only for a request of exactly its size. That is enough, because operators
// round their buffers to a few sizes.
#pragma once

#include <cstddef>
#include <outcore/memory/raw_memory.hpp>
#include <utility>
#include <vector>

namespace outcore::detail {

class memory_cache {
 public:
  memory_cache() { entries_.reserve(most_entries); }

  /// The total size of the cached mappings.
  [[nodiscard]] std::size_t size() const noexcept { return bytes_; }

  /// Removes and returns the most recently freed mapping of this size. The result is empty if there
  /// is none.
  raw_memory take(std::size_t size) noexcept {
    for (auto entry = entries_.end(); entry != entries_.begin();) {
      if ((--entry)->size() == size) {
        raw_memory found = std::move(*entry);
        entries_.erase(entry);
        bytes_ -= size;
        return found;
      }
    }
    return {};
  }

  void put(raw_memory memory) noexcept {
    if (memory.is_mapping() && entries_.size() < most_entries) {
      bytes_ += memory.size();
      entries_.push_back(std::move(memory));
    }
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

  std::vector<raw_memory> entries_;  // The oldest comes first.
  std::size_t bytes_ = 0;
};

}  // namespace outcore::detail
