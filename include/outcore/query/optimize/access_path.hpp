// Chooses how to find the rows of a table that meet a condition: by a scan, or through an index.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <outcore/query/optimize/selectivity.hpp>
#include <outcore/query/table/table_sources.hpp>
#include <outcore/sort/sort_model.hpp>
#include <string>
#include <utility>

namespace outcore::detail {

struct access_path {
  std::optional<index_search> search;  // Empty for a scan.
  step_cost cost;
};

/// Estimates the I/O of each way to read one table. The planner, the catalog and the table must
/// outlive this object.
class access_planner {
 public:
  access_planner(planner& planning, table_catalog& tables, const table_record& table)
      : planning_(&planning),
        tables_(&tables),
        table_(&table),
        rows_(static_cast<double>(table.statistics.rows)),
        page_(static_cast<double>(tables.page_size())),
        pages_(static_cast<double>(tables.rows_of(table).pages())) {}

  /// Returns the path that reads and writes the fewest bytes. `condition` is bound to `columns`,
  /// and may be null.
  [[nodiscard]] access_path cheapest(const query::schema& columns,
                                     const expression_ptr& condition) const {
    access_path best{std::nullopt, {rows_, (pages_ * page_) + bytes_of_large_rows()}};
    for (const stored_index& index : table_->indexes) {
      range_finder finder(columns.internals()[index.column].id, planning_->trial()->options(),
                          table_->has_outdated_indexes());
      if (auto ranges = condition ? finder.ranges_for(*condition) : std::nullopt) {
        index_search search{index.column, std::move(*ranges)};
        const step_cost cost = cost_of(search, index);
        best = cost.bytes < best.cost.bytes ? access_path{std::move(search), cost} : best;
      }
    }
    return best;
  }

 private:
  /// Estimates the bytes of the rows that are too large for the table's own pages. Each such row
  /// has separate pages, and its last page is taken to be half empty.
  [[nodiscard]] double bytes_of_large_rows() const noexcept {
    double bytes = 0;
    for (const column_statistics& column : table_->statistics.columns) {
      bytes += static_cast<double>(column.bytes);
    }
    const double elsewhere = std::max(0.0, bytes - (pages_ * page_));
    return elsewhere + (std::min(rows_, 2 * elsewhere / page_) * page_ / 2);
  }

  [[nodiscard]] step_cost cost_of(const index_search& search, const stored_index& index) const {
    const byte_tree tree = tables_->index_of(*table_, search.column);
    const auto all = static_cast<double>(std::max<std::uint64_t>(1, tree.size()));
    const double entries = count_entries(search);
    const double found = std::min(entries, rows_);
    const auto ranges = static_cast<double>(search.ranges.size());
    const auto nodes = static_cast<double>(tree.pages());
    const double in_index =
        std::min(nodes, (ranges * static_cast<double>(tree.height())) + (nodes * entries / all));

    // If the table is in the order of the index, the rows of a range lie together.
    const double in_table =
        std::min(values_among(found, rows_, pages_), ranges + (index.scatter() * found));
    return {found, ((in_index + in_table) * page_) +
                       (bytes_of_large_rows() * found / std::max(1.0, rows_)) +
                       planning_->sorts().bytes_moved({entries, word_bytes})};
  }

  /// Estimates the number of index entries that `search` finds. The estimate comes from the table's
  /// sample if enough sampled rows match. Otherwise the entries are counted in the index itself, up
  /// to a limit.
  [[nodiscard]] double count_entries(const index_search& search) const {
    const auto& sample = table_->statistics.sample;
    double hits = 0;
    cell_keys keys;
    for (const auto& [id, cells] : sample) {
      for (const std::string& key :
           keys.of(cells[search.column], table_->columns[search.column].type)) {
        const auto next = std::ranges::upper_bound(search.ranges, key, {}, &entry_range::to);
        hits += next != search.ranges.end() && next->from <= key ? 1 : 0;
      }
    }
    const double expected = rows_ * hits / std::max(1.0, static_cast<double>(sample.size()));
    if (hits >= 2 * telling_hits) {
      return expected;
    }

    constexpr double most_counted = 2000;  // This many entries fill a few leaves.
    double counted = 0;
    entry_source entries(*tables_, *table_, search);
    for (std::size_t more = 1; more > 0 && counted < most_counted;) {
      more = entries.next().size();
      counted += static_cast<double>(more);
    }
    return counted < most_counted ? counted : std::max(counted, expected);
  }

  planner* planning_;
  table_catalog* tables_;
  const table_record* table_;
  double rows_;
  double page_;
  double pages_;
};

}  // namespace outcore::detail
