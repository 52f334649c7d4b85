// The kernels that turn columns back into records: the keys of values, the key of a whole row, and
// the cells of a row.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/csv/block_shape.hpp>
#include <outcore/query/types/column_vector.hpp>
#include <outcore/query/types/key_writer.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail {

/// Makes the key of each text. It is flattened, because a program that uses plans is so large that
/// GCC runs out of its allowance for inlining, and would call even the smallest helpers.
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

/// What one argument contributes to the key of a row.
enum class key_use : std::uint8_t {
  ascending,
  descending,
  unused,  ///< It adds nothing, but counts if it is null.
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
          append_tag(text, key_tag::null);
        } else if (parts[index] != key_use::unused) {
          const std::size_t offset = text.size();
          text.end_at(copy_padded(part.texts()[row], text.room_for(part.texts()[row].size())));
          if (parts[index] == key_use::descending) {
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

/// Between the operators of a plan, a row tells the empty string from null. Null is a cell of
/// length 0, and the empty string has that length in two bytes. Code that only moves cells never
/// notices.
inline constexpr std::string_view stored_empty_string{"\x80\x00", 2};

/// Takes the next cell of such a row into `cells`.
[[gnu::always_inline]] inline void load_cell(const char*& next, column_vector cells,
                                             std::size_t row) noexcept {
  cells.nulls[row] = *next == 0;
  cells.texts()[row] = take_cell(next);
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
