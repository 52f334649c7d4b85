// The bytes that a change reads and writes in its table and the indexes of that.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <outcore/query/optimize/sort_model.hpp>
#include <outcore/query/table/table_writer.hpp>
#include <vector>

namespace outcore::detail {

/// Refers to all arguments.
class change_model {
 public:
  /// `rows` are those that are written or erased.
  change_model(planner& planning, table_catalog& tables, const row_estimate& rows)
      : planning_(&planning),
        tables_(&tables),
        rows_(&rows),
        page_(static_cast<double>(tables.page_size())) {}

  /// A new table.
  [[nodiscard]] double writing(const std::vector<stored_index>& indexes) const {
    return table_bytes() + building(indexes) + committing();
  }

  [[nodiscard]] double inserting(const table_record& table) const {
    row_estimate after = table.statistics.estimate();
    after.rows += rows_->rows;
    return table_bytes() + updating_indexes(table) + rebuilding(table, after) + committing();
  }

  /// If that leaves less than half, the rest is written anew.
  [[nodiscard]] double erasing(const table_record& table) const {
    const auto all = static_cast<double>(table.statistics.rows);
    const auto pages = static_cast<double>(tables_->rows_of(table).pages());
    const double bytes =
        (2 * values_among(rows_->rows, all, pages) * page_) + updating_indexes(table);
    const row_estimate rest = table.statistics.estimate().at_most(all - rows_->rows);
    if (!table.statistics.is_mostly_erased(rest.rows)) {
      return bytes + rebuilding(table, rest) + committing();
    }
    return bytes + (pages * page_) +
           change_model(*planning_, *tables_, rest).writing(table.indexes);
  }

 private:
  static constexpr double beside_record = 6;  // Its slot, its size and the tag of its field.

  [[nodiscard]] double table_bytes() const {
    const double each = beside_record + rows_->bytes_of_row();
    const double pages_a_row =
        each > page_ / 2 ? std::ceil(each / page_) : 1 / std::max(1.0, (page_ / each) - 0.5);
    return std::ceil(rows_->rows * pages_a_row) * page_;
  }

  /// The statistics, the catalog, the map and the header.
  [[nodiscard]] double committing() const {
    const double pages_of_store = tables_->frames() < 8 ? 14 : 8;  // Few frames mean more misses.
    const std::size_t width = rows_->columns.size();
    const auto registers = static_cast<double>(width * table_statistics::registers_for(width));
    const double sampled =
        std::min(rows_->rows, static_cast<double>(table_statistics::most_sampled(width)));
    return (pages_of_store * page_) + (2 * (registers + (sampled * rows_->bytes_of_row())));
  }

  /// Each index reads the table, sorts its entries and writes those. With two frames, the path to
  /// the last leaf is read again for each new one.
  [[nodiscard]] double building(const std::vector<stored_index>& indexes) const {
    double bytes = 0;
    for (const stored_index& index : indexes) {
      constexpr double beside_cell = 2 + word_bytes;
      const double entry = beside_cell + rows_->columns[index.column].bytes;
      bytes += table_bytes() + sort_model(*planning_).bytes_moved({rows_->rows, entry}) +
               (rows_->rows * (entry + beside_record) * (tables_->frames() > 2 ? 1 : 3));
    }
    return bytes;
  }

  [[nodiscard]] double in_place(const table_record& table) const {
    return std::min(rows_->rows, static_cast<double>(most_changed_in_place(*tables_, table)));
  }

  [[nodiscard]] double rebuilding(const table_record& table, const row_estimate& after) const {
    return rows_->rows > in_place(table)
               ? change_model(*planning_, *tables_, after).building(table.indexes)
               : 0;
  }

  /// A leaf is read and written for each entry, unless it is in the pool. In a pool that is too
  /// small for a path, so is the rest of that.
  [[nodiscard]] double updating_indexes(const table_record& table) const {
    const auto frames = static_cast<double>(tables_->frames());
    const double entries = in_place(table);
    double pages = 0;
    for (const stored_index& index : table.indexes) {
      const byte_tree tree = tables_->index_of(table, index.column);
      const auto nodes = static_cast<double>(tree.pages());
      const auto height = static_cast<double>(tree.height());
      const double misses = entries * index.scatter() * std::max(0.0, 1 - (frames / (1 + nodes)));
      pages += height >= frames ? entries * (3 + height)
                                : 2 * std::max(std::min(entries, nodes), misses);
    }
    return pages * page_;
  }

  planner* planning_;
  table_catalog* tables_;
  const row_estimate* rows_;
  double page_;
};

}  // namespace outcore::detail
