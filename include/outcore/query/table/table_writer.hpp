// Changes the rows of one table, and keeps its statistics and its indexes in step.
//
// New rows are always appended, so a table keeps its rows in the order of insertion. The space of
// erased rows is recovered by rewriting the table, once more than half of its rows are erased. The
// rewrite also renews the statistics, and costs no more than the erasures did.
//
// Indexes are updated one entry at a time, until the updates have cost about as much as a rebuild
// would. The writer then stops updating the indexes, and rebuilds them at the end. So a change
// never costs much more than the cheaper of the two methods.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <outcore/query/table/table_sources.hpp>
#include <outcore/query/table/way_finder.hpp>
#include <outcore/sort/sorter.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The number of changed rows up to which updating the indexes is cheaper than rebuilding them. If
/// the table is larger than the buffer pool, each update costs a few pages of I/O. Otherwise an
/// update costs about as much as sorting four rows.
inline std::uint64_t most_changed_in_place(table_catalog& tables, const table_record& table) {
  const std::uint64_t pages = tables.rows_of(table).pages();
  return 1 + (pages > tables.frames() ? pages : table.statistics.rows / 4);
}

/// Use a writer inside the function that is passed to `table_catalog::change`. `finish` returns the
/// record to commit.
class table_writer {
 public:
  /// Opens `table` for changes.
  table_writer(catalog_ptr tables, table_record table)
      : tables_(std::move(tables)),
        table_(std::move(table)),
        rows_(tables_->rows_of(table_)),
        most_in_place_(most_changed_in_place(*tables_, table_)) {
    for (const stored_index& index : table_.indexes) {
      indexes_.push_back(tables_->index_of(table_, index.column));
    }
  }

  /// Writes `rows` as a new table with the columns and the indexes of `model`, and returns the new
  /// table's record.
  static table_record write(const catalog_ptr& tables, const table_record& model,
                            const stream<row>& rows, const way_finder::source_ways& of_source) {
    table_record empty{
        0, model.delimiter, 0, model.columns, {}, table_statistics(model.columns.size())};
    tables->give_number(empty);
    table_writer writer(tables, std::move(empty));
    way_finder ways(model.columns.size());
    for (const row& cells : rows) {
      writer.append(cells);
      ways.add(cells);
    }
    ways.settle(writer.table_, of_source);
    for (const stored_index& index : model.indexes) {
      writer.add_index(index.column);
    }
    return writer.finish();
  }

  /// Appends a row that the user inserts. Queries read the cells of a computed column without
  /// checking them, so this function checks that those cells have the column's type.
  void insert(const row& cells) {
    using enum query::value_type;
    auto column = table_.columns.begin();
    for (const std::string_view cell : cells) {
      const bool is_wrong = column->type == boolean ? cell != "true" && cell != "false"
                                                    : column->type == number && !parse_number(cell);
      if (column->is_computed != 0 && !cell.empty() && is_wrong) {
        fail<format_error>(
            {"column ", shown(column->name), " was computed, and ", shown(cell),
             (column->type == number ? " is not a number" : " is not 'true' or 'false'")});
      }
      ++column;
    }
    append(cells);
  }

  void erase(record_id id) {
    const row cells = rows_.read(id);
    rows_.erase(id);
    table_.statistics.remove(static_cast<std::uint64_t>(id), cells);
    for_each_entry(id, cells,
                   [](byte_tree& index, const std::string& entry) { index.erase(entry); });
  }

  /// Builds an index on `column`, by sorting its entries and loading them into a tree in one pass.
  void add_index(std::uint64_t column) {
    byte_tree& tree = indexes_.emplace_back(tables_->index_of(table_, column));
    stored_index& index = table_.indexes.emplace_back(stored_index{column});
    std::uint64_t page = 0;
    tree.bulk_load(sorted_entries(column) | std::views::transform([&](const keyed_row& entry) {
                     const std::uint64_t own = heap_pages::page_of(id_in(entry.key.view()));
                     index.page_changes += std::exchange(page, own) != own ? 1U : 0U;
                     return std::pair(std::string(entry.key.view()), std::string());
                   }));
    index.entries = tree.size();
  }

  table_record finish() {
    if (table_.statistics.is_mostly_erased(static_cast<double>(table_.statistics.rows))) {
      return write(tables_, table_, read(all_indexes(table_.columns.size())),
                   [](std::size_t, notation) { return std::optional<std::size_t>(); });
    }
    if (changed_ > most_in_place_ || table_.version < table_record::latest_version) {
      table_.version = table_record::latest_version;
      std::ranges::for_each(indexes_, &byte_tree::clear);
      indexes_.clear();
      for (const stored_index& index : std::exchange(table_.indexes, {})) {
        add_index(index.column);
      }
    }
    return std::move(table_);
  }

 private:
  /// Reads the table with its uncommitted changes, which the catalog does not show yet. This writer
  /// must outlive the stream.
  [[nodiscard]] stream<row> read(const std::vector<std::size_t>& selected) const {
    return stream<row>(std::make_shared<single_pass_source<row>>("a table", [this, selected] {
      return std::make_shared<table_source>(tables_, table_ptr(table_ptr(), &table_), selected,
                                            std::nullopt);
    }));
  }

  void append(const row& cells) {
    const record_id id = rows_.append(cells);
    const std::size_t size = cells.internals().size();
    if (heap_pages::is_large(varint_size(size) + size, tables_->page_size())) {
      table_.has_large_rows = 1;
    }
    table_.statistics.add(static_cast<std::uint64_t>(id), cells);
    for_each_entry(id, cells,
                   [](byte_tree& index, const std::string& entry) { index.insert(entry, ""); });
  }

  template <class Visitor>
  void for_each_entry(record_id id, const row& cells, const Visitor& visit) {
    if (indexes_.empty() || ++changed_ > most_in_place_) {
      return;
    }
    for (std::size_t index = 0; index < indexes_.size(); ++index) {
      const std::size_t column = table_.indexes[index].column;
      for (const std::string& key : keys_.of(cells[column], table_.columns[column].type)) {
        visit(indexes_[index], key + spell_id(id));
      }
    }
  }

  stream<keyed_row> sorted_entries(std::size_t column) {
    auto sorter = make_sorter<keyed_row>(tables_->ctx(), by(key_of_row{}));
    keyed_row entry;
    for (const row& cells : read({column, table_.columns.size()})) {
      for (const std::string& key : keys_.of(cells[0], table_.columns[column].type)) {
        entry.key.assign(key);
        entry.key.append(cells[1]);
        sorter.push(entry);
      }
    }
    return sorter.finish();
  }

  catalog_ptr tables_;
  table_record table_;
  heap_file<row> rows_;
  std::vector<byte_tree> indexes_;  // In the same order as `table_.indexes`.
  std::uint64_t most_in_place_;
  std::uint64_t changed_ = 0;
  cell_keys keys_;
};

}  // namespace outcore::detail
