// Decides how far the buffer pool reads ahead.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <outcore/spill/page_file.hpp>

namespace outcore::detail {

/// Detects sequential scans, by noticing a miss on the page where an earlier read ended. It follows
/// a few scans at once.
class scan_detector {
 public:
  /// How many pages to read at a miss on `page`. The number doubles while a scan goes on, up to
  /// `most`.
  std::size_t pages_to_read(page_id page, std::size_t most) noexcept {
    auto* found =
        std::ranges::find(scans_.data(), scans_.data() + scans_.size(), page, &scan::next);
    if (found == scans_.data() + scans_.size()) {
      found = &scans_[replaced_++ % scans_.size()];
      *found = {};
    }
    current_ = found;
    // Read-ahead starts only at the third miss, because two adjacent misses are too often chance.
    found->length = std::min(2 * found->length, 4 * most);
    return std::max<std::size_t>(1, found->length / 4);
  }

  /// Records where the read that followed the last `pages_to_read` call ended.
  void ended_at(page_id next) noexcept { current_->next = next; }

 private:
  struct scan {
    page_id next = ~page_id{0};
    std::size_t length = 1;  // In quarters of a page.
  };

  std::array<scan, 8> scans_{};
  scan* current_ = nullptr;
  std::size_t replaced_ = 0;
};

}  // namespace outcore::detail
