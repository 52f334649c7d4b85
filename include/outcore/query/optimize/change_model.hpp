// Estimates the bytes that a change to a table reads and writes, in the table and in its indexes.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <outcore/query/optimize/planner.hpp>
#include <outcore/query/table/table_writer.hpp>
#include <vector>

namespace outcore::detail {

/// Each estimate is a number of bytes. The arguments of the constructor must outlive this object.
class change_model {
 public:
  /// `rows` describes the rows that the change writes or erases.
  change_model(planner& planning, table_catalog& tables, const row_estimate& rows)
      : planning_(&planning),
        tables_(&tables),
        rows_(&rows),
        page_(static_cast<double>(tables.page_size())) {}

  /// The cost of writing the rows as a new table that has `indexes`.
  [[nodiscard]] double writing(const std::vector<stored_index>& indexes) const {
    return table_bytes() + building(indexes) + committing();
  }

  [[nodiscard]] double inserting(const table_record& table) const {
    row_estimate after = table.statistics.estimate();
    after.rows += rows_->rows;
    return table_bytes() + updating_indexes(table) + rebuilding(table, after) + committing();
  }

  /// The cost of erasing the rows from `table`. If fewer than half of the rows ever added to the
  /// table would remain, the cost includes writing the remaining rows as a new table.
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
  /// The bytes that a page spends on each record for its slot, its size and the tag of its field.
  static constexpr double beside_record = 6;

  [[nodiscard]] double table_bytes() const {
    const double each = beside_record + rows_->bytes_of_row();
    const double pages_a_row =
        each > page_ / 2 ? std::ceil(each / page_) : 1 / std::max(1.0, (page_ / each) - 0.5);
    return std::ceil(rows_->rows * pages_a_row) * page_;
  }

  /// The cost of a commit, which writes the table's statistics, the catalog, and the store's page
  /// map and header.
  [[nodiscard]] double committing() const {
    const double pages_of_store = tables_->frames() < 8 ? 14 : 8;  // Few frames mean more misses.
    const std::size_t width = rows_->columns.size();
    const auto registers = static_cast<double>(width * table_statistics::registers_for(width));
    const double sampled =
        std::min(rows_->rows, static_cast<double>(table_statistics::most_sampled(width)));
    return (pages_of_store * page_) + (2 * (registers + (sampled * rows_->bytes_of_row())));
  }

  /// The cost of building `indexes`. For each index, the table is read, and the entries are sorted
  /// and written. If the buffer pool has only two frames, the path from the root to the last leaf
  /// is read again for each new leaf.
  [[nodiscard]] double building(const std::vector<stored_index>& indexes) const {
    double bytes = 0;
    for (const stored_index& index : indexes) {
      constexpr double beside_cell = 2 + word_bytes;
      const double entry = beside_cell + rows_->columns[index.column].bytes;
      bytes += table_bytes() + planning_->sorts().bytes_moved({rows_->rows, entry}) +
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

  /// The cost of changing the indexes one entry at a time. Each entry reads and writes a leaf,
  /// unless that leaf is in the buffer pool. If the pool cannot hold a path from the root to a
  /// leaf, each entry also reads the inner nodes of its path.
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
