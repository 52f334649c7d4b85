// Tells which cells of one column mark a missing value.
//
// A marker is null for whatever computes with the cell or compares it. The cell itself keeps its
// text, so it comes out as it went in.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <memory>
#include <outcore/query/types/workspace.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// All threads share a reader. A thread changes it only after `take_turn`, so the changes happen in
/// the order of the rows.
class marker_reader {
 public:
  /// If the column `is_text`, only the markers that the options name are null.
  marker_reader(std::shared_ptr<const traced_column> column, bool is_text) noexcept
      : column_(std::move(column)),
        usual_(is_text || (column_->origin && column_->origin->is_union) ? verdict::text
                                                                         : verdict::unknown) {}

  [[nodiscard]] bool takes_usual_markers_for_text() const noexcept {
    return usual_ == verdict::text;
  }

  [[gnu::noinline]] bool is_missing(workspace& space, std::string_view cell) {
    const std::vector<std::string>& named = space.run->options().null_markers;
    if (std::ranges::find(named, cell) != named.end()) {
      return true;
    }
    if (usual_ == verdict::text || !is_usual_marker(cell)) {
      return false;
    }
    if (usual_ == verdict::unknown) {
      execution& run = space.take_turn();
      const bool holds_values =
          column_->type != query::value_type::any || run.census_of(*column_).holds_values();
      usual_ = holds_values ? verdict::missing : verdict::text;
      if (holds_values) {
        run.warn(place_of(*column_) + " has missing values",
                 " such as " + shown(cell) + ", which are taken as null");
      }
    }
    return usual_ == verdict::missing;
  }

 private:
  enum class verdict : std::uint8_t { unknown, missing, text };

  std::shared_ptr<const traced_column> column_;
  std::atomic<verdict> usual_;  // What the usual markers are in this column.
};

}  // namespace outcore::detail
