// Turns the statistics of row groups into rows, so that a query can test them like any other rows.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <outcore/parquet/read/group_walker.hpp>
#include <outcore/record/batch_iterator.hpp>
#include <outcore/record/decimal_text.hpp>
#include <outcore/record/row.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace outcore::detail::pq {

/// The least value of a chunk if `side` is 0, and the greatest if it is 1, as a cell. The cell is
/// empty if that value is not known.
inline std::string bound_of(const field& column, const chunk& described, std::size_t side) {
  const bool is_signed_number =
      column.stored <= physical::f64 && column.type.kind != kind::unsigned_integer;
  std::optional<std::string> stored = described.bounds[side];
  stored = stored || !is_signed_number ? stored : described.signed_bounds[side];
  // The format defines no order for INT96.
  if (!stored || column.stored == physical::i96 ||
      (column.size > 0 && stored->size() != column.size)) {
    return "";
  }
  std::array<char, longest_decimal + padding> text{};
  std::string_view cell = *stored;
  spell_values(column, {&cell, 1}, text.data());
  // A query orders only the dates whose years have four digits.
  const bool has_year = column.type.kind == kind::date || column.type.kind == kind::timestamp;
  return has_year && cell.find('-') != 4 ? "" : std::string(cell);
}

/// Gives one row for each row group. Cell `2 * i` is the least value of column i, and the next cell
/// is its greatest.
class bounds_source final : public batch_source<row> {
 public:
  /// `cells` lists the indexes of the wanted cells. An index beyond all columns gives an empty
  /// cell.
  bounds_source(const file_list& files, std::vector<std::size_t> cells)
      : files_(files), cells_(std::move(cells)), walker_(files, columns_of(cells_)) {}

 private:
  static std::vector<std::size_t> columns_of(std::vector<std::size_t> cells) noexcept {
    for (std::size_t& each : cells) {
      each /= 2;
    }
    return cells;
  }

  std::span<const row> produce() override {
    if (!walker_.next()) {
      return {};
    }
    made_.clear();
    for (const std::size_t cell : cells_) {
      const field* const own = walker_.field_of(cell / 2);
      // A file may have numbers in a column that the table has as text, which has another order.
      const bool is_in_order =
          own != nullptr &&
          files_.columns()[cell / 2].type.value_or(column_type{}).kind == own->type.kind;
      made_.push_back(is_in_order ? bound_of(*own, walker_.chunk_of(*own), cell % 2) : "");
    }
    return {&made_, 1};
  }

  file_list files_;
  std::vector<std::size_t> cells_;
  group_walker walker_;
  row made_;
};

}  // namespace outcore::detail::pq
