// The rules by which the library's joins compare keyed rows.
//
// The key holds all that must be equal. Each other comparison puts its operand into a leading cell
// of each row, in the form of a key. So a join compares only bytes, on any thread. For the interval
// join and the as-of join, a copy of the cell that holds the row's start also ends its key.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/join/block/join_kernel.hpp>
#include <outcore/join/condition/as_of.hpp>
#include <outcore/query/execute/keyed_row.hpp>
#include <outcore/query/expression/node.hpp>
#include <string_view>
#include <vector>

namespace outcore::detail {

/// Whether a comparison holds between two keys.
inline bool holds_between(operation kind, std::string_view left, std::string_view right) noexcept {
  return holds_for(kind, left.compare(right));
}

/// Which of the library's merging joins does the work. For `intervals`, the first further
/// comparison says "less" and the second "greater". For `as_of`, there is just one.
enum class merge_shape : std::uint8_t { plain, intervals, as_of };

/// The index of the leading cell that holds a row's start, or `unlimited` if the join has none.
constexpr std::size_t start_cell(merge_shape shape, join_side side) noexcept {
  if (shape == merge_shape::plain) {
    return unlimited;
  }
  return shape == merge_shape::intervals && side == right_side ? 1 : 0;
}

struct further_comparisons {
  std::vector<operation> kinds;

  bool operator()(const keyed_row& left, const keyed_row& right) const noexcept {
    const char* first = left.cells.internals().data();
    const char* second = right.cells.internals().data();
    return std::ranges::all_of(kinds, [&](operation kind) {
      return holds_between(kind, take_cell(first), take_cell(second));
    });
  }
};

/// Has the members of both `overlap_rule` and `as_of_rule`.
struct row_rule {
  merge_shape shape;
  further_comparisons further;
  as_of_direction direction = further.kinds.front() >= operation::greater
                                  ? as_of_direction::backward
                                  : as_of_direction::forward;
  bool is_strict =
      further.kinds.front() == operation::less || further.kinds.front() == operation::greater;
  key_of_row left_key{};
  key_of_row right_key{};

  static bool is_void_left(const keyed_row& left) noexcept { return left.key.size() == 0; }
  static bool is_void_right(const keyed_row& right) noexcept { return right.key.size() == 0; }

  static int compare(const keyed_row& left, const keyed_row& right) noexcept {
    return left.key.view().compare(right.key.view());
  }

  [[nodiscard]] bool have_one_key(const keyed_row& left, const keyed_row& right) const noexcept {
    return without_start(left, left_side) == without_start(right, right_side);
  }

  [[nodiscard]] bool left_reaches(const keyed_row& left, const keyed_row& right) const noexcept {
    return holds_between(further.kinds[1], cell_of(left, 1), cell_of(right, 1));
  }

  [[nodiscard]] bool right_reaches(const keyed_row& left, const keyed_row& right) const noexcept {
    return holds_between(further.kinds[0], cell_of(left, 0), cell_of(right, 0));
  }

  [[nodiscard]] bool accepts(const keyed_row& left, const keyed_row& right) const noexcept {
    return further.kinds.size() == 2 || further(left, right);
  }

  static const keyed_row* choose(const keyed_row& /*left*/, const keyed_row* earlier,
                                 const keyed_row* later) noexcept {
    return earlier != nullptr ? earlier : later;
  }

 private:
  static std::string_view cell_of(const keyed_row& record, std::size_t index) noexcept {
    const char* next = record.cells.internals().data();
    const std::string_view first = take_cell(next);
    return index == 0 ? first : take_cell(next);
  }

  [[nodiscard]] std::string_view without_start(const keyed_row& record,
                                               join_side side) const noexcept {
    std::string_view key = record.key.view();
    key.remove_suffix(cell_of(record, start_cell(shape, side)).size());
    return key;
  }
};

}  // namespace outcore::detail
