// Windows as plain data: the clause after OVER as it was written, and the step that computes it.
//
// A window function gives each row a value from other rows of its partition. The rows of a
// partition have an order, and rows that are equal in that order are called peers. An aggregate
// takes the rows of the current row's frame, which is a stretch of the partition.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <outcore/query/expression/terms.hpp>
#include <string>
#include <vector>

namespace outcore::detail {

/// What the distance from the current row to an edge of its frame is measured in.
enum class frame_unit : std::uint8_t {
  rows,
  groups,  ///< Groups of peers.
  range    ///< The value that the rows are ordered by.
};

struct frame_edge {
  enum class kind : std::uint8_t { first_row, preceding, current_row, following, last_row };

  kind lies = kind::current_row;
  expression_ptr distance{};  // For `preceding` and `following`.
};

struct frame_clause {
  frame_unit unit = frame_unit::range;
  std::array<frame_edge, 2> edges{{{frame_edge::kind::first_row}, {}}};  // The start and the end.
};

/// A call with OVER, or the definition of a named window. Nothing in it is bound.
struct window_clause {
  expression_ptr call{};
  std::string base{};  // The named window that this one extends, if any.
  std::vector<expression_ptr> partition{};
  std::vector<key_expression> order{};
  std::optional<frame_clause> frame{};
  bool ignores_nulls = false;
};

/// One edge of a bound frame. It has `steps` if the unit is rows or groups, and `value` if it is
/// range. It has neither if it is the edge of the partition.
struct frame_bound {
  std::optional<std::int64_t> steps{};  // From the current row. It is negative for an earlier row.
  expression_ptr value{};               // What a row on the edge would be ordered by.

  [[nodiscard]] bool is_open() const noexcept { return !steps && !value; }
};

struct window_frame {
  frame_unit unit = frame_unit::rows;
  std::array<frame_bound, 2> edges{};
  bool may_end_early = false;  // It may end before the current row.
};

/// The numbers that a window gives a row by counting, in the order of their cells.
enum class window_counter : std::uint8_t { row_number, rank, dense_rank };

/// A bound aggregate over a frame, or if `aggregate` is null, a counter.
struct window_call {
  expression_ptr aggregate{};
  window_frame frame{};
  window_counter counter = window_counter::row_number;
};

/// Its input must have the rows of each partition together and in order.
struct window_step {
  std::vector<key_expression> partition{};
  std::vector<key_expression> order{};
  std::vector<window_call> calls{};
};

}  // namespace outcore::detail
