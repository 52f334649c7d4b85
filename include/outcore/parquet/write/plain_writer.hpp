// Turns one column of a block of rows into values in the plain encoding, and null flags.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <outcore/parquet/format/parsing.hpp>
#include <outcore/parquet/format/usual_cells.hpp>
#include <outcore/parquet/write/cell_block.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace outcore::detail::pq {

/// Holds references to its arguments, which must outlive it. Each common type has a short loop of
/// its own, which hands any unusual cell to `write_any`.
struct plain_writer {
  const field& column;
  const std::vector<std::string>* markers;  // The texts that stand for null, or nullptr if none do.
  const cell_block& block;
  std::span<const std::uint32_t> offsets;  // Of the column's cells in the block.
  std::uint8_t* flags;                     // For each row, 1 for a value and 0 for null.

  /// Returns the end of the values. A cell that does not fit the type is a `format_error`.
  char* write(char* out) const {
    const column_type& type = column.type;
    const bool is_number = type.kind == kind::signed_integer || type.kind == kind::decimal;
    if (markers == nullptr && column.size == 0) {
      return write_each(out, [](std::string_view cell, char* to) {
        return cell.empty() ? nullptr : write_text(cell, to);
      });
    }
    if (markers == nullptr && type.kind == kind::date) {
      return write_each(out, [](std::string_view cell, char* to) {
        const std::optional<std::int32_t> days = usual_date(cell);
        return days ? store(*days, to) : nullptr;
      });
    }
    // A usual number has at most eight digits, so these types need no check of its range.
    if (markers == nullptr && is_number && column.stored <= physical::i64 &&
        (type.bits >= 32 || type.precision >= 8)) {
      return write_each(out,
                        [scale = type.scale, size = column.size](std::string_view cell, char* to) {
                          const std::optional<std::int64_t> digits = usual_number(cell, scale);
                          return digits ? store(*digits, to) - word_bytes + size : nullptr;
                        });
    }
    return write_each(out,
                      [](std::string_view /*cell*/, char* /*to*/) -> char* { return nullptr; });
  }

 private:
  [[gnu::always_inline]] static char* write_text(std::string_view cell, char* out) noexcept {
    return copy_padded(cell, store(static_cast<std::uint32_t>(cell.size()), out));
  }

  /// `write_usual(cell, out)` returns the end of the value, or null to decline the cell.
  template <class Write>
  [[gnu::flatten, gnu::noinline]] char* write_each(char* out, Write write_usual) const {
    // No store through `out` can change a local copy, so that can stay in a register.
    const std::span<const std::uint32_t> cells = offsets;
    const char* const text = block.text();
    std::fill_n(flags, cells.size(), 1);
    for (std::size_t row = 0; row < cells.size(); ++row) {
      const char* next = cell_block::cell_at(text, cells, row);
      char* const end = write_usual(take_cell(next), out);
      out = end != nullptr ? end : write_any(row, out);
    }
    return out;
  }

  /// A column of texts that cannot be null takes an empty cell as the empty string.
  [[gnu::flatten, gnu::noinline]] char* write_any(std::size_t row, char* out) const {
    const char* next = block.text() + offsets[row];
    const bool is_empty = *next == 0 && (column.size > 0 || !column.type.is_required);
    const std::string_view cell = take_cell(next);
    if (is_empty || (markers != nullptr && std::ranges::count(*markers, cell) > 0)) {
      flags[row] = 0;
      return column.type.is_required ? fail_at(row, cell) : out;
    }
    if (column.size == 0) {
      return write_text(cell, out);
    }
    return parse_value(column, cell, out) ? out + column.size : fail_at(row, cell);
  }

  [[noreturn, gnu::noinline]] char* fail_at(std::size_t row, std::string_view cell) const {
    fail<format_error>({"row ", block.rows_before() + row + 1, ", column ", shown(column.name),
                        ": ", cell.empty() ? "null" : shown(cell), " does not fit the type ",
                        to_string(column.type)});
  }
};

}  // namespace outcore::detail::pq
