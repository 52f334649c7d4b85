// Which cells the rows between two steps of a plan have, and a quick way to reach them.
//
// A step is told the slots that its consumer wants, adds those that it needs itself, and asks its
// input for all of them. So no step sees or spills a column that nothing above it uses. And as the
// wanted ones come first, dropping the rest is cutting the row short.
#pragma once

#include <cstddef>
#include <map>
#include <outcore/record/row.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// A column of a step's schema, or the line on which that cell was read, for an error message.
struct slot {
  std::size_t column = 0;
  bool is_line = false;

  friend auto operator<=>(const slot&, const slot&) = default;
};

/// One for each column, in order.
inline std::vector<slot> all_slots(std::size_t width) {
  std::vector<slot> all(width);
  for (std::size_t index = 0; index < width; ++index) {
    all[index].column = index;
  }
  return all;
}

class slot_list {
 public:
  slot_list() = default;

  explicit slot_list(std::vector<slot> wanted) : slots_(std::move(wanted)) {
    for (std::size_t index = 0; index < slots_.size(); ++index) {
      places_.try_emplace(slots_[index], index);
    }
  }

  /// Adds it if it is not there.
  std::size_t place_of(slot wanted) {
    const auto [place, is_new] = places_.try_emplace(wanted, slots_.size());
    if (is_new) {
      slots_.push_back(wanted);
    }
    return place->second;
  }

  [[nodiscard]] const std::vector<slot>& slots() const noexcept { return slots_; }

 private:
  std::vector<slot> slots_;
  std::map<slot, std::size_t> places_;
};

/// The cells of one row at a time, by place. It refers to the row.
class split_row {
 public:
  explicit split_row(std::size_t width = 0) : cells_(width) {}

  /// `cells` has at least the width.
  [[gnu::always_inline]] void load(const row& cells) noexcept { load(cells.internals().data()); }

  /// Likewise, for cells as a row keeps them.
  [[gnu::always_inline]] void load(const char* stored) noexcept {
    start_ = stored;
    const char* next = start_;
    for (std::string_view& cell : cells_) {
      cell = take_cell(next);
    }
  }

  [[nodiscard]] std::size_t size() const noexcept { return cells_.size(); }
  std::string_view operator[](std::size_t place) const noexcept { return cells_[place]; }

  /// The first cells, as a row keeps them.
  [[nodiscard]] std::string_view first(std::size_t count) const noexcept {
    return {start_, count == 0 ? start_ : cells_[count - 1].data() + cells_[count - 1].size()};
  }

 private:
  std::vector<std::string_view> cells_;
  const char* start_ = nullptr;
};

}  // namespace outcore::detail
