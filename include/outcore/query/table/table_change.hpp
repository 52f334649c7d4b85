// The last step of a plan that changes a table: it fills a new one, inserts rows, or deletes them.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <outcore/query/table/table_writer.hpp>
#include <outcore/sort/sort.hpp>
#include <span>
#include <string>

namespace outcore::detail {

enum class change_kind : std::uint8_t {
  create,   ///< The input's rows become the table, which has no indexes.
  reorder,  ///< The input is the table's own rows in a new order. The table keeps its indexes.
  insert,
  erase,  ///< The input is a selection of the table's own rows.
};

/// Yields `count` rows that have no cells.
class tally_source final : public batch_source<row> {
 public:
  explicit tally_source(std::uint64_t count) : left_(count) {}

 private:
  std::span<const row> produce() override {
    const std::uint64_t count = std::min<std::uint64_t>(left_, rows_.size());
    left_ -= count;
    return std::span(rows_).first(count);
  }

  std::uint64_t left_;
  std::array<row, 256> rows_;
};

/// A change to a table. Opening the stream of `connect` makes the change and commits it. The stream
/// then yields one empty row for each row that was written or deleted.
struct table_change {
  catalog_ptr tables;
  std::string name;
  change_kind kind;
  query::schema columns;  // Of the table.

  [[nodiscard]] stream<row> connect(const execution_ptr& run, const stream<row>& input) const {
    const bool is_in_place = kind == change_kind::insert || kind == change_kind::erase;
    return make_unary<row>("a change", is_in_place ? held_back(run->ctx(), input) : input,
                           [*this, run](const stream<row>& rows) {
                             std::uint64_t count = 0;
                             tables->change(name, [&] { return apply(rows, *run, count); });
                             return std::make_shared<tally_source>(count);
                           });
  }

 private:
  /// Returns the same rows, but yields none until all have been read, because they may come from
  /// the table that is to change. A stable sort with an empty key does that, and spills only if it
  /// must.
  static stream<row> held_back(context& ctx, const stream<row>& rows) {
    const auto without_key = [](const row& cells, const auto& emit) {
      emit([&](keyed_row& record) { record.cells.internals().borrow(cells.internals().view()); });
    };
    return without_keys(ctx,
                        outcore::stable_sort(ctx, map_records<keyed_row>(ctx, rows, without_key),
                                             by(key_of_row{})));
  }

  table_record apply(const stream<row>& rows, execution& run, std::uint64_t& count) const {
    if (kind == change_kind::create || kind == change_kind::reorder) {
      const auto of_source = [&](std::size_t index, notation asked) {
        const traced_column& column = columns.internals()[index];
        const bool is_of_file =
            kind == change_kind::create && column.origin && column.origin->ways.empty();
        return is_of_file ? run.survey_of(column, asked).way() : std::nullopt;
      };
      table_record table = table_writer::write(
          tables, kind == change_kind::create ? model(run.options()) : *tables->get(name, columns),
          rows, of_source);
      count = table.statistics.rows;
      return table;
    }

    table_writer writer(tables, *tables->get(name, columns));
    for (const row& cells : rows) {
      kind == change_kind::insert ? writer.insert(cells) : writer.erase(id_in(cells[0]));
      ++count;
    }
    return writer.finish();
  }

  /// The record for a new, empty table. It inherits the delimiter and the known notation of the
  /// sources of its columns.
  [[nodiscard]] table_record model(const query::run_options& options) const {
    table_record table;
    const table_origin* first = nullptr;
    for (const traced_column& column : columns.internals()) {
      stored_column& added = table.columns.emplace_back(stored_column{
          column.name, column.type, static_cast<std::uint8_t>(column.origin ? 0 : 1)});
      first = first != nullptr ? first : column.origin.get();
      if (column.origin && !column.origin->ways.empty()) {
        added.ways = column.origin->ways[column.origin_index];
      }
      if (column.has_decimal_points()) {
        added.ways[static_cast<std::size_t>(notation::numbers)] = {known_way::source::own_cells, 0};
      }
      note_options(options, added.ways);
    }
    table.delimiter = first != nullptr ? first->delimiter : ',';
    return table;
  }
};

}  // namespace outcore::detail
