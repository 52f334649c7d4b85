// Changes the rows of one table, and keeps its statistics and its indexes in step.
//
// Rows are only ever appended, so a table keeps the order in which they came. What erasing frees is
// won back by writing the table anew, once half of it is gone. That also renews the statistics, and
// costs no more than the erasures did.
//
// Indexes are changed an entry at a time, until that has cost about what building them anew does.
// Then they are left, and built anew at the end. So no change costs much more than the better way.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <outcore/query/table/table_sources.hpp>
#include <outcore/query/table/way_finder.hpp>
#include <outcore/sort/sorter.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore::detail {

/// The rows that are worth changing an entry at a time. If the table is larger than the pool, each
/// costs a few pages, and otherwise about what four rows of a sort do.
inline std::uint64_t most_changed_in_place(table_catalog& tables, const table_record& table) {
  const std::uint64_t pages = tables.rows_of(table).pages();
  return 1 + (pages > tables.frames() ? pages : table.statistics.rows / 4);
}

/// It is used within `table_catalog::change`, and `finish` gives what that commits.
class table_writer {
 public:
  /// For a table that is there.
  table_writer(catalog_ptr tables, table_record table)
      : tables_(std::move(tables)),
        table_(std::move(table)),
        rows_(tables_->rows_of(table_)),
        most_in_place_(most_changed_in_place(*tables_, table_)) {
    for (const stored_index& index : table_.indexes) {
      indexes_.push_back(tables_->index_of(table_, index.column));
    }
  }

  /// A new table that has the columns and the indexes of `model`, and `rows`.
  static table_record write(const catalog_ptr& tables, const table_record& model,
                            const stream<row>& rows) {
    table_record empty{
        0, model.delimiter, 0, model.columns, {}, table_statistics(model.columns.size())};
    tables->give_number(empty);
    table_writer writer(tables, std::move(empty));
    way_finder ways(model.columns.size());
    for (const row& cells : rows) {
      writer.append(cells);
      ways.add(cells);
    }
    ways.settle(writer.table_);
    for (const stored_index& index : model.indexes) {
      writer.add_index(index.column);
    }
    return writer.finish();
  }

  /// For a row from outside. Computed cells are read with no check, so it is made here.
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

  /// Sorts the entries, and loads them in one pass.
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
      return write(tables_, table_, read(all_indexes(table_.columns.size())));
    }
    if (changed_ > most_in_place_) {
      std::ranges::for_each(indexes_, &byte_tree::clear);
      indexes_.clear();
      for (const stored_index& index : std::exchange(table_.indexes, {})) {
        add_index(index.column);
      }
    }
    return std::move(table_);
  }

 private:
  /// It refers to this writer, whose table the catalog does not know yet.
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
  std::vector<byte_tree> indexes_;  // As in `table_`.
  std::uint64_t most_in_place_;
  std::uint64_t changed_ = 0;
  cell_keys keys_;
};

}  // namespace outcore::detail
