// The kernels that turn columns back into records: the keys of values, the key of a whole row, and
// the cells of a row.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/csv/row_buffer.hpp>
#include <outcore/query/types/column_vector.hpp>
#include <outcore/query/types/key_writer.hpp>
#include <outcore/query/types/marker_reader.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Makes the key of each text. The kernel is flattened, because a program that uses plans is so
/// large that GCC reaches its inlining limit, and would not inline even the smallest helpers.
inline batch_kernel key_kernel(const std::shared_ptr<key_writer>& writer) {
  return [writer](const kernel_call& call) __attribute__((flatten)) {
    const column_vector cells = call.arguments[0];
    const column_vector keys = call.result;
    byte_arena text = call.space.text;  // A local copy can stay in registers.
    for (const row_index row : call.rows) {
      keys.nulls[row] = cells.nulls[row];
      if (!cells.nulls[row]) [[likely]] {
        const std::size_t start = text.size();
        if (!writer->append_if_usual(text, cells.texts()[row])) {
          call.space.text = text;
          writer->append(call.space, cells.texts()[row]);
          text = call.space.text;
        }
        keys.texts()[row] = text.since(start);
      }
    }
    call.space.text = text;
  };
}

/// Passes cells on, but as null if they mark a missing value.
inline batch_kernel marker_kernel(const std::shared_ptr<marker_reader>& reader) {
  return [reader](const kernel_call& call) {
    const column_vector cells = call.arguments[0];
    const column_vector result = call.result;
    const bool has_named = !call.space.run->options().null_markers.empty();
    const bool has_usual = !reader->takes_usual_markers_for_text();
    for (const row_index row : call.rows) {
      bool is_null = cells.nulls[row];
      if (!is_null) [[likely]] {
        const std::string_view cell = result.texts()[row] = cells.texts()[row];
        if (has_named || (has_usual && may_be_marker(cell))) [[unlikely]] {
          is_null = reader->is_missing(call.space, cell);
        }
      }
      result.nulls[row] = is_null;
    }
  };
}

/// What one argument contributes to the key of a row.
enum class key_use : std::uint8_t {
  ascending,
  descending,
  ascending_after_null,  ///< In these two, null comes before all values.
  descending_after_null,
  unused,  ///< The part adds no bytes, but `when_null` still applies if it is null.
};

/// What the key of a row is if one of its parts is null.
enum class when_null : std::uint8_t {
  sorts_last,  ///< The part is a tag that comes after all values, in both directions.
  is_empty,    ///< The whole key is empty, which a join takes for null.
  is_null
};

/// Joins the keys of several values into one.
inline batch_kernel row_key_kernel(std::vector<key_use> parts, when_null nulls) {
  return [parts = std::move(parts), nulls](const kernel_call& call) {
    byte_arena text = call.space.text;  // A local copy can stay in registers.
    for (const row_index row : call.rows) {
      const std::size_t start = text.size();
      bool has_null = false;
      for (std::size_t index = 0; index < parts.size(); ++index) {
        const column_vector& part = call.arguments[index];
        if (part.nulls[row]) [[unlikely]] {
          has_null = nulls != when_null::sorts_last;
          const bool is_first = parts[index] == key_use::ascending_after_null ||
                                parts[index] == key_use::descending_after_null;
          append_tag(text, is_first ? key_tag::leading_null : key_tag::null);
        } else if (parts[index] != key_use::unused) {
          const std::size_t offset = text.size();
          text.end_at(copy_padded(part.texts()[row], text.room_for(part.texts()[row].size())));
          if (parts[index] == key_use::descending ||
              parts[index] == key_use::descending_after_null) {
            invert_from(text, offset);
          }
        }
      }
      call.result.nulls[row] = has_null && nulls == when_null::is_null;
      call.result.texts()[row] = text.since(has_null ? text.size() : start);
    }
    call.space.text = text;
  };
}

/// Loads the leading cells of a stored row, which may have a `stored_empty_string`. A vector with
/// no arrays stands for a cell that is not wanted.
[[gnu::always_inline]] inline void load_cells(const char* next,
                                              std::span<const column_vector> cells,
                                              std::size_t row) noexcept {
  for (const column_vector each : cells) {
    const bool is_null = *next == 0;
    const std::string_view cell = take_cell(next);
    if (each.values != nullptr) {
      each.nulls[row] = is_null;
      each.texts()[row] = cell;
    }
  }
}

/// Puts texts together as the cells of a row. For a row that `leaves_plan`, the empty string
/// becomes null.
inline batch_kernel packing_kernel(bool leaves_plan) {
  return [leaves_plan](const kernel_call& call) {
    byte_arena text = call.space.text;
    for (const row_index row : call.rows) {
      const std::size_t start = text.size();
      for (const column_vector& cells : call.arguments) {
        if (cells.nulls[row] || cells.texts()[row].empty()) [[unlikely]] {
          text.append(stored_empty_string.substr(cells.nulls[row] || leaves_plan ? 1 : 0));
        } else {
          const std::string_view cell = cells.texts()[row];
          text.end_at(copy_padded(
              cell, start_cell(text.room_for(longest_varint + cell.size()), cell.size())));
        }
      }
      call.result.nulls[row] = false;
      call.result.texts()[row] = text.since(start);
    }
    call.space.text = text;
  };
}

}  // namespace outcore::detail
